"""The ways that a load in the line can go, and a rescue's choices among them.

A load has two legs for each step that is left, the present one included: an even one for the step, and an odd
one for a detour after it. A leg is a stay and the move into it. A load's *goal* is the last step's leg if it
has a route, and otherwise the leg of a place where it can wait.
"""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.model.job import Step
from controller.model.plan import JobPlan
from controller.model.situation import Situation
from controller.model.units import NEVER_MS
from controller.scheduling.jit.checked import inlined
from controller.scheduling.jit.kernels import Ints, Table, record
from controller.scheduling.repair.harm import SAFE
from controller.scheduling.repair.retime.schedule import Schedule
from controller.scheduling.repair.stay_table import StayRow, stay_table, stays_ahead
from controller.scheduling.tables.line_tables import NONE, Numbering

UNSET = -NEVER_MS

CHOICE = record(
    "turn_ms",  # Moves are made in the order of their turns. With UNSET, urgency decides.
    "station",  # Preferred, or NONE.
    "hoist",
    "taken",  # 1 for a leg that the load makes. It decides only for detours.
    "not_before_ms",
    "goal",  # In a load's first leg, and counted from that.
    "harm",
    "overstay_ms",
    "booked_ms",  # The move's time in the booked plan, or UNSET.
    "booked_station",
)

_Flags = NDArray[np.bool_]


class Legs(NamedTuple):
    """The legs of one load."""

    stays: Table
    depth: Ints  # By leg and station: the last leg that the load can get to from there, or NONE.
    choices: Table  # Those of the booked plan.


class Layout(NamedTuple):
    reaches: _Flags  # By hoist and station.
    carried: _Flags  # Whether some hoist goes from one station to the other.
    is_open: _Flags
    shelters: _Flags


@inlined
def next_step_leg(leg: int) -> int:
    return leg // 2 * 2 + 2


@lru_cache(maxsize=8)
def layout_of(numbering: Numbering) -> Layout:
    stations = numbering.stations
    reaches = [[bool(h.free) and numbering.line.reaches(h, s) for s in stations] for h in numbering.hoists]
    by_hoist = np.array(reaches, np.bool_).reshape(-1, len(stations))
    is_open = np.array([bool(station.free) for station in stations])
    shelters = np.array([s.buffer or (s.safe and not s.manual) for s in stations])
    return Layout(by_hoist, by_hoist.T @ by_hoist, is_open, shelters)


def legs_of(
    numbering: Numbering,
    sound: Numbering,
    schedule: Schedule,
    situation: Situation,
    plan: JobPlan,
    guide: JobPlan,
) -> Legs:
    """`sound` is the line as it will be once its faults are over. The choices are those of `guide`."""
    steps, here, rows = plan.job.steps, plan.visits[plan.settled - 1], []
    for stay in stays_ahead(numbering, situation, plan):
        if not stay.detour:
            rows += [stay, StayRow(detour=1, undone=stay.undone)]
    stays, station = stay_table(rows), numbering.station_number[here.station]
    stays["station"][0], stays["planned_ms"][0] = station, here.enter_ms
    depth = _depths_from(numbering, sound, tuple(steps[stay.step] for stay in rows[::2]), station)
    choices, last_leg = _booked_choices(numbering, guide, len(rows)), len(rows) - 2
    choices["goal"][0] = last_leg if depth[0, station] == last_leg else _refuge(schedule, stays, depth)
    return Legs(stays, depth, choices)


def _depths_from(numbering: Numbering, sound: Numbering, steps: tuple[Step, ...], station: int) -> Ints:
    """A load that has a way to its end on the sound line is never led where it would lose that."""
    last_leg = 2 * len(steps) - 2
    has_future = _depths(sound, steps, True, all_open=True)[0, station] == last_leg
    direct = _depths(numbering, steps, False, sound if has_future else None)
    if direct[0, station] == last_leg:
        return direct
    relayed = _depths(numbering, steps, True, sound if has_future else None)
    return relayed if relayed[0, station] == last_leg else direct


@lru_cache(maxsize=512)
def _depths(
    numbering: Numbering,
    steps: tuple[Step, ...],
    by_relay: bool,
    sound: Numbering | None = None,
    all_open: bool = False,
) -> Ints:
    """With `by_relay`, a detour may also hand a load on to a hoist that cannot reach its tank.

    With a `sound` line, only those stations count from which the load could get to its end on that.
    """
    layout, count = layout_of(numbering), len(numbering.stations)
    usable = np.tile(layout.is_open | all_open, (2 * len(steps), 1))
    if sound:
        leads_on = _depths(sound, steps, True, all_open=True) == 2 * len(steps) - 2
        leads_on[1::2] |= leads_on[1::2] @ layout_of(sound).carried  # A later repair can add one more detour.
        usable &= leads_on
    depth = np.full((2 * len(steps) + 1, count), NONE, np.int64)
    for index in reversed(range(len(steps))):
        leg, here = 2 * index, np.zeros(count, np.bool_)
        here[[numbering.station_number[s.id] for s in numbering.line.stations_for(steps[index])]] = True
        onward = np.where(layout.carried, depth[leg + 2], NONE).max(axis=1, initial=leg)
        if index + 1 < len(steps):
            depth[leg + 1] = np.where(layout.shelters & usable[leg + 1], onward, NONE)
        if by_relay:
            onward = np.maximum(onward, np.where(layout.carried, depth[leg + 1], NONE).max(axis=1))
        depth[leg] = np.where(here & usable[leg], onward, NONE) if index else onward
    return depth[:-1]


def _refuge(schedule: Schedule, stays: Table, depth: Ints) -> int:
    """A load with no route goes on to a buffer if its recipe has one, or else to the first harmless step."""
    present = int(stays["station"][0])
    places = [
        np.array([present]),
        *(np.flatnonzero(depth[leg] >= leg) for leg in range(2, depth[0, present] + 1, 2)),
    ]
    for index, stations in enumerate(places):
        if schedule.timelines.equipment.buffer[stations].all() and stays["weight"][2 * index] <= SAFE:
            return 2 * index
    for index, stations in enumerate(places):
        stay = stays[2 * index]
        if stay["max_ms"] >= NEVER_MS or max(stay["weight"], schedule.weight[stations].max()) == SAFE:
            return 2 * index
    return 0


def _booked_choices(numbering: Numbering, plan: JobPlan, legs: int) -> Table:
    choices, step_leg = np.zeros(legs, CHOICE), 0
    choices[["turn_ms", "station", "hoist", "not_before_ms"]] = UNSET, NONE, NONE, UNSET
    moves = pairwise(plan.visits[plan.settled - 1 :])
    for (before, visit), step in zip(moves, plan.job.steps[plan.settled :], strict=False):
        step_leg += 0 if step.detour else 2
        if before.leave_ms < NEVER_MS:
            choice = choices[step_leg + step.detour]
            choice["turn_ms"], choice["taken"] = before.leave_ms, 1
            choice["station"] = numbering.station_number.get(visit.station, NONE)
            choice["hoist"] = numbering.hoist_number.get(before.hoist or "", NONE)
    choices["booked_ms"], choices["booked_station"] = choices["turn_ms"], choices["station"]
    return choices
