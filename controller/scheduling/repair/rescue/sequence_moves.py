"""Turns a rescue's choices into a sequence of moves.

In each round the load whose turn is first makes its move, if it has somewhere to go. When no load can move,
one that is in the way steps aside into a safe station or a buffer. What still cannot move is stranded.
"""

from typing import NamedTuple

from controller.model.units import NEVER_MS
from controller.scheduling.jit.checked import inlined, inner
from controller.scheduling.repair.harm import CRITICAL, SAFE, weight_of
from controller.scheduling.repair.rescue.attempt import (
    Trial,
    earliest_start,
    finishers,
    goal_of,
    leave,
    make_move,
    restart,
    stay_of,
)
from controller.scheduling.repair.rescue.route_options import UNSET
from controller.scheduling.repair.retime.least_change_times import TICKS
from controller.scheduling.repair.site import PATIENCE_MS
from controller.scheduling.tables.line_tables import NONE

_MOVED, _STUCK, _CAUGHT = range(3)
_NO_WAY, _OCCUPIED = -1, -2  # In place of a station.


class Tactics(NamedTuple):
    """How to settle what the choices leave open."""

    patience: int = 2  # Eighths of its slack by which a load lets others go first.
    deference: int = 2  # Eighths of a long move by which a load lets a weightier one go first.
    keeps_turns: bool = False  # A load that is late keeps its place, and the others wait.
    shelters_early: bool = False  # A load that is held up in a bath takes a detour when its time is up.
    looks_ahead: bool = False  # No move is made that could lock other loads in.


@inner
def dispatch(trial: Trial, style: Tactics) -> bool:
    """Fill the trial's schedule. False if a station closed on a load: the next attempt will know better."""
    restart(trial)
    clock_ms, outcome = trial.schedule.site.start_ms, _MOVED
    while outcome == _MOVED:
        for number in range(len(trial.loads)):
            load = trial.loads[number]
            load["turn_ms"] = NEVER_MS if load["done"] else _turn_ms(trial, number, style, clock_ms)
            load["tries"], load["blocker"] = 0, NONE
        outcome = _play_round(trial, style)
        if outcome == _MOVED:
            moved = trial.schedule.stays[trial.sequence[trial.sequence[0]]]
            clock_ms = max(clock_ms, moved["planned_ms"] if moved["hoist"] != NONE else 0)
        trial.schedule.network.counts[TICKS] += 200 + 10 * len(trial.loads)
    for number in range(len(trial.loads)):
        if outcome != _CAUGHT and not trial.loads[number]["done"] and not leave(trial, number, NEVER_MS):
            outcome = _CAUGHT
    return outcome != _CAUGHT


@inlined
def _weight(trial: Trial, number: int) -> int:
    stay = stay_of(trial, number)
    return weight_of(stay, trial.schedule.site.weight[stay["station"]])


@inlined
def _may_detour(trial: Trial, number: int) -> bool:
    return bool(trial.loads[number]["leg"] % 2 == 0)


@inlined
def _turn_ms(trial: Trial, number: int, style: Tactics, clock_ms: int) -> int:
    load, stay, sway_ms = trial.loads[number], stay_of(trial, number), trial.schedule.site.sway_ms
    detours = _may_detour(trial, number) and trial.choices[load["leg"] + 1]["taken"]
    chosen_ms = int(trial.choices[load["leg"] + 1 if detours else (load["leg"] | 1) + 1]["turn_ms"])
    ready_ms = int(load["enter_ms"] + stay["min_ms"])
    if chosen_ms != UNSET:
        return chosen_ms if style.keeps_turns else max(chosen_ms, ready_ms)
    ready_ms, weight = max(ready_ms, clock_ms), _weight(trial, number)
    slack_ms = min(max(int(load["enter_ms"] + stay["max_ms"]) - ready_ms, 0), 2 * sway_ms)
    rank = int(weight < CRITICAL) + int(weight == SAFE)
    return ready_ms + (style.patience * slack_ms + style.deference * rank * sway_ms) // 8


