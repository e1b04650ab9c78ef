"""What each job could do with the line to itself, and a score that no schedule can beat."""

import numpy as np

from controller.scheduling.insertion.insert import insert_in_order
from controller.scheduling.insertion.problem import Problem
from controller.scheduling.jit.kernels import Table
from controller.scheduling.search.budget_meter import Effort
from controller.scheduling.search.makespan_bound import makespan_bound_ms
from controller.scheduling.tables.job_tables import Score, empty_schedule, is_placed


def place_each_alone(problem: Problem, effort: Effort) -> Table | None:
    """A schedule in which the jobs ignore each other, or None if it would take too much of the budget.

    It also sets each job's floor, so that no later insertion looks through the booked backlog again.
    """
    jobs, bench, alone = problem.batch.jobs, problem.bench(), empty_schedule(problem.batch)
    known: dict[tuple[int, int], slice] = {}
    share = effort.spent() + (1 - effort.spent()) / 4
    for number, (first, last, *key) in enumerate(jobs[["first", "last", "type", "earliest_ms"]].tolist()):
        if effort.spent() >= share:
            return None
        rows = slice(first, last + 1)
        if known.setdefault(tuple(key), rows) == rows:
            before = int(bench.reachable.ticks[0])
            insert_in_order(bench, np.array([number]), 0, 1, alone, False)
            effort.ticks += int(bench.reachable.ticks[0]) - before
        else:
            alone[rows] = alone[known[tuple(key)]]
    placed = is_placed(problem.batch, alone)
    jobs["floor_ms"][placed] = alone["leave_ms"][jobs["first"][placed]]
    return alone


def lower_bound(problem: Problem, alone: Table) -> Score:
    score = problem.score(alone)
    return score._replace(end_ms=max(score.end_ms, makespan_bound_ms(problem.line, problem.entries)))
