"""Lays out the panels of a plan on one time axis."""

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from adapters.plots.bars import Scale, moves
from adapters.plots.fonts import families_for, label
from adapters.plots.gantt import draw_gantt, fixed_time_hoists
from adapters.plots.rail_rows import rail_rows
from adapters.plots.time_axis import (
    HOUR_MS,
    WHOLE_PLAN,
    PlotPeriod,
    drawn_ms,
    hours_and_minutes,
    spelt,
    tick_s,
)
from adapters.plots.time_way import draw_time_way
from controller.model.input.ids import written_id
from controller.model.line import Line
from controller.model.plan import Plan

_ROW_IN = 0.24
_MIN_PANEL_IN = 2.0
_MARGINS_IN = 2.4
_WIDTH_RANGE_IN = (13.0, 48.0)
_WIDTH_PER_MOVE_IN = 0.16
_PNG_DPI = 110

_STYLE = {
    "text.parse_math": False,
    "svg.fonttype": "none",  # Text stays text: it can be searched, and the viewer supplies the script.
    "svg.hashsalt": "hoistline",  # The same plan gives the same file.
    "font.size": 9,
    "axes.axisbelow": True,
    "axes.edgecolor": "#888",
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 15),
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "hatch.linewidth": 0.5,
}


@dataclass(frozen=True, slots=True)
class _Panel:
    height_in: float
    draw: Callable[..., dict[str, Artist]]


def render(line: Line, plan: Plan, file_format: str, period: PlotPeriod = WHOLE_PLAN) -> bytes:
    names = [line.name, *(s.name or s.process for s in line.stations), *(h.name for h in line.hoists)]
    names += [written_id(job_plan.job.id) for job_plan in plan.jobs]
    families = [*families_for("".join(label(name, 80) for name in names)), "sans-serif"]
    image = io.BytesIO()
    with style.context(["default", {**_STYLE, "font.family": families}]), warnings.catch_warnings():
        # A script with no installed font is drawn as boxes in a PNG, and is unharmed in an SVG.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        metadata = {"Date": None} if file_format == "svg" else {}
        draw_figure(line, plan, period).savefig(image, format=file_format, dpi=_PNG_DPI, metadata=metadata)
    return image.getvalue()


def draw_figure(line: Line, plan: Plan, period: PlotPeriod = WHOLE_PLAN) -> Figure:
    panels = _panels(line)
    heights_in = [max(panel.height_in, _MIN_PANEL_IN) for panel in panels]
    start_ms, end_ms = drawn_ms(plan, period)
    width_in = _width_in(line, sum(m.end_ms >= start_ms and m.start_ms <= end_ms for m in moves(plan)))
    figure = Figure(figsize=(width_in, sum(heights_in) + 0.4 * len(panels) + 0.8), layout="constrained")
    grid = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights_in)
    scale = Scale(start_ms, end_ms, (end_ms - start_ms) / ((width_in - _MARGINS_IN) * 72))
    for panel, axes in zip(panels, grid[:, 0], strict=True):
        _add_legend(axes, panel.draw(axes, line=line, plan=plan, scale=scale))
    _label_times(grid[-1, 0], scale, round(width_in))
    jobs = "1 job" if len(plan.jobs) == 1 else f"{len(plan.jobs)} jobs"
    title = f"{label(line.name or line.id, 80)}: {jobs}, makespan {spelt(plan.makespan_ms)}"
    figure.suptitle(title, x=0.1 / width_in, ha="left", size=13)
    return figure


def _panels(line: Line) -> list[_Panel]:
    panels = []
    for rail in line.rails:
        rows = rail_rows(line, rail.id)
        row_count = (rows.high_m - rows.low_m) / rows.height_m + 2
        panels.append(_Panel(row_count * _ROW_IN, partial(draw_time_way, rail=rail.id)))
    if hoists := fixed_time_hoists(line):
        panels.append(_Panel((len(line.stations) + len(hoists) + 1) * _ROW_IN, draw_gantt))
    return panels


def _width_in(line: Line, move_count: int) -> float:
    """Wide enough to tell one move of a hoist from its next."""
    wanted_in = _MARGINS_IN + move_count / len(line.hoists) * _WIDTH_PER_MOVE_IN
    return min(max(wanted_in, _WIDTH_RANGE_IN[0]), _WIDTH_RANGE_IN[1])


def _label_times(axes: Axes, scale: Scale, most_ticks: int) -> None:
    axes.set_xlim(scale.start_ms / 1000, scale.end_ms / 1000)
    if scale.end_ms <= HOUR_MS:
        axes.set_xlabel("time (s)")
        axes.locator_params(axis="x", nbins=most_ticks, steps=[1, 2, 5, 10])
        return
    step_s = tick_s(scale.end_ms - scale.start_ms, most_ticks)
    axes.set_xlabel("time (hours and minutes)")
    axes.xaxis.set_major_locator(MultipleLocator(step_s))
    axes.xaxis.set_major_formatter(lambda time_s, _: hours_and_minutes(time_s, with_seconds=step_s < 60))


def _add_legend(axes: Axes, entries: dict[str, Artist]) -> None:
    if entries:
        axes.legend(
            list(entries.values()),
            list(entries),
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=min(len(entries), 9),
            frameon=False,
            borderaxespad=0.1,
        )
