"""Alarms follow from the state, so each clears by itself when its cause has gone."""

from collections.abc import Iterator
from typing import Literal

from controller.model.messages.plant import Alarm
from controller.model.units import NEVER_MS
from controller.supervision.commands.delivery import is_overdue
from controller.supervision.state import LineState, TrackedJob

Level = Literal["warning", "critical"]

HINTS = {
    "disabled": "Send an enable request when it is fit for work.",
    "not_reported": "Start the gateways, and check their broker, line id and equipment ids.",
    "gateway_silent": "Check the gateway and its network. Work resumes when it reports again.",
    "gateway_clock": "Check the time service on the gateway and on the controller's host.",
    "equipment_fault": "Clear the fault at the PLC. Work resumes when it reports ready.",
    "no_acknowledgement": "Check that the gateway subscribes to its commands, and the broker's ACL.",
    "commands_failing": "Look at the PLC. The controller tries again shortly; disable it to stop that.",
    "hoist_stalled": "Look at the hoist. If it is stuck, have the PLC fail the command.",
    "hoist_position": "Drive the hoist by hand to a clear place inside its reach.",
    "unknown_load": "Take the load out, or name it with a moved request.",
    "unavailable": "Work resumes when the gateway withdraws the period.",
    "command_failed": "The controller has planned around it. If it comes again, look at the PLC.",
    "bad_message": "Correct the gateway's message. It was ignored.",
    "overstay_ahead": "Clear what holds the load up, or take it out by hand before the deadline.",
    "overstay": "Take the load out if it is still in, and have its parts inspected.",
    "load_stranded": "Bring the equipment back, or move the load by hand and send a moved request.",
    "load_on_hook": "Bring the hoist back, or take the load off and send a moved or removed request.",
    "load_missing": "Find the load, and send a moved or removed request.",
    "planning_failed": "It is tried again. Watch the loads in the line, and report this as a defect.",
    "move_refused": "Move the load by hand and send a moved request. Report this as a defect.",
    "disk_full": "Free space in the state directory. New orders are rejected until then.",
    "clock_stepped": "Check the host's time service. The line keeps its own time until it is empty.",
    "second_controller": "Stop one of the two controllers.",
}
# An alarm about something that is already over stays up for this many silence periods, to be seen.
_LINGER_PERIODS = 20


def review_alarms(state: LineState) -> bool:
    """Returns whether any alarm was raised, changed or cleared."""
    active = {alarm.alarm_id: alarm for alarm in _active_alarms(state)}
    if state.equipment.listening:
        # Nothing is known yet, so nothing clears.
        active = state.alarms | active
    if active == state.alarms:
        return False
    for alarm_id, alarm in (state.alarms | active).items():
        old = state.alarms.get(alarm_id)
        if alarm_id not in active or old != alarm:
            kind = "alarm_cleared" if alarm_id not in active else "alarm_changed" if old else "alarm_raised"
            state.add_event(kind, alarm.cause, job_id=alarm.job_id, equipment=alarm.equipment, alarm=alarm)
    state.alarms.replace_all(active)
    return True


def _alarm(
    state: LineState,
    code: str,
    level: Level,
    cause: str,
    job_id: str | None = None,
    equipment: str | None = None,
    deadline_ms: int | None = None,
) -> Alarm:
    alarm_id = ":".join(filter(None, (code, job_id or equipment)))
    old = state.alarms.get(alarm_id)
    news = (level, cause, equipment, deadline_ms)
    if old and (old.level, old.cause, old.equipment, old.deadline_ms) == news:
        return old
    return Alarm(
        alarm_id=alarm_id,
        code=code,
        level=level,
        cause=cause,
        hint=HINTS[code],
        raised_ms=old.raised_ms if old else state.now_ms,
        job_id=job_id,
        equipment=equipment,
        deadline_ms=deadline_ms,
    )


def _keep_showing(state: LineState, time_ms: int) -> bool:
    return not state.timers.due_else_wake(time_ms + _LINGER_PERIODS * state.policy.silence_ms)


def _active_alarms(state: LineState) -> Iterator[Alarm]:
    for code, cause in state.own_faults.items():
        yield _alarm(state, code, "warning" if code == "clock_stepped" else "critical", cause)
    yield from _equipment_alarms(state)
    for tracked in state.jobs.in_line.values():
        yield from _load_alarms(state, tracked)
    for tracked in reversed(state.jobs.finished.values()):
        if not _keep_showing(state, tracked.finished_ms):
            break
        yield from _past_overstay(state, tracked)


