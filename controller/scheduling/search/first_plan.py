"""The plan that every method starts from: the jobs inserted as they come, around what is booked."""

from collections.abc import Sequence

import numpy as np

from controller.model.job import Job
from controller.model.line import Line
from controller.model.situation import Margins, Situation
from controller.scheduling.insertion.insert import insert_in_order
from controller.scheduling.insertion.problem import Problem
from controller.scheduling.jit.kernels import Table
from controller.scheduling.search.budget_meter import Effort
from controller.scheduling.tables.job_tables import Entry, empty_schedule, entries_of, is_placed

_JOBS_BETWEEN_CHECKS = 25


def first_plan(
    line: Line, jobs: Sequence[Job], situation: Situation, effort: Effort
) -> tuple[Problem, Table]:
    """A job that has no place with the margins is tried without. One with no place even alone is left out."""
    problem = Problem(line, entries_of(jobs, situation.margins, situation.start_ms), situation)
    schedule = _inserted(problem, effort)
    placed = is_placed(problem.batch, schedule)
    if placed.all():
        return problem, schedule
    fits = _fit_alone(problem, np.flatnonzero(~placed).tolist())
    entries = [entry if fits.get(n, True) else _bare(entry) for n, entry in enumerate(problem.entries)]
    problem = Problem(line, entries, situation)
    fits = _fit_alone(problem, [number for number, fit in fits.items() if not fit])
    problem = Problem(line, [entry for n, entry in enumerate(entries) if fits.get(n, True)], situation)
    schedule = _inserted(problem, effort)
    placed = is_placed(problem.batch, schedule)
    if placed.all() or situation.margins == Margins():
        return problem, schedule
    # These fit alone, but the batch's other jobs have taken the room.
    entries = [entry if placed[n] else _bare(entry) for n, entry in enumerate(problem.entries)]
    problem = Problem(line, entries, situation)
    return problem, _inserted(problem, effort)


def _bare(entry: Entry) -> Entry:
    return entries_of([entry.job], Margins(), entry.earliest_ms)[0]


def _inserted(problem: Problem, effort: Effort) -> Table:
    order, schedule = np.arange(len(problem.entries)), empty_schedule(problem.batch)
    before, began_s = int(problem.bench().reachable.ticks[0]), effort.elapsed_s()
    for first in range(0, len(order), _JOBS_BETWEEN_CHECKS):
        hurried = effort.allows_search and effort.out_of_time and first > 0
        end = min(len(order), first + _JOBS_BETWEEN_CHECKS)
        insert_in_order(problem.bench(), order, first, end, schedule, hurried)
    problem.insertion_ticks = max(
        int(problem.bench().reachable.ticks[0]) - before, effort.ticks_since(began_s)
    )
    return schedule


def _fit_alone(problem: Problem, numbers: Sequence[int]) -> dict[int, bool]:
    known: dict[tuple[int, int], bool] = {}
    fits = {}
    for number in numbers:
        key = int(problem.batch.jobs[number]["type"]), problem.entries[number].earliest_ms
        if key not in known:
            known[key] = bool(is_placed(problem.batch, problem.inserted(np.array([number])))[number])
        fits[number] = known[key]
    return fits
