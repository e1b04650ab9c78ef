"""The unsettled part of job plans as one table, and the way back.

A job has one row for its entry into its first unsettled stay, then one row a stay. A row's time is when its
stay ends, which is when its move starts. So a stay begins at the time of the row before, plus that row's
duration. Row 0 belongs to no job and stands for time zero.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from controller.model.job import Step
from controller.model.physics import handling_ms
from controller.model.plan import JobPlan, Visit
from controller.model.situation import Margins, Situation
from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Ints, Table, record
from controller.scheduling.repair.harm import CRITICAL, ORDINARY
from controller.scheduling.tables.line_tables import NONE, MoveTimes, Numbering


class StayRow(NamedTuple):
    """A stay, and the move that ends it."""

    step: int = NONE  # In the booked job's steps, or NONE for a new detour.
    min_ms: int = 0
    max_ms: int = NEVER_MS
    low_ms: int = 0  # The window less its margins.
    high_ms: int = NEVER_MS
    weight: int = 0  # The least weight of an overstay. The station may add to it.
    drip_ms: int = 0
    detour: int = 0  # 1 for a detour that is still to be made.
    undone: int = 0  # How many of the recipe's steps follow.
    station: int = NONE  # NONE in an entry row.
    hoist: int = NONE
    kind: int = NONE
    duration_ms: int = 0
    overhang_ms: int = 0  # How long the move keeps the station that it leaves, and the one that it enters.
    lower_ms: int = 0
    planned_ms: int = 0
    turn: int = 0  # Orders the moves. Outside a rescue it is a time of the booked plans.
    job: int = 0
    started: int = 0
    queued: int = 0
    overstay_ms: int = 0
    harm: int = 0
    leg: int = 0  # These two serve a rescue.
    previous: int = 0  # The hoist's move before.
    tries: int = 0  # These two serve the search for an unstarted job's turns.
    arcs: int = 0


STAY = record(*StayRow._fields)
JOB = record(
    "first",
    "end",
    "earliest_ms",
    "booked_end_ms",
    "carrier_from",  # The job whose carrier this one takes over, or NONE.
    "carrier_ms",  # With none, when its carrier is free.
    "searched",  # 1 if it did not fit in at its booked turns.
)

_known: WeakKeyDictionary[JobPlan, tuple[Numbering, Margins, Table | None]] = WeakKeyDictionary()


def stay_table(rows: Sequence[StayRow]) -> Table:
    return np.fromiter(chain.from_iterable(rows), np.int64).view(STAY)


def stays_ahead(numbering: Numbering, situation: Situation, plan: JobPlan) -> list[StayRow]:
    """What each step from the present one on asks of its stay, wherever that is made."""
    present, rows = max(plan.settled - 1, 0), []
    undone = sum(not step.detour for step in plan.job.steps[present:])
    for index, step in enumerate(plan.job.steps[present:], present):
        soak = Step(step.process) if step.detour else step
        min_ms, max_ms, (low_ms, high_ms) = (
            soak.planned_min_ms,
            soak.max_ms,
            situation.margins.soak_window_ms(soak),
        )
        weight, is_to_come = CRITICAL * step.critical, index >= plan.settled
        if not is_to_come and (limit_ms := _closing_limit_ms(numbering, situation, plan)) < NEVER_MS:
            weight = max(weight, ORDINARY * (limit_ms < max_ms))
            max_ms, high_ms = (min(end_ms, max(limit_ms, low_ms)) for end_ms in (max_ms, high_ms))
        undone -= not step.detour
        detour = step.detour and is_to_come
        rows.append(StayRow(index, min_ms, max_ms, low_ms, high_ms, weight, step.drip_ms, detour, undone))
    return rows


def _closing_limit_ms(numbering: Numbering, situation: Situation, plan: JobPlan) -> int:
    """The longest soak after which the load is out of its present station before that closes."""
    visit, step = plan.visits[plan.settled - 1], plan.job.steps[plan.settled - 1]
    now_ms, station = max(situation.start_ms, visit.enter_ms), numbering.line.station[visit.station]
    closing_ms = max((end_ms for start_ms, end_ms in station.free if start_ms <= now_ms), default=0)
    if closing_ms >= NEVER_MS:
        return NEVER_MS
    return (
        closing_ms - visit.enter_ms - handling_ms(numbering.line, visit.hoist or "", station, step.drip_ms)[0]
    )


def booked_stays(numbering: Numbering, situation: Situation, plan: JobPlan) -> Table | None:
    """The plan's rows, or None if its stations and hoists no longer make a route."""
    if plan.settled:
        return _list_stays(numbering, situation, plan)
    known = _known.get(plan)
    if known is None or known[0] is not numbering or known[1] != situation.margins:
        known = _known[plan] = numbering, situation.margins, _list_stays(numbering, situation, plan)
    return known[2]


