"""Frees loads that wait in a ring for each other's tanks, by having fixed-time hoists lift them all at once.

A fault may break a planned swap off. A repair moves loads one by one, and cannot redo it.
"""

from controller.model.line import FixedTimeHoist, Line
from controller.model.physics import longest_move_ms, move_phases
from controller.model.units import is_inside
from controller.supervision.commands.delivery import release
from controller.supervision.commands.upcoming import transfer_action
from controller.supervision.replanning.direct_moves import passes_verifier
from controller.supervision.state import LineState, TrackedJob
from controller.supervision.state.route_changes import step_to_run


def swap_locked_loads(state: LineState, line: Line) -> None:
    hoists = [h for h in line.hoists if isinstance(h, FixedTimeHoist) and not state.commands.to(h.id)]
    if len(hoists) < 2:
        return
    anywhere = line.stations[0]
    approach_ms = max(move_phases(line, hoist, anywhere, anywhere, 0).approach_ms for hoist in hoists)
    start_ms = state.now_ms + state.policy.lead_ms + approach_ms
    until_ms = start_ms + state.policy.grace_ms + longest_move_ms(state.line)
    hoists = [hoist for hoist in hoists if is_inside(hoist.free, state.now_ms, until_ms)]
    ring = _ring(state, line, start_ms)
    tanks = [line.station[tracked.visits[-1].station] for tracked in ring]
    actions = [
        transfer_action(line, hoist, source, target, tracked, tracked.entered, start_ms)
        for tracked, hoist, source, target in zip(ring, hoists, tanks, tanks[1:] + tanks[:1], strict=False)
    ]
    if not 0 < len(ring) <= len(hoists) or not passes_verifier(state, line, actions):
        return
    for tracked, action in zip(ring, actions, strict=True):
        tracked.go_next_to(line.station[action.target], start_ms, action.end_ms, action.equipment)
    commands = [release(state, action) for action in actions]
    for released in commands:
        released.needs = tuple(other.id for other in commands if other is not released)


def _ring(state: LineState, line: Line, start_ms: int) -> list[TrackedJob]:
    """Loads of which each waits for the tank of the next. Empty if there is no such ring."""
    stuck = {t.visits[-1].station: t for t in state.jobs.in_line.values() if _is_stuck(state, t, start_ms)}
    waits_for = {}
    for station, tracked in stuck.items():
        step = tracked.steps_ahead[0]
        until_ms = start_ms + state.policy.grace_ms + longest_move_ms(state.line) + step.min_ms
        tanks = [t for t in line.stations_for(step) if is_inside(t.free, start_ms, until_ms)]
        if tanks and all(tank.id in stuck and tank.id != station and not tank.buffer for tank in tanks):
            waits_for[station] = tanks[0].id
    for station in waits_for:
        chain = [station]
        while (following := waits_for.get(chain[-1])) and following not in chain:
            chain.append(following)
        if following:
            return [stuck[member] for member in chain[chain.index(following) :]]
    return []


def _is_stuck(state: LineState, tracked: TrackedJob, start_ms: int) -> bool:
    moving = state.commands.load_moves(tracked.id)
    at_rest = tracked.station and not (tracked.place.missing or tracked.held or moving)
    if not (at_rest and tracked.stranded and len(tracked.visits) == tracked.entered < len(tracked.job.steps)):
        return False
    step = step_to_run(state.line, tracked, tracked.entered - 1)
    return tracked.entered_ms[-1] + step.min_ms <= start_ms and not (
        step.until_done or tracked.place.step_unclear
    )