def _equipment_alarms(state: LineState) -> Iterator[Alarm]:
    unheard = []
    for id, equipment in state.equipment.items():
        if trouble := equipment.trouble:
            if trouble.code == "not_reported":
                unheard.append(id)
                continue
            planned = trouble.code in ("disabled", "unavailable")
            grave = not planned and (id in state.line.hoist or state.jobs.occupant(id))
            yield _alarm(state, trouble.code, "critical" if grave else "warning", trouble.cause, equipment=id)
        elif equipment.failure and _keep_showing(state, equipment.failed_ms):
            yield _alarm(state, "command_failed", "warning", equipment.failure, equipment=id)
        if equipment.garbled and _keep_showing(state, equipment.garbled_ms):
            cause = f"{id} sent a bad {equipment.garbled}"
            yield _alarm(state, "bad_message", "warning", cause, equipment=id)
    if unheard:
        level: Level = "critical" if state.jobs.in_line else "warning"
        yield _alarm(state, "not_reported", level, f"no status has come from {', '.join(unheard)}")


def _load_alarms(state: LineState, tracked: TrackedJob) -> Iterator[Alarm]:
    place = tracked.hook or tracked.visits[tracked.entered - 1].station
    if tracked.place.missing:
        cause = f"{tracked.id} is missing from {place}"
        yield _alarm(state, "load_missing", "critical", cause, tracked.id, place)
    elif tracked.hook:
        yield _alarm(state, "load_on_hook", "critical", f"{tracked.id} hangs on {place}", tracked.id, place)
    elif tracked.stranded and tracked.waiting_for and not tracked.held:
        cause = f"{tracked.id} cannot go on from {tracked.visits[-1].station}: {tracked.waiting_for}"
        yield _alarm(state, "load_stranded", "warning", cause, tracked.id, tracked.visits[-1].station)
    yield from _past_overstay(state, tracked)
    yield from _coming_overstay(state, tracked)


def _overstay_level(state: LineState, tracked: TrackedJob, index: int) -> Level:
    station = state.line.station.get(tracked.visits[index].station)
    harmless = station and (station.safe or station.buffer) and not tracked.job.steps[index].critical
    return "warning" if harmless else "critical"


def _past_overstay(state: LineState, tracked: TrackedJob) -> Iterator[Alarm]:
    for deviation in reversed(tracked.deviations):
        if deviation.kind == "overstay" and _keep_showing(state, deviation.time_ms):
            cause = f"{tracked.id} stayed {deviation.amount_ms / 1000:g} s too long in {deviation.station}"
            level = _overstay_level(state, tracked, deviation.step)
            deadline_ms = deviation.time_ms - deviation.amount_ms
            yield _alarm(state, "overstay", level, cause, tracked.id, deviation.station, deadline_ms)
            return


def _coming_overstay(state: LineState, tracked: TrackedJob) -> Iterator[Alarm]:
    """The first soak that the plan runs over, or the present one if its end is near and the plan in doubt."""
    steps, visits, noise_ms = tracked.job.steps, tracked.visits, state.policy.noise_ms
    for index in range(len(tracked.left_ms), len(visits)):
        max_ms = steps[index].max_ms
        if max_ms >= NEVER_MS:
            continue
        present = index < tracked.entered
        deadline_ms = tracked.arrival_ms(index) + max_ms
        late = visits[index].leave_ms > deadline_ms + noise_ms
        if late or (present and _watch_deadline(state, tracked, deadline_ms)):
            station = visits[index].station
            over = present and state.timers.due_else_wake(deadline_ms)
            verb = "is overstaying" if over else "will overstay" if late else "may overstay"
            cause = f"{tracked.id} {verb} in {station}"
            level = _overstay_level(state, tracked, index)
            yield _alarm(state, "overstay_ahead", level, cause, tracked.id, station, deadline_ms)
            return


def _watch_deadline(state: LineState, tracked: TrackedJob, deadline_ms: int) -> bool:
    """Returns whether the end of the longest soak is near and the move out in doubt."""
    policy = state.policy
    if not state.timers.due_else_wake(deadline_ms - policy.overstay_warning_ms):
        return False
    if state.timers.due_else_wake(deadline_ms + policy.retry_ms):
        return True
    if state.disturbance and state.timers.due_else_wake(state.disturbed_ms + policy.lead_ms):
        return True
    hoist = tracked.visits[tracked.entered - 1].hoist
    return any(is_overdue(state, released) for released in state.commands.to(hoist or ""))