@inlined
def _play_round(trial: Trial, style: Tactics) -> int:
    while True:
        first, first_ms = NONE, NEVER_MS
        for number in range(len(trial.loads)):
            if trial.loads[number]["turn_ms"] < first_ms:
                first, first_ms = number, trial.loads[number]["turn_ms"]
        if first == NONE:
            return _unjam(trial, style)
        outcome = _take_turn(trial, first, style)
        if outcome != _STUCK:
            return outcome


@inner
def _take_turn(trial: Trial, number: int, style: Tactics) -> int:
    """Move the load, or else give it a later turn or none."""
    load = trial.loads[number]
    turn_ms, is_first_try, in_harm = load["turn_ms"], load["tries"] == 0, _weight(trial, number) > SAFE
    load["turn_ms"], load["tries"] = NEVER_MS, load["tries"] + 1
    at_goal, may_detour = load["leg"] >= goal_of(trial, number), _may_detour(trial, number)
    shelters = may_detour and in_harm and (at_goal or style.shelters_early)
    detours = may_detour and trial.choices[load["leg"] + 1]["taken"] == 1
    start_ms, held_ms, station, hoist = NEVER_MS, 0, _NO_WAY, NONE
    leg = load["leg"] + 1
    if detours or (shelters and (at_goal or not is_first_try)):
        start_ms, held_ms, station, hoist = _best_move(trial, number, leg, style)
    if station < 0 and not at_goal:
        leg = (load["leg"] | 1) + 1
        start_ms, held_ms, station, hoist = _best_move(trial, number, leg, style)
        if station == _NO_WAY and may_detour:
            leg = load["leg"] + 1
            start_ms, held_ms, station, hoist = _best_move(trial, number, leg, style)
    if station >= 0 and (held_ms <= PATIENCE_MS or start_ms <= turn_ms):
        return _MOVED if make_move(trial, number, leg, station, hoist, start_ms) else _CAUGHT
    load["turn_ms"] = start_ms if station >= 0 else NEVER_MS
    if shelters and is_first_try:
        due_ms = load["enter_ms"] + stay_of(trial, number)["max_ms"] - trial.schedule.site.sway_ms // 2
        load["turn_ms"] = min(load["turn_ms"], max(turn_ms, due_ms))
    if load["blocker"] != NONE and not style.keeps_turns:
        _hurry(trial, load["blocker"], turn_ms)
    return _STUCK


@inlined
def _hurry(trial: Trial, number: int, turn_ms: int) -> None:
    """A load that is in the way takes over the turn of the one that waits, as soon as its soak allows."""
    load = trial.loads[number]
    if load["tries"] == 0:
        load["turn_ms"] = min(
            load["turn_ms"], max(turn_ms, load["enter_ms"] + stay_of(trial, number)["min_ms"])
        )


@inner
def _best_move(trial: Trial, number: int, leg: int, style: Tactics) -> tuple[int, int, int, int]:
    """The start, wait for windows, station and hoist. Those chosen are kept unless the wait is long."""
    choice, present, goal = trial.choices[leg], stay_of(trial, number)["station"], goal_of(trial, number)
    best, best_cost_ms = (NEVER_MS, 0, _NO_WAY, NONE), NEVER_MS
    least = finishers(trial, number, trial.loads[number]["leg"], present) if style.looks_ahead else 0
    for as_chosen in range(1 if choice["station"] != NONE or choice["hoist"] != NONE else 0, -1, -1):
        only_one = as_chosen and choice["station"] != NONE
        first, end = (
            (choice["station"], choice["station"] + 1)
            if only_one
            else (trial.stations[leg, 0], trial.stations[leg, 1])
        )
        for station in range(first, end):
            if trial.depth[leg, station] < goal or (leg % 2 and station == present):
                continue
            for hoist in range(len(trial.reaches)):
                if not (trial.reaches[hoist, present] and trial.reaches[hoist, station]):
                    continue
                if _is_occupied(trial, number, station) or (
                    least and finishers(trial, number, leg, station) < least
                ):
                    best = best if best[2] >= 0 else (NEVER_MS, 0, _OCCUPIED, NONE)
                    break
                if as_chosen and NONE != choice["hoist"] != hoist:
                    continue
                start_ms, held_ms, duration_ms = earliest_start(trial, number, leg, station, hoist)
                cost_ms = start_ms + duration_ms + _reluctance_ms(trial, number, leg, station, hoist)
                if cost_ms < best_cost_ms:
                    best, best_cost_ms = (start_ms, held_ms, station, hoist), cost_ms
        if best[2] >= 0 and best[1] <= PATIENCE_MS:
            break
    return best


