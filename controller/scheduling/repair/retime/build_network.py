"""Turns the hard rules into arcs, keeping the order in which the rows use each hoist, rail and tank."""

from typing import NamedTuple

import numpy as np

from controller.model.units import NEVER_MS
from controller.scheduling.jit.checked import inlined, inner
from controller.scheduling.jit.kernels import Ints, Row, Table
from controller.scheduling.repair.harm import weight_of
from controller.scheduling.repair.retime.least_change_times import (
    ORIGIN,
    TICKS,
    LeastChangeTimes,
    clear,
    new_network,
    require,
)
from controller.scheduling.repair.site import PATIENCE_MS, Site, hoist_number, hold_gap, window_until
from controller.scheduling.tables.line_tables import NONE, move_gap
from controller.scheduling.tables.timelines import END, START

MOVES = 0  # The group of the arcs between moves. A soak's arcs have its weight as their group.

_HORIZON_MS = 600_000  # Moves of two hoists that are this far apart keep their order even if they never meet.
_FIRST, _END, _LINKED_END = range(3)


class Schedule(NamedTuple):
    """The loads in the line come first among the jobs."""

    site: Site
    stays: Table
    jobs: Table
    loads: int
    network: LeastChangeTimes
    queues: Ints  # The rows of each station and hoist in their order, end to end.
    spans: Ints  # Where each queue starts, where it ends, and where its linked rows end.


def new_schedule(site: Site, stays: Table, jobs: Table, loads: int) -> Schedule:
    network = new_network(len(stays), len(stays) * (16 + 16 * len(site.equipment.hoists)))
    spans = np.zeros((len(site.first_window) - 1, 3), np.int64)
    return Schedule(site, stays, jobs, loads, network, np.empty(2 * len(stays), np.int64), spans)


@inner
def line_up(schedule: Schedule, by_move: Ints, by_stay: Ints, count: int) -> None:
    """Form the queues from the first `count` rows of two orders, which differ only in how they break ties."""
    stays, spans = schedule.stays, schedule.spans
    for number in range(len(spans)):
        spans[number, _END] = 0
    for rank in range(count):
        stay = stays[by_move[rank]]
        stay["rank"] = rank
        spans[stay["station"], _END] += 1
        if stay["hoist"] != NONE:
            spans[hoist_number(schedule.site, stay["hoist"]), _END] += 1
    slot = 0
    for number in range(len(spans)):
        size = spans[number, _END]
        spans[number, _FIRST] = spans[number, _END] = slot
        slot += size
    for rank in range(count):
        stay, move = stays[by_stay[rank]], stays[by_move[rank]]
        stay["station_slot"] = _enqueue(schedule, stay["station"], by_stay[rank])
        if move["hoist"] != NONE:
            move["hoist_slot"] = _enqueue(schedule, hoist_number(schedule.site, move["hoist"]), by_move[rank])


@inlined
def _enqueue(schedule: Schedule, number: int, row: int) -> int:
    slot = int(schedule.spans[number, _END])
    schedule.queues[slot], schedule.spans[number, _END] = row, slot + 1
    return slot


@inner
def link_loads(schedule: Schedule) -> bool:
    """Start afresh from the planned times with the loads alone. False if they cannot keep this order."""
    stays, network = schedule.stays, schedule.network
    clear(network)
    for row in range(len(stays)):
        network.time_ms[row], stays[row]["linked"] = stays[row]["planned_ms"], 0
    for number in range(len(schedule.spans)):
        schedule.spans[number, _LINKED_END] = 0
    for load in range(schedule.loads):
        for row in range(schedule.jobs[load]["first"] + 1, schedule.jobs[load]["end"]):
            _mark_linked(schedule, stays[row])
    for load in range(schedule.loads):  # noqa: SIM110
        if not link_job(schedule, load):
            return False
    return True


@inner
def link_job(schedule: Schedule, number: int) -> bool:
    """Add all of a job's rules but its longest soaks."""
    job, stays = schedule.jobs[number], schedule.stays
    entry = stays[job["first"]]
    if entry["started"]:
        _bound(schedule.network, job["first"], entry["planned_ms"], entry["planned_ms"], 0, 0)
    else:
        earliest_ms = max(job["earliest_ms"], schedule.site.start_ms)
        _bound(schedule.network, job["first"], earliest_ms, NEVER_MS, 0, 0)
    for row in range(job["first"] + 1, job["end"]):
        _mark_linked(schedule, stays[row])
        if not (_link_stay(schedule, row) and (stays[row]["hoist"] == NONE or _link_move(schedule, row))):
            return False
    schedule.network.counts[TICKS] += 250 * (job["end"] - job["first"])
    return True


