"""The state of one attempt at a rescue, and the earliest that a load can make a move in it.

An attempt is a sequence of moves, each into a station that is empty by then and each after all the moves so
far that it would clash with. Such a sequence keeps every rule but the longest soaks, however it was chosen.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.model.units import NEVER_MS
from controller.scheduling.jit.checked import inlined, inner
from controller.scheduling.jit.kernels import Ints, Row, Table, joined, record, table
from controller.scheduling.motion.gaps import run_ms
from controller.scheduling.repair.rescue.route_options import CHOICE, Legs, layout_of
from controller.scheduling.repair.retime.build_network import Schedule, new_schedule
from controller.scheduling.repair.site import Site, hoist_number, hold_gap, window_until
from controller.scheduling.repair.stay_table import JOB, STAY
from controller.scheduling.tables.line_tables import NONE, Numbering, kind_of, move_gap
from controller.scheduling.tables.timelines import END, START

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
_TANK = record("loads", "free_ms", "occupant", "wanted", "hoists", "loads_left")


class Trial(NamedTuple):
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


def new_trial(numbering: Numbering, site: Site, of_loads: Sequence[Legs]) -> Trial:
    sizes = np.array([len(legs.stays) for legs in of_loads], np.int64)
    firsts = np.cumsum(sizes) - sizes
    legs = joined([legs.stays for legs in of_loads], STAY)
    legs["job"], legs["started"], legs["leg"] = (
        np.repeat(np.arange(len(sizes)), sizes),
        1,
        np.arange(len(legs)),
    )
    depth = np.concatenate([legs.depth for legs in of_loads])
    allowed = depth != NONE
    depth = np.where(allowed, depth + firsts[legs["job"], None], NONE)
    stations = np.column_stack([allowed.argmax(axis=1), allowed.shape[1] - allowed[:, ::-1].argmax(axis=1)])
    # A load has a row a leg. Its entry takes the row of the detour after its last step, which is never made.
    jobs = table(np.column_stack([firsts + 1, firsts + 1, firsts * 0]), JOB)
    loads, tanks = np.zeros(len(sizes), _LOAD), np.zeros(len(numbering.stations), _TANK)
    loads["first_leg"], loads["last_leg"] = firsts, firsts + sizes - 2
    reaches = layout_of(numbering).reaches.astype(np.int64)
    tanks["hoists"] = np.bitwise_or.reduce(reaches << np.arange(len(reaches))[:, None] % 63, axis=0)
    return Trial(
        new_schedule(site, np.zeros(len(legs) + 1, STAY), jobs, len(sizes)),
        legs,
        depth,
        stations,
        reaches,
        joined([legs.choices for legs in of_loads], CHOICE),
        np.full(len(site.windows), NEVER_MS, np.int64),
        loads,
        tanks,
        np.zeros(len(reaches), np.int64),
        np.zeros(len(legs) + 1, np.int64),
    )


@inner
def restart(trial: Trial) -> None:
    """Put every load back in its present stay."""
    stays, trial.sequence[0] = trial.schedule.stays, 0
    for hoist in range(len(trial.last_move)):
        trial.last_move[hoist] = NONE
    for station in range(len(trial.tanks)):
        tank = trial.tanks[station]
        tank["loads"], tank["free_ms"], tank["wanted"] = 0, -NEVER_MS, NONE
    for number in range(len(trial.loads)):
        load, job = trial.loads[number], trial.schedule.jobs[number]
        present = stays[job["first"]] = trial.legs[load["first_leg"]]
        stays[job["first"]]["station"], job["end"], load["done"] = NONE, job["first"] + 1, 0
        _arrive(trial, number, load["first_leg"], present["station"], present["planned_ms"])
        load["window"] = NONE


@inlined
def stay_of(trial: Trial, number: int) -> Row:
    return trial.schedule.stays[trial.schedule.jobs[number]["end"] - 1]


@inlined
def goal_of(trial: Trial, number: int) -> int:
    first_leg = trial.loads[number]["first_leg"]
    return int(first_leg + trial.choices[first_leg]["goal"])


@inlined
def _duration_ms(trial: Trial, stay: Row, hoist_row: Row, station: int) -> int:
    if hoist_row["rail"] == NONE:
        return int(hoist_row["transfer_ms"] + stay["drip_ms"])
    position_mm, rail = trial.schedule.site.equipment.position_mm, hoist_row["rail"]
    loaded_ms = run_ms(
        position_mm[rail, station] - position_mm[rail, stay["station"]], hoist_row["loaded_speed_um_s"]
    )
    return int(hoist_row["lift_ms"] + stay["drip_ms"] + loaded_ms + hoist_row["lower_ms"])


@inner
def earliest_start(trial: Trial, number: int, leg: int, station: int, hoist: int) -> tuple[int, int, int]:
    """When the move could start, or NEVER_MS; how much of the wait is for windows and holds; its duration."""
    site, stay, load = trial.schedule.site, stay_of(trial, number), trial.loads[number]
    hoist_row = site.equipment.hoists[hoist]
    kind = kind_of(site.equipment, hoist, stay["station"], station, stay["drip_ms"])
    duration_ms = _duration_ms(trial, stay, hoist_row, station)
    lead_ms = duration_ms - hoist_row["lower_ms"]
    start_ms = max(
        load["enter_ms"] + stay["min_ms"], hoist_row["ready_ms"], trial.choices[leg]["not_before_ms"]
    )
    start_ms = free_ms = _after_moves(
        trial, hoist, kind, max(start_ms, trial.tanks[station]["free_ms"] - lead_ms)
    )
    stay_ms = trial.legs[leg]["min_ms"]
    if leg < load["last_leg"] and hoist_row["rail"] != NONE:
        stay_ms += hoist_row["lift_ms"] + trial.legs[leg]["drip_ms"]
    tried_ms = start_ms - 1
    while tried_ms < start_ms < NEVER_MS // 2:
        tried_ms = start_ms
        window = window_until(site, hoist_number(site, hoist), start_ms + duration_ms)
        start_ms = (
            NEVER_MS
            if window == NONE
            else max(start_ms, site.windows[window, START] + hoist_row["approach_ms"])
        )
        window = window_until(site, station, start_ms + duration_ms + stay_ms)
        start_ms = NEVER_MS if window == NONE else max(start_ms, site.windows[window, START] - lead_ms)
        if window != NONE and start_ms + duration_ms > trial.last_entry_ms[window]:
            start_ms = max(start_ms + 1, site.windows[window, END] + 1 - duration_ms - stay_ms)
        start_ms = _after_holds(site, kind, start_ms)
    return start_ms if start_ms < NEVER_MS // 2 else NEVER_MS, start_ms - free_ms, duration_ms


@inlined
def _after_moves(trial: Trial, hoist: int, kind: int, start_ms: int) -> int:
    site, stays = trial.schedule.site, trial.schedule.stays
    for other in range(len(trial.last_move)):
        row = trial.last_move[other]
        while row != NONE and stays[row]["planned_ms"] + site.sway_ms > start_ms:
            low_ms, high_ms = move_gap(site.equipment, stays[row]["kind"], kind, 0)
            if low_ms < high_ms or other == hoist:
                start_ms = max(start_ms, stays[row]["planned_ms"] + high_ms)
            row = NONE if other == hoist else stays[row]["previous"]
    return start_ms


@inlined
def _after_holds(site: Site, kind: int, start_ms: int) -> int:
    for hold in range(len(site.holds)):
        if start_ms < site.holds[hold]["clear_ms"]:
            from_ms, until_ms, _ = hold_gap(site, site.holds[hold], kind)
            start_ms = until_ms if from_ms < start_ms < until_ms else start_ms
    return start_ms


@inner
def make_move(trial: Trial, number: int, leg: int, station: int, hoist: int, start_ms: int) -> bool:
    """Returns False if the station that the load leaves has closed on it."""
    site, stay, load = trial.schedule.site, stay_of(trial, number), trial.loads[number]
    hoist_row = site.equipment.hoists[hoist]
    stay["hoist"], stay["duration_ms"] = hoist, _duration_ms(trial, stay, hoist_row, station)
    stay["kind"] = kind_of(site.equipment, hoist, stay["station"], station, stay["drip_ms"])
    stay["lift_ms"] = 0 if hoist_row["rail"] == NONE else hoist_row["lift_ms"] + stay["drip_ms"]
    stay["lower_ms"], stay["previous"] = hoist_row["lower_ms"], trial.last_move[hoist]
    trial.last_move[hoist] = trial.schedule.jobs[number]["end"] - 1
    if not leave(trial, number, start_ms):
        return False
    _arrive(trial, number, leg, station, start_ms + stay["duration_ms"])
    end_ms = load["enter_ms"] + trial.legs[leg]["min_ms"]
    load["window"], load["done"] = window_until(site, station, end_ms), leg == load["last_leg"]
    return leave(trial, number, end_ms) if load["done"] else True


@inner
def leave(trial: Trial, number: int, time_ms: int) -> bool:
    """End the load's stay. If the station has closed by then, note that it came too late and return False."""
    site, stay, load = trial.schedule.site, stay_of(trial, number), trial.loads[number]
    stay["planned_ms"], free_ms, tank = time_ms, time_ms + stay["lift_ms"], trial.tanks[stay["station"]]
    if not site.equipment.buffer[stay["station"]]:
        tank["loads"], tank["free_ms"] = tank["loads"] - 1, max(tank["free_ms"], free_ms)
    trial.sequence[0] += 1
    trial.sequence[trial.sequence[0]] = trial.schedule.jobs[number]["end"] - 1
    if load["window"] != NONE and free_ms > site.windows[load["window"], END]:
        trial.last_entry_ms[load["window"]] = load["enter_ms"] - 1
        return False
    return True


