"""Moves jobs and hoists on by the gateways' reports, however those are doubled, delayed or reordered."""

from controller.model.messages.equipment import Report
from controller.model.units import to_mm
from controller.supervision.commands.delivery import withdraw_dependants
from controller.supervision.inputs.load_events import (
    end_soak,
    enter_line,
    enter_station,
    leave_line,
    take_signal,
)
from controller.supervision.state import LineState, OpenCommand, Place, TrackedJob
from controller.supervision.state.learned_margins import note_overrun
from controller.supervision.state.lifecycle import COMMAND_STATES

# These failures follow from something else, and say nothing against the equipment itself.
_KNOCK_ON_FAILURES = ("flushed", "expired", "interlock", "no_load", "occupied", "reboot")


def take_report(state: LineState, equipment_id: str, report: Report) -> None:
    released = state.commands.get(report.command_id)
    if released is None or released.action.equipment != equipment_id:
        return
    released.unanswered_since_ms = None
    if report.state not in COMMAND_STATES[released.report.state if released.report else None]:
        return
    action = released.action
    skew_ms = state.equipment[equipment_id].skew_ms
    time_ms = max(0, min(report.time_ms - skew_ms, state.now_ms))
    released.report = report.model_copy(update={"time_ms": time_ms})
    if released.started_ms is None:
        if report.started_ms is not None:
            released.started_ms = max(1, min(report.started_ms - skew_ms, time_ms))
        elif report.state == "started":
            released.started_ms = time_ms
        elif report.state in ("done", "completed") or (report.load and report.load == action.job_id):
            released.started_ms = min(action.start_ms, time_ms)
    if released.ended:
        state.equipment[equipment_id].reported_ms = report.time_ms
    if report.state != "accepted":
        apply_reports(state)


def apply_reports(state: LineState) -> None:
    """Apply each report once the earlier commands of its hoist and of its job have been applied."""
    while any(_apply(state, released) for released in list(state.commands.values())):
        pass


def _apply(state: LineState, released: OpenCommand) -> bool:
    """Returns whether anything changed."""
    report = released.report
    if report is None or report.state == "accepted":
        return False
    if released.started_ms is None:
        _close_unstarted(state, released, report)
        return True
    if released.action.kind == "treat":
        return _apply_treat(state, released, report)
    if state.commands.to(released.action.equipment)[0] is not released:
        return False
    tracked = state.jobs.get(released.action.job_id) if released.moves_load else None
    if tracked and not _lift(state, released, tracked):
        return False
    if released.ended:
        _close_started(state, released, report, tracked)
    return released.ended


def _close_unstarted(state: LineState, released: OpenCommand, report: Report) -> None:
    action = released.action
    tracked = state.jobs.get(action.job_id) if released.moves_load else None
    del state.commands[released.id]
    if report.state == "failed":
        _count_failure(state, released, report)
    if (
        action.kind != "treat"
        or released.moves_load
        or any(released.id in c.needs for c in state.commands.values())
    ):
        state.disturb(_failure_text(released, report))
    withdraw_dependants(state, released)
    if report.reason == "position" and report.position_m is not None and action.stroke:
        state.equipment[action.equipment].record.position_mm = to_mm(report.position_m)
    if tracked and report.reason == "no_load" and tracked.station == action.source:
        tracked.place = Place("station", action.source, missing=tracked.entered_ms[-1] <= action.start_ms)
        state.equipment.mark_moved([action.source], report.time_ms)


def _apply_treat(state: LineState, released: OpenCommand, report: Report) -> bool:
    action = released.action
    tracked = state.jobs.get(action.job_id)
    if tracked and action.loads and not tracked.entered:
        enter_line(state, tracked, released.started_ms or 0)
        return True
    if report.state == "done":
        is_there = tracked and any(v.station == action.target for v in tracked.visits[action.step :][:1])
        if tracked and is_there and tracked.job.steps[action.step].until_done:
            take_signal(state, tracked, action.step, report.time_ms)
        return False
    if report.state == "completed":
        state.equipment[action.equipment].failures_in_a_row = 0
        if not (tracked and action.unloads and tracked.entered == len(tracked.job.steps) == action.step + 1):
            return False
        leave_line(state, tracked, report.time_ms)
    elif released.ended:
        _count_failure(state, released, report)
    else:
        return False
    del state.commands[released.id]
    return True


def _lift(state: LineState, released: OpenCommand, tracked: TrackedJob) -> bool:
    """Take the load out of its station. Returns False while the move that brings it there is still open."""
    action, started_ms = released.action, released.started_ms or 0
    first = state.commands.load_moves(tracked.id)[0]
    if first.action.loads and action.step == 1:
        # The hoist found the load, so it was put in, whether or not the station has said so.
        first.started_ms = min(first.action.start_ms, started_ms)
        enter_line(state, tracked, first.started_ms)
    elif first is not released:
        return False
    if tracked.entered != action.step:
        released.orphan = True
    elif tracked.station:
        end_soak(state, tracked, started_ms)
    return True


def _close_started(
    state: LineState, released: OpenCommand, report: Report, tracked: TrackedJob | None
) -> None:
    action = released.action
    hoist = state.equipment[action.equipment]
    del state.commands[released.id]
    state.equipment.mark_moved((action.equipment, action.source, action.target), report.time_ms)
    carried = None if released.orphan else tracked
    if report.state == "completed":
        hoist.failures_in_a_row = 0
        hoist.record.position_mm = action.stroke.to_mm if action.stroke else None
        if carried:
            _lower(state, carried, report.time_ms)
        note_overrun(state, report.time_ms - released.natural_end_ms)
    else:
        hoist.record.position_mm = None if report.position_m is None else to_mm(report.position_m)
        _count_failure(state, released, report)
        state.disturb(_failure_text(released, report))
        withdraw_dependants(state, released)
        if carried:
            carried.place = Place("hung", hoist.id, missing=report.load is None)
            carried.strand_after(carried.entered)
    if abs((released.repaired_end_ms or report.time_ms) - report.time_ms) > state.policy.grace_ms:
        state.disturb(f"{hoist.id} ran late")
    elif hoist.trouble or released.withdrawn or released.orphan:
        state.disturb(f"{hoist.id} finished its move")
    elif carried and any(other.hook for other in state.jobs.in_line.values()):
        state.disturb(f"{action.source} came free")


def _lower(state: LineState, tracked: TrackedJob, time_ms: int) -> None:
    if tracked.hook:
        hung_ms, where = time_ms - tracked.left_ms[-1], f"on the hook of {tracked.hook}"
        tracked.deviate("hung", time_ms, state.cause_for(tracked), hung_ms, where)
    enter_station(state, tracked, time_ms)


def _count_failure(state: LineState, released: OpenCommand, report: Report) -> None:
    equipment = state.equipment[released.action.equipment]
    if report.reason != "flushed":
        equipment.failed_ms, equipment.failure = state.now_ms, _failure_text(released, report)
    if report.reason not in _KNOCK_ON_FAILURES:
        equipment.failures_in_a_row += 1


def _failure_text(released: OpenCommand, report: Report) -> str:
    action, verb = released.action, "dropped" if report.state == "cancelled" else "failed"
    what = f"{action.kind} of {action.job_id}" if action.job_id else action.kind
    return f"{action.equipment} {verb} a {what}" + (f": {report.reason:.200}" if report.reason else "")
