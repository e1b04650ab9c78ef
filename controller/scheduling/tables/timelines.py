"""When each station, hoist and rail is free.

A station or hoist has a sorted list of free windows, and a use is booked by cutting it out. A rail has a
sorted list of booked moves, each of which forbids one interval of start times to a new move. Margins are not
cut out: whoever asks keeps them, so each job can have its own. A station's recovery is, on both sides of a
stay. The carriers have a list of when they are taken and given back. All the lists lie in one array, each
with room to grow.
"""

from typing import NamedTuple

from controller.model.units import NEVER_MS, Window
from controller.scheduling.jit.kernels import Ints, Row, Table, inlined, inner, kernel
from controller.scheduling.motion.windows import cut, first_from, shift_rows
from controller.scheduling.tables.claims import Claim, Lag, gap, lag_from_hold, move_claim, stay_claim
from controller.scheduling.tables.line_tables import HOIST_MASK, NONE, Equipment, lower_ms, overhang_ms

START, END, KIND = 0, 1, 1  # The columns of a window, and of a booked move.


class Timelines(NamedTuple):
    """The lists are numbered: stations first, then hoists, then rails, then the carriers."""

    equipment: Equipment
    rows: Ints
    first: Ints
    end: Ints
    holds: Table
    hold_runs_ms: Ints  # By hold, then from it or to it, then station.
    sway_ms: int  # Moves whose starts are further apart than this never clash.
    carriers: int  # NONE if there is no limit.


@inlined
def hoist_list(equipment: Equipment, hoist: int) -> int:
    return len(equipment.buffer) + hoist


@inlined
def rail_list(equipment: Equipment, rail: int) -> int:
    return len(equipment.buffer) + len(equipment.hoists) + rail


@inlined
def window_until(timelines: Timelines, number: int, time_ms: int) -> int:
    """The first window of a list that lasts until `time_ms`, or NONE."""
    row = first_from(timelines.rows, timelines.first[number], timelines.end[number], END, time_ms)
    return row if row < timelines.end[number] else NONE


@inlined
def free_starts(timelines: Timelines, move: Claim, low_ms: int, high_ms: int, starts: Ints) -> int:
    """List the intervals between two times in which the move can start. Returns how many."""
    rows, own = timelines.rows, timelines.equipment.hoists[move.resource]
    number = hoist_list(timelines.equipment, move.resource)
    before_ms, after_ms = own["approach_ms"] + move.margin_ms, move.after_ms + move.margin_ms
    low_ms = max(low_ms, own["ready_ms"] + own["approach_ms"])
    count, end = 0, timelines.end[number]
    for row in range(first_from(rows, timelines.first[number], end, END, low_ms + after_ms), end):
        if rows[row, START] + before_ms > high_ms:
            break
        starts[count, START] = max(low_ms, rows[row, START] + before_ms)
        starts[count, END] = min(high_ms, rows[row, END] - after_ms)
        count += starts[count, START] <= starts[count, END]
    if count and own["rail"] != NONE:
        return _clear_of_rail(timelines, move, starts, count)
    return count


@inner
def _clear_of_rail(timelines: Timelines, move: Claim, starts: Ints, count: int) -> int:
    equipment, rows = timelines.equipment, timelines.rows
    low_ms, high_ms = starts[0, START], starts[count - 1, END]
    own = equipment.hoists[move.resource]
    number = rail_list(equipment, own["rail"])
    end = timelines.end[number]
    for row in range(first_from(rows, timelines.first[number], end, START, low_ms - timelines.sway_ms), end):
        booked_ms = rows[row, START]
        if booked_ms > high_ms + timelines.sway_ms or count == 0:
            break
        booked = move_claim(rows[row, KIND] & HOIST_MASK, NONE, move.margin_ms, rows[row, KIND], 0)
        if not own["first_near"] <= booked.resource < own["end_near"]:
            continue
        from_ms, to_ms = gap(equipment, booked, move)
        if from_ms < to_ms and booked_ms + to_ms > low_ms and booked_ms + from_ms < high_ms:
            count = cut(starts, 0, count, booked_ms + from_ms, booked_ms + to_ms)
    for number, hold in enumerate(timelines.holds):
        if low_ms < hold["clear_ms"] and hold["start_ms"] < high_ms + hold["sway_ms"]:
            from_ms, to_ms, margin_ms = hold_lag(timelines, number, move)
            if from_ms - margin_ms < to_ms + margin_ms:
                count = cut(starts, 0, count, from_ms - margin_ms, to_ms + margin_ms)
    return count


@inlined
def hold_lag(timelines: Timelines, number: int, move: Claim) -> Lag:
    """The open interval of start times that a hold forbids to a move, and the margin to keep from it."""
    hold = timelines.holds[number]
    low_ms, high_ms, margin_ms = lag_from_hold(
        timelines.equipment, hold, timelines.hold_runs_ms[number], move
    )
    return hold["start_ms"] + low_ms, hold["start_ms"] + high_ms, margin_ms


