"""Fills the network by falling importance. Each constraint gets as much as those before it leave.

First come the loads' hard rules, then their longest soaks by weight, the unstarted jobs one by one, and the
margins.
"""

from collections.abc import Sequence

import numpy as np

from controller.model.units import NEVER_MS
from controller.scheduling.jit.checked import inlined, inner, kernel
from controller.scheduling.jit.kernels import Table, joined
from controller.scheduling.repair import harm
from controller.scheduling.repair.harm import SAFE, WEIGHTS
from controller.scheduling.repair.retime.admit import admit
from controller.scheduling.repair.retime.build_network import MOVES, hold_window, link_loads
from controller.scheduling.repair.retime.least_change_times import ARCS, HALF, WHOLE, widen
from controller.scheduling.repair.retime.schedule import Schedule, weight_of, with_jobs
from controller.scheduling.repair.stay_table import JOB, STAY, StayRow, stay_table
from controller.scheduling.tables.line_tables import NONE

IMPOSSIBLE = 2**62
_SLOTS_TRIED = 8


def schedule_of(empty: Schedule, loads: Sequence[Table], unstarted: Sequence[Table] = ()) -> Schedule:
    sizes = np.array([len(rows) for rows in (*loads, *unstarted)], np.int64)
    jobs, stays = np.zeros(len(sizes), JOB), joined([stay_table([StayRow()]), *loads, *unstarted], STAY)
    jobs["end"] = 1 + np.cumsum(sizes)
    jobs["first"], jobs["carrier_from"] = jobs["end"] - sizes, NONE
    stays["job"][1:] = np.repeat(np.arange(len(sizes)), sizes)
    stays["started"] = stays["job"] < len(loads)
    return with_jobs(empty, len(loads), jobs, stays)


@inner
def assess(schedule: Schedule, limit: int) -> int:
    """Time the loads alone and return the harm, or IMPOSSIBLE. It may stop once that is over the limit."""
    if not link_loads(schedule):
        return IMPOSSIBLE
    total = 0
    for weight in WEIGHTS:
        for load in range(schedule.loads):
            total += _hold_window(schedule, schedule.jobs[load]["first"] + 1, weight)
        for load in range(schedule.loads):
            for row in range(schedule.jobs[load]["first"] + 2, schedule.jobs[load]["end"]):
                total += _hold_window(schedule, row, weight)
        if total > limit:
            return total
    for load in range(schedule.loads):
        for row in range(schedule.jobs[load]["first"] + 1, schedule.jobs[load]["end"]):
            total += _other_harm(schedule, row)
    return total


@inlined
def _weight(schedule: Schedule, row: int) -> int:
    return weight_of(schedule, schedule.stays[row], schedule.stays[row]["station"])


@inner
def _hold_window(schedule: Schedule, row: int, weight: int) -> int:
    """If the stay has this weight, end it within its window or as soon after as can be. Returns the harm."""
    stay = schedule.stays[row]
    if _weight(schedule, row) != weight:
        return 0
    stay["overstay_ms"] = hold_window(schedule, row)
    stay["harm"] = weight * (stay["overstay_ms"] + harm.BREACH_MS) if stay["overstay_ms"] else 0
    return int(stay["harm"])


@inlined
def _other_harm(schedule: Schedule, row: int) -> int:
    stay, time_ms = schedule.stays[row], schedule.network.time_ms
    before, added = schedule.stays[row - 1], 0
    if stay["detour"]:
        dries = schedule.is_dry[stay["station"]] and schedule.weight[before["station"]] > SAFE
        added = harm.DETOUR + (harm.DRYING if dries else 0)
    if stay["planned_ms"] >= NEVER_MS:
        added += harm.STRANDED_MS * (_weight(schedule, row) - SAFE) + harm.STEP_UNDONE * stay["undone"]
    elif stay["detour"]:
        # Counted from when the load could have come, so that nothing is gained by lingering in the bath.
        ready_ms = time_ms[row - 2] + schedule.stays[row - 2]["duration_ms"] + before["min_ms"]
        added += SAFE * (time_ms[row] - max(ready_ms, schedule.start_ms) - before["duration_ms"])
    stay["harm"] += added
    return added + harm.STRANDED * int(stay["planned_ms"] >= NEVER_MS)


