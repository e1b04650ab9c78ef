"""How long a hoist takes: the one home of travel times and of a move's phases.

Planners, the supervisor and the screens all ask here, and kernels get the answers as tables. The verifier and
the simulator must not: each has a formula of its own, so that it can catch a mistake in this one.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.model.line import FixedTimeHoist, Hoist, Line, Rail, Station
from controller.model.plan import JobPlan
from controller.model.units import Window


class Phases(NamedTuple):
    """A loaded move, in order. It starts when its lift does, so the approach lies before its start."""

    approach_ms: int  # Only a fixed-time hoist has one.
    lift_ms: int
    drip_ms: int
    run_ms: int
    lower_ms: int

    @property
    def depart_ms(self) -> int:
        return self.lift_ms + self.drip_ms

    @property
    def arrive_ms(self) -> int:
        return self.depart_ms + self.run_ms

    @property
    def duration_ms(self) -> int:
        return self.arrive_ms + self.lower_ms


def travel_ms(distance_mm: int, speed_um_s: int) -> int:
    """The time at an even speed, rounded up to a millisecond."""
    return -(-abs(distance_mm) * 1_000_000 // speed_um_s)


def top_speed_ms(rail: Rail, distance_mm: int, loaded: bool) -> int:
    """How long each edge of a run's envelope takes."""
    return travel_ms(distance_mm, rail.loaded_speed_um_s if loaded else rail.speed_um_s)


def run_ms(line: Line, rail_id: str, from_mm: int, to_mm: int, *, loaded: bool = False) -> int:
    """The least time from standstill to standstill between two places on a rail."""
    if (measured_ms := _measured_by_place(line, rail_id, loaded).get((from_mm, to_mm))) is not None:
        return measured_ms
    return formula_run_ms(line.rail[rail_id], abs(to_mm - from_mm), loaded)


@lru_cache(maxsize=1 << 14)
def formula_run_ms(rail: Rail, distance_mm: int, loaded: bool = False) -> int:
    """A run that was not measured: ramp up, cruise if there is room, brake and settle."""
    speed_um_s = rail.loaded_speed_um_s if loaded else rail.speed_um_s
    if not distance_mm:
        return 0
    if rail.ramps_um_s2 is None:
        return travel_ms(distance_mm, speed_um_s) + rail.settle_ms
    distance_um = 1000 * distance_mm
    inertia_s2_um = Fraction(1, rail.ramps_um_s2[0]) + Fraction(1, rail.ramps_um_s2[1])
    if 2 * distance_um >= inertia_s2_um * speed_um_s**2:
        run_s = Fraction(distance_um, speed_um_s) + inertia_s2_um * speed_um_s / 2
        return math.ceil(1000 * run_s) + rail.settle_ms
    squared_ms2 = math.ceil(2_000_000 * distance_um * inertia_s2_um)
    return math.isqrt(squared_ms2 - 1) + 1 + rail.settle_ms


@lru_cache(maxsize=64)
def has_envelopes(line: Line, rail_id: str) -> bool:
    """Whether the rail's drives pick their own profiles. On other rails a hoist goes at an even speed."""
    rail = line.rail[rail_id]
    return bool(rail.ramps_um_s2 or rail.settle_ms or _measured_pairs(line, rail_id))


def _measured_pairs(line: Line, rail_id: str) -> list[tuple[Station, Station]]:
    on_rail = {station.id: station for station in line.stations if rail_id in station.position_mm}
    return [
        (station, on_rail[other])
        for station in on_rail.values()
        for other in (*station.run_ms, *station.loaded_run_ms)
        if other in on_rail
    ]


