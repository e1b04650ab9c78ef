"""The anytime search: lanes that work side by side, and pause together to share the best schedule.

It stops when the budget is spent, when the schedule meets a lower bound, or when a batch so small has gone so
long without a gain that more is not to be expected.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from controller.scheduling.insertion.problem import Problem
from controller.scheduling.jit.kernels import Table
from controller.scheduling.search.bounds import lower_bound
from controller.scheduling.search.budget_meter import TICKS_PER_WORK, Effort
from controller.scheduling.search.worker import Lane, Work
from controller.scheduling.tables.job_tables import Score, is_placed, start_order

_PAUSE_AFTER_TICKS = 25 * TICKS_PER_WORK
_FIRST_ROUND_TICKS_PER_JOB = 20 * TICKS_PER_WORK


def improve(
    problem: Problem,
    best: Table,
    alone: Table | None,
    seed: int,
    effort: Effort,
    on_better: Callable[[Score], None],
) -> Table:
    """A schedule that is no worse. `alone` places each job as if it had the line to itself."""
    bound = Score(0, 0, 0, 0) if alone is None else lower_bound(problem, alone)
    score, gained_at = problem.score(best), effort.ticks
    nothing_to_move = is_placed(problem.batch, best).sum() <= problem.started
    if score[:3] <= bound[:3] or effort.spent() >= 1 or nothing_to_move:
        return _peers_in_turn(problem, best)
    patience = _patience_ticks(problem)
    lanes = [Lane(problem, effort, number, seed, best) for number in range(effort.lanes)]
    round_ticks = min(_FIRST_ROUND_TICKS_PER_JOB * len(problem.entries), patience // 16)
    working = {lane: lane.rounds(round_ticks, alone) for lane in lanes}
    while working and score[:3] > bound[:3] and effort.ticks - gained_at < patience:
        pause_at_s = effort.time_after(_PAUSE_AFTER_TICKS)
        goes_on = effort.run(
            [partial(_advance, lane, work, effort, pause_at_s) for lane, work in working.items()]
        )
        working = {lane: work for (lane, work), more in zip(working.items(), goes_on, strict=True) if more}
        best = min(best, *(lane.draft.best for lane in lanes), key=problem.score).copy()
        for lane in lanes:
            effort.ticks += lane.ticks - lane.counted_ticks
            lane.counted_ticks, lane.shared = lane.ticks, best
        if problem.score(best)[:3] < score[:3]:
            score, gained_at = problem.score(best), effort.ticks
            on_better(score)
    return _peers_in_turn(problem, best)


def _patience_ticks(problem: Problem) -> int:
    """It grows so fast with the batch that only one of a few jobs ever runs out of it."""
    return (40 + len(problem.batch.steps) * len(problem.entries) ** 3) * TICKS_PER_WORK


def _advance(lane: Lane, work: Work, effort: Effort, pause_at_s: float | None) -> bool:
    """Work until the next pause. False if the lane has finished."""
    for _ in work:
        by_ticks = pause_at_s is None and lane.ticks - lane.counted_ticks >= _PAUSE_AFTER_TICKS
        if by_ticks or (pause_at_s is not None and effort.elapsed_s() >= pause_at_s):
            return True
    return False


def _peers_in_turn(problem: Problem, schedule: Table) -> Table:
    """Jobs that nothing tells apart start in the order in which they were given."""
    jobs, result = problem.batch.jobs, schedule.copy()
    by_start = start_order(problem.batch, schedule)
    as_given = np.argsort(jobs["peers"], kind="stable")
    as_found = by_start[np.argsort(jobs["peers"][by_start], kind="stable")]
    spans = jobs[["first", "last"]].tolist()
    for given, found in zip(as_given.tolist(), as_found.tolist(), strict=True):
        result[spans[given][0] : spans[given][1] + 1] = schedule[spans[found][0] : spans[found][1] + 1]
    return result