def find_times(schedule: Schedule, always_widen: bool) -> int:
    """Put the final times in the network and return the loads' harm. The rows of jobs that fit are queued.

    A search for one job's turns can spoil a tight cycle for all behind it. So if there was one, the jobs
    also try each taking the slot of a later one, or waiting for the loads to leave. The least slip wins.
    """
    jobs, stays, times_ms = schedule.jobs, schedule.stays, schedule.network.time_ms
    total = _fill_network(schedule, always_widen, True)
    if not len(searched := jobs[jobs["searched"] == 1]):
        return total
    first, ends = searched[0]["first"], jobs["end"] - 1
    starts_ms = stays["planned_ms"][jobs["first"][jobs["first"] >= first] + 1]
    turns_ahead = stays["turn"][:first]
    drained_ms = turns_ahead[turns_ahead < NEVER_MS].max() + schedule.timelines.sway_ms

    def outcome() -> tuple[int, int]:
        fits = stays["queued"][ends] == 1
        return -fits.sum(), (times_ms[ends] - jobs["booked_end_ms"])[fits & (times_ms[ends] < NEVER_MS)].max(
            initial=0
        )

    best = outcome(), stays.copy(), times_ms.copy()
    for start_ms in (*starts_ms[starts_ms < drained_ms][:_SLOTS_TRIED], max(drained_ms, starts_ms[0])):
        if -best[0][0] == len(jobs) and start_ms - starts_ms[0] >= best[0][1]:
            break
        stays["turn"][first:] = stays["planned_ms"][first:] + start_ms - starts_ms[0]
        _fill_network(schedule, always_widen, False)
        if outcome() < best[0]:
            best = outcome(), stays.copy(), times_ms.copy()
    _, stays[:], times_ms[:] = best
    return total


@kernel
def _fill_network(schedule: Schedule, always_widen: bool, may_search: bool) -> int:
    """Returns the loads' harm.

    Unstarted jobs come in their order of starting. Those that start once the loads are gone get only half
    their move margins back, so that a delay dies out and does not move every job of a long backlog.
    """
    network, stays, jobs = schedule.network, schedule.stays, schedule.jobs
    total = assess(schedule, IMPOSSIBLE)
    if not link_loads(schedule):
        return IMPOSSIBLE
    drained_ms = _hold_loads(schedule)
    far, after_turn, load_arcs = schedule.loads, 0, network.counts[ARCS]
    while far < len(jobs) and stays[jobs[far]["first"] + 1]["turn"] <= drained_ms:
        if admit(schedule, far, after_turn, may_search):
            after_turn = stays[jobs[far]["first"] + 1]["turn"]
        far += 1
    for weight in WEIGHTS:
        widen(network, 0, load_arcs, weight, HALF)
    moved = always_widen or _has_moved(schedule, 1, jobs[far - 1]["end"] if far else 0)
    for halves in range(HALF, WHOLE + 1 if moved else 0):
        for group in (*WEIGHTS, MOVES):
            widen(network, 0, network.counts[ARCS], group, halves)
    for number in range(far, len(jobs)):
        first_arc = network.counts[ARCS]
        if admit(schedule, number, after_turn, may_search):
            after_turn = stays[jobs[number]["first"] + 1]["turn"]
        if _has_moved(schedule, jobs[number]["first"], jobs[number]["end"]):
            for group in (*WEIGHTS, MOVES):
                widen(network, first_arc, network.counts[ARCS], group, HALF if group == MOVES else WHOLE)
    return total


@inlined
def _hold_loads(schedule: Schedule) -> int:
    """Keep the windows that the assessment kept, and return when the last load is booked to end.

    A window that breaks anyway gives way to the margins of weightier ones.
    """
    stays, end = schedule.stays, schedule.jobs[schedule.loads - 1]["end"] if schedule.loads else 0
    drained_ms = schedule.start_ms
    for row in range(1, end):
        if stays[row]["station"] != NONE and not stays[row]["overstay_ms"]:
            _hold_window(schedule, row, _weight(schedule, row))
        if stays[row]["planned_ms"] < NEVER_MS:
            drained_ms = max(drained_ms, stays[row]["turn"])
    for weight in WEIGHTS:
        breaks = False
        for row in range(1, end):
            if stays[row]["overstay_ms"] and _weight(schedule, row) == weight:
                for weightier in WEIGHTS:
                    if weightier > weight and not breaks:
                        widen(schedule.network, 0, schedule.network.counts[ARCS], weightier, WHOLE)
                breaks = True
                _hold_window(schedule, row, weight)
    return drained_ms


@inner
def _has_moved(schedule: Schedule, first: int, end: int) -> bool:
    for row in range(first, end):
        if schedule.network.time_ms[row] != schedule.stays[row]["planned_ms"]:
            return True
    return False