@inlined
def _arrive(trial: Trial, number: int, leg: int, station: int, enter_ms: int) -> None:
    job, load, tank = trial.schedule.jobs[number], trial.loads[number], trial.tanks[station]
    trial.schedule.stays[job["end"]] = trial.legs[leg]
    trial.schedule.stays[job["end"]]["station"] = station
    job["end"], load["leg"], load["enter_ms"] = job["end"] + 1, leg, enter_ms
    if not trial.schedule.site.equipment.buffer[station]:
        tank["loads"], tank["occupant"] = tank["loads"] + 1, number


@inner
def finishers(trial: Trial, mover: int, leg: int, station: int) -> int:
    """How many loads could get to their goals one after another, if one first made this move.

    This is Dijkstra's banker's algorithm. Moves that never lower the count cannot lock those loads in.
    """
    for tank in range(len(trial.tanks)):
        trial.tanks[tank]["loads_left"] = trial.tanks[tank]["loads"]
    trial.tanks[stay_of(trial, mover)["station"]]["loads_left"] -= 1
    trial.tanks[station]["loads_left"] += 1 - trial.schedule.site.equipment.buffer[station]
    for number in range(len(trial.loads)):
        trial.loads[number]["could_finish"] = trial.loads[number]["done"]
    count, before = 0, NONE
    while count > before:
        before = count
        for number in range(len(trial.loads)):
            load = trial.loads[number]
            at_leg, at = (
                (leg, station) if number == mover else (load["leg"], stay_of(trial, number)["station"])
            )
            if not load["could_finish"] and _has_clear_run(trial, number, at_leg, at):
                load["could_finish"], count = 1, count + 1
                trial.tanks[at]["loads_left"] -= 1
    return count


@inlined
def _has_clear_run(trial: Trial, number: int, leg: int, present: int) -> bool:
    goal, hoists = goal_of(trial, number), trial.tanks[present]["hoists"]
    for ahead in range((leg | 1) + 1, goal + 1, 2):
        carriers, hoists = hoists, 0
        for station in range(trial.stations[ahead, 0], trial.stations[ahead, 1]):
            tank = trial.tanks[station]
            if trial.depth[ahead, station] >= goal and tank["loads_left"] <= (station == present):
                hoists |= tank["hoists"] if tank["hoists"] & carriers else 0
    return bool(hoists != 0 and (leg < goal or goal == trial.loads[number]["last_leg"]))
