"""The forward half of an insertion: every time at which a load can be at each vertex of its route graph.

The times are kept as sorted intervals. A soak widens them by its window and clips them to a free window of
the tank. A move keeps those at which its hoist is free, and shifts them by its duration.

A sweep looks only at plans that end by some time, so that its cost does not grow with the backlog. Each
interval remembers the earliest start that leads to it. If the sweep finds no plan, the next one can skip
every start whose intervals all died out before the time was up.
"""

from typing import NamedTuple

from controller.model.units import Window
from controller.scheduling.jit.kernels import Ints, Row, inlined, inner
from controller.scheduling.motion.windows import first_from, shift_rows
from controller.scheduling.tables.claims import move_claim
from controller.scheduling.tables.job_tables import Batch
from controller.scheduling.tables.timelines import END, START, Timelines, free_starts

ORIGIN = 2  # The third column of an interval.


class Reachable(NamedTuple):
    intervals: Ints
    bounds: Ints  # The intervals of vertex v are the rows from bounds[v] up to bounds[v + 1].
    starts: Ints  # Room for the free starts of one move.
    ticks: Ints  # Counts the work done.


@inner
def sweep(
    timelines: Timelines, batch: Batch, job: Row, reachable: Reachable, floor_ms: int, until_ms: int
) -> tuple[int, int]:
    """Follow the plans that leave the first station from `floor_ms` on and end by `until_ms`.

    Returns the last vertex looked at, and the floor for a sweep with a later end.
    """
    bounds, first_step = reachable.bounds, batch.steps[job["first"]]
    next_floor_ms = until_ms - first_step["rest_ms"] + 1
    reachable.intervals[0, START] = job["earliest_ms"]
    reachable.intervals[0, END] = job["earliest_ms"] if job["started"] else next_floor_ms
    reachable.intervals[0, ORIGIN] = next_floor_ms
    bounds[0], bounds[1] = 0, 1
    vertex, margin_ms = 0, job["margin_ms"]
    for row in range(job["first"], job["last"] + 1):
        step = batch.steps[row]
        for edge in range(step["first_soak"], step["end_soak"]):
            vertex = _open(bounds, vertex, batch.soaks[edge]["target"])
            cut_short_ms = _soak(
                timelines, batch.soaks[edge], step, margin_ms, reachable, (floor_ms, until_ms)
            )
            next_floor_ms = min(next_floor_ms, cut_short_ms)
        departed = bounds[vertex + 1]
        for edge in range(step["first_move"], step["end_move"]):
            vertex = _open(bounds, vertex, batch.moves[edge]["target"])
            _move(timelines, batch.moves[edge], margin_ms, reachable, row == job["first"])
        if bounds[vertex + 1] == departed:
            break
    reachable.ticks[0] += 30 * vertex + 60 * bounds[vertex + 1]
    return vertex, next_floor_ms


@inlined
def _open(bounds: Ints, vertex: int, target: int) -> int:
    if target != vertex:
        bounds[target + 1] = bounds[target]
    return target


@inlined
def _soak(
    timelines: Timelines, soak: Row, step: Row, margin_ms: int, reachable: Reachable, span: Window
) -> int:
    """Returns the earliest origin of an interval that the end of the sweep's span cut short."""
    rows, intervals, (floor_ms, until_ms) = timelines.rows, reachable.intervals, span
    first, end = reachable.bounds[soak["source"]], reachable.bounds[soak["source"] + 1]
    min_ms, cap_ms = max(step["min_ms"], soak["least_ms"]), until_ms - step["rest_ms"]
    cut_short_ms = until_ms + 1
    if first == end or min_ms > step["max_ms"]:
        return cut_short_ms
    before_ms, after_ms = soak["lower_ms"] + margin_ms, soak["overhang_ms"] + margin_ms
    needed_ms = max(floor_ms, intervals[first, START] + min_ms) + after_ms
    for station in range(soak["first_station"], soak["end_station"]):
        arrival, stop = first, timelines.end[station]
        window = first_from(rows, timelines.first[station], stop, END, needed_ms)
        while window < stop and arrival < end:
            last_leave_ms = rows[window, END] - after_ms
            low_ms = max(intervals[arrival, START], rows[window, START] + before_ms)
            high_ms = min(intervals[arrival, END], last_leave_ms - min_ms)
            if low_ms <= high_ms:
                low_ms, high_ms = max(floor_ms, low_ms + min_ms), min(high_ms + step["max_ms"], last_leave_ms)
                origin_ms = intervals[arrival, ORIGIN]
                if high_ms > cap_ms:
                    high_ms, cut_short_ms = cap_ms, min(cut_short_ms, origin_ms)
                if low_ms <= high_ms:
                    _add(intervals, reachable.bounds, soak["target"], low_ms, high_ms, origin_ms)
            if intervals[arrival, END] <= last_leave_ms - min_ms and (
                window + 1 == stop or intervals[arrival, END] < rows[window + 1, START] + before_ms
            ):
                arrival += 1
            else:
                window += 1
    return cut_short_ms


@inlined
def _move(timelines: Timelines, move: Row, margin_ms: int, reachable: Reachable, is_first: bool) -> None:
    intervals, bounds, starts = reachable.intervals, reachable.bounds, reachable.starts
    for hoist in range(move["first_hoist"], move["end_hoist"]):
        claim = move_claim(hoist, 0, margin_ms, move["kind"], move["duration_ms"])
        for departure in range(bounds[move["source"]], bounds[move["source"] + 1]):
            from_ms, to_ms = intervals[departure, START], intervals[departure, END]
            for free in range(free_starts(timelines, claim, from_ms, to_ms, starts)):
                origin_ms = starts[free, START] if is_first else intervals[departure, ORIGIN]
                low_ms, high_ms = starts[free, START] + claim.after_ms, starts[free, END] + claim.after_ms
                _add(intervals, bounds, move["target"], low_ms, high_ms, origin_ms)


@inlined
def _add(intervals: Ints, bounds: Ints, vertex: int, low_ms: int, high_ms: int, origin_ms: int) -> None:
    """Merge an interval into those of the newest vertex. With no room left it is dropped."""
    first, end = bounds[vertex], bounds[vertex + 1]
    if end == len(intervals):
        return
    row = stop = first_from(intervals, first, end, START, high_ms + 2)
    while row > first and intervals[row - 1, END] + 1 >= low_ms:
        row -= 1
        low_ms, high_ms = min(low_ms, intervals[row, START]), max(high_ms, intervals[row, END])
        origin_ms = min(origin_ms, intervals[row, ORIGIN])
    shift_rows(intervals, stop, end, row + 1 - stop)
    intervals[row, START], intervals[row, END], intervals[row, ORIGIN] = low_ms, high_ms, origin_ms
    bounds[vertex + 1] = end + row + 1 - stop


@inlined
def earliest_at(reachable: Reachable, vertex: int, low_ms: int, high_ms: int) -> int:
    """The first reachable time from `low_ms` on. It is above `high_ms` if there is none up to that."""
    end = reachable.bounds[vertex + 1]
    row = first_from(reachable.intervals, reachable.bounds[vertex], end, END, low_ms)
    return max(low_ms, int(reachable.intervals[row, START])) if row < end else high_ms + 1
