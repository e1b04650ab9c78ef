"""Moves jobs and hoists on by the gateways' reports, however those are doubled, delayed or reordered."""

from controller.model.messages.equipment import Report, ReportState
from controller.model.units import to_mm
from controller.supervision.commands.delivery import close, withdraw_dependants
from controller.supervision.interface import Measure
from controller.supervision.state.actions import Released
from controller.supervision.state.learned_margins import note_overrun
from controller.supervision.state.line_state import Floor
from controller.supervision.state.tracked_job import TrackedJob

# A command only ever goes up this table. Any other report is old news.
_PROGRESS: dict[ReportState, int] = {"accepted": 1, "started": 2, "completed": 3, "failed": 3, "cancelled": 3}
# These failures follow from something else, and say nothing against the equipment itself.
_KNOCK_ON_FAILURES = ("flushed", "expired", "interlock", "no_load", "occupied", "reboot")


def take_report(floor: Floor, equipment_id: str, report: Report) -> None:
    released = floor.commands.get(report.command_id)
    if released is None or released.action.equipment != equipment_id:
        return
    released.unanswered_since_ms = None
    if released.report and _PROGRESS[report.state] <= _PROGRESS[released.report.state]:
        return
    action = released.action
    skew_ms = floor.equipment[equipment_id].skew_ms
    time_ms = max(0, min(report.time_ms - skew_ms, floor.now_ms))
    released.report = report.model_copy(update={"time_ms": time_ms})
    if released.started_ms is None:
        if report.started_ms is not None:
            released.started_ms = max(1, min(report.started_ms - skew_ms, time_ms))
        elif report.state == "started":
            released.started_ms = time_ms
        elif report.state == "completed" or (report.load and report.load == action.job_id):
            released.started_ms = min(action.start_ms, time_ms)
    floor.save("command", released.id)
    if report.state != "accepted":
        apply_reports(floor)


def apply_reports(floor: Floor) -> None:
    """Apply each report once the earlier commands of its hoist and of its job have been applied."""
    while any(_apply(floor, released) for released in list(floor.commands.values())):
        pass


def _apply(floor: Floor, released: Released) -> bool:
    """Returns whether anything changed."""
    report = released.report
    if report is None or report.state == "accepted":
        return False
    if released.started_ms is None:
        _close_unstarted(floor, released, report)
        return True
    if released.action.kind == "treat":
        return _apply_treat(floor, released, report)
    if floor.commands_to(released.action.equipment)[0] is not released:
        return False
    tracked = floor.jobs.get(released.action.job_id) if released.moves_load else None
    if tracked and not _lift(floor, released, tracked):
        return False
    if released.ended:
        _close_started(floor, released, report, tracked)
    return released.ended


def _close_unstarted(floor: Floor, released: Released, report: Report) -> None:
    action = released.action
    tracked = floor.jobs.get(action.job_id) if released.moves_load else None
    close(floor, released)
    if report.state == "failed":
        _count_failure(floor, released, report)
    if action.kind != "treat" or action.loads or any(released.id in c.needs for c in floor.commands.values()):
        floor.disturb(_failure_text(released, report))
    withdraw_dependants(floor, released)
    if tracked and report.reason == "no_load" and tracked.station == action.source:
        tracked.missing = tracked.entered_ms[-1] <= action.start_ms
        floor.mark_moved([action.source], report.time_ms)
        floor.changed(tracked)


def _apply_treat(floor: Floor, released: Released, report: Report) -> bool:
    action = released.action
    tracked = floor.jobs.get(action.job_id)
    if tracked and action.loads and not tracked.entered:
        _load(floor, tracked, action.equipment, released.started_ms or 0)
        return True
    if report.state == "completed":
        floor.equipment[action.equipment].failures_in_a_row = 0
        if not (tracked and action.unloads and tracked.entered == len(tracked.job.steps) == action.step + 1):
            return False
        _end_soak(floor, tracked, report.time_ms)
        floor.mark_moved([action.equipment], report.time_ms)
        floor.finish(tracked, "cancelled" if tracked.cancelling else "completed", report.time_ms)
    elif released.ended:
        _count_failure(floor, released, report)
    else:
        return False
    close(floor, released)
    return True


