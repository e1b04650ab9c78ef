"""Turns a rescue's choices into a sequence of moves.

In each round the load whose turn is first makes its move, if it has somewhere to go. When no load can move,
one that is in the way steps aside into a safe station or a buffer. What still cannot move is stranded.
"""

from typing import NamedTuple

from controller.model.units import NEVER_MS
from controller.scheduling.jit.checked import inlined, inner
from controller.scheduling.repair.harm import CRITICAL, SAFE
from controller.scheduling.repair.rescue.attempt import (
    Rescue,
    earliest_start,
    finishers,
    goal_of,
    leave,
    make_move,
    restart,
    stay_of,
)
from controller.scheduling.repair.rescue.route_options import UNSET, next_step_leg
from controller.scheduling.repair.retime.build_network import PATIENCE_MS
from controller.scheduling.repair.retime.least_change_times import TICKS
from controller.scheduling.repair.retime.schedule import weight_of
from controller.scheduling.tables.line_tables import NONE

_MOVED, _STUCK, _CAUGHT = range(3)  # A load is caught if its station closes before it has left.
_NO_WAY, _OCCUPIED = -1, -2  # In place of a station.
_WAIT_PER_HEAD_START = 16  # A load that has waited this many seconds goes one second sooner.


class Tactics(NamedTuple):
    """How to settle what the choices leave open."""

    patience: int = 2  # Eighths of its slack by which a load lets others go first.
    deference: int = 2  # Eighths of a long move by which a load lets a weightier one go first.
    keeps_turns: bool = False  # A load that is late keeps its place, and the others wait.
    shelters_early: bool = False  # A load that is held up in a bath takes a detour when its time is up.
    looks_ahead: bool = False  # No move is made that could lock other loads in.


@inner
def dispatch(rescue: Rescue, tactics: Tactics) -> bool:
    """Fill the rescue's schedule. False if a station closed on a load: the next attempt will know better."""
    restart(rescue)
    clock_ms, outcome = rescue.schedule.start_ms, _MOVED
    while outcome == _MOVED:
        for number in range(len(rescue.loads)):
            load = rescue.loads[number]
            load["turn_ms"] = NEVER_MS if load["done"] else _turn_ms(rescue, number, tactics, clock_ms)
            load["tries"], load["blocker"] = 0, NONE
        outcome = _play_round(rescue, tactics)
        if outcome == _MOVED:
            moved = rescue.schedule.stays[rescue.sequence[rescue.sequence[0]]]
            clock_ms = max(clock_ms, moved["planned_ms"] if moved["hoist"] != NONE else 0)
        rescue.schedule.network.counts[TICKS] += 200 + 10 * len(rescue.loads)
    for number in range(len(rescue.loads)):
        if outcome != _CAUGHT and not rescue.loads[number]["done"] and not leave(rescue, number, NEVER_MS):
            outcome = _CAUGHT
    return outcome != _CAUGHT


@inlined
def _weight(rescue: Rescue, number: int) -> int:
    stay = stay_of(rescue, number)
    return weight_of(rescue.schedule, stay, stay["station"])


@inlined
def _may_detour(rescue: Rescue, number: int) -> bool:
    return bool(rescue.loads[number]["leg"] % 2 == 0)


@inlined
def _turn_ms(rescue: Rescue, number: int, tactics: Tactics, clock_ms: int) -> int:
    load, stay, sway_ms = rescue.loads[number], stay_of(rescue, number), rescue.schedule.timelines.sway_ms
    detours = _may_detour(rescue, number) and rescue.choices[load["leg"] + 1]["taken"]
    chosen_ms = int(rescue.choices[load["leg"] + 1 if detours else next_step_leg(load["leg"])]["turn_ms"])
    ready_ms = int(load["enter_ms"] + stay["min_ms"])
    if chosen_ms != UNSET:
        return chosen_ms if tactics.keeps_turns else max(chosen_ms, ready_ms)
    waited_ms = max(0, clock_ms - ready_ms)  # It settles ties, or one load could be passed over for hours.
    ready_ms, weight = ready_ms + waited_ms, _weight(rescue, number)
    slack_ms = min(max(int(load["enter_ms"] + stay["max_ms"]) - ready_ms, 0), 2 * sway_ms)
    rank = int(weight < CRITICAL) + int(weight == SAFE)
    yields_ms = (tactics.patience * slack_ms + tactics.deference * rank * sway_ms) // 8
    return ready_ms + yields_ms - waited_ms // _WAIT_PER_HEAD_START