@lru_cache(maxsize=64)
def _measured_by_place(line: Line, rail_id: str, loaded: bool) -> dict[tuple[int, int], int]:
    """A path knows only positions, so where stations share one, the longest of their runs counts."""
    standing: dict[int | None, list[Station]] = {}
    for station in line.stations:
        standing.setdefault(station.position_mm.get(rail_id), []).append(station)
    ends_mm = {(a.position_mm[rail_id], b.position_mm[rail_id]) for a, b in _measured_pairs(line, rail_id)}
    return {
        (from_mm, to_mm): max(
            station_run_ms(line, rail_id, source, target, loaded=loaded)
            for source, target in product(standing[from_mm], standing[to_mm])
        )
        for from_mm, to_mm in ends_mm | {ends[::-1] for ends in ends_mm}
        if from_mm != to_mm
    }


def station_run_ms(
    line: Line, rail_id: str, source: Station, target: Station, *, loaded: bool = False
) -> int:
    """The least time from standstill over one station to standstill over another."""
    distance_mm = abs(target.position_mm[rail_id] - source.position_mm[rail_id])
    formula_ms = formula_run_ms(line.rail[rail_id], distance_mm, loaded)
    empty_ms = source.run_ms.get(target.id, target.run_ms.get(source.id))
    if not loaded:
        return formula_ms if empty_ms is None else empty_ms
    loaded_ms = source.loaded_run_ms.get(target.id, target.loaded_run_ms.get(source.id))
    return max(formula_ms, empty_ms or 0) if loaded_ms is None else loaded_ms


def lift_ms(hoist: Hoist, station: Station) -> int:
    if isinstance(hoist, FixedTimeHoist):
        return 0
    return hoist.lift_ms if station.lift_ms is None else station.lift_ms


def lower_ms(hoist: Hoist, station: Station) -> int:
    """It is also how long before a load enters a station the hoist takes the station up."""
    if isinstance(hoist, FixedTimeHoist):
        return 0
    return hoist.lower_ms if station.lower_ms is None else station.lower_ms


def drip_ms(station: Station, step_drip_ms: int) -> int:
    return max(station.drip_ms, step_drip_ms)


def overhang_ms(hoist: Hoist, station: Station, step_drip_ms: int) -> int:
    """For how long after its soak a load still takes up the station, hanging over it."""
    if isinstance(hoist, FixedTimeHoist):
        return 0
    return lift_ms(hoist, station) + drip_ms(station, step_drip_ms)


def move_phases(line: Line, hoist: Hoist, source: Station, target: Station, step_drip_ms: int) -> Phases:
    dripping_ms = drip_ms(source, step_drip_ms)
    if isinstance(hoist, FixedTimeHoist):
        return Phases(hoist.approach_ms, 0, dripping_ms, hoist.transfer_ms, 0)
    carry_ms = station_run_ms(line, hoist.rail, source, target, loaded=True)
    return Phases(0, lift_ms(hoist, source), dripping_ms, carry_ms, lower_ms(hoist, target))


def handling_ms(line: Line, hoist_id: str | None, station: Station, step_drip_ms: int) -> tuple[int, int]:
    """A hoist's overhang and lowering at a station. The slowest stands in for one that has left the line."""
    if hoist := line.hoist.get(hoist_id or ""):
        return overhang_ms(hoist, station, step_drip_ms), lower_ms(hoist, station)
    times_ms = [handling_ms(line, hoist.id, station, step_drip_ms) for hoist in line.hoists if hoist_id]
    return max((pair[0] for pair in times_ms), default=0), max((pair[1] for pair in times_ms), default=0)


def station_holds(line: Line, plan: JobPlan) -> Iterator[Window]:
    """For each visit, from when the load's lowering starts until its lift and drip are over."""
    bringer: str | None = None
    for index, (visit, step) in enumerate(zip(plan.visits, plan.job.steps, strict=False)):
        station = line.station.get(visit.station)
        taker = visit.hoist if index + 1 < len(plan.visits) else None
        yield (
            visit.enter_ms - (handling_ms(line, bringer, station, 0)[1] if station else 0),
            visit.leave_ms + (handling_ms(line, taker, station, step.drip_ms)[0] if station else 0),
        )
        bringer = taker


