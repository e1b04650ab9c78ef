"""A line's stations, hoists and times as arrays. Here the kernels get all that they know of the physics.

Stations are numbered so that those of one process are neighbours, and hoists so that like ones are. A *kind*
is one integer that stands for a move without its time: the hoist, the two stations and the step's drip.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from controller.model import physics
from controller.model.line import FixedTimeHoist, Hoist, Line, RailedHoist, Station
from controller.scheduling.jit.kernels import Ints, Row, Table, inlined, inner, record
from controller.scheduling.motion.envelopes import Drive, drive_of
from controller.scheduling.motion.gaps import Motion

NONE = -1  # No station, hoist, rail, job or row.

HOIST = record(
    "rail",  # NONE for a fixed-time hoist.
    "place",  # On its rail, from the lowest.
    "end_rival",  # The hoists from the lowest on its rail up to this number can be in its way.
    "first_near",  # Only the hoists from this one up to that can come near enough to clash.
    "end_near",
    "runs",  # Its table of runs.
    *Drive._fields,
    "approach_ms",
    "ready_ms",  # The hoist begins no approach or move before this.
    "never_busy",  # No move in the batch takes it any time, so none is booked.
)
_HANDLING = record("lift_ms", "drip_ms", "lower_ms")
_RUN = record("empty_ms", "loaded_ms")
_KNOWN_GAP = record("first", "second", "low_ms", "high_ms", "margins")
KNOWN_GAP_BITS = 15
_HOIST_BITS = 12  # The lowest of a kind.
HOIST_MASK = (1 << _HOIST_BITS) - 1


class Equipment(NamedTuple):
    hoists: Table
    position_mm: Ints  # By rail and station.
    buffer: Ints  # By station.
    recovery_ms: Ints
    handling: Table  # By hoist and station.
    runs: Table  # By rail and then fixed-time hoist, by source, and by target.
    known_gaps: Table  # By pair of kinds. It is written as it is used, so each thread needs its own.


class MoveTimes(NamedTuple):
    kind: int
    duration_ms: int
    overhang_ms: int  # At its source.
    lower_ms: int  # At its target.


@dataclass(frozen=True, eq=False)
class Numbering:
    """The numbers that kernels know a line's equipment by."""

    line: Line
    stations: tuple[Station, ...]
    hoists: tuple[Hoist, ...]
    station_number: dict[str, int]
    hoist_number: dict[str, int]
    equipment: Equipment
    crossing_ms: int  # No hoist needs longer to get anywhere, or to clear the way for another.

    def kind(self, hoist: int, source: int, target: int, drip_ms: int) -> int:
        count = len(self.stations)
        return ((drip_ms * count + source) * count + target) << _HOIST_BITS | hoist

    def move(self, hoist: int, source: int, target: int, drip_ms: int) -> MoveTimes:
        carrier, here = self.hoists[hoist], self.stations[source]
        phases = physics.move_phases(self.line, carrier, here, self.stations[target], drip_ms)
        kind = self.kind(hoist, source, target, drip_ms)
        return MoveTimes(
            kind, phases.duration_ms, physics.overhang_ms(carrier, here, drip_ms), phases.lower_ms
        )


@lru_cache(maxsize=8)
def numbering_of(line: Line) -> Numbering:
    stations = tuple(station for group in line.stations_by_process.values() for station in group)
    fixed = [hoist for hoist in line.hoists if isinstance(hoist, FixedTimeHoist)]
    fixed.sort(key=lambda hoist: (hoist.transfer_ms, hoist.approach_ms))
    hoists: tuple[Hoist, ...] = (*(hoist for row in line.hoists_by_rail.values() for hoist in row), *fixed)
    # A station that is not on a rail is put with one that is, where it does no harm.
    some_mm = {rail_id: min(places_mm, default=0) for rail_id, places_mm in line.station_places_mm.items()}
    position_mm = [[s.position_mm.get(rail.id, some_mm[rail.id]) for s in stations] for rail in line.rails]
    equipment = Equipment(
        hoists=np.zeros(len(hoists), HOIST),
        position_mm=np.array(position_mm, np.int64).reshape(len(line.rails), len(stations)),
        buffer=np.array([station.buffer for station in stations], np.int64),
        recovery_ms=np.array([station.recovery_ms for station in stations], np.int64),
        handling=np.zeros((len(hoists), len(stations)), _HANDLING),
        runs=np.zeros((len(line.rails) + len(fixed), len(stations), len(stations)), _RUN),
        known_gaps=np.zeros(0, _KNOWN_GAP),
    )
    crossings_ms = [
        _describe(line, stations, hoist, equipment, number) for number, hoist in enumerate(hoists)
    ]
    station_number = {station.id: number for number, station in enumerate(stations)}
    hoist_number = {hoist.id: number for number, hoist in enumerate(hoists)}
    return Numbering(line, stations, hoists, station_number, hoist_number, equipment, max([0, *crossings_ms]))