def _list_stays(numbering: Numbering, situation: Situation, plan: JobPlan) -> Table | None:
    steps, visits, present = plan.job.steps, plan.visits, max(plan.settled - 1, 0)
    if not visits or len(visits) > len(steps) or (len(visits) < len(steps) and not plan.settled):
        return None
    for visit, step in zip(visits[plan.settled :], steps[plan.settled :], strict=False):
        if visit.station not in [station.id for station in numbering.line.stations_for(step) if station.free]:
            return None
    ahead = visits[present:]
    times_ms = [ahead[0].enter_ms, *(visit.leave_ms for visit in ahead)]
    moves = [
        _move(numbering, visit.hoist, visit.station, after.station, step.drip_ms)
        for (visit, after), step in zip(pairwise(ahead), steps[present:], strict=False)
    ]
    if None in moves or max(times_ms[:-1]) >= NEVER_MS:
        return None
    if len(visits) < len(steps):
        times_ms[-1] = NEVER_MS
    elif times_ms[-1] >= NEVER_MS:  # A load that was held in its last step has no end yet.
        times_ms[-1] = ahead[-1].enter_ms
    stays = stay_table([StayRow(), *stays_ahead(numbering, situation, plan)[: len(ahead)]])
    stays["station"][1:] = [numbering.station_number[visit.station] for visit in ahead]
    stays["planned_ms"] = stays["turn"] = times_ms
    stays[["hoist", *MoveTimes._fields]][1:-1] = moves
    return stays


@lru_cache(maxsize=4096)
def _move(
    numbering: Numbering, hoist_id: str | None, source: str, target: str, drip_ms: int
) -> tuple[int, ...] | None:
    """The hoist's number and the move's times, or None if the hoist is gone or does not reach."""
    line, hoist = numbering.line, numbering.line.hoist.get(hoist_id or "")
    if hoist is None or not all(line.reaches(hoist, line.station[end]) for end in (source, target)):
        return None
    number, stations = numbering.hoist_number[hoist.id], numbering.station_number
    return number, *numbering.move(number, stations[source], stations[target], drip_ms)


def plan_of(numbering: Numbering, booked: JobPlan, stays: Table, times_ms: Ints) -> JobPlan:
    """The job's plan with these rows at these times. It is the booked one itself if nothing differs."""
    present = max(booked.settled - 1, 0)
    enters_ms, leaves_ms = (times_ms + stays["duration_ms"]).tolist(), times_ms[1:].tolist()
    if leaves_ms[-1] < NEVER_MS:  # A load that reaches its last step sooner also ends sooner.
        soak_ms = stays["planned_ms"][-1] - stays["planned_ms"][-2] - stays["duration_ms"][-2]
        leaves_ms[-1] = min(leaves_ms[-1], enters_ms[-2] + int(max(soak_ms, stays["low_ms"][-1])))
    stations = [numbering.stations[number] for number in stays["station"][1:].tolist()]
    hoists = [
        None if number == NONE else numbering.hoists[number].id for number in stays["hoist"][1:].tolist()
    ]
    ahead = map(Visit, (station.id for station in stations), enters_ms, leaves_ms, hoists)
    visits, job = (*booked.visits[:present], *ahead), booked.job
    if booked.settled:
        indices = stays["step"][1:].tolist()
        made = (
            Step(station.process, detour=True) if index == NONE else job.steps[index]
            for index, station in zip(indices, stations, strict=True)
        )
        left = (step for step in job.steps[max(indices) + 1 :] if not step.detour)
        steps = (*job.steps[:present], *made, *left)
        job = job if steps == job.steps else replace(job, steps=steps)
    return booked if job is booked.job and visits == booked.visits else JobPlan(job, visits, booked.settled)
