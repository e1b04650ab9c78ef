"""Searches for the plan of least harm for the loads in the line.

It climbs from the booked order, which disturbs least, and from the best of several orders by urgency.
"""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from controller.model.plan import JobPlan
from controller.model.situation import Situation
from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Ints, Table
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
_REJOIN_AFTER_SWAYS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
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
    best = search.rejoin(best, booked)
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

    def rejoin(self, best: Best, booked: Table) -> Best:
        """Go back to the booked order as soon as that does no more harm, since unstarted jobs count on it."""
        schedule, choices = self._rescue.schedule, self._rescue.choices
        for sways in _REJOIN_AFTER_SWAYS if (booked["turn_ms"] != UNSET).any() else ():
            from_ms = schedule.start_ms + sways * schedule.timelines.sway_ms
            choices[:], self._rescue.last_entry_ms[:] = best.choices, best.last_entry_ms
            later = (choices["turn_ms"] >= from_ms) & (booked["turn_ms"] != UNSET)
            if not later.any():
                break
            for name in ("station", "hoist", "not_before_ms", "turn_ms"):
                choices[name][later] = booked[name][later]
            choices["turn_ms"][later] += max(0, from_ms - booked["turn_ms"][later].min())
            rejoined = new_best(self._rescue)
            self._attempt(rejoined, Tactics(keeps_turns=True))
            if rejoined.score[HARM] <= best.score[HARM]:
                return rejoined
        return best

    def _attempt(self, best: Best, tactics: Tactics) -> bool:
        return climb(self._rescue, best, self._dice, tactics, 0, 0)


def _stays_by_load(best: Best) -> list[Table]:
    """Gives the stays turns on the booked plans' clock, so that unstarted jobs fit in where they did.

    As many moves as the new order allows keep their booked time. The others go between them.
    """
    stays, spans = best.stays, best.jobs[["first", "end"]].tolist()
    rows = np.concatenate([np.arange(first + 1, end) for first, end in spans])
    rows = rows[np.argsort(stays["turn"][rows])]
    planned_ms, moves = stays["planned_ms"][rows], stays["hoist"][rows] != NONE
    booked_ms = np.where(moves, best.choices["booked_ms"][stays["leg"][rows + moves]], UNSET)
    turns, places = planned_ms, np.arange(len(rows))
    if len(kept := _longest_rising(booked_ms.tolist())):
        passed = np.searchsorted(kept, places, side="right")
        anchors, bounds_ms = kept[np.maximum(passed - 1, 0)], np.array([0, *booked_ms[kept], NEVER_MS])
        turns = np.clip(
            planned_ms + (booked_ms - planned_ms)[anchors], bounds_ms[passed], bounds_ms[passed + 1]
        )
    turns = np.maximum.accumulate(turns - places) + places
    stays["turn"][rows] = np.where(planned_ms < NEVER_MS, turns, NEVER_MS)
    return [stays[first:end] for first, end in spans]


def _longest_rising(times_ms: Sequence[int]) -> Ints:
    """The places of a longest rising subsequence of the times that are set."""
    chains: list[tuple[int, ...]] = []  # For each length, the one that ends lowest.
    for place, time_ms in enumerate(times_ms):
        if time_ms != UNSET:
            length = bisect_left(chains, time_ms, key=lambda chain: times_ms[chain[-1]])
            chains[length : length + 1] = [(*(chains[length - 1] if length else ()), place)]
    return np.array(chains[-1] if chains else (), np.int64)
