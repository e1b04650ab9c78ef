"""After a disturbance: foresees when each open command will run, and withdraws those that must not."""

from collections.abc import Collection

from controller.model.line import Line
from controller.model.routes import route_gap
from controller.model.units import Window, is_inside
from controller.supervision.commands.delivery import is_overdue, withdraw
from controller.supervision.state import LineState, OpenCommand
from controller.supervision.state.route_changes import step_to_run


def withdraw_unsafe_commands(state: LineState, line: Line, unsure: Collection[str]) -> dict[str, Window]:
    """Returns the foreseen start and end of each command that moves a hoist or brings in a load."""
    foreseen: dict[str, Window] = {}
    hoist_free_ms: dict[str, int] = {}
    arrival_ms = {job.id: job.entered_ms[-1] for job in state.jobs.in_line.values()}
    for released in list(state.commands.values()):
        action = released.action
        if action.kind == "treat" and not released.moves_load:
            continue
        start_ms = released.started_ms or max(action.start_ms, hoist_free_ms.get(action.equipment, 0))
        if released.started_ms is None:
            if released.by_hand:
                start_ms = max(start_ms, state.now_ms)
            if released.command.kind == "transfer" and released.moves_load:
                soaked_ms = released.command.min_soak_until_ms or 0
                start_ms = max(start_ms, arrival_ms.get(action.job_id, 0), soaked_ms)
            if not _may_run(state, line, released, start_ms) or (
                released.moves_load
                and (action.job_id in unsure or not _suits_load(state, line, released, start_ms, arrival_ms))
            ):
                withdraw(state, released)
        end_ms = start_ms if action.loads else _foreseen_end_ms(state, released, start_ms)
        foreseen[released.id] = (start_ms, end_ms)
        if not action.loads:
            hoist_free_ms[action.equipment] = end_ms
        if released.moves_load:
            arrival_ms[action.job_id] = end_ms
    return foreseen


def _foreseen_end_ms(state: LineState, released: OpenCommand, start_ms: int) -> int:
    """The longer a move has been overdue, the longer it is given, so that a stall costs few repairs."""
    if released.ended and released.report:
        return released.report.time_ms
    end_ms = start_ms + released.action.duration_ms
    overdue_ms = state.now_ms - end_ms
    if overdue_ms > state.policy.grace_ms:
        return state.now_ms + max(2 * state.policy.lead_ms, overdue_ms // 2)
    return state.now_ms if overdue_ms > state.policy.notice_ms else end_ms


def _may_run(state: LineState, line: Line, released: OpenCommand, start_ms: int) -> bool:
    action = released.action
    if start_ms > released.command.expires_ms or is_overdue(state, released):
        return False
    if released.report is None and state.now_ms >= action.start_ms:
        return False
    if action.loads:
        return True
    hoist, end_ms = line.hoist.get(action.equipment), start_ms + action.duration_ms
    if hoist is None or not is_inside(hoist.free, start_ms - action.approach_ms, end_ms):
        return False
    if action.stroke is None:
        return True
    low_mm, high_mm = line.usable_reach_mm[hoist.id]
    return low_mm <= action.stroke.to_mm <= high_mm


def _suits_load(
    state: LineState, line: Line, released: OpenCommand, start_ms: int, arrival_ms: dict[str, int]
) -> bool:
    action = released.action
    tracked = state.jobs[action.job_id]
    if action.source == action.equipment:
        return bool(line.station[action.target].free)
    if (tracked.cancelling and not tracked.exit_chosen) or action.step >= len(tracked.visits):
        return False
    if not tracked.entered and (tracked.held or state.record.paused is not None):
        return False
    target = line.station[action.target]
    enter_ms = start_ms if action.loads else start_ms + action.duration_ms
    if not is_inside(target.free, enter_ms, enter_ms + step_to_run(state.line, tracked, action.step).min_ms):
        return False
    if action.step:
        soaked_ms = start_ms - arrival_ms.get(tracked.id, 0) + state.policy.noise_ms
        step = step_to_run(state.line, tracked, action.step - 1)
        # After a dip, no new command could come in time. The gateway has `min_soak_ms` to keep it by.
        if soaked_ms < step.min_ms and step.max_ms > state.policy.prepare_ms + action.approach_ms:
            return False
    # A rescue knows that there is no way on. Any other plan must not lead a load into a dead end.
    harmless = action.step > 1 and (target.safe or target.buffer)
    return tracked.stranded or harmless or not route_gap(line, tracked.job.steps[action.step :], target.id)
