"""When each station, hoist and rail is free.

A station or hoist has a sorted list of free windows, and a use is booked by cutting it out. A rail has a
sorted list of booked moves, each of which forbids one interval of start times to a new move. Margins are not
cut out: whoever asks keeps them, so each job can have its own. All the lists lie in one array, each with room
to grow.
"""

from typing import NamedTuple

from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Ints, Row, Table, inlined, inner, kernel, record
from controller.scheduling.motion.gaps import Motion, motion_gap
from controller.scheduling.tables.line_tables import NONE, Equipment, motion_of, move_gap

# A stretch of a railed hoist's path that is no planned move: its home, a committed segment or a stand.
HOLD = record("hoist", "start_ms", "duration_ms", "from_mm", "to_mm", "sway_ms")

START, END, KIND = 0, 1, 1  # The columns of a window, and of a booked move.

Move = tuple[int, int, int]  # Its kind, its duration, and the margin that it keeps.


class Timelines(NamedTuple):
    """The lists are numbered: stations first, then hoists, then rails."""

    equipment: Equipment
    rows: Ints
    first: Ints
    end: Ints
    holds: Table
    sway_ms: int  # Moves whose starts are further apart than this never clash.


@inlined
def hoist_list(equipment: Equipment, hoist: int) -> int:
    return len(equipment.buffer) + hoist


@inlined
def rail_list(equipment: Equipment, rail: int) -> int:
    return len(equipment.buffer) + len(equipment.hoists) + rail


@inlined
def first_from(rows: Ints, first: int, end: int, column: int, time_ms: int) -> int:
    """The first of the sorted rows whose column is at least `time_ms`, or `end`."""
    while first < end:
        middle = (first + end) >> 1
        if rows[middle, column] < time_ms:
            first = middle + 1
        else:
            end = middle
    return first


@inlined
def shift_rows(rows: Ints, first: int, end: int, by: int) -> None:
    if by > 0:
        for row in range(end - 1, first - 1, -1):
            for column in range(rows.shape[1]):
                rows[row + by, column] = rows[row, column]
    elif by < 0:
        for row in range(first, end):
            for column in range(rows.shape[1]):
                rows[row + by, column] = rows[row, column]


@inner
def cut(rows: Ints, first: int, end: int, low_ms: int, high_ms: int) -> int:
    """Take the open interval out of a list of windows, and return the list's new end."""
    hit = stop = first_from(rows, first, end, END, low_ms + 1)
    while stop < end and rows[stop, START] < high_ms:
        stop += 1
    if hit == stop:
        return end
    start_ms, end_ms = rows[hit, START], rows[stop - 1, END]
    growth = int(start_ms <= low_ms) + int(high_ms <= end_ms) - (stop - hit)
    shift_rows(rows, stop, end, growth)
    if start_ms <= low_ms:
        rows[hit, START], rows[hit, END] = start_ms, low_ms
        hit += 1
    if high_ms <= end_ms:
        rows[hit, START], rows[hit, END] = high_ms, end_ms
    return end + growth


@inlined
def window_until(timelines: Timelines, number: int, time_ms: int) -> int:
    """The first window of a list that lasts until `time_ms`, or NONE."""
    row = first_from(timelines.rows, timelines.first[number], timelines.end[number], END, time_ms)
    return row if row < timelines.end[number] else NONE


@inlined
def free_starts(timelines: Timelines, hoist: int, move: Move, low_ms: int, high_ms: int, starts: Ints) -> int:
    """List the intervals between two times in which the hoist can start the move. Returns how many."""
    kind, duration_ms, margin_ms = move
    rows, own = timelines.rows, timelines.equipment.hoists[hoist]
    number = hoist_list(timelines.equipment, hoist)
    before_ms, after_ms = own["approach_ms"] + margin_ms, duration_ms + margin_ms
    low_ms = max(low_ms, own["ready_ms"] + own["approach_ms"])
    count, end = 0, timelines.end[number]
    for row in range(first_from(rows, timelines.first[number], end, END, low_ms + after_ms), end):
        if rows[row, START] + before_ms > high_ms:
            break
        starts[count, START] = max(low_ms, rows[row, START] + before_ms)
        starts[count, END] = min(high_ms, rows[row, END] - after_ms)
        count += starts[count, START] <= starts[count, END]
    if count and own["rail"] != NONE:
        return _clear_of_rail(timelines, hoist, kind, margin_ms, starts, count)
    return count


@inner
def _clear_of_rail(
    timelines: Timelines, hoist: int, kind: int, margin_ms: int, starts: Ints, count: int
) -> int:
    equipment, rows = timelines.equipment, timelines.rows
    low_ms, high_ms = starts[0, START], starts[count - 1, END]
    number = rail_list(equipment, equipment.hoists[hoist]["rail"])
    end = timelines.end[number]
    for row in range(first_from(rows, timelines.first[number], end, START, low_ms - timelines.sway_ms), end):
        booked_ms = rows[row, START]
        if booked_ms > high_ms + timelines.sway_ms or count == 0:
            break
        from_ms, to_ms = move_gap(equipment, rows[row, KIND], kind, margin_ms)
        if from_ms < to_ms and booked_ms + to_ms > low_ms and booked_ms + from_ms < high_ms:
            count = cut(starts, 0, count, booked_ms + from_ms, booked_ms + to_ms)
    for hold in timelines.holds:
        if low_ms - hold["duration_ms"] - hold["sway_ms"] < hold["start_ms"] < high_ms + hold["sway_ms"]:
            from_ms, to_ms = _hold_gap(equipment, hold, kind, margin_ms)
            if from_ms < to_ms:
                count = cut(starts, 0, count, hold["start_ms"] + from_ms, hold["start_ms"] + to_ms)
    return count


