"""The state of one attempt at a rescue, and the earliest that a load can make a move in it.

An attempt is a sequence of moves, each into a station that is empty by then and each after all the moves so
far that it would clash with. Such a sequence keeps every rule but the longest soaks, however it was chosen.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.model.units import NEVER_MS
from controller.scheduling.jit.checked import inlined, inner
from controller.scheduling.jit.kernels import Ints, Row, Table, joined, record
from controller.scheduling.repair.rescue.route_options import CHOICE, Legs, layout_of, next_step_leg
from controller.scheduling.repair.retime.schedule import Schedule, claim_of_move, claim_of_stay, with_jobs
from controller.scheduling.repair.stay_table import JOB, STAY
from controller.scheduling.tables.claims import Claim, lag, move_claim, stay_claim
from controller.scheduling.tables.line_tables import (
    NONE,
    Numbering,
    duration_ms,
    kind_of,
    lower_ms,
    overhang_ms,
)
from controller.scheduling.tables.timelines import END, START, hoist_list, hold_lag, window_until

_LOAD = record(
    "first_leg",
    "last_leg",
    "leg",
    "enter_ms",
    "window",  # The station's free window that the load is in, or NONE for its present stay.
    "turn_ms",  # NEVER_MS once the load is known to be stuck for this round.
    "tries",
    "blocker",
    "done",
    "could_finish",
)
_TANK = record(
    "loads",
    "occupant",
    "last_stay",  # The row of the last load to leave, or NONE.
    "wanted",  # The length of the sequence when a load last found the tank in its way.
    "hoists",  # A bit for each hoist that reaches it.
    "loads_left",  # While `finishers` counts.
)


class Rescue(NamedTuple):
    schedule: Schedule
    legs: Table
    depth: Ints
    stations: Ints  # For each leg, the first and the end of the stations that it may use.
    reaches: Ints
    choices: Table
    last_entry_ms: Ints  # By window: a load that came later was still there when it closed.
    loads: Table
    tanks: Table
    last_move: Ints  # By hoist.
    sequence: Ints  # The number of rows, and then the rows in the order in which their stays end.


def new_rescue(numbering: Numbering, empty: Schedule, of_loads: Sequence[Legs]) -> Rescue:
    sizes = np.array([len(legs.stays) for legs in of_loads], np.int64)
    firsts = np.cumsum(sizes) - sizes
    legs = joined([legs.stays for legs in of_loads], STAY)
    legs["job"], legs["leg"] = np.repeat(np.arange(len(sizes)), sizes), np.arange(len(legs))
    legs["started"] = 1
    depth = np.concatenate([legs.depth for legs in of_loads])
    allowed = depth != NONE
    depth = np.where(allowed, depth + firsts[legs["job"], None], NONE)
    stations = np.column_stack([allowed.argmax(axis=1), allowed.shape[1] - allowed[:, ::-1].argmax(axis=1)])
    # A load has a row a leg. Its entry takes the row of the detour after its last step, which is never made.
    jobs, loads = np.zeros(len(sizes), JOB), np.zeros(len(sizes), _LOAD)
    jobs["first"], loads["first_leg"], loads["last_leg"] = firsts + 1, firsts, firsts + sizes - 2
    tanks = np.zeros(len(numbering.stations), _TANK)
    reaches = layout_of(numbering).reaches.astype(np.int64)
    tanks["hoists"] = np.bitwise_or.reduce(reaches << np.arange(len(reaches))[:, None] % 63, axis=0)
    return Rescue(
        with_jobs(empty, len(sizes), jobs, np.zeros(len(legs) + 1, STAY)),
        legs,
        depth,
        stations,
        reaches,
        joined([legs.choices for legs in of_loads], CHOICE),
        np.full(len(empty.timelines.rows), NEVER_MS, np.int64),
        loads,
        tanks,
        np.zeros(len(reaches), np.int64),
        np.zeros(len(legs) + 1, np.int64),
    )


@inner
def restart(rescue: Rescue) -> None:
    """Put every load back in its present stay."""
    stays, rescue.sequence[0] = rescue.schedule.stays, 0
    for hoist in range(len(rescue.last_move)):
        rescue.last_move[hoist] = NONE
    for station in range(len(rescue.tanks)):
        tank = rescue.tanks[station]
        tank["loads"], tank["last_stay"], tank["wanted"] = 0, NONE, NONE
    for number in range(len(rescue.loads)):
        load, job = rescue.loads[number], rescue.schedule.jobs[number]
        present = stays[job["first"]] = rescue.legs[load["first_leg"]]
        stays[job["first"]]["station"], job["end"], load["done"] = NONE, job["first"] + 1, 0
        _arrive(rescue, number, load["first_leg"], present["station"], present["planned_ms"])
        load["window"] = NONE


@inlined
def stay_of(rescue: Rescue, number: int) -> Row:
    return rescue.schedule.stays[rescue.schedule.jobs[number]["end"] - 1]


@inlined
def goal_of(rescue: Rescue, number: int) -> int:
    first_leg = rescue.loads[number]["first_leg"]
    return int(first_leg + rescue.choices[first_leg]["goal"])


@inner
def earliest_start(rescue: Rescue, number: int, leg: int, station: int, hoist: int) -> tuple[int, int, int]:
    """When the move could start, or NEVER_MS; how much of the wait is for windows and holds; its duration."""
    schedule, stay, load = rescue.schedule, stay_of(rescue, number), rescue.loads[number]
    timelines, equipment = schedule.timelines, schedule.timelines.equipment
    move = hoist, stay["station"], station, stay["drip_ms"]
    move_ms, lowering_ms = duration_ms(equipment, *move), lower_ms(equipment, hoist, station)
    claim = move_claim(hoist, number, schedule.margin_ms, kind_of(equipment, *move), move_ms)
    approach_ms, last_stay = equipment.hoists[hoist]["approach_ms"], rescue.tanks[station]["last_stay"]
    start_ms = max(load["enter_ms"] + stay["min_ms"], equipment.hoists[hoist]["ready_ms"] + approach_ms)
    if last_stay != NONE:
        claims = claim_of_stay(schedule, last_stay), stay_claim(station, number, 0, lowering_ms, 0)
        start_ms = max(
            start_ms, schedule.stays[last_stay]["planned_ms"] + lag(equipment, *claims)[1] - move_ms
        )
    start_ms = free_ms = _after_moves(
        rescue, hoist, claim, max(start_ms, rescue.choices[leg]["not_before_ms"])
    )
    gone_ms = move_ms + rescue.legs[leg]["min_ms"]  # From the start until the station is free again.
    if leg < load["last_leg"]:
        gone_ms += overhang_ms(equipment, hoist, station, rescue.legs[leg]["drip_ms"])
    tried_ms = start_ms - 1
    while tried_ms < start_ms < NEVER_MS // 2:
        tried_ms, rows = start_ms, timelines.rows
        window = window_until(timelines, hoist_list(equipment, hoist), start_ms + move_ms)
        start_ms = NEVER_MS if window == NONE else max(start_ms, rows[window, START] + approach_ms)
        window = window_until(timelines, station, start_ms + gone_ms)
        start_ms = NEVER_MS if window == NONE else max(start_ms, rows[window, START] + lowering_ms - move_ms)
        if window != NONE and start_ms + move_ms > rescue.last_entry_ms[window]:
            start_ms = max(start_ms + 1, rows[window, END] + 1 - gone_ms)
        for hold in range(len(timelines.holds)):
            if start_ms < timelines.holds[hold]["clear_ms"]:
                from_ms, until_ms, _ = hold_lag(timelines, hold, claim)
                start_ms = until_ms if from_ms < start_ms < until_ms else start_ms
    return start_ms if start_ms < NEVER_MS // 2 else NEVER_MS, start_ms - free_ms, move_ms


@inlined
def _after_moves(rescue: Rescue, hoist: int, claim: Claim, start_ms: int) -> int:
    schedule, stays = rescue.schedule, rescue.schedule.stays
    for other in range(len(rescue.last_move)):
        row = rescue.last_move[other]
        while row != NONE and stays[row]["planned_ms"] + schedule.timelines.sway_ms > start_ms:
            low_ms, high_ms, _ = lag(schedule.timelines.equipment, claim_of_move(schedule, stays[row]), claim)
            if low_ms < high_ms or other == hoist:
                start_ms = max(start_ms, stays[row]["planned_ms"] + high_ms)
            row = NONE if other == hoist else stays[row]["previous"]
    return start_ms


@inner
def make_move(rescue: Rescue, number: int, leg: int, station: int, hoist: int, start_ms: int) -> bool:
    """Returns False if the station that the load leaves has closed on it."""
    equipment, stay, load = rescue.schedule.timelines.equipment, stay_of(rescue, number), rescue.loads[number]
    move = hoist, stay["station"], station, stay["drip_ms"]
    stay["hoist"], stay["previous"] = hoist, rescue.last_move[hoist]
    stay["kind"], stay["duration_ms"] = kind_of(equipment, *move), duration_ms(equipment, *move)
    stay["overhang_ms"] = overhang_ms(equipment, hoist, stay["station"], stay["drip_ms"])
    stay["lower_ms"] = lower_ms(equipment, hoist, station)
    rescue.last_move[hoist] = rescue.schedule.jobs[number]["end"] - 1
    if not leave(rescue, number, start_ms):
        return False
    _arrive(rescue, number, leg, station, start_ms + stay["duration_ms"])
    end_ms = load["enter_ms"] + rescue.legs[leg]["min_ms"]
    load["window"], load["done"] = (
        window_until(rescue.schedule.timelines, station, end_ms),
        leg == load["last_leg"],
    )
    return leave(rescue, number, end_ms) if load["done"] else True


@inner
def leave(rescue: Rescue, number: int, time_ms: int) -> bool:
    """End the load's stay. If the station has closed by then, note that it came too late and return False."""
    timelines, stay, load = rescue.schedule.timelines, stay_of(rescue, number), rescue.loads[number]
    row, tank = rescue.schedule.jobs[number]["end"] - 1, rescue.tanks[stay["station"]]
    if not timelines.equipment.buffer[stay["station"]]:
        tank["loads"], tank["last_stay"] = tank["loads"] - 1, row
    rescue.sequence[0] += 1
    rescue.sequence[rescue.sequence[0]], stay["turn"], stay["planned_ms"] = row, rescue.sequence[0], time_ms
    if load["window"] != NONE and time_ms + stay["overhang_ms"] > timelines.rows[load["window"], END]:
        rescue.last_entry_ms[load["window"]] = load["enter_ms"] - 1
        return False
    return True


