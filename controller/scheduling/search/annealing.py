"""A schedule that is being annealed, and the cost that the annealing follows.

The cost blends what a score ranks: lateness, then the makespan, then how early each job is. The last part is
what gives the search a slope where the makespan alone is flat.
"""

from typing import NamedTuple

from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Ints, Row, Table, copy_rows, inlined, inner
from controller.scheduling.tables.job_tables import score_of
from controller.scheduling.tables.line_tables import NONE

LATENESS_COST = 16.0  # Against 1 for the makespan.
FAILURE_COST = 1e15  # More than any lateness that a search could trade it for.


class Draft(NamedTuple):
    current: Table
    trial: Table
    best: Table
    order: Ints  # The started jobs, then the other placed jobs, then those still to come.
    trial_order: Ints


class Stint(NamedTuple):
    """One call's share of an annealing."""

    first: int  # The places in the order whose jobs may be taken out.
    end: int
    ticks: int
    temperature_ms: float
    haste: float  # The cost of each job's start and of its end, against 1 for the makespan.
    pace_ms: int  # About the time from one load to the next.


@inlined
def job_cost(job: Row, start_ms: int, end_ms: int, haste: float) -> float:
    """A job's part of the cost, beside the makespan."""
    lateness = job["weight"] * max(0, end_ms - job["due_ms"])
    return float(LATENESS_COST * lateness + haste * (start_ms + end_ms - 2 * job["earliest_ms"]))


@inner
def costs_before(jobs: Table, schedule: Table, haste: float, before_ms: int) -> tuple[float, int]:
    """The jobs' costs and the makespan, over the placed jobs that end before a time."""
    cost, last_ms = 0.0, 0
    for job in jobs:
        end_ms = schedule[job["last"]]["leave_ms"]
        if schedule[job["first"]]["station"] != NONE and end_ms < before_ms:
            cost += job_cost(job, schedule[job["first"]]["leave_ms"], end_ms, haste)
            last_ms = max(last_ms, end_ms)
    return cost, last_ms


@inlined
def cost_of(jobs: Table, schedule: Table, haste: float) -> float:
    cost, last_ms = costs_before(jobs, schedule, haste, NEVER_MS)
    return cost + last_ms


@inner
def open_trial(draft: Draft) -> None:
    copy_rows(draft.current, draft.trial)
    copy_rows(draft.order, draft.trial_order)


@inner
def accept_trial(jobs: Table, draft: Draft) -> None:
    copy_rows(draft.trial, draft.current)
    copy_rows(draft.trial_order, draft.order)
    if score_of(jobs, draft.current) < score_of(jobs, draft.best):
        copy_rows(draft.current, draft.best)


@inner
def move_within(order: Ints, source: int, target: int) -> None:
    towards = 1 if target > source else -1
    for place in range(source, target, towards):
        order[place], order[place + towards] = order[place + towards], order[place]