@inlined
def _play_round(rescue: Rescue, tactics: Tactics) -> int:
    while True:
        first, first_ms = NONE, NEVER_MS
        for number in range(len(rescue.loads)):
            if rescue.loads[number]["turn_ms"] < first_ms:
                first, first_ms = number, rescue.loads[number]["turn_ms"]
        if first == NONE:
            return _unjam(rescue, tactics)
        outcome = _take_turn(rescue, first, tactics)
        if outcome != _STUCK:
            return outcome


@inner
def _take_turn(rescue: Rescue, number: int, tactics: Tactics) -> int:
    """Move the load, or else give it a later turn or none."""
    load = rescue.loads[number]
    turn_ms, is_first_try, in_harm = load["turn_ms"], load["tries"] == 0, _weight(rescue, number) > SAFE
    load["turn_ms"], load["tries"] = NEVER_MS, load["tries"] + 1
    at_goal, may_detour = load["leg"] >= goal_of(rescue, number), _may_detour(rescue, number)
    shelters = may_detour and in_harm and (at_goal or tactics.shelters_early)
    detours = may_detour and rescue.choices[load["leg"] + 1]["taken"] == 1
    start_ms, held_ms, station, hoist = NEVER_MS, 0, _NO_WAY, NONE
    leg = load["leg"] + 1
    if detours or (shelters and (at_goal or not is_first_try)):
        start_ms, held_ms, station, hoist = _best_move(rescue, number, leg, tactics)
    if station < 0 and not at_goal:
        leg = next_step_leg(load["leg"])
        start_ms, held_ms, station, hoist = _best_move(rescue, number, leg, tactics)
        if station == _NO_WAY and may_detour:
            leg = load["leg"] + 1
            start_ms, held_ms, station, hoist = _best_move(rescue, number, leg, tactics)
    if station >= 0 and (held_ms <= PATIENCE_MS or start_ms <= turn_ms):
        return _MOVED if make_move(rescue, number, leg, station, hoist, start_ms) else _CAUGHT
    load["turn_ms"] = start_ms if station >= 0 else NEVER_MS
    if shelters and is_first_try:
        due_ms = load["enter_ms"] + stay_of(rescue, number)["max_ms"] - rescue.schedule.timelines.sway_ms // 2
        load["turn_ms"] = min(load["turn_ms"], max(turn_ms, due_ms))
    if load["blocker"] != NONE and not tactics.keeps_turns:
        _hurry(rescue, load["blocker"], turn_ms)
    return _STUCK


@inlined
def _hurry(rescue: Rescue, number: int, turn_ms: int) -> None:
    """A load that is in the way takes over the turn of the one that waits, as soon as its soak allows."""
    load = rescue.loads[number]
    if load["tries"] == 0:
        load["turn_ms"] = min(
            load["turn_ms"], max(turn_ms, load["enter_ms"] + stay_of(rescue, number)["min_ms"])
        )


@inner
def _best_move(rescue: Rescue, number: int, leg: int, tactics: Tactics) -> tuple[int, int, int, int]:
    """The start, wait for windows, station and hoist. Those chosen are kept unless the wait is long."""
    choice, present, goal = rescue.choices[leg], stay_of(rescue, number)["station"], goal_of(rescue, number)
    best, best_cost_ms = (NEVER_MS, 0, _NO_WAY, NONE), NEVER_MS
    least = finishers(rescue, number, rescue.loads[number]["leg"], present) if tactics.looks_ahead else 0
    for as_chosen in range(1 if choice["station"] != NONE or choice["hoist"] != NONE else 0, -1, -1):
        first, end = rescue.stations[leg, 0], rescue.stations[leg, 1]
        if as_chosen and choice["station"] != NONE:
            first, end = choice["station"], choice["station"] + 1
        for station in range(first, end):
            if rescue.depth[leg, station] < goal or (leg % 2 and station == present):
                continue
            for hoist in range(len(rescue.reaches)):
                if not (rescue.reaches[hoist, present] and rescue.reaches[hoist, station]):
                    continue
                if _is_occupied(rescue, number, station) or (
                    least and finishers(rescue, number, leg, station) < least
                ):
                    best = best if best[2] >= 0 else (NEVER_MS, 0, _OCCUPIED, NONE)
                    break
                if as_chosen and NONE != choice["hoist"] != hoist:
                    continue
                start_ms, held_ms, duration_ms = earliest_start(rescue, number, leg, station, hoist)
                cost_ms = start_ms + duration_ms + _reluctance_ms(rescue, number, leg, station, hoist)
                if cost_ms < best_cost_ms:
                    best, best_cost_ms = (start_ms, held_ms, station, hoist), cost_ms
        if best[2] >= 0 and best[1] <= PATIENCE_MS:
            break
    return best