@inlined
def _is_occupied(trial: Trial, number: int, station: int) -> bool:
    """If it is, note who is in whose way."""
    tank, load = trial.tanks[station], trial.loads[number]
    if tank["loads"] <= (station == stay_of(trial, number)["station"]):
        return False
    tank["wanted"] = trial.sequence[0]
    if load["blocker"] == NONE:
        load["blocker"] = tank["occupant"]
    return True


@inlined
def _reluctance_ms(trial: Trial, number: int, leg: int, station: int, hoist: int) -> int:
    """Keep to what was chosen. Shelter in a rinse before a buffer, but not for good in one that is needed."""
    site, choice = trial.schedule.site, trial.choices[leg]
    eighths = 8 * int(station != choice["station"]) + int(hoist != choice["hoist"])
    if leg % 2 and site.is_dry[station]:
        eighths += 16
    elif leg % 2 and not site.equipment.buffer[station] and _is_needed(trial, number, station):
        eighths += 32 if leg > goal_of(trial, number) else 4
    return eighths * site.sway_ms // 8


@inlined
def _is_needed(trial: Trial, asker: int, station: int) -> bool:
    for number in range(len(trial.loads)):
        goal = goal_of(trial, number)
        for ahead in range((trial.loads[number]["leg"] | 1) + 1, goal + 1, 2):
            if number != asker and trial.depth[ahead, station] >= goal:
                return True
    return False


@inner
def _unjam(trial: Trial, style: Tactics) -> int:
    """Make room at the end of a chain of waiting loads, else anywhere in one, else get a load out of harm."""
    loads = len(trial.loads)
    for attempt in range(3 * loads):
        number = attempt % loads
        if attempt < loads:
            for _ in range(loads):
                number = number if trial.loads[number]["blocker"] == NONE else trial.loads[number]["blocker"]
        if trial.loads[number]["done"]:
            continue
        in_the_way = trial.tanks[stay_of(trial, number)["station"]]["wanted"] == trial.sequence[0]
        if in_the_way if attempt < 2 * loads else _weight(trial, number) > SAFE:
            outcome = _step_aside(trial, number, style)
            if outcome != _STUCK:
                return outcome
    return _STUCK


@inlined
def _step_aside(trial: Trial, number: int, style: Tactics) -> int:
    """A load at its goal goes on to its next step if that is harmless. Any other takes a detour."""
    load = trial.loads[number]
    own_choice, leg = trial.choices[load["first_leg"]], (load["leg"] | 1) + 1
    goal = own_choice["goal"]
    if load["leg"] >= goal_of(trial, number):
        own_choice["goal"] = leg - load["first_leg"]
        start_ms, _, station, hoist = _best_move(trial, number, leg, style)
        if station >= 0 and weight_of(trial.legs[leg], trial.schedule.site.weight[station]) == SAFE:
            return _MOVED if make_move(trial, number, leg, station, hoist, start_ms) else _CAUGHT
        own_choice["goal"] = goal
    if _may_detour(trial, number):
        start_ms, _, station, hoist = _best_move(trial, number, leg - 1, style)
        if station >= 0:
            return _MOVED if make_move(trial, number, leg - 1, station, hoist, start_ms) else _CAUGHT
    return _STUCK
