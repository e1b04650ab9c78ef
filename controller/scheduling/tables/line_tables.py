"""A line's stations and hoists as arrays, and the gap that two moves need.

Stations are numbered so that those of one process are neighbours, and hoists so that like ones are. A *kind*
is one integer that stands for a move without its time: the hoist, the two stations and the drip. The gap
between two moves depends only on their kinds, so it is worked out once and then looked up.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from controller.model.line import FixedTimeHoist, Hoist, Line, RailedHoist, Station
from controller.model.physics import travel_ms
from controller.scheduling.jit.kernels import Ints, Table, inlined, inner, record, table
from controller.scheduling.motion.gaps import Motion, motion_gap, run_ms

NONE = -1  # No station, hoist, rail or row.

HOIST = record(
    "rail",  # NONE for a fixed-time hoist.
    "place",
    "speed_um_s",
    "loaded_speed_um_s",
    "clearance_mm",
    "lift_ms",
    "lower_ms",
    "approach_ms",
    "transfer_ms",
    "ready_ms",  # The hoist takes no new move before this.
    "never_busy",  # No move in the batch takes it any time, so none is booked.
)
_KNOWN_GAP = record("first", "second", "low_ms", "high_ms", "margins")
_KNOWN_GAP_BITS = 15


class Equipment(NamedTuple):
    hoists: Table
    position_mm: Ints  # By rail and station.
    buffer: Ints
    known_gaps: Table  # Written as it is used, so each thread needs its own.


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
        return ((drip_ms * len(self.hoists) + hoist) * count + source) * count + target

    def duration_ms(self, hoist: Hoist, source: int, target: int, drip_ms: int) -> int:
        if isinstance(hoist, FixedTimeHoist):
            return hoist.transfer_ms + drip_ms
        from_mm, to_mm = (self.stations[end].position_mm[hoist.rail] for end in (source, target))
        loaded_ms = travel_ms(to_mm - from_mm, self.line.rail[hoist.rail].loaded_speed_um_s)
        return hoist.lift_ms + drip_ms + loaded_ms + hoist.lower_ms


@lru_cache(maxsize=8)
def numbering_of(line: Line) -> Numbering:
    stations = tuple(station for group in line.stations_by_process.values() for station in group)
    fixed = [hoist for hoist in line.hoists if isinstance(hoist, FixedTimeHoist)]
    fixed.sort(key=lambda hoist: (hoist.transfer_ms, hoist.approach_ms))
    hoists: tuple[Hoist, ...] = (*(hoist for row in line.hoists_by_rail.values() for hoist in row), *fixed)
    position_mm = [[station.position_mm.get(rail.id, 0) for station in stations] for rail in line.rails]
    equipment = Equipment(
        table([_hoist_row(line, hoist) for hoist in hoists], HOIST),
        np.array(position_mm, np.int64).reshape(len(line.rails), len(stations)),
        np.array([station.buffer for station in stations], np.int64),
        np.zeros(0, _KNOWN_GAP),
    )
    return Numbering(
        line,
        stations,
        hoists,
        {station.id: number for number, station in enumerate(stations)},
        {hoist.id: number for number, hoist in enumerate(hoists)},
        equipment,
        max((_crossing_ms(line, hoist) for hoist in hoists), default=0),
    )


def no_known_gaps() -> Table:
    return np.zeros(1 << _KNOWN_GAP_BITS, _KNOWN_GAP)


def _hoist_row(line: Line, hoist: Hoist) -> tuple[int, ...]:
    if isinstance(hoist, FixedTimeHoist):
        return NONE, 0, 0, 0, 0, 0, 0, hoist.approach_ms, hoist.transfer_ms, 0, 0
    rail = line.rail[hoist.rail]
    where = line.rails.index(rail), line.hoists_by_rail[rail.id].index(hoist)
    speeds = rail.speed_um_s, rail.loaded_speed_um_s
    return *where, *speeds, rail.clearance_mm, hoist.lift_ms, hoist.lower_ms, 0, 0, 0, 0


def _crossing_ms(line: Line, hoist: Hoist) -> int:
    if not isinstance(hoist, RailedHoist):
        return hoist.approach_ms
    rail = line.rail[hoist.rail]
    positions_mm = [
        station.position_mm[rail.id] for station in line.stations if rail.id in station.position_mm
    ]
    length_mm = max(positions_mm, default=0) - min(positions_mm, default=0)
    return travel_ms(length_mm + len(line.hoists_by_rail[rail.id]) * rail.clearance_mm, rail.speed_um_s)


@inlined
def kind_of(equipment: Equipment, hoist: int, source: int, target: int, drip_ms: int) -> int:
    count = len(equipment.buffer)
    return ((drip_ms * len(equipment.hoists) + hoist) * count + source) * count + target


@inner
def motion_of(equipment: Equipment, kind: int) -> tuple[int, Motion]:
    """The hoist of a kind, and what it does. A fixed-time hoist only spends its time."""
    count = len(equipment.buffer)
    target, source, rest = kind % count, kind // count % count, kind // count // count
    number, drip_ms = rest % len(equipment.hoists), rest // len(equipment.hoists)
    hoist = equipment.hoists[number]
    if hoist["rail"] == NONE:
        return number, Motion(0, 0, drip_ms, hoist["transfer_ms"], 0)
    from_mm, to_mm = (
        equipment.position_mm[hoist["rail"], source],
        equipment.position_mm[hoist["rail"], target],
    )
    loaded_ms = run_ms(to_mm - from_mm, hoist["loaded_speed_um_s"])
    return number, Motion(from_mm, to_mm, hoist["lift_ms"] + drip_ms, loaded_ms, hoist["lower_ms"])


@inlined
def move_gap(equipment: Equipment, first: int, second: int, margin_ms: int) -> tuple[int, int]:
    """The open interval of forbidden values of the second kind's start less the first's. It may be empty."""
    mixed = np.uint64(first * 1_000_003 + second) * np.uint64(0x9E3779B97F4A7C15)
    known = equipment.known_gaps[mixed >> np.uint64(64 - _KNOWN_GAP_BITS)]
    if known["first"] != first + 1 or known["second"] != second:  # One is added so that zeros match nothing.
        known["low_ms"], known["high_ms"], known["margins"] = _work_out_gap(equipment, first, second)
        known["first"], known["second"] = first + 1, second
    return known["low_ms"] - known["margins"] * margin_ms, known["high_ms"] + known["margins"] * margin_ms


@inner
def _work_out_gap(equipment: Equipment, first: int, second: int) -> tuple[int, int, int]:
    """The gap with no margin, and how many margins widen it."""
    number, motion = motion_of(equipment, first)
    other_number, other_motion = motion_of(equipment, second)
    hoist, other = equipment.hoists[number], equipment.hoists[other_number]
    if hoist["rail"] != other["rail"] or (hoist["rail"] == NONE and number != other_number):
        return 0, 0, 0
    if hoist["rail"] == NONE:
        busy_ms = hoist["approach_ms"] + hoist["transfer_ms"]
        return -busy_ms - other_motion.before_ms, busy_ms + motion.before_ms, 1
    places = other["place"] - hoist["place"]
    low_ms, high_ms = motion_gap(motion, other_motion, places, hoist["speed_um_s"], hoist["clearance_mm"], 0)
    return low_ms, high_ms, 1 if places == 0 else abs(places) * (low_ms < high_ms)
