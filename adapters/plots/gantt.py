"""The Gantt chart: a row for each station, then one for each fixed-time hoist."""

from dataclasses import replace

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from adapters.plots.bars import NOT_FREE_STYLE, Scale, draw_bars, draw_not_free, moves, soaks, station_label
from adapters.plots.fonts import label
from controller.model.line import FixedTimeHoist, Line
from controller.model.plan import Plan

_BAR_HEIGHT = 0.72
_APPROACH_COLOUR = "#555"


def fixed_time_hoists(line: Line) -> list[FixedTimeHoist]:
    return [hoist for hoist in line.hoists if isinstance(hoist, FixedTimeHoist)]


def draw_gantt(axes: Axes, line: Line, plan: Plan, scale: Scale) -> dict[str, Artist]:
    """Draw the chart, and return its legend's entries."""
    hoists = fixed_time_hoists(line)
    station_rows = {station.id: float(row) for row, station in enumerate(line.stations)}
    hoist_rows = {hoist.id: len(line.stations) + 0.5 + row for row, hoist in enumerate(hoists)}
    carries = [move for move in moves(plan) if move.resource in hoist_rows]
    draw_bars(axes, list(soaks(plan)), station_rows, _BAR_HEIGHT, scale)
    draw_bars(axes, carries, hoist_rows, _BAR_HEIGHT, scale)

    legend: dict[str, Artist] = {}
    approach_ms = {hoist.id: hoist.approach_ms for hoist in hoists}
    approaches = [
        replace(move, start_ms=move.start_ms - approach_ms[move.resource], end_ms=move.start_ms)
        for move in carries
        if approach_ms[move.resource]
    ]
    if approaches:
        legend["approach"] = axes.hlines(
            [hoist_rows[bar.resource] for bar in approaches],
            [bar.start_ms / 1000 for bar in approaches],
            [bar.end_ms / 1000 for bar in approaches],
            colors=_APPROACH_COLOUR,
            linewidth=2,
        )
    stations_hatched = draw_not_free(axes, line.stations, station_rows, _BAR_HEIGHT, scale)
    if draw_not_free(axes, hoists, hoist_rows, _BAR_HEIGHT, scale) or stations_hatched:
        legend["not free"] = Patch(**NOT_FREE_STYLE)

    labels = [*map(station_label, line.stations), *(f"{label(h.name or 'hoist')}  {h.id}" for h in hoists)]
    axes.set_yticks([*station_rows.values(), *hoist_rows.values()], labels)
    axes.axhline(len(line.stations) - 0.25, color="#888", linewidth=0.6)
    axes.set_ylim(max(hoist_rows.values()) + 0.7, -0.7)
    return legend
