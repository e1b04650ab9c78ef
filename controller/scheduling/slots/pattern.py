"""Finds a cyclic pattern for a mix of recipes, and says whether it is worth following."""

from dataclasses import dataclass
from random import Random

import numpy as np

from controller.model.job import Job, Step
from controller.model.line import Line
from controller.model.situation import Margins, Situation
from controller.scheduling.insertion.problem import Problem
from controller.scheduling.jit.rng import new_dice
from controller.scheduling.search.budget_meter import Effort
from controller.scheduling.search.cyclic.layout import Block, shorten
from controller.scheduling.search.cyclic.pattern import Cycle
from controller.scheduling.tables.job_tables import entries_of, is_placed

Route = tuple[Step, ...]
Mix = tuple[Route, ...]  # The jobs of one turn of a pattern, in the order in which they start.

WORTHWHILE = 0.98  # A change of method must bring the time a load down to this share.
_ENDLESS_TURNS = 500  # So many that the period decides, and the length of a turn only breaks ties.
_MOST_TURNS_IN_LINE = 60
_MOST_WAYS = 600


@dataclass(frozen=True, eq=False)
class SlotPattern:
    mix: Mix
    cycle: Cycle

    @property
    def pace_ms(self) -> float:
        return self.cycle.period_ms / len(self.mix)

    @property
    def turns_in_line(self) -> int:
        """How many turns have begun when the first is over."""
        return int(np.ptp(self.cycle.stops[:, 0])) // self.cycle.period_ms + 2


def find_pattern(line: Line, margins: Margins, mix: Mix, effort: Effort) -> SlotPattern | None:
    """None if the effort finds no pattern that beats earliest insertion."""
    problem, turn = _problem(line, margins, mix), np.arange(len(mix))
    if len(problem.batch.steps) * len(line.hoists) > _MOST_WAYS:
        return None
    if not is_placed(problem.batch, problem.inserted(turn)).all():
        return None
    block, random, dice = Block(np.tile(turn, (_ENDLESS_TURNS, 1))), Random(0), new_dice(0, 0)
    while effort.spent() < 1 and not block.is_settled:
        effort.ticks += shorten(problem, problem.bench(), block, random, dice)
    if block.cycle is None:
        return None
    pattern = SlotPattern(mix, block.cycle)
    if pattern.turns_in_line > _MOST_TURNS_IN_LINE:
        return None
    return pattern if pattern.pace_ms < WORTHWHILE * _insertion_pace_ms(line, margins, pattern) else None


def _problem(line: Line, margins: Margins, routes: Mix) -> Problem:
    jobs = [Job(str(number), route) for number, route in enumerate(routes)]
    return Problem(line, entries_of(jobs, margins, 0), Situation(margins=margins))


def _insertion_pace_ms(line: Line, margins: Margins, pattern: SlotPattern) -> float:
    """Timed from when the line is full. Loads may enter in bursts, so the pace is a fitted slope."""
    filling = pattern.turns_in_line * len(pattern.mix)
    problem = _problem(line, margins, pattern.mix * (3 * pattern.turns_in_line))
    schedule = problem.inserted(np.arange(len(problem.entries)))
    starts_ms = np.sort(schedule["leave_ms"][problem.batch.jobs["first"]])[filling:]
    return float(np.polyfit(np.arange(len(starts_ms)), starts_ms, 1)[0])
