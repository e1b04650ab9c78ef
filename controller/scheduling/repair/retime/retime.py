"""New times for jobs that keep their stations, their hoists and their order.

Constraints go into one network by falling importance, and each gets as much as those before it leave: the
loads' hard rules, their longest soaks by weight, the unstarted jobs one by one, and then the margins.
"""

from collections.abc import Sequence

import numpy as np

from controller.model.units import NEVER_MS
from controller.scheduling.jit.checked import inlined, inner, kernel
from controller.scheduling.jit.kernels import Ints, Table, joined, table
from controller.scheduling.repair import harm
from controller.scheduling.repair.harm import SAFE, WEIGHTS, weight_of
from controller.scheduling.repair.retime.build_network import (
    MOVES,
    Schedule,
    line_up,
    link_job,
    link_loads,
    new_schedule,
)
from controller.scheduling.repair.retime.least_change_times import ARCS, checkpoint, require, roll_back, widen
from controller.scheduling.repair.site import Site
from controller.scheduling.repair.stay_table import JOB, STAY, entry_row, stay_table
from controller.scheduling.tables.line_tables import NONE

IMPOSSIBLE = 2**62
_HALF, _WHOLE = 1, 2


def schedule_of(
    site: Site, loads: Sequence[Table], unstarted: Sequence[Table], earliest_ms: Sequence[int]
) -> Schedule:
    """The loads' rows come with their `booked_ms`. `earliest_ms` is by unstarted job."""
    sizes = np.array([len(rows) for rows in (*loads, *unstarted)], np.int64)
    ends = 1 + np.cumsum(sizes)
    jobs = table(
        np.column_stack([ends - sizes, ends, np.array([0] * len(loads) + list(earliest_ms), np.int64)]), JOB
    )
    stays = joined([stay_table([entry_row(0)]), *loads, *unstarted], STAY)
    stays["job"][1:] = np.repeat(np.arange(len(sizes)), sizes)
    stays["started"] = stays["job"] < len(loads)
    stays["booked_ms"] = np.where(stays["started"], stays["booked_ms"], stays["planned_ms"])
    rows = np.flatnonzero(stays["station"] != NONE)
    times_ms = stays["planned_ms"][rows], stays["booked_ms"][rows]
    by_move = rows[np.lexsort((stays["duration_ms"][rows], *times_ms))]
    by_stay = rows[np.lexsort(((stays["planned_ms"] + stays["duration_ms"])[rows - 1], *times_ms))]
    schedule = new_schedule(site, stays, jobs, len(loads))
    _line_up(schedule, by_move, by_stay)
    return schedule


@kernel
def _line_up(schedule: Schedule, by_move: Ints, by_stay: Ints) -> None:
    line_up(schedule, by_move, by_stay, len(by_move))


@kernel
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
    return weight_of(schedule.stays[row], schedule.site.weight[schedule.stays[row]["station"]])


@inner
def _hold_window(schedule: Schedule, row: int, weight: int) -> int:
    """If the stay has this weight, end it within its window or as soon after as can be. Returns the harm."""
    stay = schedule.stays[row]
    if _weight(schedule, row) != weight:
        return 0
    stay["overstay_ms"] = 0
    if max(stay["max_ms"], stay["planned_ms"]) < NEVER_MS:
        lag_ms = -schedule.stays[row - 1]["duration_ms"] - stay["max_ms"]
        stay["overstay_ms"] = require(
            schedule.network, row, row - 1, lag_ms, stay["max_ms"] - stay["high_ms"], weight
        )
    stay["harm"] = weight * (stay["overstay_ms"] + harm.BREACH_MS) if stay["overstay_ms"] else 0
    return int(stay["harm"])


