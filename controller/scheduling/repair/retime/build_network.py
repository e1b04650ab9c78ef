"""Turns the hard rules into arcs, keeping the order in which the rows use each hoist, rail and tank."""

from controller.model.units import NEVER_MS
from controller.scheduling.jit.checked import inlined, inner
from controller.scheduling.jit.kernels import Row, Table
from controller.scheduling.repair.retime.least_change_times import (
    ORIGIN,
    TICKS,
    LeastChangeTimes,
    clear,
    require,
)
from controller.scheduling.repair.retime.schedule import (
    FIRST,
    STOP,
    Schedule,
    claim_of_move,
    claim_of_stay,
    empty_queues,
    set_queued,
    slot_of,
    weight_of,
)
from controller.scheduling.tables.claims import lag
from controller.scheduling.tables.line_tables import NONE
from controller.scheduling.tables.timelines import END, START, hoist_list, hold_lag, window_until

MOVES = 0  # The group of the arcs between moves. A soak's arcs have its weight as their group.
PATIENCE_MS = 120_000  # A longer wait for a window or a stand is a change of plan, and no mere delay.

_HORIZON_MS = 600_000  # Moves of two hoists that are this far apart keep their order even if they never meet.


@inner
def link_loads(schedule: Schedule) -> bool:
    """Start afresh from the planned times with the loads alone. False if they cannot keep this order."""
    stays, network = schedule.stays, schedule.network
    clear(network)
    empty_queues(schedule)
    for row in range(len(stays)):
        network.time_ms[row], stays[row]["queued"] = stays[row]["planned_ms"], 0
    for load in range(schedule.loads):
        for row in range(schedule.jobs[load]["first"] + 1, schedule.jobs[load]["end"]):
            set_queued(schedule, row, True)
    for load in range(schedule.loads):
        fits = link_alone(schedule, load)
        for row in range(schedule.jobs[load]["first"] + 1, schedule.jobs[load]["end"]):
            fits = fits and link_order(schedule, row)
        if not fits:
            return False
    return True


@inner
def link_alone(schedule: Schedule, number: int) -> bool:
    """Add the rules that a job has whatever the others do, but for its longest soaks."""
    job, stays = schedule.jobs[number], schedule.stays
    low_ms = high_ms = stays[job["first"]]["planned_ms"]
    if number >= schedule.loads:
        low_ms, high_ms = max(job["earliest_ms"], schedule.start_ms), NEVER_MS
    _bound(schedule.network, job["first"], low_ms, high_ms, 0, 0)
    for row in range(job["first"] + 1, job["end"]):
        if not (_link_stay(schedule, row) and (stays[row]["hoist"] == NONE or _link_move(schedule, row))):
            return False
    return True


@inner
def link_order(schedule: Schedule, row: int) -> bool:
    """Queue a row, and link it to its neighbours. Loads are all queued at first, so they only look back."""
    equipment, stay = schedule.timelines.equipment, schedule.stays[row]
    set_queued(schedule, row, True)
    schedule.network.counts[TICKS] += 250
    for way in range(-1, 0 if stay["started"] else 2, 2):
        if not (equipment.buffer[stay["station"]] or _link_tank(schedule, row, way)):
            return False
        for other in range(0 if stay["hoist"] == NONE else len(equipment.hoists)):
            shares_rail = NONE != equipment.hoists[stay["hoist"]]["rail"] == equipment.hoists[other]["rail"]
            if (shares_rail or other == stay["hoist"]) and not _link_hoist(schedule, row, other, way):
                return False
    return True


@inner
def hold_window(schedule: Schedule, row: int) -> int:
    """End a stay within its window, or as soon after as can be. Returns the overstay."""
    stay = schedule.stays[row]
    if max(stay["max_ms"], stay["planned_ms"]) >= NEVER_MS:
        return 0
    lag_ms, margin_ms = (
        -schedule.stays[row - 1]["duration_ms"] - stay["max_ms"],
        stay["max_ms"] - stay["high_ms"],
    )
    return require(
        schedule.network, row, row - 1, lag_ms, margin_ms, weight_of(schedule, stay, stay["station"])
    )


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


@inlined
def _link_stay(schedule: Schedule, row: int) -> bool:
    network, stay, before = schedule.network, schedule.stays[row], schedule.stays[row - 1]
    if stay["planned_ms"] < NEVER_MS:
        least_ms, margin_ms = before["duration_ms"] + stay["min_ms"], stay["low_ms"] - stay["min_ms"]
        if require(network, row - 1, row, least_ms, margin_ms, weight_of(schedule, stay, stay["station"])):
            return False
    if _is_present(schedule.stays, row):
        return True
    lead_ms, tail_ms = before["duration_ms"] - before["lower_ms"], stay["overhang_ms"]
    taken_ms, gone_ms = before["planned_ms"] + lead_ms, stay["planned_ms"] + tail_ms
    open_ms, close_ms = _window_for(schedule, stay["station"], taken_ms, gone_ms)
    return (
        open_ms <= close_ms
        and _bound(network, row - 1, open_ms - lead_ms, NEVER_MS, schedule.margin_ms, 0)
        and _bound(network, row, -NEVER_MS, close_ms - tail_ms, 0, schedule.margin_ms)
    )


@inner
def _window_for(schedule: Schedule, number: int, start_ms: int, end_ms: int) -> tuple[int, int]:
    """When the free window for a use opens and closes. It opens after it closes if there is none in time."""
    rows, window = schedule.timelines.rows, window_until(schedule.timelines, number, min(end_ms, NEVER_MS))
    if window == NONE or rows[window, START] > max(start_ms, schedule.start_ms) + PATIENCE_MS:
        return NEVER_MS, 0
    return rows[window, START], rows[window, END]


