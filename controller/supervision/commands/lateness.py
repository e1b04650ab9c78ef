"""Absorbs small lateness as commands go out, with no new plan.

A command starts late by just as much as the commands before it call for: its own hoist's, the one that brings
its load, the one that empties its tank, and its neighbours', each taken to run as late as moves are seen
to. The plan's order is kept, and the delay dies out wherever the plan has slack.
"""

from dataclasses import replace

from controller.model.line import Line, RailedHoist
from controller.model.physics import has_envelopes, run_ms, travel_ms
from controller.model.units import NEVER_MS, Window
from controller.supervision.commands.delivery import news_due_ms
from controller.supervision.state import Action, LineState, OpenCommand, Stroke
from controller.supervision.state.route_changes import step_to_run


class Foreseen(dict[OpenCommand, Window]):
    """The start and end of open moves. It is indexed, since a long lead keeps hundreds open."""

    def __init__(self) -> None:
        self.free_ms: dict[str, int] = {}  # By equipment.
        self.arrival_ms: dict[tuple[str, int], int] = {}  # By job and step.

    def add(self, released: OpenCommand, start_ms: int, end_ms: int) -> None:
        action, self[released] = released.action, (start_ms, end_ms)
        self.free_ms[action.equipment] = max(end_ms, self.free_ms.get(action.equipment, 0))
        if released.moves_load:
            step = action.job_id, action.step
            self.arrival_ms[step] = max(end_ms, self.arrival_ms.get(step, 0))


def tolerance_ms(state: LineState) -> int:
    """How far the line may fall behind its plan before a repair is due, given the longest soaks at hand."""
    slack_ms = NEVER_MS
    for tracked in state.jobs.in_line.values():
        for index in range(len(tracked.left_ms), min(tracked.entered + 1, len(tracked.visits))):
            limit_ms = tracked.arrival_ms(index) + tracked.job.steps[index].max_ms
            slack_ms = min(slack_ms, limit_ms - tracked.visits[index].leave_ms)
    return max(state.policy.noise_ms, min(slack_ms - 2 * state.record.jitter_ms, 2 * state.policy.lead_ms))


def certain_delay_ms(state: LineState, action: Action, foreseen: Foreseen) -> int:
    """How late the action starts even if nothing more runs late."""
    ready_ms = max(_hoist_free_ms(action, foreseen), _load_ready_ms(state, action, foreseen))
    return max(ready_ms - action.start_ms, _recovery_delay_ms(state, action))


def as_delayed(state: LineState, action: Action) -> Action:
    """The action at the times to command. It is the same object if those are the planned ones."""
    if action.kind == "treat" and not action.loads:
        return action
    expected = foresee(state)
    latest = foresee(state, state.record.jitter_ms) if state.record.jitter_ms else expected
    # A narrow window has no room for lateness that may not come. The gateway has `min_soak_ms` for that.
    ready_ms = min(_load_ready_ms(state, action, latest), _lift_window_ms(state, action, expected)[1])
    for_others_ms = max(
        ready_ms - action.start_ms,
        _recovery_delay_ms(state, action),
        *(_tank_delay_ms(state, action, other, times) for other, times in latest.items()),
        *(_rail_delay_ms(state, action, other, times) for other, times in latest.items()),
        0,
    )
    # A gateway runs its hoist's commands in turn, so it needs no allowance for lateness that may not come.
    # That turn goes by the commanded starts, so none may overtake a command that was put off.
    queued_ms = _hoist_free_ms(action, expected) - action.start_ms
    ends_ms = (other.action.end_ms for other in expected if other.action.equipment == action.equipment)
    last_ms = 0 if action.kind == "treat" else max(ends_ms, default=0)
    in_turn_ms = last_ms + action.approach_ms - action.start_ms
    delay_ms = max(for_others_ms, in_turn_ms, queued_ms if queued_ms > state.policy.noise_ms else 0)
    if not delay_ms:
        return action
    start_ms, end_ms = action.start_ms + delay_ms, action.end_ms + delay_ms
    hoist, stroke = state.line.hoist.get(action.equipment), action.stroke
    if action.kind == "travel" and stroke and isinstance(hoist, RailedHoist):  # It makes up what time it can.
        quickest_ms = run_ms(state.line, hoist.rail, stroke.from_mm, stroke.to_mm)
        end_ms = max(action.end_ms + for_others_ms, start_ms + quickest_ms)
        stroke = replace(stroke, arrive_ms=end_ms - start_ms)
    return replace(action, start_ms=start_ms, end_ms=end_ms, stroke=stroke)


def foresee(state: LineState, overrun_ms: int = 0) -> Foreseen:
    """The start and end of each open move, if each takes this much longer than commanded."""
    foreseen = Foreseen()
    heard_ms = state.now_ms - state.policy.report_lag_ms
    for released in state.commands.values():
        action = released.action
        if (
            released.ended
            or released.awaits_cancel
            or not (action.kind != "treat" or action.loads or action.unloads)
        ):
            continue
        start_ms = released.started_ms or max(
            action.start_ms, _hoist_free_ms(action, foreseen), _load_ready_ms(state, action, foreseen)
        )
        end_ms = start_ms + action.duration_ms + overrun_ms
        foreseen.add(released, start_ms, start_ms if action.kind == "treat" else max(end_ms, heard_ms))
    return foreseen


