"""What is being retimed, and the order in which its stays use each station and hoist."""

from typing import NamedTuple

import numpy as np

from controller.model.situation import Situation
from controller.model.units import NEVER_MS
from controller.scheduling.jit.checked import inlined, inner
from controller.scheduling.jit.kernels import Ints, Row, Table
from controller.scheduling.repair.harm import ORDINARY, SAFE
from controller.scheduling.repair.retime.least_change_times import LeastChangeTimes, new_network
from controller.scheduling.tables.build_timelines import settled_timelines
from controller.scheduling.tables.claims import Claim, move_claim, stay_claim
from controller.scheduling.tables.line_tables import NONE, Numbering
from controller.scheduling.tables.timelines import Timelines, hoist_list

FIRST, STOP = 0, 1  # The columns of a queue's span.


class Schedule(NamedTuple):
    timelines: Timelines  # All that a repair cannot move.
    weight: Ints  # Of an overstay, by station.
    is_dry: Ints  # Whether a station is a buffer that is not marked safe.
    start_ms: int
    margin_ms: int
    loads: int  # So many of the jobs are in the line. They come first.
    jobs: Table
    stays: Table
    network: LeastChangeTimes  # A node for each row of the stays.
    queues: Ints  # For each station and then each hoist, the rows that use it in their order.
    spans: Ints  # Where each queue lies among them.


def empty_schedule(numbering: Numbering, situation: Situation) -> Schedule:
    weight = np.array([SAFE if s.safe or s.buffer else ORDINARY for s in numbering.stations], np.int64)
    is_dry = np.array([s.buffer and not s.safe for s in numbering.stations], np.int64)
    spans = np.zeros((len(numbering.stations) + len(numbering.hoists), 2), np.int64)
    timelines, margin_ms, none = settled_timelines(numbering, situation), situation.margins.move_ms, spans[:0]
    return Schedule(
        timelines,
        weight,
        is_dry,
        situation.start_ms,
        margin_ms,
        0,
        none,
        none,
        new_network(0, 0),
        none,
        spans,
    )


def with_jobs(schedule: Schedule, loads: int, jobs: Table, stays: Table) -> Schedule:
    network = new_network(len(stays), len(stays) * (16 + 16 * len(schedule.timelines.equipment.hoists)))
    queues = np.empty(2 * len(stays), np.int64)
    return schedule._replace(loads=loads, jobs=jobs, stays=stays, network=network, queues=queues)


@inlined
def weight_of(schedule: Schedule, stay: Row, station: int) -> int:
    """What a millisecond of waiting on in this stay would cost, once its window is over."""
    return int(max(stay["weight"], schedule.weight[station])) if stay["max_ms"] < NEVER_MS else SAFE


@inlined
def claim_of_move(schedule: Schedule, stay: Row) -> Claim:
    return move_claim(stay["hoist"], stay["job"], schedule.margin_ms, stay["kind"], stay["duration_ms"])


@inlined
def claim_of_stay(schedule: Schedule, row: int) -> Claim:
    stay, lower_ms = schedule.stays[row], schedule.stays[row - 1]["lower_ms"]
    return stay_claim(stay["station"], stay["job"], schedule.margin_ms, lower_ms, stay["overhang_ms"])


@inlined
def empty_queues(schedule: Schedule) -> None:
    """Each is left with room for all the jobs' rows that use it."""
    spans, slot = schedule.spans, 0
    for number in range(len(spans)):
        spans[number, STOP] = 0
    for job in schedule.jobs:
        for row in range(job["first"] + 1, job["end"]):
            stay = schedule.stays[row]
            spans[stay["station"], STOP] += 1
            if stay["hoist"] != NONE:
                spans[hoist_list(schedule.timelines.equipment, stay["hoist"]), STOP] += 1
    for number in range(len(spans)):
        spans[number, FIRST], spans[number, STOP], slot = slot, slot, slot + spans[number, STOP]


@inner
def set_queued(schedule: Schedule, row: int, is_queued: bool) -> None:
    """Put a row into the queues of its station and its hoist, or take it out. It may be so already."""
    stay, queues, spans = schedule.stays[row], schedule.queues, schedule.spans
    if stay["queued"] == is_queued:
        return
    stay["queued"], number = is_queued, stay["station"]
    for _ in range(1 if stay["hoist"] == NONE else 2):
        slot, stop = slot_of(schedule, number, row), spans[number, STOP]
        if is_queued:
            for later in range(stop, slot, -1):
                queues[later] = queues[later - 1]
            queues[slot], spans[number, STOP] = row, stop + 1
        else:
            for later in range(slot + 1, stop):
                queues[later - 1] = queues[later]
            spans[number, STOP] = stop - 1
        number = hoist_list(schedule.timelines.equipment, stay["hoist"])


@inner
def slot_of(schedule: Schedule, number: int, row: int) -> int:
    """Where the row is in a queue, or would be."""
    low, high = int(schedule.spans[number, FIRST]), int(schedule.spans[number, STOP])
    while low < high:
        middle = (low + high) >> 1
        if _goes_before(schedule.stays, schedule.queues[middle], row, number < len(schedule.weight)):
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def _goes_before(stays: Table, one: int, other: int, in_station: bool) -> bool:
    """By turn. Ties arise where moves or soaks take no time."""
    lead = stays[other]["turn"] - stays[one]["turn"] or stays[other]["planned_ms"] - stays[one]["planned_ms"]
    if not lead:
        back = int(in_station)  # Then the stay that began first goes first, or the shorter move.
        first, second = stays[one - back], stays[other - back]
        lead = second["planned_ms"] + second["duration_ms"] - first["planned_ms"] - first["duration_ms"]
    return bool((lead or other - one) > 0)