@inner
def _hold_gap(equipment: Equipment, hold: Row, kind: int, margin_ms: int) -> tuple[int, int]:
    number, motion = motion_of(equipment, kind)
    hoist, holder = equipment.hoists[number], equipment.hoists[hold["hoist"]]
    if hoist["rail"] != holder["rail"]:
        return 0, 0
    held = Motion(hold["from_mm"], hold["to_mm"], 0, hold["duration_ms"], 0)
    places = hoist["place"] - holder["place"]
    return motion_gap(held, motion, places, hoist["speed_um_s"], hoist["clearance_mm"], margin_ms)


@inner
def move_wait_ms(timelines: Timelines, hoist: int, move: Move, start_ms: int, starts: Ints) -> int:
    """How much later a move must start for the hoist to be free. It is over NEVER_MS if it never is."""
    span_ms = 0
    while not free_starts(timelines, hoist, move, start_ms, start_ms + span_ms, starts):
        span_ms = 4 * span_ms + timelines.sway_ms
        if span_ms > NEVER_MS:
            return 2 * NEVER_MS
    return int(starts[0, START] - start_ms)


@inlined
def stay_wait_ms(timelines: Timelines, station: int, from_ms: int, until_ms: int) -> int:
    """How much later, at least, a stay must begin for a free window to hold it."""
    window = window_until(timelines, station, until_ms)
    return 2 * NEVER_MS if window == NONE else max(0, int(timelines.rows[window, START] - from_ms))


@inlined
def lower_ms_of(equipment: Equipment, hoist: int) -> int:
    """For how long before a load enters a station the hoist that brings it takes up the station."""
    return 0 if hoist == NONE else int(equipment.hoists[hoist]["lower_ms"])


@inlined
def lift_ms_of(equipment: Equipment, hoist: int, drip_ms: int) -> int:
    """For how long after a load leaves a station it still hangs over it."""
    if hoist == NONE or equipment.hoists[hoist]["rail"] == NONE:
        return 0
    return int(equipment.hoists[hoist]["lift_ms"] + drip_ms)


@inlined
def _take(timelines: Timelines, number: int, low_ms: int, high_ms: int) -> None:
    timelines.end[number] = cut(
        timelines.rows, timelines.first[number], timelines.end[number], low_ms, high_ms
    )


@inlined
def _add_move(timelines: Timelines, number: int, start_ms: int, kind: int) -> None:
    rows, end = timelines.rows, timelines.end[number]
    row = first_from(rows, timelines.first[number], end, START, start_ms + 1)
    shift_rows(rows, row, end, 1)
    rows[row, START], rows[row, KIND] = start_ms, kind
    timelines.end[number] = end + 1


@inner
def book(timelines: Timelines, job: Row, steps: Table, schedule: Table) -> None:
    equipment, lower_ms = timelines.equipment, 0
    for row in range(job["first"], job["last"] + 1):
        visit, hoist = schedule[row], schedule[row]["hoist"]
        if not equipment.buffer[visit["station"]]:
            gone_ms = visit["leave_ms"] + lift_ms_of(equipment, hoist, steps[row]["drip_ms"])
            _take(timelines, visit["station"], visit["enter_ms"] - lower_ms, gone_ms)
        if hoist == NONE:
            break
        own, lower_ms = equipment.hoists[hoist], lower_ms_of(equipment, hoist)
        if own["rail"] != NONE:
            _add_move(timelines, rail_list(equipment, own["rail"]), visit["leave_ms"], visit["kind"])
        elif not own["never_busy"]:
            called_ms = visit["leave_ms"] - own["approach_ms"]
            _take(timelines, hoist_list(equipment, hoist), called_ms, schedule[row + 1]["enter_ms"])


@kernel
def book_uses(timelines: Timelines, uses: Ints) -> None:
    """Book rows of a list's number, a start, and an end or kind. It is quickest in order of start."""
    for use in range(len(uses)):
        if uses[use, 0] < rail_list(timelines.equipment, 0):
            _take(timelines, uses[use, 0], uses[use, 1], uses[use, 2])
        else:
            _add_move(timelines, uses[use, 0], uses[use, 1], uses[use, 2])


@inner
def restore(timelines: Timelines, rows: Ints, end: Ints) -> None:
    """Go back to a saved state."""
    for number in range(len(end)):
        timelines.end[number] = end[number]
        for row in range(timelines.first[number], end[number]):
            timelines.rows[row, 0], timelines.rows[row, 1] = rows[row, 0], rows[row, 1]
