"""Searches for the plan of least harm for the loads in the line.

It climbs from the booked order, which disturbs least, and from the best of several orders by urgency.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from controller.model.plan import JobPlan
from controller.model.situation import Situation
from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Table
from controller.scheduling.jit.rng import new_dice
from controller.scheduling.repair.harm import is_worth_a_change
from controller.scheduling.repair.rescue.attempt import Rescue, new_rescue
from controller.scheduling.repair.rescue.hill_climb import FAILURES, HARM, Best, climb, new_best
from controller.scheduling.repair.rescue.route_options import UNSET, legs_of
from controller.scheduling.repair.rescue.sequence_moves import Tactics
from controller.scheduling.repair.retime.least_change_times import TICKS
from controller.scheduling.repair.retime.schedule import Schedule
from controller.scheduling.search.budget_meter import TICKS_PER_WORK
from controller.scheduling.settings import Budget
from controller.scheduling.tables.line_tables import NONE, Numbering
from controller.scheduling.tables.timelines import END

_WORK = 60  # The most that a rescue spends on climbing.
_SLICE_TICKS = 5 * TICKS_PER_WORK
_BOOKED_TACTICS = (Tactics(keeps_turns=True), Tactics(), Tactics(shelters_early=True))
_URGENT_TACTICS = (
    Tactics(0, 1),
    Tactics(2, 2),
    Tactics(4, 4),
    Tactics(1, 2, shelters_early=True),
    Tactics(3, 6, shelters_early=True),
    Tactics(looks_ahead=True),
)
_ATTEMPTS = 4  # Of a start in which stations keep closing on loads.


class Rescued(NamedTuple):
    harm: int
    stays: list[Table]  # By load.


def find_rescue(
    numbering: Numbering,
    sound: Numbering,
    empty: Schedule,
    situation: Situation,
    guides: Mapping[JobPlan, JobPlan],
    budget: Budget,
) -> Rescued:
    """`guides` has each load, with the plan whose stations and order it starts from."""
    legs = [legs_of(numbering, sound, empty, situation, *pair) for pair in guides.items()]
    rescue = new_rescue(numbering, empty, legs)
    search = _Search(rescue, budget)
    booked, direct = rescue.choices.copy(), rescue.choices.copy()
    direct["taken"] = 0
    courses = (direct, booked) if booked["taken"][1::2].any() else (direct,)
    best = search.start([(choices, tactics) for tactics in _BOOKED_TACTICS for choices in courses])
    search.climb(best, 0.5)
    if best.score[HARM]:
        direct["turn_ms"], direct["hoist"] = UNSET, NONE
        other = search.start([(direct, tactics) for tactics in _URGENT_TACTICS])
        search.climb(other, 0.25)
        best = other if is_worth_a_change(best.score[HARM], other.score[HARM]) else best
        search.climb(best, 0.25)
    return Rescued(int(best.score[HARM]), _stays_by_load(best))


class _Search:
    def __init__(self, rescue: Rescue, budget: Budget) -> None:
        self._rescue, self._budget, self._dice = rescue, budget, new_dice(0, 0)
        self._ticks = TICKS_PER_WORK * (_WORK if budget.work is None else min(_WORK, budget.work))

    def start(self, starts: Sequence[tuple[Table, Tactics]]) -> Best:
        """The best of these. Whatever the budget, there is a plan: at worst every load stays where it is."""
        rescue, best = self._rescue, new_best(self._rescue)
        for choices, tactics in starts:
            rescue.choices[:], rescue.last_entry_ms[:] = choices, NEVER_MS
            if not any(self._attempt(best, tactics) for _ in range(_ATTEMPTS)):
                # No station can close on a load that enters only windows with no end.
                rescue.last_entry_ms[rescue.schedule.timelines.rows[:, END] < NEVER_MS] = -NEVER_MS
                self._attempt(best, tactics)
            if not best.score[HARM]:
                break
            # A load that stepped aside only once all else was stuck now does so in its turn.
            detoured = rescue.choices["taken"][1::2] > choices["taken"][1::2]
            if detoured.any() or (rescue.choices["goal"] > choices["goal"]).any():
                rescue.choices["turn_ms"], rescue.choices["hoist"] = choices["turn_ms"], choices["hoist"]
                self._attempt(best, tactics)
        return best

    def climb(self, best: Best, share: float) -> None:
        """Stops early once many changes in a row have failed, for the number of moves that there are."""
        counts = self._rescue.schedule.network.counts
        end_ticks = counts[TICKS] + int(share * self._ticks)
        patience = 20 + 20 * int(np.count_nonzero(best.choices["turn_ms"] != UNSET))
        while best.score[HARM] and best.score[FAILURES] < patience and counts[TICKS] < end_ticks:
            limit_s = self._budget.time_limit_s
            if self._budget.cancelled() or (limit_s is not None and self._budget.elapsed_s() >= limit_s):
                return
            pause_ticks = min(end_ticks, counts[TICKS] + _SLICE_TICKS)
            climb(self._rescue, best, self._dice, Tactics(), pause_ticks, patience)

    def _attempt(self, best: Best, tactics: Tactics) -> bool:
        return climb(self._rescue, best, self._dice, tactics, 0, 0)


def _stays_by_load(best: Best) -> list[Table]:
    """The n-th move takes the n-th booked time as its place, so that unstarted jobs fit in much as before."""
    of_loads = [best.stays[first:end] for first, end, *_ in best.jobs.tolist()]
    booked_ms = best.choices["booked_ms"][np.concatenate([stays["leg"][2:] for stays in of_loads])]
    moves_ms = np.concatenate([stays["planned_ms"][1:-1] for stays in of_loads])
    was_booked = booked_ms != UNSET
    new_ms, old_ms = np.sort(moves_ms[was_booked]), np.sort(booked_ms[was_booked])
    planned_ms = best.stays["planned_ms"]
    shift_ms = np.interp(planned_ms, new_ms, old_ms - new_ms).round() if was_booked.any() else 0
    best.stays["turn"] = np.where(planned_ms < NEVER_MS, planned_ms + shift_ms, NEVER_MS)
    return of_loads
