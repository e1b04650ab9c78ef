"""Books jobs whose visits are already laid out, shifting them all together to where they fit."""

from controller.model.units import NEVER_MS
from controller.scheduling.insertion.insert import Bench, clear
from controller.scheduling.jit.kernels import Ints, Row, Table, inner, kernel
from controller.scheduling.tables.claims import move_claim
from controller.scheduling.tables.line_tables import NONE
from controller.scheduling.tables.timelines import (
    book,
    carrier_span,
    carrier_wait_ms,
    count_carrier,
    move_wait_ms,
    stay_of,
    stay_wait_ms,
)


@inner
def _wait_ms(bench: Bench, job: Row, schedule: Table, shift_ms: int) -> int:
    """The least further shift that one of the job's uses asks for. Zero if they all fit."""
    timelines = bench.timelines
    wait_ms = max(0, job["earliest_ms"] - schedule[job["first"]]["enter_ms"] - shift_ms)
    for row in range(job["first"], job["last"] + 1):
        visit, hoist, leave_ms = schedule[row], schedule[row]["hoist"], schedule[row]["leave_ms"] + shift_ms
        stay = stay_of(timelines.equipment, job, bench.batch.steps, schedule, row)
        wait_ms = max(wait_ms, stay_wait_ms(timelines, stay, visit["enter_ms"] + shift_ms, leave_ms))
        if hoist != NONE:
            duration_ms = schedule[row + 1]["enter_ms"] - visit["leave_ms"]
            move = move_claim(hoist, stay.job, stay.margin_ms, visit["kind"], duration_ms)
            wait_ms = max(wait_ms, move_wait_ms(timelines, move, leave_ms, bench.reachable.starts))
    bench.reachable.ticks[0] += 100 * (job["last"] + 1 - job["first"])
    return int(wait_ms)


@inner
def _carriers_wait_ms(bench: Bench, jobs: Ints, schedule: Table, shift_ms: int) -> int:
    """The same for the carriers, which the jobs must find together."""
    wait_ms = taken = 0
    while taken < len(jobs) and not wait_ms:
        span = carrier_span(bench.batch.jobs[jobs[taken]], schedule, shift_ms)
        wait_ms, taken = carrier_wait_ms(bench.timelines, span), taken + 1
        count_carrier(bench.timelines, span, 1)
    for place in range(taken):
        count_carrier(bench.timelines, carrier_span(bench.batch.jobs[jobs[place]], schedule, shift_ms), -1)
    return wait_ms


@kernel
def book_block(bench: Bench, jobs: Ints, schedule: Table, most_shift_ms: int, afresh: bool) -> bool:
    """False if no shift up to the limit fits, and then nothing is booked."""
    if afresh:
        clear(bench)
    shift_ms = place = 0
    while place <= len(jobs):
        if place < len(jobs):
            wait_ms = _wait_ms(bench, bench.batch.jobs[jobs[place]], schedule, shift_ms)
        else:
            wait_ms = _carriers_wait_ms(bench, jobs, schedule, shift_ms)
        shift_ms, place = shift_ms + wait_ms, 0 if wait_ms else place + 1
        if shift_ms > min(most_shift_ms, NEVER_MS // 2):
            return False
    for number in jobs:
        job = bench.batch.jobs[number]
        for row in range(job["first"], job["last"] + 1):
            schedule[row]["enter_ms"] += shift_ms
            schedule[row]["leave_ms"] += shift_ms
        book(bench.timelines, job, bench.batch.steps, schedule)
        bench.latest[job["type"]] = number
    return True