def run_table_ms(
    line: Line, rail_id: str, from_mm: Sequence[int], to_mm: Sequence[int], *, loaded: bool = False
) -> NDArray[np.int64]:
    """`run_ms` from each of some places to each of others."""
    rail = line.rail[rail_id]
    distances_mm = np.abs(np.subtract.outer(np.array(from_mm, np.int64), np.array(to_mm, np.int64)))
    if not has_envelopes(line, rail_id):
        return cruise_table_ms(distances_mm, rail.loaded_speed_um_s if loaded else rail.speed_um_s)
    distinct_mm, which = np.unique(distances_mm, return_inverse=True)
    runs_ms = np.array([formula_run_ms(rail, mm, loaded) for mm in distinct_mm.tolist()], np.int64)
    table_ms = runs_ms[which].reshape(distances_mm.shape)
    if measured_ms := _measured_by_place(line, rail_id, loaded):
        for (row, one_mm), (column, other_mm) in product(enumerate(from_mm), enumerate(to_mm)):
            if (one_mm, other_mm) in measured_ms:
                table_ms[row, column] = measured_ms[one_mm, other_mm]
    return table_ms


def station_run_table_ms(
    line: Line, rail_id: str, stations: Sequence[Station], *, loaded: bool
) -> NDArray[np.int64]:
    """The runs between all these stations. An empty run must also fit a path, which knows only places."""
    places_mm = [station.position_mm.get(rail_id, 0) for station in stations]
    table_ms = run_table_ms(line, rail_id, places_mm, places_mm, loaded=loaded)
    if _measured_pairs(line, rail_id):
        on_rail = [(number, s) for number, s in enumerate(stations) if rail_id in s.position_mm]
        for (row, source), (column, target) in product(on_rail, on_rail):
            own_ms = station_run_ms(line, rail_id, source, target, loaded=loaded)
            table_ms[row, column] = own_ms if loaded else max(own_ms, table_ms[row, column])
    return table_ms


@lru_cache(maxsize=64)
def most_lost_ms(line: Line, rail_id: str) -> int:
    """The most that an empty run takes beyond its distance at top speed: the width of its envelope."""
    rail, ends_mm = (
        line.rail[rail_id],
        [mm for hoist in line.hoists_by_rail[rail_id] for mm in hoist.reach_mm],
    )
    if not ends_mm or not has_envelopes(line, rail_id):
        return 0
    longest = (min(ends_mm), max(ends_mm)), formula_run_ms(rail, max(ends_mm) - min(ends_mm)) + 1
    runs = (longest, *_measured_by_place(line, rail_id, False).items())
    return max(time_ms - abs(b - a) * 1_000_000 // rail.speed_um_s for (a, b), time_ms in runs)


def cruise_table_ms(distances_mm: NDArray[np.int64], speed_um_s: int) -> NDArray[np.int64]:
    """`travel_ms` for many distances."""
    return np.asarray(-(-np.abs(distances_mm) * 1_000_000 // speed_um_s))


@lru_cache(maxsize=16)
def longest_move_ms(line: Line) -> int:
    """The longest that any hoist can take over one move, a step's drip apart."""
    return max((_longest_move_ms(line, hoist) for hoist in line.hoists), default=0)


def _longest_move_ms(line: Line, hoist: Hoist) -> int:
    raising_ms = max(lift_ms(hoist, station) + drip_ms(station, 0) for station in line.stations)
    if isinstance(hoist, FixedTimeHoist):
        return hoist.approach_ms + raising_ms + hoist.transfer_ms
    lowering_ms = max(lower_ms(hoist, station) for station in line.stations)
    return raising_ms + longest_run_ms(line, hoist.rail, *hoist.reach_mm, loaded=True) + lowering_ms


def longest_run_ms(line: Line, rail_id: str, low_mm: int, high_mm: int, *, loaded: bool = False) -> int:
    """No run within this stretch of the rail needs longer."""
    measured_ms = _measured_by_place(line, rail_id, loaded).values()
    return max([formula_run_ms(line.rail[rail_id], high_mm - low_mm, loaded), *measured_ms])
