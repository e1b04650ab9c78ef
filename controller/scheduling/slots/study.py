"""The search for better patterns, which takes too long for an order's reply to wait for it."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import cycle, islice

from controller.model.job import Job
from controller.model.line import Line
from controller.model.plan import JobPlan
from controller.model.situation import Margins, Situation
from controller.scheduling.search.budget_meter import DEFAULT_WORK, Effort
from controller.scheduling.settings import Budget
from controller.scheduling.slots.memory import Key, Slots, inserted, place_in_slot, terms_of
from controller.scheduling.slots.pattern import WORTHWHILE, Mix, SlotPattern, find_pattern

_LARGEST_MIX = 4
_FIRST_STUDY, _MOST_JOBS_BETWEEN_STUDIES = 3, 24
_REHEARSED_JOBS = 48
_CHANCE_JOBS = 1


@dataclass(frozen=True, eq=False)
class Study:
    """A question for the background: what should jobs like the recent ones follow?"""

    line: Line
    margins: Margins
    slots: Slots
    key: Key


@dataclass(frozen=True, eq=False)
class Lesson:
    patterns: Mapping[Key, SlotPattern | None]
    mix: Mix

    def taught(self, slots: Slots) -> Slots:
        return replace(slots.knowing(self.patterns), mix=self.mix)


def next_study(line: Line, margins: Margins, slots: Slots, last: Study | None) -> Study | None:
    """Studies come ever more seldom, and only when the likely mix or the line has changed."""
    before = last.slots.ordered if last else 0
    if slots.ordered < before + min(max(before, _FIRST_STUDY), _MOST_JOBS_BETWEEN_STUDIES):
        return None
    key = terms_of(line, margins), (slots.recent[-1][0],) if slots.comes_in_runs else _likely_mix(slots)
    return None if last and last.key == key else Study(line, margins, slots, key)


def run_study(study: Study, budget: Budget) -> Lesson:
    line, margins, slots, (terms, mix) = study.line, study.margins, study.slots, study.key
    with Effort(budget, 1, DEFAULT_WORK) as effort:
        best = slots.patterns.get(study.key)
        # Two like loads a turn can beat one, as they may take different ways.
        for tried, share in ((mix, 0.4), (2 * mix, 1)) if len(mix) == 1 else ((mix, 1),):
            with effort.part(share):
                found = find_pattern(line, margins, tried, effort)
            if found and (best is None or found.pace_ms < WORTHWHILE * best.pace_ms):
                best = found
    if len(mix) == 1 and slots.comes_in_runs:
        return Lesson({study.key: best}, slots.mix)
    slots = slots.knowing({study.key: best})
    # The present choice is listed first, so it stays unless another does clearly better.
    choices = [m for m in dict.fromkeys((slots.mix, (), mix)) if not m or slots.patterns.get((terms, m))]
    if len(choices) > 1:
        flows_ms = [_rehearsed_flow_ms(study, replace(slots, mix=choice, train=None)) for choice in choices]
        choices = [m for m, ms in zip(choices, flows_ms, strict=True) if WORTHWHILE * ms <= min(flows_ms)]
    return Lesson({study.key: best}, choices[0])


def _likely_mix(slots: Slots) -> Mix:
    """The few jobs whose shares are nearest to those of the recent recipes."""
    shares = {
        route: count / len(slots.recent) for route, count in Counter(r for r, _ in slots.recent).items()
    }
    routes = sorted(shares, key=lambda route: (sum(step.min_ms for step in route), len(route)))
    counts = dict.fromkeys(routes, 0)
    mixes = []
    for size in range(1, _LARGEST_MIX + 1):
        owed = {route: shares[route] * size - counts[route] for route in routes}
        counts[max(routes, key=owed.__getitem__)] += 1
        error = sum(abs(counts[route] / size - shares[route]) for route in routes)
        mixes.append((error, tuple(r for n in range(size) for r in routes if counts[r] > n)))
    # A larger mix must fit better by more than one job's worth, or it only follows chance.
    least = min(error for error, _ in mixes)
    return next(mix for error, mix in mixes if error <= least + _CHANCE_JOBS / len(slots.recent))


def _rehearsed_flow_ms(study: Study, slots: Slots) -> float:
    """Order the recent jobs over and over at their own rate, and measure the times from order to end.

    They are summed as squares, so that a pattern cannot win by starving one recipe.
    """
    recent = slots.recent
    every_ms = (recent[-1][1] - recent[0][1]) // (len(recent) - 1)
    booked: tuple[JobPlan, ...] = ()
    for number, (route, _) in enumerate(islice(cycle(recent), _REHEARSED_JOBS)):
        job = Job(str(number), route, earliest_ms=number * every_ms)
        situation = Situation(job.earliest_ms, booked, margins=study.margins)
        plan, slots = place_in_slot(study.line, job, situation, slots)
        if plan := plan or inserted(study.line, job, situation):
            booked = (*booked, plan)
    return math.hypot(*(plan.end_ms - plan.job.earliest_ms for plan in booked))
