"""The loop of a rescue: vary the choices, dispatch them, time the result, and keep it if it is no worse."""

from typing import NamedTuple

import numpy as np

from controller.scheduling.jit.checked import inlined, inner, kernel
from controller.scheduling.jit.kernels import Ints, Table, copy_rows
from controller.scheduling.jit.rng import below
from controller.scheduling.repair.rescue.attempt import Trial
from controller.scheduling.repair.rescue.mutations import vary
from controller.scheduling.repair.rescue.route_options import UNSET
from controller.scheduling.repair.rescue.sequence_moves import Tactics, dispatch
from controller.scheduling.repair.retime.build_network import line_up
from controller.scheduling.repair.retime.least_change_times import TICKS
from controller.scheduling.repair.retime.retime import IMPOSSIBLE, assess
from controller.scheduling.tables.line_tables import NONE

HARM, _COST, FAILURES = range(3)  # The last counts the changes since the harm last fell.
_RETRIES = 8  # Of choices with which stations close on loads.
_OUT_OF_ORDER = 200  # Among plans of equal harm, the one that is nearest to the booked order wins.
_MS_PER_COST = 2000  # And the one whose moves are soonest.


class Best(NamedTuple):
    choices: Table
    last_entry_ms: Ints
    stays: Table
    jobs: Table
    score: Ints


def new_best(trial: Trial) -> Best:
    tables = (trial.choices, trial.last_entry_ms, trial.schedule.stays, trial.schedule.jobs)
    choices, last_entry_ms, stays, jobs = (np.empty_like(original) for original in tables)
    return Best(choices, last_entry_ms, stays, jobs, np.array([IMPOSSIBLE, IMPOSSIBLE, 0], np.int64))


@kernel
def climb(trial: Trial, best: Best, dice: Table, style: Tactics, end_ticks: int, patience: int) -> bool:
    """With no patience, try the trial's choices as they are. Returns whether the last try gave a plan."""
    score = best.score
    while True:
        if patience:
            copy_rows(best.choices, trial.choices)
            copy_rows(best.last_entry_ms, trial.last_entry_ms)
            for _ in range(1 + below(dice, 3) // 2):
                vary(trial, dice)
            style = Tactics(below(dice, 5), below(dice, 5), False, False, False)
        harm = IMPOSSIBLE
        for _ in range(_RETRIES):
            if dispatch(trial, style):
                line_up(trial.schedule, trial.sequence[1:], trial.sequence[1:], trial.sequence[0])
                harm = assess(trial.schedule, score[_COST])
                break
        score[FAILURES] = 0 if harm < score[HARM] else score[FAILURES] + 1
        if harm < IMPOSSIBLE:
            _keep_if_no_worse(trial, best, harm)
        if (
            not score[HARM]
            or score[FAILURES] >= patience
            or trial.schedule.network.counts[TICKS] >= end_ticks
        ):
            return harm < IMPOSSIBLE


@inner
def _keep_if_no_worse(trial: Trial, best: Best, harm: int) -> None:
    cost = harm + _note_choices(trial)
    if cost <= best.score[_COST] or not harm:
        best.score[HARM], best.score[_COST] = harm, cost
        copy_rows(trial.choices, best.choices)
        copy_rows(trial.last_entry_ms, best.last_entry_ms)
        copy_rows(trial.schedule.jobs, best.jobs)
        copy_rows(trial.schedule.stays, best.stays)
        for row in range(len(best.stays)):
            best.stays[row]["planned_ms"] = trial.schedule.network.time_ms[row]


@inlined
def _note_choices(trial: Trial) -> int:
    """Make the choices those that give this very sequence. Returns a small cost for slowness and disorder."""
    schedule, time_ms = trial.schedule, trial.schedule.network.time_ms
    for leg in range(len(trial.choices)):
        trial.choices[leg]["taken"], trial.choices[leg]["turn_ms"] = 0, UNSET
    cost, turn_ms, booked_ms = 0, UNSET, UNSET
    for place in range(1, trial.sequence[0] + 1):
        row = trial.sequence[place]
        stay, choice = schedule.stays[row], trial.choices[schedule.stays[row]["leg"]]
        choice["taken"], choice["harm"], choice["overstay_ms"] = 1, stay["harm"], stay["overstay_ms"]
        if stay["hoist"] == NONE:
            continue
        following, onward = schedule.stays[row + 1], trial.choices[schedule.stays[row + 1]["leg"]]
        turn_ms = max(turn_ms + 1, time_ms[row], stay["planned_ms"])
        onward["turn_ms"], onward["station"], onward["hoist"] = turn_ms, following["station"], stay["hoist"]
        cost += (time_ms[row] - schedule.site.start_ms) // _MS_PER_COST
        cost += _OUT_OF_ORDER * int(UNSET != following["booked_ms"] < booked_ms)
        booked_ms = following["booked_ms"]
    return cost
