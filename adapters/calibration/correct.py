"""Changes a line's figures until they agree with the measurements, the most general figures first."""

import math
from collections.abc import Mapping
from dataclasses import replace
from statistics import median_high
from typing import Any, Literal

import numpy as np

from adapters.calibration.estimates import TOLERANCE_MS, Estimate
from adapters.calibration.measurements import Handling, Measurements, Stretch, stretch_of, transfer_ms
from adapters.calibration.moves import Route
from adapters.calibration.rail_fit import Observed, fit_rail
from controller.model import physics
from controller.model.line import FixedTimeHoist, Line, RailedHoist, Station

Phase = Literal["lift_ms", "lower_ms"]


def corrected(line: Line, measured: Measurements) -> Line:
    totals = {route: found for route, found in measured.totals.items() if found.ms is not None}
    line = replace(line, rails=tuple(fit_rail(r, _observed(line, r.id, measured)) for r in line.rails))
    line = _with_handling(line, "lift_ms", measured.lifts)
    line = _with_handling(line, "lower_ms", measured.lowerings)
    # A station's figure holds both ways and bears on loaded runs, so each can unsettle one set before it.
    for stretch in sorted(2 * list(measured.runs), key=lambda stretch: stretch.loaded):
        line = _with_run(line, stretch, measured.runs[stretch])
    return _with_stations_totals(_with_hoists_totals(line, totals), totals)


def stations_at(line: Line, rail: str, place_mm: int) -> list[Station]:
    return [station for station in line.stations if station.position_mm.get(rail) == place_mm]


def handling_ms(line: Line, phase: Phase, handling: Handling) -> int:
    figure_ms = physics.lift_ms if phase == "lift_ms" else physics.lower_ms
    return figure_ms(line.hoist[handling.hoist], line.station[handling.station])


def _changed(line: Line, name: str, **figures: Any) -> Line:
    return replace(
        line,
        hoists=tuple(replace(hoist, **figures) if hoist.id == name else hoist for hoist in line.hoists),
        stations=tuple(replace(s, **figures) if s.id == name else s for s in line.stations),
    )


def _rounded_ms(time_ms: float) -> int:
    return max(10, int(round(time_ms, -1)))


def _observed(line: Line, rail: str, measured: Measurements) -> list[Observed]:
    """Runs that the file already has as measured say nothing of the formula."""
    bare = replace(line, stations=())

    def by_formula(stretch: Stretch) -> bool:
        return stretch.rail == rail and stretch.figure_ms(line) == stretch.figure_ms(bare)

    observed = [
        Observed(abs(stretch.to_mm - stretch.from_mm), stretch.loaded, found)
        for stretch, found in measured.runs.items()
        if by_formula(stretch)
    ]
    for route, found in measured.totals.items():
        hoist = line.hoist[route.hoist]
        if isinstance(hoist, RailedHoist) and by_formula(stretch := stretch_of(hoist, route)):
            filed_ms = transfer_ms(line, route) - stretch.figure_ms(line)
            observed.append(Observed(abs(route.to_mm - route.from_mm), True, found, filed_ms))
    return observed


def _with_handling(line: Line, phase: Phase, found: Mapping[Handling, Estimate]) -> Line:
    """A hoist gets the time that is usual for it. A station that differs gets its slowest hoist's."""
    times_ms = {handling: estimate.ms for handling, estimate in found.items() if estimate.ms is not None}
    for hoist in line.hoists:
        usual_ms = [
            ms
            for handling, ms in times_ms.items()
            if handling.hoist == hoist.id and getattr(line.station[handling.station], phase) is None
        ]
        wrong = sum(abs(ms - getattr(hoist, phase)) > TOLERANCE_MS for ms in usual_ms)
        if 2 * wrong > len(usual_ms):
            line = _changed(line, hoist.id, **{phase: _rounded_ms(median_high(usual_ms))})
    for station in line.stations:
        here_ms = {handling: ms for handling, ms in times_ms.items() if handling.station == station.id}
        if any(found[handling].contradicts(handling_ms(line, phase, handling)) for handling in here_ms):
            line = _changed(line, station.id, **{phase: _rounded_ms(max(here_ms.values()))})
    return line


def _with_run(line: Line, stretch: Stretch, found: Estimate) -> Line:
    if found.ms is None or not found.contradicts(stretch.figure_ms(line)):
        return line
    rail, key = line.rail[stretch.rail], "loaded_run_ms" if stretch.loaded else "run_ms"
    speed_um_s = rail.loaded_speed_um_s if stretch.loaded else rail.speed_um_s
    flat_out_ms = physics.travel_ms(stretch.to_mm - stretch.from_mm, speed_um_s)
    run_ms = max(_rounded_ms(found.ms), 10 * math.ceil(flat_out_ms / 10))
    for start in stations_at(line, rail.id, stretch.from_mm):
        ends = {end.id: run_ms for end in stations_at(line, rail.id, stretch.to_mm)}
        line = _changed(line, start.id, **{key: {**getattr(start, key), **ends}})
    return line


def _with_hoists_totals(line: Line, totals: Mapping[Route, Estimate]) -> Line:
    """Totals cannot tell a lift from a lowering, so each gets half of what is missing."""
    for hoist in line.hoists:
        errors_ms = [
            found.error_ms(transfer_ms(line, route))
            for route, found in totals.items()
            if route.hoist == hoist.id
        ]
        if not errors_ms or abs(missing_ms := median_high(-ms for ms in errors_ms)) <= TOLERANCE_MS:
            continue
        if isinstance(hoist, FixedTimeHoist):
            line = _changed(line, hoist.id, transfer_ms=_rounded_ms(hoist.transfer_ms + missing_ms))
        else:
            lift_ms, lower_ms = (_rounded_ms(ms + missing_ms / 2) for ms in (hoist.lift_ms, hoist.lower_ms))
            line = _changed(line, hoist.id, lift_ms=lift_ms, lower_ms=lower_ms)
    return line


def _with_stations_totals(line: Line, totals: Mapping[Route, Estimate]) -> Line:
    """The least changes to stations' lifts and lowerings that make up what the transfers still miss."""
    routes = [route for route in totals if isinstance(line.hoist[route.hoist], RailedHoist)]
    if not any(totals[route].contradicts(transfer_ms(line, route)) for route in routes):
        return line
    ends: list[tuple[tuple[Phase, str], ...]] = [
        (("lift_ms", route.source or ""), ("lower_ms", route.target or "")) for route in routes
    ]
    unknowns = sorted({end for pair in ends for end in pair})
    involved = np.array([[unknown in pair for unknown in unknowns] for pair in ends], dtype=np.float64)
    missing_ms = [-totals[route].error_ms(transfer_ms(line, route)) for route in routes]
    before = line
    for column, change_ms in enumerate(np.linalg.lstsq(involved, np.array(missing_ms), rcond=None)[0]):
        if abs(change_ms) > TOLERANCE_MS / 2:
            phase, station = unknowns[column]
            hoists = {routes[row].hoist for row in np.flatnonzero(involved[:, column])}
            filed_ms = max(handling_ms(before, phase, Handling(hoist, station)) for hoist in hoists)
            line = _changed(line, station, **{phase: _rounded_ms(filed_ms + change_ms)})
    return line