@inlined
def _link_tank(schedule: Schedule, row: int, way: int) -> bool:
    """Link a stay to its neighbour in the tank: the one before if `way` is -1, the one after if it is 1."""
    stays, station = schedule.stays, schedule.stays[row]["station"]
    slot = slot_of(schedule, station, row) + way
    while schedule.spans[station, FIRST] <= slot < schedule.spans[station, STOP]:
        other, slot = schedule.queues[slot], slot + way
        if _is_present(stays, row) and _is_present(stays, other):
            continue
        first, second = (other, row) if way < 0 else (row, other)
        claims = claim_of_stay(schedule, first), claim_of_stay(schedule, second)
        _, empty_ms, margin_ms = lag(schedule.timelines.equipment, *claims)
        lag_ms = empty_ms - stays[second - 1]["duration_ms"]
        if stays[first]["planned_ms"] >= NEVER_MS or require(
            schedule.network, first, second - 1, lag_ms, margin_ms, MOVES
        ):
            return False
        # Two loads may have been reported in one tank. Then neither implies that the other has left.
        if not _is_present(stays, other):
            break
    return True


@inlined
def _link_move(schedule: Schedule, row: int) -> bool:
    equipment, move = schedule.timelines.equipment, schedule.stays[row]
    hoist = equipment.hoists[move["hoist"]]
    start_ms, end_ms = move["planned_ms"] - hoist["approach_ms"], move["planned_ms"] + move["duration_ms"]
    open_ms, close_ms = _window_for(schedule, hoist_list(equipment, move["hoist"]), start_ms, end_ms)
    low_ms = max(hoist["ready_ms"], open_ms) + hoist["approach_ms"]
    return open_ms <= close_ms and _link_holds(schedule, row, low_ms, close_ms - move["duration_ms"])


@inlined
def _link_holds(schedule: Schedule, row: int, low_ms: int, high_ms: int) -> bool:
    """Bound a move by its window and by the nearer side of each hold."""
    timelines, move = schedule.timelines, schedule.stays[row]
    safe_low_ms, safe_high_ms, planned_ms = low_ms, high_ms, max(move["planned_ms"], low_ms)
    for hold in range(len(timelines.holds)):
        if planned_ms >= timelines.holds[hold]["clear_ms"] + timelines.sway_ms:
            low_ms = max(low_ms, timelines.holds[hold]["clear_ms"])
            continue
        from_ms, until_ms, margin_ms = hold_lag(timelines, hold, claim_of_move(schedule, move))
        if from_ms >= until_ms:
            continue
        if min(planned_ms - from_ms, until_ms - planned_ms) > PATIENCE_MS + timelines.sway_ms:
            return False
        if from_ms >= low_ms and planned_ms - from_ms < until_ms - planned_ms:
            high_ms, safe_high_ms = min(high_ms, from_ms), min(safe_high_ms, from_ms - margin_ms)
        else:
            low_ms, safe_low_ms = max(low_ms, until_ms), max(safe_low_ms, until_ms + margin_ms)
    margins_ms = max(safe_low_ms - low_ms, 0), high_ms - safe_high_ms
    return low_ms < NEVER_MS // 2 and _bound(schedule.network, row, low_ms, high_ms, *margins_ms)


@inlined
def _link_hoist(schedule: Schedule, row: int, hoist: int, way: int) -> bool:
    """Link a move to a hoist's earlier or later moves, until that hoist's own order implies the rest."""
    stays, network, sway_ms = schedule.stays, schedule.network, schedule.timelines.sway_ms
    number, is_own = hoist_list(schedule.timelines.equipment, hoist), hoist == stays[row]["hoist"]
    slot = slot_of(schedule, number, row) + (way if is_own or way < 0 else 0)
    implied_ms, passed_ms = -NEVER_MS, 0
    while schedule.spans[number, FIRST] <= slot < schedule.spans[number, STOP]:
        other, slot = schedule.queues[slot], slot + way
        first, second = (other, row) if way < 0 else (row, other)
        claims = claim_of_move(schedule, stays[first]), claim_of_move(schedule, stays[second])
        low_ms, high_ms, margin_ms = lag(schedule.timelines.equipment, *claims)
        if is_own:
            return not require(network, first, second, high_ms, margin_ms, MOVES)
        implied_ms += stays[other]["duration_ms"] if way < 0 else passed_ms
        passed_ms, apart_ms = stays[other]["duration_ms"], _apart_ms(stays[first], stays[second])
        if apart_ms > _HORIZON_MS + sway_ms:
            return not require(network, first, second, sway_ms, 0, MOVES)
        if low_ms < high_ms and apart_ms - low_ms < high_ms - apart_ms:
            if require(network, second, first, -low_ms, margin_ms, MOVES):
                return False
        elif low_ms < high_ms and high_ms + margin_ms > implied_ms:
            if require(network, first, second, high_ms, margin_ms, MOVES):
                return False
            implied_ms = max(implied_ms, high_ms)
        if implied_ms >= sway_ms:
            break
    return True


@inlined
def _apart_ms(first: Row, second: Row) -> int:
    """A rescue orders the loads among themselves. Unstarted jobs keep their booked places between them."""
    if first["started"] and second["started"]:
        return int(second["planned_ms"] - first["planned_ms"])
    return int(second["turn"] - first["turn"])
