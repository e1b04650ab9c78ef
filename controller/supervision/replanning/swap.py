"""Frees loads that wait in a ring for each other's tanks, by having fixed-time hoists lift them all at once.

A fault may break a planned swap off. A repair moves loads one by one, and cannot redo it.
"""

from dataclasses import replace

from controller.model.line import FixedTimeHoist, Line
from controller.model.physics import longest_move_ms
from controller.model.units import is_inside
from controller.supervision.commands.delivery import release
from controller.supervision.state.actions import Action
from controller.supervision.state.line_state import Floor
from controller.supervision.state.route_changes import step_to_run
from controller.supervision.state.tracked_job import TrackedJob


def swap_locked_loads(floor: Floor, line: Line) -> None:
    hoists = [h for h in line.hoists if isinstance(h, FixedTimeHoist) and not floor.commands_to(h.id)]
    if len(hoists) < 2:
        return
    start_ms = floor.now_ms + floor.policy.lead_ms + max(hoist.approach_ms for hoist in hoists)
    until_ms = start_ms + floor.policy.grace_ms + longest_move_ms(floor.line)
    hoists = [hoist for hoist in hoists if is_inside(hoist.free, floor.now_ms, until_ms)]
    ring = _ring(floor, line, start_ms)
    if len(ring) > len(hoists):
        return
    targets = [tracked.visits[-1].station for tracked in ring[1:] + ring[:1]]
    commands = []
    for tracked, hoist, target in zip(ring, hoists, targets, strict=False):
        source, step = tracked.visits[-1].station, tracked.entered
        end_ms = start_ms + hoist.transfer_ms + tracked.job.steps[step - 1].drip_ms
        tracked.go_next_to(target, start_ms, end_ms, hoist.id, None)
        floor.changed(tracked)
        action = Action("transfer", hoist.id, start_ms, end_ms, tracked.id, step, source, target)
        commands.append(release(floor, replace(action, approach_ms=hoist.approach_ms)))
    for released in commands:
        released.needs = tuple(other.id for other in commands if other is not released)


def _ring(floor: Floor, line: Line, start_ms: int) -> list[TrackedJob]:
    """Loads of which each waits for the tank of the next. Empty if there is no such ring."""
    stuck = {
        tracked.visits[-1].station: tracked
        for tracked in floor.in_line.values()
        if _is_stuck(floor, tracked, start_ms)
    }
    waits_for = {}
    for station, tracked in stuck.items():
        step = next(step for step in tracked.job.steps[tracked.entered :] if not step.detour)
        until_ms = start_ms + floor.policy.grace_ms + longest_move_ms(floor.line) + step.min_ms
        tanks = [t for t in line.stations_by_process[step.process] if is_inside(t.free, start_ms, until_ms)]
        if tanks and all(tank.id in stuck and tank.id != station and not tank.buffer for tank in tanks):
            waits_for[station] = tanks[0].id
    for station in waits_for:
        chain = [station]
        while (following := waits_for.get(chain[-1])) and following not in chain:
            chain.append(following)
        if following:
            return [stuck[member] for member in chain[chain.index(following) :]]
    return []


def _is_stuck(floor: Floor, tracked: TrackedJob, start_ms: int) -> bool:
    at_rest = (
        tracked.station and not tracked.missing and not tracked.held and not floor.load_moves(tracked.id)
    )
    if not (at_rest and tracked.stranded and len(tracked.visits) == tracked.entered < len(tracked.job.steps)):
        return False
    return tracked.entered_ms[-1] + step_to_run(floor.line, tracked, tracked.entered - 1).min_ms <= start_ms