@inlined
def _other_harm(schedule: Schedule, row: int) -> int:
    stay, time_ms = schedule.stays[row], schedule.network.time_ms
    site, added = schedule.site, 0
    if stay["detour"]:
        dries = site.is_dry[stay["station"]] and site.weight[schedule.stays[row - 1]["station"]] > SAFE
        added = harm.DETOUR + (harm.DRYING if dries else 0)
    if stay["planned_ms"] >= NEVER_MS:
        added += harm.STRANDED_MS * (_weight(schedule, row) - SAFE) + harm.STEP_UNDONE * stay["undone"]
    elif stay["detour"]:
        # Counted from when the load could have come, so that nothing is gained by lingering in the bath.
        ready_ms = (
            time_ms[row - 2] + schedule.stays[row - 2]["duration_ms"] + schedule.stays[row - 1]["min_ms"]
        )
        added += SAFE * (time_ms[row] - max(ready_ms, site.start_ms) - schedule.stays[row - 1]["duration_ms"])
    stay["harm"] += added
    return added + harm.STRANDED * int(stay["planned_ms"] >= NEVER_MS)


@kernel
def settle(schedule: Schedule, kept: Ints, always_widen: bool) -> None:
    """Find the final times of an assessed schedule, and mark the jobs that are kept.

    Unstarted jobs come in their order of starting. Those that start once the loads are gone get only half
    their move margins back, so that a delay dies out and does not move every job of a long backlog.
    """
    network, stays, jobs = schedule.network, schedule.stays, schedule.jobs
    link_loads(schedule)
    drained_ms = _hold_loads(schedule)
    far, load_arcs = schedule.loads, network.counts[ARCS]
    while far < len(jobs) and stays[jobs[far]["first"] + 1]["booked_ms"] <= drained_ms:
        kept[far], far = _admit(schedule, far), far + 1
    for weight in WEIGHTS:
        widen(network, 0, load_arcs, weight, _HALF)
    moved = always_widen or _has_moved(schedule, 1, jobs[far - 1]["end"] if far else 0)
    for halves in range(_HALF, _WHOLE + 1 if moved else 0):
        for group in (*WEIGHTS, MOVES):
            widen(network, 0, network.counts[ARCS], group, halves)
    for number in range(far, len(jobs)):
        first_arc = network.counts[ARCS]
        kept[number] = _admit(schedule, number)
        if _has_moved(schedule, jobs[number]["first"], jobs[number]["end"]):
            for group in (*WEIGHTS, MOVES):
                widen(network, first_arc, network.counts[ARCS], group, _HALF if group == MOVES else _WHOLE)


@inlined
def _hold_loads(schedule: Schedule) -> int:
    """Keep the windows that the assessment kept, and return when the last load is booked to end.

    A window that breaks anyway gives way to the margins of weightier ones.
    """
    stays, end = schedule.stays, schedule.jobs[schedule.loads - 1]["end"] if schedule.loads else 0
    drained_ms = schedule.site.start_ms
    for row in range(1, end):
        if stays[row]["station"] != NONE and not stays[row]["overstay_ms"]:
            _hold_window(schedule, row, _weight(schedule, row))
        if stays[row]["planned_ms"] < NEVER_MS:
            drained_ms = max(drained_ms, stays[row]["booked_ms"])
    for weight in WEIGHTS:
        breaks = False
        for row in range(1, end):
            if stays[row]["overstay_ms"] and _weight(schedule, row) == weight:
                for weightier in WEIGHTS:
                    if weightier > weight and not breaks:
                        widen(schedule.network, 0, schedule.network.counts[ARCS], weightier, _WHOLE)
                breaks = True
                _hold_window(schedule, row, weight)
    return drained_ms


@inner
def _admit(schedule: Schedule, number: int) -> bool:
    """Add an unstarted job with all its windows, or leave everything as it was."""
    job = schedule.jobs[number]
    checkpoint(schedule.network)
    fits = link_job(schedule, number)
    for row in range(job["first"] + 1, job["end"]):
        fits = fits and not _hold_window(schedule, row, _weight(schedule, row))
    if not fits:
        roll_back(schedule.network)
        for row in range(job["first"], job["end"]):
            schedule.stays[row]["linked"] = 0
    return fits


@inner
def _has_moved(schedule: Schedule, first: int, end: int) -> bool:
    for row in range(first, end):
        if schedule.network.time_ms[row] != schedule.stays[row]["planned_ms"]:
            return True
    return False