@inlined
def _mark_linked(schedule: Schedule, stay: Row) -> None:
    spans, stay["linked"] = schedule.spans, 1
    spans[stay["station"], _LINKED_END] = max(spans[stay["station"], _LINKED_END], stay["station_slot"] + 1)
    if stay["hoist"] != NONE:
        number = hoist_number(schedule.site, stay["hoist"])
        spans[number, _LINKED_END] = max(spans[number, _LINKED_END], stay["hoist_slot"] + 1)


@inner
def _bound(
    network: LeastChangeTimes, row: int, low_ms: int, high_ms: int, low_margin_ms: int, high_margin_ms: int
) -> bool:
    if low_ms > -NEVER_MS // 2 and require(network, ORIGIN, row, low_ms, low_margin_ms, MOVES):
        return False
    return high_ms > NEVER_MS // 2 or not require(network, row, ORIGIN, -high_ms, high_margin_ms, MOVES)


@inlined
def _is_present(stays: Table, row: int) -> bool:
    """Whether the load's entry into this stay is a fact."""
    return bool(stays[row]["started"] and stays[row - 1]["station"] == NONE)


@inner
def _link_stay(schedule: Schedule, row: int) -> bool:
    site, network, stay, before = (
        schedule.site,
        schedule.network,
        schedule.stays[row],
        schedule.stays[row - 1],
    )
    if stay["planned_ms"] < NEVER_MS:
        least_ms, margin_ms = before["duration_ms"] + stay["min_ms"], stay["low_ms"] - stay["min_ms"]
        if require(network, row - 1, row, least_ms, margin_ms, weight_of(stay, site.weight[stay["station"]])):
            return False
    if not _is_present(schedule.stays, row):
        lead_ms = before["duration_ms"] - before["lower_ms"]
        window = _window_for(
            site, stay["station"], before["planned_ms"] + lead_ms, stay["planned_ms"] + stay["lift_ms"]
        )
        if window == NONE or not (
            _bound(network, row - 1, site.windows[window, START] - lead_ms, NEVER_MS, site.margin_ms, 0)
            and _bound(
                network, row, -NEVER_MS, site.windows[window, END] - stay["lift_ms"], 0, site.margin_ms
            )
        ):
            return False
    return bool(site.equipment.buffer[stay["station"]]) or (
        _link_tank(schedule, row, -1) and (stay["started"] == 1 or _link_tank(schedule, row, 1))
    )


@inlined
def _window_for(site: Site, number: int, start_ms: int, end_ms: int) -> int:
    window = window_until(site, number, end_ms)
    in_time = window != NONE and site.windows[window, START] <= max(start_ms, site.start_ms) + PATIENCE_MS
    return window if in_time else NONE


@inner
def _link_tank(schedule: Schedule, row: int, way: int) -> bool:
    """Link a stay to its neighbour in the tank: the one before if `way` is -1, the one after if it is 1."""
    stays, station = schedule.stays, schedule.stays[row]["station"]
    slot = stays[row]["station_slot"] + way
    while schedule.spans[station, _FIRST] <= slot < schedule.spans[station, _LINKED_END]:
        other, slot = schedule.queues[slot], slot + way
        if not stays[other]["linked"] or (_is_present(stays, row) and _is_present(stays, other)):
            continue
        first, second = (other, row) if way < 0 else (row, other)
        lag_ms = stays[first]["lift_ms"] + stays[second - 1]["lower_ms"] - stays[second - 1]["duration_ms"]
        margin_ms = schedule.site.margin_ms if stays[other]["job"] != stays[row]["job"] else 0
        if stays[first]["planned_ms"] >= NEVER_MS or require(
            schedule.network, first, second - 1, lag_ms, margin_ms, MOVES
        ):
            return False
        if not _is_present(
            stays, other
        ):  # Two facts may overlap, so a fact does not stand for those before it.
            break
    return True


@inner
def _link_move(schedule: Schedule, row: int) -> bool:
    site, move = schedule.site, schedule.stays[row]
    hoist = site.equipment.hoists[move["hoist"]]
    start_ms, end_ms = move["planned_ms"] - hoist["approach_ms"], move["planned_ms"] + move["duration_ms"]
    window = _window_for(site, hoist_number(site, move["hoist"]), start_ms, end_ms)
    if window == NONE:
        return False
    low_ms = max(hoist["ready_ms"], site.windows[window, START] + hoist["approach_ms"])
    if not _link_holds(schedule, row, low_ms, site.windows[window, END] - move["duration_ms"]):
        return False
    for other in range(len(site.equipment.hoists)):
        meets = other == move["hoist"] or NONE != hoist["rail"] == site.equipment.hoists[other]["rail"]
        if meets and not (
            _link_hoist(schedule, row, other, -1)
            and (move["started"] or _link_hoist(schedule, row, other, 1))
        ):
            return False
    return True


