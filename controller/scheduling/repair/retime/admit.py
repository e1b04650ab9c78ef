"""Fits the unstarted jobs in between the loads, one by one and in their order of loading.

A job keeps its booked turns if that lets no end slip much further. If not, a short depth-first search tries
each later start, with the other moves a place either way. The slip that it may cause doubles until it fits.
"""

from controller.model.units import NEVER_MS
from controller.scheduling.jit.checked import inlined, inner
from controller.scheduling.jit.kernels import Row
from controller.scheduling.repair.harm import WEIGHTS
from controller.scheduling.repair.retime.build_network import MOVES, hold_window, link_alone, link_order
from controller.scheduling.repair.retime.least_change_times import (
    ARCS,
    HALF,
    ORIGIN,
    TICKS,
    checkpoint,
    drop_arcs,
    require,
    roll_back,
    widen,
)
from controller.scheduling.repair.retime.schedule import FIRST, STOP, Schedule, set_queued, slot_of
from controller.scheduling.search.budget_meter import TICKS_PER_WORK
from controller.scheduling.tables.line_tables import NONE
from controller.scheduling.tables.timelines import hoist_list

_SEARCH_TICKS = 50 * TICKS_PER_WORK  # For all jobs together.
_MOST_SLIP_MS = 4 * 3_600_000
_TURNS_A_MOVE = 4
_TRIES_A_MOVE = 150  # On average, for one start.
_REJOIN_SWAYS = 3  # A job that starts no later than this tries to get back to its booked turns.
_WATCHED_JOBS = 32  # So many jobs before this one, and the loads, are kept from slipping for its sake.


@inner
def admit(schedule: Schedule, number: int, after_turn: int, may_search: bool) -> bool:
    """Link a job with all its windows, to start after that turn. If it does not fit, nothing is linked."""
    network, job = schedule.network, schedule.jobs[number]
    checkpoint(network)
    fits = _start_afresh(schedule, number)
    of_loads_ms, of_all_ms = _worst_slips(schedule, number)
    spare_ms = schedule.timelines.sway_ms // 2
    if fits and schedule.stays[job["first"] + 1]["turn"] >= after_turn and _link_turns(schedule, number):
        slips_ms = _worst_slips(schedule, number)
        if not may_search or max(slips_ms[0] - of_loads_ms, slips_ms[1] - of_all_ms) <= spare_ms:
            return True
    _withdraw(schedule, number)
    if not (fits and may_search):
        return False

    job["searched"] = 1
    _keep_half_margins(schedule, 0)
    checkpoint(network)
    others_arcs, booked_turn = network.counts[ARCS], schedule.stays[job["first"] + 1]["planned_ms"]
    is_found = False
    while not is_found and network.counts[TICKS] < _SEARCH_TICKS and spare_ms < _MOST_SLIP_MS:
        _start_afresh(schedule, number)
        _keep_half_margins(schedule, others_arcs)
        _limit_slips(schedule, number, of_loads_ms + spare_ms, of_all_ms + spare_ms)
        is_found = _search_starts(
            schedule, job, max(booked_turn, after_turn + 1), booked_turn + of_all_ms + spare_ms
        )
        spare_ms *= 2
    _start_afresh(schedule, number)  # The search has pushed times further than they need go.
    _keep_half_margins(schedule, others_arcs)
    if is_found and _link_turns(schedule, number):
        return True
    _withdraw(schedule, number)
    return False


@inner
def _keep_half_margins(schedule: Schedule, first_arc: int) -> None:
    """A new order must leave the soaks room for jitter."""
    for weight in WEIGHTS:
        widen(schedule.network, first_arc, schedule.network.counts[ARCS], weight, HALF)


@inner
def _withdraw(schedule: Schedule, number: int) -> None:
    roll_back(schedule.network)
    for row in range(schedule.jobs[number]["first"] + 1, schedule.jobs[number]["end"]):
        set_queued(schedule, row, False)


@inner
def _start_afresh(schedule: Schedule, number: int) -> bool:
    """Link the job as if it had the line to itself, once its carrier is back."""
    _withdraw(schedule, number)
    job = schedule.jobs[number]
    fits = link_alone(schedule, number)
    for row in range(job["first"] + 1, job["end"]):
        fits = fits and not hold_window(schedule, row)
    holder = job
    while holder["carrier_from"] != NONE:  # A job that was dropped passes on the carrier meant for it.
        holder = schedule.jobs[holder["carrier_from"]]
        if schedule.stays[holder["end"] - 1]["queued"]:
            is_back = schedule.stays[holder["end"] - 1]["planned_ms"] < NEVER_MS
            return (
                fits
                and is_back
                and not require(
                    schedule.network, holder["end"] - 1, job["first"], 0, schedule.margin_ms, MOVES
                )
            )
    return (
        fits
        and holder["carrier_ms"] < NEVER_MS
        and not require(schedule.network, ORIGIN, job["first"], holder["carrier_ms"], 0, MOVES)
    )


@inner
def _link_turns(schedule: Schedule, number: int) -> bool:
    for row in range(schedule.jobs[number]["first"] + 1, schedule.jobs[number]["end"]):
        if not link_order(schedule, row):
            return False
    return True


