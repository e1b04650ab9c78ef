"""Places one job so that it ends as early as it can, moving nothing else.

A forward sweep finds the earliest end. From there the job is traced back, taking at each step the earliest
time that the sweep reached, and the first free window that holds it. With fixed-time hoists these are the
times and windows of Chang and Zhang (2008).
"""

from typing import NamedTuple

from controller.model.units import NEVER_MS
from controller.scheduling.insertion.forward_sweep import Reachable, earliest_at, sweep
from controller.scheduling.jit.kernels import Ints, Row, Table, inlined, inner, kernel
from controller.scheduling.tables.claims import move_claim
from controller.scheduling.tables.job_tables import Batch
from controller.scheduling.tables.line_tables import NONE, kind_of
from controller.scheduling.tables.timelines import (
    END,
    START,
    Timelines,
    book,
    carrier_span,
    carrier_wait_ms,
    free_starts,
    hoist_list,
    restore,
    window_until,
)

_BUSY_SWEEP = 400  # A sweep that handled this many intervals is not made longer without need.
_MOST_OVERTAKEN = 50


class Bench(NamedTuple):
    """All that one thread needs to insert jobs."""

    batch: Batch
    timelines: Timelines
    reachable: Reachable
    base_rows: Ints  # The timelines with no job of the batch in them.
    base_end: Ints
    latest: Ints  # For each type, the job that was inserted last.