@inner
def move_wait_ms(timelines: Timelines, move: Claim, start_ms: int, starts: Ints) -> int:
    """How much later a move must start for the hoist to be free. It is over NEVER_MS if it never is."""
    span_ms = 0
    while not free_starts(timelines, move, start_ms, start_ms + span_ms, starts):
        span_ms = 4 * span_ms + timelines.sway_ms
        if span_ms > NEVER_MS:
            return 2 * NEVER_MS
    return int(starts[0, START] - start_ms)


@inlined
def stay_wait_ms(timelines: Timelines, stay: Claim, enter_ms: int, leave_ms: int) -> int:
    """How much later, at least, a stay must begin for a free window to hold it."""
    window = window_until(timelines, stay.resource, leave_ms + stay.after_ms + stay.margin_ms)
    taken_ms = enter_ms - stay.before_ms - stay.margin_ms
    return 2 * NEVER_MS if window == NONE else max(0, int(timelines.rows[window, START] - taken_ms))


@inlined
def stay_of(equipment: Equipment, job: Row, steps: Table, schedule: Table, row: int) -> Claim:
    """The claim of a visit in a schedule."""
    station, bringer = schedule[row]["station"], schedule[row - 1]["hoist"] if row > job["first"] else NONE
    after_ms = overhang_ms(equipment, schedule[row]["hoist"], station, steps[row]["drip_ms"])
    return stay_claim(
        station, job["first"], job["margin_ms"], lower_ms(equipment, bringer, station), after_ms
    )


@inlined
def _take(timelines: Timelines, number: int, low_ms: int, high_ms: int) -> None:
    first, end = timelines.first[number], timelines.end[number]
    timelines.end[number] = cut(timelines.rows, first, end, low_ms, high_ms)


@inlined
def _add_move(timelines: Timelines, number: int, start_ms: int, kind: int) -> None:
    rows, end = timelines.rows, timelines.end[number]
    row = first_from(rows, timelines.first[number], end, START, start_ms + 1)
    shift_rows(rows, row, end, 1)
    rows[row, START], rows[row, KIND] = start_ms, kind
    timelines.end[number] = end + 1


@inlined
def carrier_span(job: Row, schedule: Table, shift_ms: int) -> Window:
    back_ms = schedule[job["last"]]["leave_ms"] + job["margin_ms"]
    return schedule[job["first"]]["enter_ms"] + shift_ms, back_ms + shift_ms


@inner
def count_carrier(timelines: Timelines, span: Window, count: int) -> None:
    """Take a carrier for a span, or with a count of -1 take that back. Each column is sorted by itself."""
    if timelines.carriers == NONE:
        return
    rows, first, end = timelines.rows, timelines.first[-1], timelines.end[-1]
    for column in range(2):
        place = first_from(rows, first, end, column, span[column])
        for row in range(end, place, -1) if count > 0 else range(place, end - 1, 1):
            rows[row, column] = rows[row - count, column]
        if count > 0:
            rows[place, column] = span[column]
    timelines.end[-1] = end + count


@inner
def carrier_wait_ms(timelines: Timelines, span: Window) -> int:
    """How much later, at least, a job must start for a carrier to be free throughout."""
    rows, end, carriers = timelines.rows, timelines.end[-1], timelines.carriers
    if carriers <= 0:
        return 0 if carriers == NONE else 2 * NEVER_MS
    # None is free from when the nth after some carrier is taken until that one is back.
    for row in range(first_from(rows, timelines.first[-1], end, END, span[0] + 1), end - carriers + 1):
        if rows[row + carriers - 1, START] >= max(span[1], span[0] + 1):
            break
        if rows[row + carriers - 1, START] < rows[row, END]:
            return int(rows[row, END] - span[0])
    return 0


@inner
def book(timelines: Timelines, job: Row, steps: Table, schedule: Table) -> None:
    equipment = timelines.equipment
    count_carrier(timelines, carrier_span(job, schedule, 0), 1)
    for row in range(job["first"], job["last"] + 1):
        visit, hoist = schedule[row], schedule[row]["hoist"]
        if not equipment.buffer[visit["station"]]:
            stay = stay_of(equipment, job, steps, schedule, row)
            rest_ms = equipment.recovery_ms[stay.resource]
            taken_ms, gone_ms = visit["enter_ms"] - stay.before_ms, visit["leave_ms"] + stay.after_ms
            _take(timelines, stay.resource, taken_ms - rest_ms, gone_ms + rest_ms)
        if hoist == NONE:
            break
        own = equipment.hoists[hoist]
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
        elif uses[use, 0] == len(timelines.end) - 1:
            count_carrier(timelines, (uses[use, 1], uses[use, 2]), 1)
        else:
            _add_move(timelines, uses[use, 0], uses[use, 1], uses[use, 2])


@inner
def restore(timelines: Timelines, rows: Ints, end: Ints) -> None:
    """Go back to a saved state."""
    for number in range(len(end)):
        timelines.end[number] = end[number]
        for row in range(timelines.first[number], end[number]):
            timelines.rows[row, 0], timelines.rows[row, 1] = rows[row, 0], rows[row, 1]
