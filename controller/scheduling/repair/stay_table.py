"""The unsettled part of job plans as one table, and the way back.

A job has one row for its entry into its first unsettled stay, then one row a stay. A row's time is when its
stay ends, which is when its move starts. So a stay begins at the time of the row before, plus that row's
duration. Row 0 belongs to no job and stands for time zero.
"""

from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from controller.model.job import Step
from controller.model.plan import JobPlan, Visit
from controller.model.situation import Margins, Situation
from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Ints, Table, record, table
from controller.scheduling.repair.harm import CRITICAL, ORDINARY
from controller.scheduling.tables.build_timelines import handling_ms
from controller.scheduling.tables.line_tables import NONE, Numbering

STAY = record(
    "step",  # In the booked job's steps, or NONE for a new detour.
    "min_ms",
    "max_ms",
    "low_ms",  # The window less its margins.
    "high_ms",
    "weight",  # The least weight of an overstay. The station may add to it.
    "drip_ms",
    "detour",  # 1 for a detour that is still to be made.
    "undone",  # How many of the recipe's steps follow.
    "station",  # NONE in an entry row.
    "hoist",
    "kind",
    "duration_ms",
    "lift_ms",  # How long the move keeps the station that it leaves, and the one that it enters.
    "lower_ms",
    "planned_ms",
    "job",
    "started",
    "booked_ms",  # The row's place in the order of the booked plans.
    "rank",  # Its place among all the rows.
    "hoist_slot",
    "station_slot",
    "linked",
    "overstay_ms",
    "harm",
    "leg",
    "previous",  # The hoist's move before, in a rescue.
)
JOB = record("first", "end", "earliest_ms")
_COLUMNS = len(STAY.names or ())
_NO_MOVE = (NONE, NONE, 0, 0, 0)

_known: WeakKeyDictionary[JobPlan, tuple[Numbering, Margins, Table | None]] = WeakKeyDictionary()


def stay_table(rows: Sequence[tuple[int, ...]]) -> Table:
    """Rows give the leading fields, and the rest are zero."""
    cells = np.zeros((len(rows), _COLUMNS), np.int64)
    cells[:, : len(rows[0])] = rows
    return table(cells, STAY)


def entry_row(enter_ms: int) -> tuple[int, ...]:
    return NONE, 0, 0, 0, 0, 0, 0, 0, 0, NONE, *_NO_MOVE, enter_ms


def step_terms(numbering: Numbering, situation: Situation, plan: JobPlan) -> list[tuple[int, ...]]:
    """For each step from the present one on, the fields of its stay up to `undone`."""
    steps = plan.job.steps
    terms: list[tuple[int, ...]] = []
    undone = sum(not step.detour for step in steps[max(plan.settled - 1, 0) :])
    for index in range(max(plan.settled - 1, 0), len(steps)):
        step = steps[index]
        window = (0, NEVER_MS) * 2 if step.detour else _window(step, situation.margins)
        weight = CRITICAL * step.critical
        if index < plan.settled and (limit_ms := _closing_limit_ms(numbering, situation, plan)) < NEVER_MS:
            min_ms, max_ms, low_ms, high_ms = window
            window = min_ms, min(max_ms, max(limit_ms, low_ms)), low_ms, min(high_ms, max(limit_ms, low_ms))
            weight = max(weight, ORDINARY * (limit_ms < max_ms))
        undone -= not step.detour
        terms.append((index, *window, weight, step.drip_ms, step.detour and index >= plan.settled, undone))
    return terms


def _window(step: Step, margins: Margins) -> tuple[int, int, int, int]:
    return step.min_ms, step.max_ms, *margins.soak_window_ms(step)


def _closing_limit_ms(numbering: Numbering, situation: Situation, plan: JobPlan) -> int:
    """The longest soak after which the load is out of its present station before that closes."""
    visit, step = plan.visits[plan.settled - 1], plan.job.steps[plan.settled - 1]
    now_ms = max(situation.start_ms, visit.enter_ms)
    free = numbering.line.station[visit.station].free
    closing_ms = max((end_ms for start_ms, end_ms in free if start_ms <= now_ms), default=0)
    if closing_ms >= NEVER_MS:
        return NEVER_MS
    return closing_ms - visit.enter_ms - handling_ms(numbering, visit.hoist or "", step.drip_ms)[0]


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
        station = numbering.line.station.get(visit.station)
        if station is None or station.process != step.process or not station.free:
            return None
    rows = [entry_row(visits[present].enter_ms)]
    for index, terms in zip(
        range(present, len(visits)), step_terms(numbering, situation, plan), strict=False
    ):
        visit, number = visits[index], numbering.station_number[visits[index].station]
        if index + 1 < len(visits):
            move = _move_terms(numbering, visit, visits[index + 1], steps[index].drip_ms)
            if move is None or visit.leave_ms >= NEVER_MS:
                return None
            rows.append((*terms, number, *move, visit.leave_ms))
        elif len(visits) < len(steps):
            rows.append((*terms, number, *_NO_MOVE, NEVER_MS))
        else:  # A load that was held in its last step has no end yet.
            rows.append(
                (*terms, number, *_NO_MOVE, visit.leave_ms if visit.leave_ms < NEVER_MS else visit.enter_ms)
            )
    return stay_table(rows)


def _move_terms(numbering: Numbering, visit: Visit, following: Visit, drip_ms: int) -> tuple[int, ...] | None:
    line = numbering.line
    hoist = line.hoist.get(visit.hoist or "")
    if hoist is None or not all(line.reaches(hoist, line.station[end.station]) for end in (visit, following)):
        return None
    number = numbering.hoist_number[hoist.id]
    move = numbering.station_number[visit.station], numbering.station_number[following.station], drip_ms
    duration_ms = numbering.duration_ms(hoist, *move)
    return number, numbering.kind(number, *move), duration_ms, *handling_ms(numbering, hoist.id, drip_ms)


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