def _load(floor: Floor, tracked: TrackedJob, station: str, time_ms: int) -> None:
    tracked.enter(time_ms)
    floor.mark_moved([station], time_ms)
    floor.changed(tracked)
    if tracked.cancelling or tracked.held or tracked.stranded:
        floor.disturb(f"{tracked.id} entered the line before it could be stopped")


def _end_soak(floor: Floor, tracked: TrackedJob, time_ms: int) -> None:
    if overstay_ms := tracked.leave(time_ms):
        floor.effects.append(Measure("overstay_ms", overstay_ms))


def _lift(floor: Floor, released: Released, tracked: TrackedJob) -> bool:
    """Take the load out of its station. Returns False while the move that brings it there is still open."""
    action, started_ms = released.action, released.started_ms or 0
    first = floor.load_moves(tracked.id)[0]
    if first.action.loads and action.step == 1:
        # The hoist found the load, so it was put in, whether or not the station has said so.
        first.started_ms = min(first.action.start_ms, started_ms)
        floor.save("command", first.id)
        _load(floor, tracked, first.action.equipment, first.started_ms)
    elif first is not released:
        return False
    if tracked.entered != action.step:
        released.orphan = True
    elif tracked.station:
        tracked.missing = False
        _end_soak(floor, tracked, started_ms)
        floor.changed(tracked)
    return True


def _close_started(floor: Floor, released: Released, report: Report, tracked: TrackedJob | None) -> None:
    action = released.action
    hoist = floor.equipment[action.equipment]
    close(floor, released)
    floor.mark_moved(filter(None, (action.equipment, action.source, action.target)), report.time_ms)
    carried = None if released.orphan else tracked
    if report.state == "completed":
        hoist.failures_in_a_row = 0
        hoist.record.position_mm = action.stroke.to_mm if action.stroke else None
        if carried:
            _lower(floor, carried, report.time_ms)
        note_overrun(floor, report.time_ms - released.natural_end_ms)
    else:
        hoist.record.position_mm = None if report.position_m is None else to_mm(report.position_m)
        _count_failure(floor, released, report)
        floor.disturb(_failure_text(released, report))
        withdraw_dependants(floor, released)
        if carried:
            carried.hook, carried.missing = hoist.id, report.load is None
            carried.strand_after(carried.entered)
            floor.changed(carried)
    guessed = (
        released.repaired_end_ms and abs(released.repaired_end_ms - report.time_ms) > floor.policy.grace_ms
    )
    if guessed:
        floor.disturb(f"{hoist.id} ran late")
    elif hoist.trouble or released.withdrawn or released.orphan:
        floor.disturb(f"{hoist.id} finished its move")
    elif carried and any(other.hook for other in floor.in_line.values()):
        floor.disturb(f"{action.source} came free")


def _lower(floor: Floor, tracked: TrackedJob, time_ms: int) -> None:
    if tracked.hook:
        tracked.deviate("hung", time_ms, time_ms - tracked.left_ms[-1], f"on the hook of {tracked.hook}")
        tracked.hook = None
    tracked.enter(time_ms)
    floor.changed(tracked)


def _count_failure(floor: Floor, released: Released, report: Report) -> None:
    equipment = floor.equipment[released.action.equipment]
    if report.reason != "flushed":
        equipment.failed_ms, equipment.failure = floor.now_ms, _failure_text(released, report)
    if report.reason not in _KNOCK_ON_FAILURES:
        equipment.failures_in_a_row += 1


def _failure_text(released: Released, report: Report) -> str:
    what = " ".join(
        filter(None, (released.action.kind, released.action.job_id and "of", released.action.job_id))
    )
    verb = "dropped" if report.state == "cancelled" else "failed"
    return f"{released.action.equipment} {verb} a {what}" + (
        f": {report.reason:.200}" if report.reason else ""
    )
