"""The loop of a rescue: vary the choices, dispatch them, time the result, and keep it if it is no worse."""

from typing import NamedTuple

import numpy as np

from controller.scheduling.jit.checked import inlined, inner, kernel
from controller.scheduling.jit.kernels import Ints, Table, copy_rows
from controller.scheduling.jit.rng import below
from controller.scheduling.repair.rescue.attempt import Rescue
from controller.scheduling.repair.rescue.mutations import vary
from controller.scheduling.repair.rescue.route_options import UNSET
from controller.scheduling.repair.rescue.sequence_moves import Tactics, dispatch
from controller.scheduling.repair.retime.least_change_times import TICKS
from controller.scheduling.repair.retime.retime import IMPOSSIBLE, assess
from controller.scheduling.tables.line_tables import NONE

HARM, _COST, FAILURES = range(3)  # The last counts the changes since the harm last fell.
_RETRIES = 8  # Of choices with which stations close on loads.
_OUT_OF_ORDER = 200  # Among plans of equal harm, the one that is nearest to the booked order wins.
_OTHER_STATION = 2000  # An unstarted job may be booked in that one.
_MS_PER_COST = 2000  # And the one whose moves are soonest.


class Best(NamedTuple):
    choices: Table
    last_entry_ms: Ints
    stays: Table
    jobs: Table
    score: Ints


def new_best(rescue: Rescue) -> Best:
    tables = (rescue.choices, rescue.last_entry_ms, rescue.schedule.stays, rescue.schedule.jobs)
    choices, last_entry_ms, stays, jobs = (np.empty_like(original) for original in tables)
    return Best(choices, last_entry_ms, stays, jobs, np.array([IMPOSSIBLE, IMPOSSIBLE, 0], np.int64))


@kernel
def climb(rescue: Rescue, best: Best, dice: Table, tactics: Tactics, end_ticks: int, patience: int) -> bool:
    """With no patience, try the rescue's choices as they are. Returns whether the last try gave a plan."""
    score = best.score
    while True:
        if patience:
            copy_rows(best.choices, rescue.choices)
            copy_rows(best.last_entry_ms, rescue.last_entry_ms)
            for _ in range(1 + below(dice, 3) // 2):
                vary(rescue, dice)
            tactics = Tactics(below(dice, 5), below(dice, 5), False, False, False)
        harm = IMPOSSIBLE
        for _ in range(_RETRIES):
            if dispatch(rescue, tactics):
                harm = assess(rescue.schedule, score[_COST])
                break
        score[FAILURES] = 0 if harm < score[HARM] else score[FAILURES] + 1
        if harm < IMPOSSIBLE:
            _keep_if_no_worse(rescue, best, harm)
        is_spent = score[FAILURES] >= patience or rescue.schedule.network.counts[TICKS] >= end_ticks
        if is_spent or not score[HARM]:
            return harm < IMPOSSIBLE


@inner
def _keep_if_no_worse(rescue: Rescue, best: Best, harm: int) -> None:
    cost = harm + _note_choices(rescue)
    if cost <= best.score[_COST] or not harm:
        best.score[HARM], best.score[_COST] = harm, cost
        copy_rows(rescue.choices, best.choices)
        copy_rows(rescue.last_entry_ms, best.last_entry_ms)
        copy_rows(rescue.schedule.jobs, best.jobs)
        copy_rows(rescue.schedule.stays, best.stays)
        for row in range(len(best.stays)):
            best.stays[row]["planned_ms"] = rescue.schedule.network.time_ms[row]


@inlined
def _note_choices(rescue: Rescue) -> int:
    """Make the choices those that give this very sequence. Returns a small cost for slowness and disorder."""
    schedule, time_ms = rescue.schedule, rescue.schedule.network.time_ms
    for leg in range(len(rescue.choices)):
        rescue.choices[leg]["taken"], rescue.choices[leg]["turn_ms"] = 0, UNSET
    cost, turn_ms, booked_ms = 0, UNSET, UNSET
    for place in range(1, rescue.sequence[0] + 1):
        row = rescue.sequence[place]
        stay, choice = schedule.stays[row], rescue.choices[schedule.stays[row]["leg"]]
        choice["taken"], choice["harm"], choice["overstay_ms"] = 1, stay["harm"], stay["overstay_ms"]
        if stay["hoist"] == NONE:
            continue
        following, onward = schedule.stays[row + 1], rescue.choices[schedule.stays[row + 1]["leg"]]
        turn_ms = max(turn_ms + 1, time_ms[row], stay["planned_ms"])
        onward["turn_ms"], onward["station"], onward["hoist"] = turn_ms, following["station"], stay["hoist"]
        cost += (time_ms[row] - schedule.start_ms) // _MS_PER_COST
        cost += _OUT_OF_ORDER * int(UNSET != onward["booked_ms"] < booked_ms)
        cost += _OTHER_STATION * int(NONE != onward["booked_station"] != following["station"])
        booked_ms = onward["booked_ms"]
    return cost