def _describe(
    line: Line, stations: tuple[Station, ...], hoist: Hoist, equipment: Equipment, number: int
) -> int:
    """Fill in a hoist's rows. Returns its crossing time."""
    row = equipment.hoists[number]
    equipment.handling[number] = [
        (physics.lift_ms(hoist, s), physics.drip_ms(s, 0), physics.lower_ms(hoist, s)) for s in stations
    ]
    if not isinstance(hoist, RailedHoist):
        row["rail"], row["approach_ms"], row["end_rival"] = NONE, hoist.approach_ms, number + 1
        row["runs"] = len(equipment.runs) - len(equipment.hoists) + number
        equipment.runs[row["runs"]]["loaded_ms"] = hoist.transfer_ms
        return hoist.approach_ms
    rail, neighbours = line.rail[hoist.rail], line.hoists_by_rail[hoist.rail]
    row["rail"], row["place"] = line.rails.index(rail), neighbours.index(hoist)
    row["end_rival"] = number - row["place"] + len(neighbours)
    drive = drive_of(line, hoist.id)
    for field, value in drive._asdict().items():
        row[field] = value
    row["runs"], runs = row["rail"], equipment.runs[row["rail"]]
    if not row["place"]:
        runs["empty_ms"] = physics.station_run_table_ms(line, rail.id, stations, loaded=False)
        runs["loaded_ms"] = physics.station_run_table_ms(line, rail.id, stations, loaded=True)
    near = [
        number - row["place"] + place
        for place in range(len(neighbours))
        if _can_meet(line, neighbours, place, row["place"])
    ]
    row["first_near"], row["end_near"] = near[0], near[-1] + 1
    length_mm = int(np.ptp(equipment.position_mm[row["rail"]])) + len(neighbours) * drive.clearance_mm
    pads_ms = (2 * len(neighbours) - 1) * drive.trail_ms + drive.lead_ms
    return max(physics.travel_ms(length_mm, drive.speed_um_s) + pads_ms, int(runs["empty_ms"].max()))


def _can_meet(line: Line, row: tuple[RailedHoist, ...], one: int, other: int) -> bool:
    lower, upper, rail = row[min(one, other)], row[max(one, other)], line.rail[row[one].rail]
    spare_mm = upper.reach_mm[0] - lower.reach_mm[1] - abs(one - other) * rail.clearance_mm
    return bool(one == other or spare_mm < 0 or rail.stop_at_stations)


def no_known_gaps() -> Table:
    return np.zeros(1 << KNOWN_GAP_BITS, _KNOWN_GAP)


@inlined
def kind_of(equipment: Equipment, hoist: int, source: int, target: int, drip_ms: int) -> int:
    count = len(equipment.buffer)
    return ((drip_ms * count + source) * count + target) << _HOIST_BITS | hoist


@inlined
def run_of(equipment: Equipment, hoist: int, source: int, target: int) -> Row:
    return equipment.runs[equipment.hoists[hoist]["runs"], source, target]


@inlined
def lower_ms(equipment: Equipment, hoist: int, station: int) -> int:
    """For how long before a load enters a station the hoist that brings it takes up the station."""
    return 0 if hoist == NONE else int(equipment.handling[hoist, station]["lower_ms"])


@inlined
def overhang_ms(equipment: Equipment, hoist: int, station: int, drip_ms: int) -> int:
    """For how long after a load leaves a station it still hangs over it."""
    if hoist == NONE or equipment.hoists[hoist]["rail"] == NONE:
        return 0
    return _depart_ms(equipment, hoist, station, drip_ms)


@inlined
def _depart_ms(equipment: Equipment, hoist: int, station: int, drip_ms: int) -> int:
    handling = equipment.handling[hoist, station]
    return int(handling["lift_ms"] + max(handling["drip_ms"], drip_ms))


@inlined
def duration_ms(equipment: Equipment, hoist: int, source: int, target: int, drip_ms: int) -> int:
    carry_ms = int(run_of(equipment, hoist, source, target)["loaded_ms"])
    return _depart_ms(equipment, hoist, source, drip_ms) + carry_ms + lower_ms(equipment, hoist, target)


@inner
def decode(equipment: Equipment, kind: int) -> tuple[int, int, int, Motion]:
    """The hoist, source and target of a kind, and what the hoist does. A fixed-time one only spends time."""
    count, hoist, rest = len(equipment.buffer), kind & HOIST_MASK, kind >> _HOIST_BITS
    target, source, drip_ms = rest % count, rest // count % count, rest // count // count
    rail, from_mm, to_mm = equipment.hoists[hoist]["rail"], 0, 0
    if rail != NONE:
        from_mm, to_mm = equipment.position_mm[rail, source], equipment.position_mm[rail, target]
    depart_ms, carry_ms = (
        _depart_ms(equipment, hoist, source, drip_ms),
        run_of(equipment, hoist, source, target)["loaded_ms"],
    )
    return (
        hoist,
        source,
        target,
        Motion(from_mm, to_mm, depart_ms, carry_ms, lower_ms(equipment, hoist, target)),
    )
