"""The time-way diagram of one rail: position against time, a trace a hoist and a bar a soak."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from adapters.plots.bars import (
    NOT_FREE_STYLE,
    Bar,
    Scale,
    draw_bars,
    draw_not_free,
    moves,
    soaks,
    station_label,
)
from adapters.plots.fonts import label
from adapters.plots.rail_rows import rail_rows
from controller.model.line import Line, Rail, RailedHoist
from controller.model.physics import has_envelopes, top_speed_ms
from controller.model.plan import HoistPath, Plan

# Neighbours on a rail get colours that colour-blind readers can also tell apart.
_HOIST_COLOURS = ("#12436d", "#c2500a", "#1b7f6b", "#801650", "#3d3d3d", "#7a62b8")
_LOADED_WIDTH = 1.3
_EMPTY_WIDTH = 0.5
_BAR_SHARE = 0.66
_ENVELOPE_STYLE: dict[str, Any] = {"alpha": 0.18, "linewidth": 0, "zorder": 2.5}


def draw_time_way(axes: Axes, line: Line, rail: str, plan: Plan, scale: Scale) -> dict[str, Artist]:
    """Draw the diagram, and return its legend's entries."""
    layout = rail_rows(line, rail)
    rows, bar_m = layout.row_m, _BAR_SHARE * layout.height_m
    stations = [line.station[station] for station in rows]
    draw_bars(axes, [bar for bar in soaks(plan) if bar.resource in rows], rows, bar_m, scale)

    legend: dict[str, Artist] = {}
    envelopes_show = False
    for place, hoist in enumerate(line.hoists_by_rail[rail]):
        colour = _HOIST_COLOURS[place % len(_HOIST_COLOURS)]
        path = plan.paths.get(hoist.id, np.array([[scale.start_ms, hoist.home_mm]]))
        carries = [move for move in moves(plan) if move.resource == hoist.id]
        _draw_trace(axes, hoist, path, scale.cut(carries), colour, scale)
        if has_envelopes(line, rail) and (shapes := list(_envelopes(line.rail[rail], path, carries, scale))):
            envelopes_show = True
            axes.add_collection(PolyCollection(shapes, facecolors=colour, **_ENVELOPE_STYLE))
        legend[f"{hoist.id} {label(hoist.name)}".strip()] = Line2D([], [], color=colour, linewidth=2.5)
    legend["with a load"] = Line2D([], [], color="black", linewidth=_LOADED_WIDTH)
    legend["empty or idle"] = Line2D([], [], color="black", linewidth=_EMPTY_WIDTH, alpha=0.6)
    if envelopes_show:
        legend["where it may be in a run"] = Patch(facecolor="black", **_ENVELOPE_STYLE)
    if draw_not_free(axes, stations, rows, bar_m, scale):
        legend["not free"] = Patch(**NOT_FREE_STYLE)

    axes.set_yticks(list(rows.values()), list(map(station_label, stations)))
    axes.set_ylim(layout.low_m - layout.height_m, layout.high_m + layout.height_m)
    axes.secondary_yaxis("right").set_ylabel(f"position on rail {rail} (m)")
    return legend


def _draw_trace(
    axes: Axes, hoist: RailedHoist, path: HoistPath, carries: list[Bar], colour: str, scale: Scale
) -> None:
    whole = _stretch(path, scale.start_ms, scale.end_ms)
    axes.plot(*whole.T, color=colour, linewidth=_EMPTY_WIDTH, alpha=0.6, zorder=3, gid=f"trace-{hoist.id}")
    loaded = [_stretch(path, move.start_ms, move.end_ms) for move in carries]
    axes.add_collection(LineCollection(loaded, colors=colour, linewidths=_LOADED_WIDTH, zorder=4))


def _envelopes(rail: Rail, path: HoistPath, carries: list[Bar], scale: Scale) -> Iterator[np.ndarray]:
    """The corners of each run's envelope: leaving at once at top speed, and arriving just in time at it."""
    ends_ms = sorted(ms for move in carries for ms in (move.start_ms, move.end_ms))
    for (from_ms, from_mm), (to_ms, to_mm) in pairwise(path.tolist()):
        if from_mm != to_mm and to_ms > scale.start_ms and from_ms < scale.end_ms:
            loaded = bisect_right(ends_ms, from_ms) % 2 == 1
            least_ms = top_speed_ms(rail, to_mm - from_mm, loaded)
            if to_ms - from_ms - least_ms < scale.ms_per_pt:  # The trace would cover it.
                continue
            times_ms = (from_ms, from_ms + least_ms, to_ms, to_ms - least_ms)
            yield np.column_stack((times_ms, (from_mm, to_mm, to_mm, from_mm))) / 1000


def _stretch(path: HoistPath, start_ms: int, end_ms: int) -> np.ndarray:
    """A part of the path, in seconds and metres."""
    first, last = np.searchsorted(path[:, 0], [start_ms, end_ms])
    times_ms = np.concatenate(([start_ms], path[first:last, 0], [end_ms]))
    near = path[max(first - 1, 0) : last + 1]
    return np.column_stack((times_ms, np.interp(times_ms, near[:, 0], near[:, 1]))) / 1000
