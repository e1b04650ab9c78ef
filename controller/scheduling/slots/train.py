"""A train is a pattern laid on the time axis. Jobs fill its slots from the front."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from controller.model.job import Job
from controller.model.line import Line
from controller.model.plan import JobPlan
from controller.model.situation import Situation
from controller.model.units import NEVER_MS
from controller.scheduling.insertion.insert import insert_in_order
from controller.scheduling.insertion.problem import Problem
from controller.scheduling.insertion.shift_and_book import book_block
from controller.scheduling.jit.kernels import Table
from controller.scheduling.search.cyclic.pattern import Rota, unroll
from controller.scheduling.slots.pattern import SlotPattern
from controller.scheduling.tables.job_tables import empty_schedule, entries_of, visits_of
from controller.scheduling.tables.line_tables import NONE

_RIDERS_KEPT = 200
_TURNS_LEFT_OPEN = 8  # In a mix, a slot that was passed over waits this long for a job of its recipe.


@dataclass(frozen=True, slots=True)
class Train:
    """Slots are numbered through the turns, so slot n is for the recipe at n modulo the size of the mix."""

    pattern: SlotPattern
    origin_ms: int | None = None  # The pattern's time zero. None until the train is laid.
    riders: tuple[
        tuple[str, int], ...
    ] = ()  # The latest jobs that took a slot at the front, and their slots.

    @property
    def front(self) -> int:
        """The first slot after all that are taken."""
        return self.riders[-1][1] + 1 if self.riders else 0

    def without_leavers(self, booked: Sequence[JobPlan]) -> "Train | None":
        """A job that was cancelled or lost its plan gives its slot back. None if all that rode have left."""
        staying = {plan.job.id for plan in booked}
        riders = tuple(rider for rider in self.riders if rider[0] in staying)
        return replace(self, riders=riders) if riders or (booked and not self.riders) else None


def board(line: Line, job: Job, situation: Situation, train: Train) -> tuple[JobPlan, Train] | None:
    """The job's next slot, or an earlier place that harms no slot.

    None if the line has no room for a train, or if the job may start only long after the train's front.
    """
    mix, size = train.pattern.mix, len(train.pattern.mix)
    slot = next(n for n in range(train.front, train.front + size) if mix[n % size] == job.steps)
    first_turn = max(0, train.front // size - (_TURNS_LEFT_OPEN if size > 1 else 0))
    turns = slot // size + train.pattern.turns_in_line - first_turn
    # One stand-in for each slot in view, and after them the job itself.
    jobs = [*(Job("", route) for route in mix * turns), job]
    problem = Problem(line, entries_of(jobs, situation.margins, situation.start_ms), situation)
    bench, own, first = problem.bench(), len(jobs) - 1, first_turn * size
    schedule = _unrolled(problem, train.pattern, first_turn, turns)
    entry = schedule[problem.batch.jobs["first"][slot - first]]
    earliest_ms, unlaid_ms = problem.entries[own].earliest_ms, int(entry["enter_ms"])
    slot_ms = situation.start_ms if train.origin_ms is None else train.origin_ms + unlaid_ms
    if (
        earliest_ms
        > max(slot_ms, situation.start_ms) + train.pattern.turns_in_line * train.pattern.cycle.period_ms
    ):
        return None
    origin_ms = max(slot_ms, earliest_ms) - unlaid_ms
    schedule["enter_ms"] += origin_ms
    schedule["leave_ms"] += origin_ms

    # The train goes on only where a whole line's worth of it fits, so that it never runs into a dead end.
    if not book_block(bench, np.arange(slot - first, own), schedule, NEVER_MS, True):
        return None
    train = replace(train, origin_ms=int(entry["enter_ms"]) - unlaid_ms)
    passed_over = [n for n in range(slot - first) if book_block(bench, np.array([n]), schedule, 0, False)]
    bench.latest[:] = NONE
    insert_in_order(bench, np.array([own, own]), 1, 2, schedule, False)

    places = [n for n in (*passed_over, slot - first, own) if jobs[n].steps == job.steps]
    wanted = problem.batch._replace(jobs=problem.batch.jobs[places])
    visits = dict(zip(places, visits_of(problem.numbering, wanted, schedule), strict=True))
    places = [n for n in places if visits[n] and visits[n][0].enter_ms >= earliest_ms]
    best = min(places, key=lambda n: visits[n][-1].leave_ms)
    if best == slot - first:
        train = replace(train, riders=(*train.riders[-_RIDERS_KEPT:], (job.id, slot)))
    return JobPlan(job, visits[best]), train


def _unrolled(problem: Problem, pattern: SlotPattern, first_turn: int, turns: int) -> Table:
    """So many turns, at their times from the pattern's time zero."""
    cycle, schedule = pattern.cycle, empty_schedule(problem.batch)
    rotas = tuple(Rota(rota.tanks, rota.phase + first_turn) for rota in cycle.rotas)
    stops = cycle.stops + np.array([first_turn * cycle.period_ms, 0])
    unroll(problem, replace(cycle, rotas=rotas, stops=stops), range(turns * len(pattern.mix)), schedule)
    return schedule
