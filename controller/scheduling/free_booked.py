"""Brings booked jobs into a batch, so that they can make room for new ones.

A job that has not started is planned again whole. Of one that has, only the rest is: it counts as a job that
is already in its first station, and what is settled stays booked. Only a bounded number of jobs are freed.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from controller.model.line import Line
from controller.model.plan import JobPlan, Visit
from controller.model.situation import Margins, Situation
from controller.model.units import NEVER_MS, Window
from controller.scheduling.insertion.problem import Problem
from controller.scheduling.insertion.shift_and_book import book_block
from controller.scheduling.jit.kernels import Table, joined, table
from controller.scheduling.tables.build_timelines import PLANNED_ANEW
from controller.scheduling.tables.job_tables import VISIT, Entry, is_placed, score_of, visits_of
from controller.scheduling.tables.line_tables import NONE, Numbering

MOST_FREED_JOBS = 24
_MOST_PASSES = 4


@dataclass(frozen=True)
class Freed:
    """A problem whose first jobs are booked ones, and its schedule as things stand."""

    plans: Sequence[JobPlan]
    problem: Problem
    present: Table

    def is_gain(self, schedule: Table) -> bool:
        """Whether the schedule is worth changing promised plans for."""
        before, after = self.problem.score(self.present), self.problem.score(schedule)
        jobs = self.problem.batch.jobs
        booked, new_ends = jobs[: len(self.plans)], jobs["last"][len(self.plans) :]
        if score_of(booked, schedule).failed:
            return False
        sooner = schedule["leave_ms"][new_ends].max() < self.present["leave_ms"][new_ends].max()
        return after[:3] < before[:3] or (after < before and sooner)

    def job_plans(self, schedule: Table) -> Iterator[JobPlan]:
        """Every placed job of the problem. One that has not changed is the same object."""
        found = visits_of(self.problem.numbering, self.problem.batch, schedule)
        for plan, visits in zip(self.plans, found, strict=False):
            yield _with_rest(plan, visits)
        for entry, visits in list(zip(self.problem.entries, found, strict=True))[len(self.plans) :]:
            if visits:
                yield JobPlan(entry.job, visits)


def replan_rest(line: Line, situation: Situation, job_id: str) -> JobPlan | None:
    """A started job with its other steps as early as they fit around all that is booked, or None.

    It keeps its carrier however long it takes, so a repair must follow.
    """
    plan = next(plan for plan in situation.booked if plan.job.id == job_id)
    booked = tuple(_settled_part(plan) if other is plan else other for other in situation.booked)
    from_ms = max(situation.start_ms, plan.visits[plan.settled - 1].enter_ms)
    for margins in dict.fromkeys((situation.margins, Margins())):
        windows_ms = [margins.soak_window_ms(step) for step in plan.job.steps[plan.settled - 1 :]]
        entry = _started_entry(plan, windows_ms, margins.move_ms, from_ms, NEVER_MS)
        problem = Problem(line, [entry], replace(situation, booked=booked), counts_carriers=False)
        if visits := visits_of(problem.numbering, problem.batch, problem.inserted(np.arange(1)))[0]:
            return _with_rest(plan, visits)
    return None


def free_booked(fixed: Problem, schedule: Table, end_by_ms: Mapping[str, int]) -> Freed | None:
    """`fixed` holds the new jobs alone, and `schedule` fits them around the booked ones."""
    situation, plans = fixed.situation, _worth_freeing(fixed, schedule)
    for _ in range(_MOST_PASSES):
        if not plans:
            break
        freed = set(plans)
        booked = [plan for plan in situation.booked if plan not in freed]
        booked += [_settled_part(plan) for plan in plans if plan.settled]
        entries = [
            *(_entry(plan, situation, end_by_ms.get(plan.job.id, NEVER_MS)) for plan in plans),
            *fixed.entries,
        ]
        problem = Problem(fixed.line, entries, replace(situation, booked=tuple(booked)))
        problem.insertion_ticks = 3000 * len(problem.batch.steps)
        rows = [_rows(fixed.numbering, plan, situation.start_ms) for plan in plans]
        present = joined([*rows, schedule], VISIT)
        # A plan that has drifted into the margins cannot be put in the network as it is. It stays fixed.
        fits = [book_block(problem.bench(), np.array([n]), present, 0, n == 0) for n in range(len(plans))]
        if all(fits):
            return Freed(plans, problem, present)
        plans = [plan for plan, fit in zip(plans, fits, strict=True) if fit]
    return None


def _worth_freeing(fixed: Problem, schedule: Table) -> list[JobPlan]:
    """The jobs just before the new ones, or for a new job in a hurry also those at the head of the queue."""
    if not is_placed(fixed.batch, schedule).any():
        return []
    score = fixed.score(schedule)
    plans = [p for p in fixed.situation.booked if p.start_ms < score.end_ms and _can_move(fixed, p)]
    plans.sort(key=lambda plan: (not plan.settled, plan.start_ms))
    if len(plans) <= MOST_FREED_JOBS:
        return plans
    top_priority = max(entry.job.priority for entry in fixed.entries)
    in_a_hurry = score.lateness > 0 or any(plan.job.priority < top_priority for plan in plans)
    if not in_a_hurry:
        return plans[-MOST_FREED_JOBS:]
    earliest_ms, half = min(entry.earliest_ms for entry in fixed.entries), MOST_FREED_JOBS // 2
    waiting = [plan for plan in plans[:-half] if not plan.settled and plan.end_ms > earliest_ms]
    return waiting[:half] + plans[-half:]


def _can_move(problem: Problem, plan: JobPlan) -> bool:
    steps, first = plan.job.steps, max(0, plan.settled - 1)
    if len(plan.visits) != len(steps) or plan.settled >= len(steps) or plan.end_ms >= NEVER_MS:
        return False
    return plan.visits[first].leave_ms >= problem.situation.start_ms


def _settled_part(plan: JobPlan) -> JobPlan:
    here = plan.visits[plan.settled - 1]
    open_visit = Visit(here.station, here.enter_ms, PLANNED_ANEW, None)
    return replace(plan, visits=(*plan.visits[: plan.settled - 1], open_visit))


def _with_rest(plan: JobPlan, visits: tuple[Visit, ...]) -> JobPlan:
    if plan.settled:
        here = replace(visits[0], enter_ms=plan.visits[plan.settled - 1].enter_ms)
        visits = (*plan.visits[: plan.settled - 1], here, *visits[1:])
    return plan if visits == plan.visits else replace(plan, visits=visits)


def _entry(plan: JobPlan, situation: Situation, end_by_ms: int) -> Entry:
    job, first, start_ms = plan.job, max(0, plan.settled - 1), situation.start_ms
    windows_ms = []
    for step, visit in zip(job.steps[first:], plan.visits[first:], strict=True):
        # A soak that is already planned inside the margins may stay so.
        (min_ms, max_ms), soak_ms = situation.margins.soak_window_ms(step), visit.leave_ms - visit.enter_ms
        windows_ms.append((min(min_ms, soak_ms), max(max_ms, soak_ms)))
    deadline_ms = max(plan.end_ms, end_by_ms if job.due_ms is None else min(job.due_ms, end_by_ms))
    if plan.settled:
        return _started_entry(plan, windows_ms, situation.margins.move_ms, start_ms, deadline_ms)
    earliest_ms = max(job.earliest_ms, start_ms)
    return Entry(job, tuple(windows_ms), situation.margins.move_ms, earliest_ms, None, deadline_ms)


def _started_entry(
    plan: JobPlan, windows_ms: list[Window], margin_ms: int, from_ms: int, deadline_ms: int
) -> Entry:
    here, (min_ms, max_ms) = plan.visits[plan.settled - 1], windows_ms[0]
    soaked_ms = from_ms - here.enter_ms
    left_ms = max(0, min_ms - soaked_ms), max_ms - soaked_ms if max_ms < NEVER_MS else NEVER_MS
    rest = replace(plan.job, steps=plan.job.steps[plan.settled - 1 :])
    return Entry(rest, (left_ms, *windows_ms[1:]), margin_ms, from_ms, here.station, deadline_ms)


def _rows(numbering: Numbering, plan: JobPlan, start_ms: int) -> Table:
    first = max(0, plan.settled - 1)
    visits = plan.visits[first:]
    stations = [numbering.station_number[visit.station] for visit in visits]
    rows = []
    for index, visit in enumerate(visits):
        hoist = kind = NONE
        if visit.hoist is not None:
            hoist, drip_ms = numbering.hoist_number[visit.hoist], plan.job.steps[first + index].drip_ms
            kind = numbering.kind(hoist, stations[index], stations[index + 1], drip_ms)
        enter_ms = start_ms if plan.settled and index == 0 else visit.enter_ms
        rows.append((stations[index], hoist, kind, enter_ms, visit.leave_ms))
    return table(rows, VISIT)