def _hoist_free_ms(action: Action, foreseen: Foreseen) -> int:
    if action.kind == "treat":
        return 0
    return foreseen.free_ms.get(action.equipment, 0) + action.approach_ms


def _load_ready_ms(state: LineState, action: Action, foreseen: Foreseen) -> int:
    return _lift_window_ms(state, action, foreseen)[0]


def _lift_window_ms(state: LineState, action: Action, foreseen: Foreseen) -> Window:
    """When the load has arrived and had its shortest soak, and when its longest."""
    tracked, index = state.jobs.get(action.job_id), action.step - 1
    if action.kind != "transfer" or not tracked or not len(tracked.left_ms) <= index < len(tracked.job.steps):
        return 0, NEVER_MS
    arrival_ms = max([foreseen.arrival_ms.get((tracked.id, index), 0), *tracked.entered_ms[index:]])
    step = step_to_run(state.line, tracked, index)
    return (arrival_ms + step.min_ms, arrival_ms + step.max_ms) if arrival_ms else (0, NEVER_MS)


def _tank_delay_ms(state: LineState, action: Action, other: OpenCommand, times: Window) -> int:
    """For the load before to be clear of the tank that this action fills, and the tank to have recovered."""
    tank, leaving = state.line.station.get(action.target), other.action
    if tank is None or tank.buffer or leaving.job_id == action.job_id:
        return 0
    if leaving.kind == "transfer" and leaving.source == tank.id:
        lift_ms = leaving.stroke.depart_ms if leaving.stroke else 0
        clear_ms = times[0] + lift_ms + (state.record.jitter_ms if lift_ms else 0)
    elif leaving.unloads and leaving.target == tank.id:
        clear_ms = news_due_ms(state, other) or 0
    else:
        return 0
    return clear_ms + tank.recovery_ms - _lowering_from_ms(action)


def _recovery_delay_ms(state: LineState, action: Action) -> int:
    """For a load that has left the tank, and that a search therefore no longer saw there."""
    if not action.target or state.jobs.occupant(action.target):
        return 0
    return state.equipment[action.target].record.recovered_ms - _lowering_from_ms(action)


def _lowering_from_ms(action: Action) -> int:
    if action.stroke:
        return action.start_ms + action.stroke.arrive_ms
    return action.start_ms if action.loads else action.end_ms


def _rail_delay_ms(state: LineState, action: Action, other: OpenCommand, times: Window) -> int:
    """For a neighbour that is moving away to stay a clearance ahead, wherever this action follows it."""
    hoist, neighbour = state.line.hoist.get(action.equipment), state.line.hoist.get(other.action.equipment)
    own, theirs = action.stroke, other.action.stroke
    if not (own and theirs and isinstance(hoist, RailedHoist) and isinstance(neighbour, RailedHoist)):
        return 0
    row = state.line.hoists_by_rail[hoist.rail]
    if neighbour not in row or neighbour is hoist:
        return 0
    apart = row.index(neighbour) - row.index(hoist)
    side, room_mm = 1 if apart > 0 else -1, apart * state.line.rail[hoist.rail].clearance_mm
    first_mm = max(side * own.from_mm, side * (theirs.from_mm - room_mm))
    last_mm = min(side * own.to_mm, side * (theirs.to_mm - room_mm))
    if first_mm >= last_mm:
        return 0
    their_start_ms = times[1] - other.action.duration_ms
    needed_ms = max(
        their_start_ms
        + _passing_ms(state.line, hoist.rail, other.action, theirs, side * mm + room_mm)[1]
        - (action.start_ms + _passing_ms(state.line, hoist.rail, action, own, side * mm)[0])
        for mm in (first_mm, last_mm)
    )
    return min(
        needed_ms,
        times[1] - other.as_planned.end_ms + other.as_planned.duration_ms - other.action.duration_ms,
    )


def _passing_ms(line: Line, rail_id: str, action: Action, stroke: Stroke, at_mm: int) -> Window:
    """The soonest and the latest that a run passes a place, from its action's start."""
    if has_envelopes(line, rail_id):
        rail = line.rail[rail_id]
        speed_um_s = rail.loaded_speed_um_s if action.kind == "transfer" else rail.speed_um_s
        soonest_ms = stroke.depart_ms + travel_ms(at_mm - stroke.from_mm, speed_um_s)
        return soonest_ms, stroke.arrive_ms - travel_ms(stroke.to_mm - at_mm, speed_um_s)
    share = (at_mm - stroke.from_mm) / (stroke.to_mm - stroke.from_mm)
    passing_ms = round(stroke.depart_ms + share * (stroke.arrive_ms - stroke.depart_ms))
    return passing_ms, passing_ms
