"""Raises, changes and clears alarms so that they match the findings."""

from controller.model.messages.plant import Alarm
from controller.supervision.outputs.findings import Finding, look_for_trouble
from controller.supervision.outputs.root_causes import with_root_causes
from controller.supervision.state import LineState

# What to do about each alarm.
HINTS = {
    "disabled": "Enable it when it is fit for work.",
    "not_reported": "Start the gateways, and check their broker, line id and equipment ids.",
    "gateway_silent": "Check the gateway and its network. Work resumes when it reports again.",
    "gateway_clock": "Check the time service on the gateway and on the controller's host.",
    "equipment_fault": "Clear the fault at the PLC. Work resumes when it reports ready.",
    "no_acknowledgement": "Check that the gateway subscribes to its commands, and the broker's ACL.",
    "commands_failing": "Look at the PLC. The controller tries again shortly; disable it to stop that.",
    "hoist_stalled": "Look at the hoist. If it is stuck, have the PLC fail the command.",
    "hoist_position": "Drive the hoist by hand to a clear place inside its reach.",
    "unknown_load": "Take the load out, or report its job as moved there.",
    "unavailable": "Work resumes when the gateway withdraws the period.",
    "command_failed": "The controller has planned around it. If it comes again, look at the PLC.",
    "bad_message": "Correct the gateway's message. It gets no work while its latest status is unreadable.",
    "load_now": "Put the rack in, and report it loaded.",
    "unload_now": "Take the rack off, and report it unloaded.",
    "signal_late": "Check the rectifier, or report the soak done. At its longest soak the load will leave.",
    "no_signal": "Have the parts inspected, and check what should have given the signal.",
    "limit": "Correct the bath, and have the parts inspected.",
    "step_unclear": "Report the load as moved there again, with the step that it is in.",
    "overstay_ahead": "Clear what holds the load up, or take it out by hand before the deadline.",
    "overstay": "Take the load out if it is still in, and have its parts inspected.",
    "load_stranded": "Bring the equipment back, or move the load by hand and report it moved.",
    "load_on_hook": "Bring the hoist back, or take the load off and report it moved or removed.",
    "load_missing": "Find the load, and report it moved or removed.",
    "aftermath": "The line is catching up. Watch the loads under this alarm, and inspect any that overstay.",
    "planning_failed": "It is tried again. Watch the loads in the line, and report this as a defect.",
    "move_refused": "Move the load by hand and report it moved. Report this as a defect.",
    "disk_full": "Free space in the state directory. New orders are rejected until then.",
    "disk_stalled": "Check the disk of the state directory. No command leaves while a write hangs.",
    "host_stalled": "Check the host for swapping, overload or a paused virtual machine.",
    "clock_stepped": "Check the host's time service. The line keeps its own time until it is empty.",
    "second_controller": "Stop one of the two controllers.",
}


def review_alarms(state: LineState) -> None:
    found = {finding.alarm_id: finding for finding in look_for_trouble(state)}
    if not found and not state.alarms and state.record.incident_over_ms < state.now_ms:
        return
    if state.equipment.listening:  # Nothing is known yet, so nothing clears.
        active = state.alarms | {id: _alarm(state, f) for id, f in found.items() if id not in state.alarms}
    else:
        active = {id: _alarm(state, finding) for id, finding in with_root_causes(state, found).items()}
    # Roots come first, so that a consequence never names an alarm that is still to be raised.
    for alarm_id, alarm in sorted((state.alarms | active).items(), key=lambda item: bool(item[1].caused_by)):
        old = state.alarms.get(alarm_id)
        if alarm_id not in active or old is not alarm:
            kind = "alarm_cleared" if alarm_id not in active else "alarm_changed" if old else "alarm_raised"
            state.add_event(kind, alarm.cause, job_id=alarm.job_id, equipment=alarm.equipment, alarm=alarm)
    state.alarms.replace_all(active)


def _alarm(state: LineState, finding: Finding) -> Alarm:
    """An alarm that turns critical has to be acknowledged again."""
    old = state.alarms.get(finding.alarm_id)
    if old and finding == tuple(getattr(old, name) for name in Finding._fields):
        return old
    escalated = old and (old.level, finding.level) == ("warning", "critical")
    return Alarm(
        alarm_id=finding.alarm_id,
        hint=HINTS[finding.code],
        raised_ms=old.raised_ms if old else state.now_ms,
        acknowledged_by=old.acknowledged_by if old and not escalated else None,
        **finding._asdict(),
    )
