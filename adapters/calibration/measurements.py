"""Groups timed moves by what they measure, and gives each group one figure."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from adapters.calibration.estimates import Estimate, estimate, estimate_paced
from adapters.calibration.moves import Route, TimedMove
from controller.model import physics
from controller.model.line import Line, RailedHoist


class Handling(NamedTuple):
    """A lift or a lowering."""

    hoist: str
    station: str


class Stretch(NamedTuple):
    """A run between two places."""

    rail: str
    from_mm: int
    to_mm: int
    loaded: bool

    def figure_ms(self, line: Line) -> int:
        return physics.run_ms(line, self.rail, self.from_mm, self.to_mm, loaded=self.loaded)


@dataclass(frozen=True, slots=True)
class Measurements:
    lifts: dict[Handling, Estimate]
    lowerings: dict[Handling, Estimate]
    runs: dict[Stretch, Estimate]
    totals: dict[Route, Estimate]  # Whole transfers, where the gateway does not report their phases.


def measure(line: Line, moves: Mapping[Route, Sequence[TimedMove]]) -> Measurements:
    lifts_ms: defaultdict[Handling, list[int]] = defaultdict(list)
    lowerings_ms: defaultdict[Handling, list[int]] = defaultdict(list)
    runs_ms: defaultdict[Stretch, list[tuple[int, int]]] = defaultdict(list)
    totals = {}
    for route, timed in moves.items():
        hoist, wholes_ms = line.hoist[route.hoist], []
        for move in timed:
            is_split = move.run_ms is not None and (
                not route.source or None not in (move.lift_ms, move.lower_ms)
            )
            if not (is_split and isinstance(hoist, RailedHoist)):
                wholes_ms.append((move.allowed_ms, move.took_ms))
                continue
            lift_ms, run_ms, lower_ms = move.lift_ms or 0, move.run_ms or 0, move.lower_ms or 0
            if route.source and route.target:
                lifts_ms[Handling(hoist.id, route.source)].append(lift_ms)
                lowerings_ms[Handling(hoist.id, route.target)].append(lower_ms)
            if route.from_mm != route.to_mm:
                allowed_ms = move.allowed_run_ms or move.allowed_ms - lift_ms - lower_ms
                runs_ms[stretch_of(hoist, route)].append((allowed_ms, run_ms))
        if wholes_ms:
            totals[route] = estimate_paced(wholes_ms, transfer_ms(line, route))
    return Measurements(
        {handling: estimate(times_ms) for handling, times_ms in lifts_ms.items()},
        {handling: estimate(times_ms) for handling, times_ms in lowerings_ms.items()},
        {stretch: estimate_paced(timings, stretch.figure_ms(line)) for stretch, timings in runs_ms.items()},
        totals,
    )


def stretch_of(hoist: RailedHoist, route: Route) -> Stretch:
    return Stretch(hoist.rail, route.from_mm, route.to_mm, route.source is not None)


def transfer_ms(line: Line, route: Route) -> int:
    """By the line's figures, without the drip."""
    assert route.source and route.target
    source, target = line.station[route.source], line.station[route.target]
    phases = physics.move_phases(line, line.hoist[route.hoist], source, target, 0)
    return phases.duration_ms - phases.drip_ms
