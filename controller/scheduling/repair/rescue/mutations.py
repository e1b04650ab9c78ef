"""Random changes to a rescue's choices, aimed at the stays that do harm."""

from controller.scheduling.jit.checked import inlined, inner
from controller.scheduling.jit.kernels import Table
from controller.scheduling.jit.rng import below, uniform
from controller.scheduling.repair.rescue.attempt import Rescue
from controller.scheduling.repair.rescue.route_options import UNSET, next_step_leg
from controller.scheduling.tables.line_tables import NONE


@inner
def vary(rescue: Rescue, dice: Table) -> None:
    """Change the move out of a harmful stay, the move into it, or one that is made at about that time."""
    choices, sway_ms = rescue.choices, rescue.schedule.timelines.sway_ms
    harmed = _harmful_leg(rescue, dice)
    load = rescue.loads[rescue.legs[harmed]["job"]]
    leg, way, aim = _next_taken(rescue, harmed), -1, uniform(dice)
    when_ms = choices[harmed if leg == NONE else leg]["turn_ms"]
    if aim < 0.25 and harmed != load["first_leg"]:
        leg, way = harmed, 1
    elif aim > 0.6 or leg == NONE:
        leg = _leg_near(rescue, dice, when_ms, 2 * sway_ms + choices[harmed]["overstay_ms"])
        way = 2 * below(dice, 2) - 1
    change = uniform(dice)
    if change < 0.1 or leg == NONE:
        _toggle_detour(rescue, harmed if leg == NONE or aim < 0.8 else leg)
    elif change < 0.14:
        choices[load["first_leg"]]["goal"] = _other_goal(rescue, dice, harmed)
    elif change < 0.17:
        _forget_from(rescue, choices[leg]["turn_ms"])
    elif change < 0.3:
        hoists = len(rescue.reaches)
        choices[leg]["hoist"] = (choices[leg]["hoist"] + 1 + below(dice, hoists - 1)) % hoists
    elif change < 0.38:
        first, end = rescue.stations[leg, 0], rescue.stations[leg, 1]
        choices[leg]["station"] = first + below(dice, end - first)
    else:
        range_ms = sway_ms * 2 + (2 * choices[harmed]["overstay_ms"] if below(dice, 2) else 0)
        _shift(rescue, dice, leg, way * int(sway_ms // 8 + range_ms * uniform(dice) ** 2))


@inlined
def _harmful_leg(rescue: Rescue, dice: Table) -> int:
    """Drawn with a chance that grows with the root of its harm."""
    total, drawn = 0.0, 0
    for leg in range(len(rescue.choices)):
        if rescue.choices[leg]["taken"] and rescue.choices[leg]["harm"]:
            share = rescue.choices[leg]["harm"] ** 0.5
            total += share
            drawn = leg if uniform(dice) * total <= share else drawn
    return drawn


@inlined
def _next_taken(rescue: Rescue, leg: int) -> int:
    last_leg = rescue.loads[rescue.legs[leg]["job"]]["last_leg"]
    for ahead in range(leg + 1, min(leg + 2, last_leg) + 1):
        if rescue.choices[ahead]["taken"]:
            return ahead
    return NONE


@inlined
def _leg_near(rescue: Rescue, dice: Table, time_ms: int, before_ms: int) -> int:
    count, drawn = 0, NONE
    for leg in range(len(rescue.choices)):
        turn_ms = rescue.choices[leg]["turn_ms"]
        if turn_ms != UNSET and (
            time_ms == UNSET or time_ms - before_ms <= turn_ms <= time_ms + before_ms // 4
        ):
            count += 1
            drawn = leg if below(dice, count) == 0 else drawn
    return drawn


@inlined
def _toggle_detour(rescue: Rescue, leg: int) -> None:
    """The move that comes to follow the stay takes over the turn of the one that did."""
    if leg == rescue.loads[rescue.legs[leg]["job"]]["last_leg"]:
        return
    detour, onward = rescue.choices[next_step_leg(leg) - 1], rescue.choices[next_step_leg(leg)]
    if detour["taken"]:
        onward["turn_ms"] = detour["turn_ms"]
    detour["taken"], detour["turn_ms"], detour["station"] = 1 - detour["taken"], UNSET, NONE
    detour["hoist"] = onward["hoist"] = NONE


@inlined
def _other_goal(rescue: Rescue, dice: Table, leg: int) -> int:
    """A load that has a route keeps it as its goal unless it is stuck anyway."""
    load = rescue.loads[rescue.legs[leg]["job"]]
    first_leg = load["first_leg"]
    if rescue.choices[load["last_leg"]]["taken"]:
        return int(load["last_leg"] - first_leg)
    farthest = rescue.depth[first_leg, rescue.legs[first_leg]["station"]] - first_leg
    return 2 * below(dice, farthest // 2 + 1)


@inlined
def _forget_from(rescue: Rescue, time_ms: int) -> None:
    for leg in range(len(rescue.choices)):
        choice = rescue.choices[leg]
        if choice["turn_ms"] >= time_ms:
            choice["turn_ms"], choice["not_before_ms"], choice["hoist"] = UNSET, UNSET, NONE


@inlined
def _shift(rescue: Rescue, dice: Table, leg: int, by_ms: int) -> None:
    """Move a leg's turn, and often those of the legs around it, since a load's moves hang together."""
    load = rescue.loads[rescue.legs[leg]["job"]]
    first = max(load["first_leg"], leg - (2 * below(dice, 5) if below(dice, 2) else 0))
    last = min(load["last_leg"], leg + (2 * below(dice, 8) if below(dice, 2) else 0))
    # A later turn alone does not take a move past a closed window or a stand.
    waits = by_ms > 0 and below(dice, 4) == 0
    for shifted in range(first, last + 1):
        choice = rescue.choices[shifted]
        if choice["turn_ms"] != UNSET:
            choice["turn_ms"] += by_ms
            choice["not_before_ms"] = choice["turn_ms"] if waits and shifted == first else UNSET
