"""Searches for the plan of least harm for the loads in the line.

An attempt is dispatched from a set of choices, and then timed like any booked plan. The search climbs from the
booked order, which disturbs least, and from the best of several orders by urgency.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.model.plan import JobPlan
from controller.model.situation import Situation
from controller.model.units import NEVER_MS
from controller.scheduling.compiled import Ints, Table, copy_rows, inlined, inner, kernel
from controller.scheduling.effort import TICKS_PER_WORK, Effort
from controller.scheduling.equipment import NONE, Numbering
from controller.scheduling.repair.dice import below, new_dice
from controller.scheduling.repair.dispatch import Style, dispatch
from controller.scheduling.repair.harm import WORTH_A_CHANGE
from controller.scheduling.repair.legs import UNSET, legs_of
from controller.scheduling.repair.linking import line_up
from controller.scheduling.repair.network import TICKS
from controller.scheduling.repair.retiming import IMPOSSIBLE, assess
from controller.scheduling.repair.site import Site
from controller.scheduling.repair.trial import Trial, new_trial
from controller.scheduling.repair.variation import vary
from controller.scheduling.timelines import END

WORK = 60  # The most that a rescue spends on climbing.
_SLICE_TICKS = 5 * TICKS_PER_WORK
_BOOKED_STYLES = (Style(keeps_turns=True), Style(), Style(shelters_early=True))
_URGENT_STYLES = (
    Style(0, 1),
    Style(2, 2),
    Style(4, 4),
    Style(1, 2, shelters_early=True),
    Style(3, 6, shelters_early=True),
    Style(looks_ahead=True),
)
_RETRIES = 8  # For an attempt in which stations close on loads.
_HARM, _COST, _FAILURES = range(3)


class Rescued(NamedTuple):
    harm: int
    stays: list[Table]  # By load.


class _Best(NamedTuple):
    choices: Table
    last_entry_ms: Ints
    stays: Table
    jobs: Table
    score: Ints


def rescue(
    numbering: Numbering, site: Site, situation: Situation, loads: Sequence[JobPlan], effort: Effort
) -> Rescued:
    trial = new_trial(numbering, site, [legs_of(numbering, site, situation, plan) for plan in loads])
    booked = trial.choices.copy()
    direct = booked.copy()
    direct["taken"] = 0
    best = _best_start(
        trial,
        [
            (choices, style)
            for style in _BOOKED_STYLES
            for choices in (direct, booked)[: 1 + booked["taken"][1::2].any()]
        ],
    )
    work = WORK if effort.work is None else min(WORK, effort.work)
    _climb_for(trial, best, work * TICKS_PER_WORK // 2, effort)
    if best.score[_HARM]:
        direct["turn_ms"], direct["hoist"] = UNSET, NONE
        other = _best_start(trial, [(direct, style) for style in _URGENT_STYLES])
        _climb_for(trial, other, work * TICKS_PER_WORK // 4, effort)
        best = other if other.score[_HARM] + WORTH_A_CHANGE < best.score[_HARM] else best
        _climb_for(trial, best, work * TICKS_PER_WORK // 4, effort)
    return Rescued(int(best.score[_HARM]), _stays_by_load(trial, best))


def _best_start(trial: Trial, starts: Sequence[tuple[Table, Style]]) -> _Best:
    best = _new_best(trial)
    for choices, style in starts:
        trial.choices[:], trial.last_entry_ms[:] = choices, NEVER_MS
        if not any(_attempt(trial, best, style) for _ in range(4)):
            # No station can close on a load that enters only windows with no end.
            trial.last_entry_ms[trial.schedule.site.windows[:, END] < NEVER_MS] = -NEVER_MS
            _attempt(trial, best, style)
        if not best.score[_HARM]:
            break
        # A detour that was found only once all else was stuck gets the turn that it deserves.
        if (trial.choices["taken"][1::2] > choices["taken"][1::2]).any() or (
            trial.choices["goal"] > choices["goal"]
        ).any():
            for field in ("turn_ms", "hoist"):
                trial.choices[field] = choices[field]
            _attempt(trial, best, style)
    return best


def _new_best(trial: Trial) -> _Best:
    tables = (trial.choices, trial.last_entry_ms, trial.schedule.stays, trial.schedule.jobs)
    choices, last_entry_ms, stays, jobs = (np.empty_like(original) for original in tables)
    return _Best(choices, last_entry_ms, stays, jobs, np.array([IMPOSSIBLE, IMPOSSIBLE, 0], np.int64))


def _climb_for(trial: Trial, best: _Best, ticks: int, effort: Effort) -> None:
    """Stops early once many changes in a row have failed, for the number of moves that there are."""
    counts = trial.schedule.network.counts
    end_ticks, patience = counts[TICKS] + ticks, 20 + 20 * int(best.choices["taken"][2:].sum())
    dice = new_dice(0, int(counts[TICKS]))
    while (
        best.score[_HARM]
        and best.score[_FAILURES] < patience
        and counts[TICKS] < end_ticks
        and not effort.out_of_time
    ):
        _climb(trial, best, dice, min(end_ticks, counts[TICKS] + _SLICE_TICKS), patience)


def _stays_by_load(trial: Trial, best: _Best) -> list[Table]:
    """The n-th move takes the n-th booked time as its place, so that unstarted jobs fit in much as before."""
    of_loads = [best.stays[first:end] for first, end, _ in best.jobs.tolist()]
    booked_ms = np.concatenate([stays["booked_ms"][2:] for stays in of_loads])
    moves_ms = np.concatenate([stays["planned_ms"][1:-1] for stays in of_loads])
    was_booked = booked_ms != UNSET
    new_ms, old_ms = np.sort(moves_ms[was_booked]), np.sort(booked_ms[was_booked])
    planned_ms = best.stays["planned_ms"]
    shift_ms = np.interp(planned_ms, new_ms, old_ms - new_ms).round() if was_booked.any() else 0
    best.stays["booked_ms"] = np.where(planned_ms < NEVER_MS, planned_ms + shift_ms, NEVER_MS)
    return of_loads


@kernel
def _climb(trial: Trial, best: _Best, dice: Table, end_ticks: int, patience: int) -> None:
    score = best.score
    while score[_HARM] and score[_FAILURES] < patience and trial.schedule.network.counts[TICKS] < end_ticks:
        copy_rows(best.choices, trial.choices, 0, len(best.choices))
        for window in range(len(best.last_entry_ms)):
            trial.last_entry_ms[window] = best.last_entry_ms[window]
        for _ in range(1 + below(dice, 3) // 2):
            vary(trial, dice)
        harm_before = score[_HARM]
        _try(trial, best, Style(below(dice, 5), below(dice, 5), False, False, False))
        score[_FAILURES] = 0 if score[_HARM] < harm_before else score[_FAILURES] + 1


@kernel
def _attempt(trial: Trial, best: _Best, style: Style) -> bool:
    return _try(trial, best, style)


@inner
def _try(trial: Trial, best: _Best, style: Style) -> bool:
    """Dispatch the choices, and keep the result if it is no worse. False if they gave no plan."""
    retries = 0
    while not dispatch(trial, style):
        retries += 1
        if retries == _RETRIES:
            return False
    rows = trial.sequence[1:]
    line_up(trial.schedule, rows, rows, trial.sequence[0])
    harm = assess(trial.schedule, best.score[_COST])
    if harm == IMPOSSIBLE:
        return False
    cost = harm + _note_choices(trial)
    if cost <= best.score[_COST] or not harm:
        best.score[_HARM], best.score[_COST] = harm, cost
        copy_rows(trial.choices, best.choices, 0, len(best.choices))
        copy_rows(trial.schedule.jobs, best.jobs, 0, len(best.jobs))
        copy_rows(trial.schedule.stays, best.stays, 0, len(best.stays))
        for row in range(len(best.stays)):
            best.stays[row]["planned_ms"] = trial.schedule.network.time_ms[row]
        for window in range(len(best.last_entry_ms)):
            best.last_entry_ms[window] = trial.last_entry_ms[window]
    return True


@inlined
def _note_choices(trial: Trial) -> int:
    """Make the choices those that give this very sequence. Returns a small cost for slowness and disorder."""
    stays, time_ms, start_ms = (
        trial.schedule.stays,
        trial.schedule.network.time_ms,
        trial.schedule.site.start_ms,
    )
    for leg in range(len(trial.choices)):
        trial.choices[leg]["taken"], trial.choices[leg]["turn_ms"] = 0, UNSET
    cost, turn_ms, booked_ms = 0, UNSET, UNSET
    for place in range(1, trial.sequence[0] + 1):
        row = trial.sequence[place]
        stay, choice = stays[row], trial.choices[stays[row]["leg"]]
        choice["taken"], choice["harm"], choice["overstay_ms"] = 1, stay["harm"], stay["overstay_ms"]
        if stay["hoist"] == NONE:
            continue
        following, onward = stays[row + 1], trial.choices[stays[row + 1]["leg"]]
        turn_ms = max(turn_ms + 1, time_ms[row], stay["planned_ms"])
        onward["turn_ms"], onward["station"], onward["hoist"] = turn_ms, following["station"], stay["hoist"]
        cost += (time_ms[row] - start_ms) // 2000 + 200 * int(UNSET != following["booked_ms"] < booked_ms)
        booked_ms = following["booked_ms"]
    return cost