@inlined
def _is_occupied(rescue: Rescue, number: int, station: int) -> bool:
    """If it is, note who is in whose way."""
    tank, load = rescue.tanks[station], rescue.loads[number]
    if tank["loads"] <= (station == stay_of(rescue, number)["station"]):
        return False
    tank["wanted"] = rescue.sequence[0]
    if load["blocker"] == NONE:
        load["blocker"] = tank["occupant"]
    return True


@inlined
def _reluctance_ms(rescue: Rescue, number: int, leg: int, station: int, hoist: int) -> int:
    """Keep to what was chosen. Shelter in a rinse before a buffer, but not for good in one that is needed."""
    schedule, choice = rescue.schedule, rescue.choices[leg]
    eighths = 8 * int(station != choice["station"]) + int(hoist != choice["hoist"])
    if leg % 2 and schedule.is_dry[station]:
        eighths += 16
    elif leg % 2 and not schedule.timelines.equipment.buffer[station] and _is_needed(rescue, number, station):
        eighths += 32 if leg > goal_of(rescue, number) else 4
    return eighths * schedule.timelines.sway_ms // 8


@inlined
def _is_needed(rescue: Rescue, asker: int, station: int) -> bool:
    for number in range(len(rescue.loads)):
        goal = goal_of(rescue, number)
        for ahead in range(next_step_leg(rescue.loads[number]["leg"]), goal + 1, 2):
            if number != asker and rescue.depth[ahead, station] >= goal:
                return True
    return False


@inner
def _unjam(rescue: Rescue, tactics: Tactics) -> int:
    """Make room at the end of a chain of waiting loads, else anywhere in one, else get a load out of harm."""
    loads = len(rescue.loads)
    for attempt in range(3 * loads):
        number = attempt % loads
        if attempt < loads:
            for _ in range(loads):
                number = (
                    number if rescue.loads[number]["blocker"] == NONE else rescue.loads[number]["blocker"]
                )
        if rescue.loads[number]["done"]:
            continue
        in_the_way = rescue.tanks[stay_of(rescue, number)["station"]]["wanted"] == rescue.sequence[0]
        if in_the_way if attempt < 2 * loads else _weight(rescue, number) > SAFE:
            outcome = _step_aside(rescue, number, tactics)
            if outcome != _STUCK:
                return outcome
    return _STUCK


@inlined
def _step_aside(rescue: Rescue, number: int, tactics: Tactics) -> int:
    """A load at its goal goes on to its next step if that is harmless. Any other takes a detour."""
    load = rescue.loads[number]
    own_choice, leg = rescue.choices[load["first_leg"]], next_step_leg(load["leg"])
    goal = own_choice["goal"]
    if load["leg"] >= goal_of(rescue, number):
        own_choice["goal"] = leg - load["first_leg"]
        start_ms, _, station, hoist = _best_move(rescue, number, leg, tactics)
        if station >= 0 and weight_of(rescue.schedule, rescue.legs[leg], station) == SAFE:
            return _MOVED if make_move(rescue, number, leg, station, hoist, start_ms) else _CAUGHT
        own_choice["goal"] = goal
    if _may_detour(rescue, number):
        start_ms, _, station, hoist = _best_move(rescue, number, leg - 1, tactics)
        if station >= 0:
            return _MOVED if make_move(rescue, number, leg - 1, station, hoist, start_ms) else _CAUGHT
    return _STUCK