@inlined
def _arrive(rescue: Rescue, number: int, leg: int, station: int, enter_ms: int) -> None:
    job, load, tank = rescue.schedule.jobs[number], rescue.loads[number], rescue.tanks[station]
    rescue.schedule.stays[job["end"]] = rescue.legs[leg]
    rescue.schedule.stays[job["end"]]["station"] = station
    job["end"], load["leg"], load["enter_ms"] = job["end"] + 1, leg, enter_ms
    if not rescue.schedule.timelines.equipment.buffer[station]:
        tank["loads"], tank["occupant"] = tank["loads"] + 1, number


@inner
def finishers(rescue: Rescue, mover: int, leg: int, station: int) -> int:
    """How many loads could get to their goals one after another, if one first made this move.

    This is Dijkstra's banker's algorithm. Moves that never lower the count cannot lock those loads in.
    """
    for tank in range(len(rescue.tanks)):
        rescue.tanks[tank]["loads_left"] = rescue.tanks[tank]["loads"]
    rescue.tanks[stay_of(rescue, mover)["station"]]["loads_left"] -= 1
    rescue.tanks[station]["loads_left"] += 1 - rescue.schedule.timelines.equipment.buffer[station]
    for number in range(len(rescue.loads)):
        rescue.loads[number]["could_finish"] = rescue.loads[number]["done"]
    count, before = 0, NONE
    while count > before:
        before = count
        for number in range(len(rescue.loads)):
            load = rescue.loads[number]
            at_leg, at = (
                (leg, station) if number == mover else (load["leg"], stay_of(rescue, number)["station"])
            )
            if not load["could_finish"] and _has_clear_run(rescue, number, at_leg, at):
                load["could_finish"], count = 1, count + 1
                rescue.tanks[at]["loads_left"] -= 1
    return count


@inlined
def _has_clear_run(rescue: Rescue, number: int, leg: int, present: int) -> bool:
    goal, hoists = goal_of(rescue, number), rescue.tanks[present]["hoists"]
    for ahead in range(next_step_leg(leg), goal + 1, 2):
        carriers, hoists = hoists, 0
        for station in range(rescue.stations[ahead, 0], rescue.stations[ahead, 1]):
            tank = rescue.tanks[station]
            if rescue.depth[ahead, station] >= goal and tank["loads_left"] <= (station == present):
                hoists |= tank["hoists"] if tank["hoists"] & carriers else 0
    return bool(hoists != 0 and (leg < goal or goal == rescue.loads[number]["last_leg"]))
