"""What both kinds of chart are made of: a row a resource, with a bar for each use."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from adapters.plots.fonts import label
from controller.model.input.ids import written_id
from controller.model.line import Hoist, Station
from controller.model.plan import Plan
from controller.model.units import cut_windows

LABEL_PT = 7
NOT_FREE_STYLE: dict[str, Any] = {
    "facecolor": "#f1f1f1",
    "edgecolor": "#bdbdbd",
    "hatch": "////",
    "linewidth": 0,
}
# Pale, so that labels and hoist traces stay readable on them.
_JOB_COLOURS = (
    *("#a9c8e8", "#f6c48f", "#a8d8a4", "#f2aeae", "#cbb9e3"),
    *("#d6b9a8", "#f3bfde", "#e1df96", "#9fdbe0", "#c4c9cf"),
)


@dataclass(frozen=True, slots=True)
class Bar:
    resource: str
    start_ms: int
    end_ms: int
    job_id: str
    job_number: int


@dataclass(frozen=True, slots=True)
class Scale:
    """The time axis, and how much of it a typographic point covers."""

    start_ms: int
    end_ms: int
    ms_per_pt: float

    def cut(self, bars: Iterable[Bar]) -> list[Bar]:
        """What is in view of each bar."""
        return [
            replace(bar, start_ms=max(bar.start_ms, self.start_ms), end_ms=min(bar.end_ms, self.end_ms))
            for bar in bars
            if bar.end_ms >= self.start_ms and bar.start_ms <= self.end_ms
        ]


def soaks(plan: Plan) -> Iterator[Bar]:
    for number, job_plan in enumerate(plan.jobs):
        for visit in job_plan.visits:
            yield Bar(visit.station, visit.enter_ms, visit.leave_ms, written_id(job_plan.job.id), number)


def moves(plan: Plan) -> Iterator[Bar]:
    for number, job_plan in enumerate(plan.jobs):
        for visit, following in zip(job_plan.visits, job_plan.visits[1:], strict=False):
            if visit.hoist is not None:
                yield Bar(
                    visit.hoist, visit.leave_ms, following.enter_ms, written_id(job_plan.job.id), number
                )


def station_label(station: Station) -> str:
    return f"{label(station.name or station.process)}  {station.id}"


def draw_bars(
    axes: Axes, bars: Sequence[Bar], rows: Mapping[str, float], height: float, scale: Scale
) -> None:
    bars = scale.cut(bars)
    boxes = [_box(bar.start_ms, bar.end_ms, rows[bar.resource], height) for bar in bars]
    colours = [_JOB_COLOURS[bar.job_number % len(_JOB_COLOURS)] for bar in bars]
    axes.add_collection(
        PolyCollection(boxes, facecolors=colours, edgecolors="#555", linewidths=0.4, zorder=2)
    )
    labelled_until_ms: dict[float, float] = {}  # Loads overlap in a buffer, and their labels must not.
    for bar, colour in sorted(zip(bars, colours, strict=True), key=lambda pair: pair[0].start_ms):
        row = rows[bar.resource]
        text = _fitting_id(bar.job_id, (bar.end_ms - bar.start_ms) / scale.ms_per_pt)
        if text and bar.start_ms >= labelled_until_ms.get(row, 0):
            labelled_until_ms[row] = bar.end_ms
            backing = {"facecolor": colour, "linewidth": 0, "pad": 0.3, "alpha": 0.85}  # Traces cross it.
            drawn = axes.text((bar.start_ms + bar.end_ms) / 2000, row, text, ha="center", va="center")
            drawn.set(size=LABEL_PT, zorder=5, in_layout=False, bbox=backing)


def _fitting_id(job_id: str, room_pt: float) -> str:
    """The id, or else its last part, which is what tells the loads of an order apart."""
    last_part = re.split(r"[-_.:/ ]", job_id)[-1]
    choices = [job_id, f"…{last_part}"] if last_part not in ("", job_id) else [job_id]
    return next((text for text in choices if _width_pt(text) + 1 <= room_pt), "")


@lru_cache(maxsize=4096)
def _width_pt(text: str) -> float:
    return text_to_path.get_text_width_height_descent(text, FontProperties(size=LABEL_PT), ismath=False)[0]


def draw_not_free(
    axes: Axes, resources: Sequence[Station | Hoist], rows: Mapping[str, float], height: float, scale: Scale
) -> bool:
    """Hatch the times outside the free windows, and say whether there are any."""
    boxes = [
        _box(start_ms, end_ms, rows[resource.id], height)
        for resource in resources
        for start_ms, end_ms in cut_windows(((scale.start_ms, scale.end_ms),), resource.free)
    ]
    axes.add_collection(PolyCollection(boxes, zorder=1, **NOT_FREE_STYLE))
    return bool(boxes)


def _box(start_ms: int, end_ms: int, row: float, height: float) -> list[tuple[float, float]]:
    left, right, low, high = start_ms / 1000, end_ms / 1000, row - height / 2, row + height / 2
    return [(left, low), (right, low), (right, high), (left, high)]