@inner
def insert(bench: Bench, number: int, schedule: Table, floor_ms: int) -> bool:
    """Place and book a job that leaves its first station at `floor_ms` or later."""
    job, reachable = bench.batch.jobs[number], bench.reachable
    first_step = bench.batch.steps[job["first"]]
    span_ms = first_span_ms = 1000 + first_step["rest_ms"] // (8 if floor_ms > job["floor_ms"] else 1)
    floor_ms = max(floor_ms, job["floor_ms"], job["earliest_ms"] + first_step["min_ms"])
    while floor_ms + span_ms < NEVER_MS // 2:
        enter_ms = job["earliest_ms"] if job["started"] else floor_ms - first_step["min_ms"]
        wait_ms = carrier_wait_ms(bench.timelines, (enter_ms, floor_ms + first_step["rest_ms"]))
        if wait_ms:
            floor_ms = NEVER_MS if job["started"] else floor_ms + wait_ms
            continue
        until_ms = floor_ms + first_step["rest_ms"] + span_ms
        vertex, next_floor_ms = sweep(bench.timelines, bench.batch, job, reachable, floor_ms, until_ms)
        used = reachable.bounds[vertex + 1]
        if 0 < vertex == job["vertices"] - 1 and used > reachable.bounds[vertex]:
            _trace_back(bench, job, schedule)
            # No plan ends sooner, so if the carriers run out before its end, all must start after that.
            wait_ms = carrier_wait_ms(bench.timelines, carrier_span(job, schedule, 0))
            if wait_ms:
                floor_ms = NEVER_MS if job["started"] else schedule[job["first"]]["leave_ms"] + wait_ms
                continue
            book(bench.timelines, job, bench.batch.steps, schedule)
            return True
        if used == len(reachable.intervals):  # Out of room: give up on the oldest starts.
            next_floor_ms, span_ms = max(next_floor_ms, floor_ms + span_ms // 2), first_span_ms
        elif used < _BUSY_SWEEP or next_floor_ms - floor_ms < span_ms // 2:
            span_ms *= 2
        floor_ms = next_floor_ms
    schedule[job["first"]]["station"] = NONE
    return False


@inlined
def _trace_back(bench: Bench, job: Row, schedule: Table) -> None:
    vertex, last = job["vertices"] - 1, schedule[job["last"]]
    last["leave_ms"] = bench.reachable.intervals[bench.reachable.bounds[vertex], START]
    last["hoist"] = last["kind"] = NONE
    for row in range(job["last"], job["first"] - 1, -1):
        vertex = _choose_stay(bench, job, bench.batch.steps[row], vertex, schedule[row])
        if row > job["first"]:
            step = bench.batch.steps[row - 1]
            vertex = _choose_move(bench, job, step, vertex, schedule[row]["enter_ms"], schedule[row - 1])
    first, equipment = schedule[job["first"]], bench.timelines.equipment
    by_rail = first["hoist"] != NONE and equipment.hoists[first["hoist"]]["rail"] != NONE
    is_papers = not by_rail and not equipment.buffer[first["station"]] and bench.timelines.carriers == NONE
    if not is_papers and not job["started"]:
        # Outside the paper's model a load is not put in before it has to be.
        first["enter_ms"] = first["leave_ms"] - bench.batch.steps[job["first"]]["min_ms"]


@inlined
def _choose_stay(bench: Bench, job: Row, step: Row, departure: int, visit: Row) -> int:
    """Fill in the station and entry of a visit whose leave is known. Returns the arrival's vertex."""
    rows, leave_ms = bench.timelines.rows, visit["leave_ms"]
    best, arrival = (NEVER_MS, NEVER_MS, NEVER_MS), 0
    for edge in range(step["first_soak"], step["end_soak"]):
        soak = bench.batch.soaks[edge]
        if soak["target"] != departure:
            continue
        latest_ms = leave_ms - max(step["min_ms"], soak["least_ms"])
        for station in range(soak["first_station"], soak["end_station"]):
            window = window_until(bench.timelines, station, leave_ms + soak["overhang_ms"] + job["margin_ms"])
            if window == NONE:
                continue
            low_ms = max(leave_ms - step["max_ms"], rows[window, START] + soak["lower_ms"] + job["margin_ms"])
            enter_ms = earliest_at(bench.reachable, soak["source"], low_ms, latest_ms)
            rank = (enter_ms, rows[window, START], rows[window, END])
            if enter_ms <= latest_ms and rank < best:
                best, arrival = rank, soak["source"]
                visit["station"], visit["enter_ms"] = station, enter_ms
    return arrival


@inlined
def _choose_move(bench: Bench, job: Row, step: Row, arrival: int, enter_ms: int, visit: Row) -> int:
    """Fill in the hoist and leave of the visit before a known entry. Returns the departure's vertex."""
    timelines, reachable, rows, margin_ms = (
        bench.timelines,
        bench.reachable,
        bench.timelines.rows,
        job["margin_ms"],
    )
    best, departure = (NEVER_MS, NEVER_MS, NEVER_MS), 0
    for edge in range(step["first_move"], step["end_move"]):
        move = bench.batch.moves[edge]
        leave_ms = enter_ms - move["duration_ms"]
        if move["target"] != arrival or earliest_at(reachable, move["source"], leave_ms, leave_ms) > leave_ms:
            continue
        for hoist in range(move["first_hoist"], move["end_hoist"]):
            kind = kind_of(timelines.equipment, hoist, move["first_from"], move["first_to"], step["drip_ms"])
            claim = move_claim(hoist, 0, margin_ms, kind, move["duration_ms"])
            if not free_starts(timelines, claim, leave_ms, leave_ms, reachable.starts):
                continue
            window = window_until(timelines, hoist_list(timelines.equipment, hoist), enter_ms + margin_ms)
            rank = (move["duration_ms"], rows[window, START], rows[window, END])
            if rank < best:
                best, departure = rank, move["source"]
                visit["hoist"], visit["kind"], visit["leave_ms"] = hoist, kind, leave_ms
    return departure


@inner
def clear(bench: Bench) -> None:
    """Take all the batch's jobs out of the timelines."""
    restore(bench.timelines, bench.base_rows, bench.base_end)
    for job_type in range(len(bench.latest)):
        bench.latest[job_type] = NONE
    bench.reachable.ticks[0] += 20 * (len(bench.base_end) - 1)


@inner
def insert_next(bench: Bench, number: int, schedule: Table, floor_ms: int) -> bool:
    """Insert a job, skipping the times that a like job has just found full, and those before `floor_ms`.

    If that leaves no place, all times are tried.
    """
    job = bench.batch.jobs[number]
    like = bench.latest[job["type"]]
    if like != NONE and bench.batch.jobs[like]["earliest_ms"] <= job["earliest_ms"]:
        floor_ms = max(floor_ms, schedule[bench.batch.jobs[like]["first"]]["leave_ms"])
    placed = insert(bench, number, schedule, floor_ms) or (
        floor_ms != 0 and insert(bench, number, schedule, 0)
    )
    if placed:
        bench.latest[job["type"]] = number
    return placed


@kernel
def insert_in_order(bench: Bench, order: Ints, first: int, end: int, schedule: Table, hurried: bool) -> None:
    """Insert a part of a sequence; the first part starts afresh. In a hurry no job overtakes another."""
    if first == 0:
        clear(bench)
    for place in range(first, end):
        insert_next(bench, order[place], schedule, _queue_floor_ms(bench, order, place, schedule, hurried))


@inlined
def _queue_floor_ms(bench: Bench, order: Ints, place: int, schedule: Table, hurried: bool) -> int:
    """The start of an earlier job that this one is not to overtake, or zero.

    On a rail a job does not look for a gap far back among those with its route, which keeps the cost of a
    large batch linear. With only fixed-time hoists it looks everywhere, as in the paper.
    """
    jobs, steps = bench.batch.jobs, bench.batch.steps
    job, nearest = jobs[order[place]], place - (1 if hurried else _MOST_OVERTAKEN)
    if not hurried and not len(bench.timelines.equipment.position_mm):
        return 0
    for earlier in range(nearest, max(-1, nearest - _MOST_OVERTAKEN), -1):
        other = jobs[order[earlier]]
        same_route = steps[other["first"]]["first_soak"] == steps[job["first"]]["first_soak"]
        is_ahead = other["earliest_ms"] <= job["earliest_ms"] and schedule[other["first"]]["station"] != NONE
        if is_ahead and (same_route or hurried):
            return int(schedule[other["first"]]["leave_ms"])
    return 0