@inner
def _link_holds(schedule: Schedule, row: int, low_ms: int, high_ms: int) -> bool:
    """Bound a move by its window and by the nearer side of each hold."""
    site, move = schedule.site, schedule.stays[row]
    safe_low_ms, safe_high_ms, planned_ms = low_ms, high_ms, max(move["planned_ms"], low_ms)
    for number in range(len(site.holds)):
        hold = site.holds[number]
        if planned_ms >= hold["clear_ms"] + site.sway_ms:
            low_ms = max(low_ms, hold["clear_ms"])
            continue
        from_ms, until_ms, margin_ms = hold_gap(site, hold, move["kind"])
        if from_ms >= until_ms:
            continue
        if min(planned_ms - from_ms, until_ms - planned_ms) > PATIENCE_MS + site.sway_ms:
            return False
        if from_ms >= low_ms and planned_ms - from_ms < until_ms - planned_ms:
            high_ms, safe_high_ms = min(high_ms, from_ms), min(safe_high_ms, from_ms - margin_ms)
        else:
            low_ms, safe_low_ms = max(low_ms, until_ms), max(safe_low_ms, until_ms + margin_ms)
    margins_ms = max(safe_low_ms - low_ms, 0), high_ms - safe_high_ms
    return low_ms < NEVER_MS // 2 and _bound(schedule.network, row, low_ms, high_ms, *margins_ms)


@inner
def _link_hoist(schedule: Schedule, row: int, hoist: int, way: int) -> bool:
    """Link a move to a hoist's earlier or later moves, until that hoist's own order implies the rest."""
    site, stays, move = schedule.site, schedule.stays, schedule.stays[row]
    number = hoist_number(site, hoist)
    slot = (
        move["hoist_slot"] + way
        if hoist == move["hoist"]
        else _slot_after(schedule, number, move["rank"]) - (way < 0)
    )
    implied_ms, passed_ms = -NEVER_MS, 0
    while schedule.spans[number, _FIRST] <= slot < schedule.spans[number, _LINKED_END]:
        other, slot = schedule.queues[slot], slot + way
        if not stays[other]["linked"]:
            continue
        first, second = (other, row) if way < 0 else (row, other)
        low_ms, high_ms = move_gap(site.equipment, stays[first]["kind"], stays[second]["kind"], 0)
        if hoist == move["hoist"]:
            margin_ms = site.margin_ms if stays[other]["job"] != move["job"] else 0
            return not require(schedule.network, first, second, high_ms, margin_ms, MOVES)
        implied_ms += stays[other]["duration_ms"] if way < 0 else passed_ms
        passed_ms, apart_ms = stays[other]["duration_ms"], _apart_ms(stays[first], stays[second])
        margin_ms = site.margin_ms * abs(
            site.equipment.hoists[hoist]["place"] - site.equipment.hoists[move["hoist"]]["place"]
        )
        if apart_ms > _HORIZON_MS + site.sway_ms:
            return not require(schedule.network, first, second, site.sway_ms, 0, MOVES)
        if low_ms < high_ms and apart_ms - low_ms < high_ms - apart_ms:
            if require(schedule.network, second, first, -low_ms, margin_ms, MOVES):
                return False
        elif low_ms < high_ms and high_ms + margin_ms > implied_ms:
            if require(schedule.network, first, second, high_ms, margin_ms, MOVES):
                return False
            implied_ms = max(implied_ms, high_ms)
        if implied_ms >= site.sway_ms:
            break
    return True


@inlined
def _apart_ms(first: Row, second: Row) -> int:
    """A rescue orders the loads among themselves. Unstarted jobs keep their booked places between them."""
    if first["started"] and second["started"]:
        return int(second["planned_ms"] - first["planned_ms"])
    return int(second["booked_ms"] - first["booked_ms"])


@inlined
def _slot_after(schedule: Schedule, number: int, rank: int) -> int:
    """The first slot of the queue with a higher rank, or the end of its linked rows."""
    low = int(schedule.spans[number, _FIRST])
    high = max(low, int(schedule.spans[number, _LINKED_END]))
    while low < high:
        middle = (low + high) >> 1
        if schedule.stays[schedule.queues[middle]]["rank"] < rank:
            low = middle + 1
        else:
            high = middle
    return low