@inlined
def _watched(schedule: Schedule, number: int, place: int) -> int:
    """The loads, then the jobs up to this one. NONE for one that is out of the plan or has no end."""
    other = place if place < schedule.loads else number - (place - schedule.loads)
    if place >= schedule.loads > other:
        return NONE
    last = schedule.stays[schedule.jobs[other]["end"] - 1]
    return other if (last["queued"] or other == number) and last["planned_ms"] < NEVER_MS else NONE


@inner
def _worst_slips(schedule: Schedule, number: int) -> tuple[int, int]:
    """The most by which a load ends later than booked, and the same for any watched job."""
    of_loads_ms = of_all_ms = 0
    for place in range(schedule.loads + _WATCHED_JOBS):
        other = _watched(schedule, number, place)
        if other != NONE:
            row = schedule.jobs[other]["end"] - 1
            of_all_ms = max(of_all_ms, schedule.network.time_ms[row] - schedule.jobs[other]["booked_end_ms"])
            of_loads_ms = of_all_ms if other < schedule.loads else of_loads_ms
    return of_loads_ms, of_all_ms


@inlined
def _limit_slips(schedule: Schedule, number: int, of_loads_ms: int, of_all_ms: int) -> None:
    for place in range(schedule.loads + _WATCHED_JOBS):
        other = _watched(schedule, number, place)
        if other != NONE:
            job = schedule.jobs[other]
            latest_ms = job["booked_end_ms"] + (of_loads_ms if other < schedule.loads else of_all_ms)
            require(schedule.network, job["end"] - 1, ORIGIN, -latest_ms, 0, MOVES)


@inlined
def _search_starts(schedule: Schedule, job: Row, turn: int, last_turn: int) -> bool:
    while turn <= last_turn and schedule.network.counts[TICKS] < _SEARCH_TICKS:
        arcs = schedule.network.counts[ARCS]
        if _search_turns(schedule, job, turn):
            return True
        drop_arcs(schedule.network, arcs)
        turn = _turn_near(schedule, job["first"] + 1, turn, 1)
    return False


@inlined
def _search_turns(schedule: Schedule, job: Row, start_turn: int) -> bool:
    """Each move tries its booked turn, then its booked distance from the move before, then places nearby."""
    stays, network = schedule.stays, schedule.network
    shift_ms = start_turn - stays[job["first"] + 1]["planned_ms"]
    rejoins = shift_ms < _REJOIN_SWAYS * schedule.timelines.sway_ms
    first = row = job["first"] + 1
    stays[row]["tries"], stays[row]["arcs"] = 0, network.counts[ARCS]
    for _ in range(_TRIES_A_MOVE * (job["end"] - first)):
        stay, before = stays[row], stays[row - 1]
        set_queued(schedule, row, False)
        drop_arcs(network, stay["arcs"])
        is_back = rejoins and row > first and stay["planned_ms"] > before["turn"]
        booked = stay["planned_ms"] + (0 if is_back else shift_ms)
        following = booked if row == first else before["turn"] + stay["planned_ms"] - before["planned_ms"]
        tried = max(stay["tries"], int(booked == following or stay["hoist"] == NONE))
        if tried >= (_TURNS_A_MOVE if row > first and stay["hoist"] != NONE else 2):
            if row == first:
                return False
            row -= 1
            continue
        places = tried // 2 * (1 - tried % 2 * 2)  # 0, then 1, -1, 2, -2 and so on.
        stay["tries"], stay["turn"] = (
            tried + 1,
            _turn_near(schedule, row, following, places) if tried else booked,
        )
        if link_order(schedule, row):
            row += 1
            if row == job["end"]:
                return True
            stays[row]["tries"], stays[row]["arcs"] = 0, network.counts[ARCS]
    for row in range(first, job["end"]):
        set_queued(schedule, row, False)
    return False


@inner
def _turn_near(schedule: Schedule, row: int, turn: int, places: int) -> int:
    """The turn so many places later in the hoist's queue. Where the hoist is idle, a place is half a sway."""
    stays, queues, stay = schedule.stays, schedule.queues, schedule.stays[row]
    idle_turn = int(turn + places * schedule.timelines.sway_ms // 2)
    if stay["hoist"] == NONE or not places:
        return idle_turn + places
    stay["turn"], number = turn, hoist_list(schedule.timelines.equipment, stay["hoist"])
    slot, first, stop = (
        slot_of(schedule, number, row) + places,
        schedule.spans[number, FIRST],
        schedule.spans[number, STOP],
    )
    if not first <= slot <= stop:
        return idle_turn
    low = stays[queues[slot - 1]]["turn"] if slot > first else -NEVER_MS
    high = stays[queues[slot]]["turn"] if slot < stop else NEVER_MS
    if places > 0:
        return max(
            turn + 1, int(min(idle_turn, low + stays[queues[slot - 1]]["duration_ms"], (low + high) // 2))
        )
    return int(max(idle_turn, high - stay["duration_ms"], (low + high) // 2))
