"""What is wrong with the line now. Each finding is an alarm, which so clears when its cause has gone."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from controller.model.job import Step
from controller.model.units import NEVER_MS
from controller.supervision.commands.delivery import is_overdue
from controller.supervision.state import LineState, TrackedJob
from controller.supervision.state.rework import how_to_name_step
from controller.supervision.state.route_changes import is_harmless
from controller.supervision.state.shelters import is_shelter
from controller.supervision.state.tracked_job import finite
from controller.supervision.state.words import awaits_word, word_due_ms

Level = Literal["warning", "critical"]


class Finding(NamedTuple):
    code: str
    level: Level
    cause: str
    job_id: str | None = None
    equipment: str | None = None
    deadline_ms: int | None = None
    caused_by: str | None = None

    @property
    def alarm_id(self) -> str:
        return ":".join(filter(None, (self.code, self.job_id or self.equipment)))


def look_for_trouble(state: LineState) -> Iterator[Finding]:
    """Also sets a wake-up for each finding that time alone will raise or clear."""
    for code, cause in state.own_faults.items():
        yield Finding(code, "warning" if code == "clock_stepped" else "critical", cause)
    yield from _of_equipment(state)
    for call in state.commands.values():
        if call.action.loads and call.moves_load and not call.withdrawn:
            yield from _call_for_word(state, state.jobs[call.action.job_id], 0)
    for tracked in state.jobs.in_line.values():
        yield from _of_load(state, tracked)
    for tracked in reversed(state.jobs.finished.values()):
        if not _keep_showing(state, tracked.finished_ms):
            break
        yield from _past_deviations(state, tracked)


def _keep_showing(state: LineState, time_ms: int) -> bool:
    return not state.timers.due_else_wake(time_ms + state.policy.linger_ms)


def _of_equipment(state: LineState) -> Iterator[Finding]:
    unheard = []
    for id, equipment in state.equipment.items():
        trouble = equipment.trouble
        if not trouble and equipment.keeps_failing and _keep_showing(state, equipment.failed_ms):
            trouble = equipment.keeps_failing  # So that the alarm stays up while it is tried again.
        if trouble and trouble.code == "not_reported":
            unheard.append(id)
        elif trouble:
            planned = trouble.code in ("disabled", "unavailable")
            grave = not planned and (id in state.line.hoist or state.jobs.occupant(id))
            yield Finding(trouble.code, "critical" if grave else "warning", trouble.cause, equipment=id)
        elif equipment.failure and _keep_showing(state, equipment.failed_ms):
            yield Finding("command_failed", "warning", equipment.failure, equipment=id)
        shown = trouble and trouble.code == "bad_message"
        if equipment.garbled and not shown and _keep_showing(state, equipment.garbled_ms):
            yield Finding("bad_message", "warning", f"{id} sent a bad {equipment.garbled}", equipment=id)
    if unheard:
        level: Level = "critical" if state.jobs.in_line else "warning"
        yield Finding("not_reported", level, f"no status has come from {', '.join(unheard)}")


def _of_load(state: LineState, tracked: TrackedJob) -> Iterator[Finding]:
    name, place = tracked.id, tracked.hook or tracked.visits[tracked.entered - 1].station
    if tracked.place.missing:
        yield Finding("load_missing", "critical", f"{name} is missing from {place}", name, place)
    elif tracked.place.step_unclear:
        text = f"{name} is in {place}, in an unknown step: {how_to_name_step(tracked)}"
        yield Finding("step_unclear", "critical", text, name, place)
    elif tracked.hook:
        yield Finding("load_on_hook", "critical", f"{name} hangs on {place}", name, place)
    elif tracked.stranded and tracked.waiting_for and not tracked.held:
        end = tracked.visits[-1].station
        yield Finding(
            "load_stranded", "warning", f"{name} cannot go on from {end}: {tracked.waiting_for}", name, end
        )
    if tracked.station and not tracked.place.missing:
        yield from _call_for_word(state, tracked, tracked.entered - 1)
    yield from _past_deviations(state, tracked)
    yield from _coming_overstay(state, tracked)


def _call_for_word(state: LineState, tracked: TrackedJob, index: int) -> Iterator[Finding]:
    if not awaits_word(state.line, tracked, index):
        return
    station, steps = state.line.station[tracked.visits[index].station], tracked.job.steps
    due_ms, name = word_due_ms(state.policy, tracked, index), tracked.id
    if not station.manual:
        if tracked.postponed and state.timers.due_else_wake(due_ms + state.policy.silence_ms):
            limit_ms = finite(tracked.arrival_ms(index) + steps[index].max_ms)
            cause = f"{name} has had no signal that it is done in {station.id}"
            yield Finding("signal_late", "warning", cause, name, station.id, limit_ms)
        return
    # A person's work in mid-recipe starts as the load arrives. At the end they wait for its shortest soak.
    if not state.timers.due_else_wake(tracked.arrival_ms(index) if steps[index].until_done else due_ms):
        return
    treated = any(not step.detour and _is_treatment(state, step) for step in steps[:index])
    verb = "unload" if treated or index == len(steps) - 1 > 0 else "load"
    cause, deadline_ms = f"{verb} {name} now at {station.id}", None
    if state.timers.due_else_wake(due_ms + state.policy.word_ms) and (
        stake := _at_stake(state, tracked, index)
    ):
        deadline_ms, cause = stake[0], f"{cause}: the soak of {stake[1]} is at stake"
    yield Finding(
        f"{verb}_now", "critical" if deadline_ms else "warning", cause, name, station.id, deadline_ms
    )


def _is_treatment(state: LineState, step: Step) -> bool:
    return not is_harmless(state.line, step) and not any(s.manual for s in state.line.stations_for(step))


def _at_stake(state: LineState, tracked: TrackedJob, index: int) -> tuple[int, str] | None:
    """The first longest soak to end, of this load and of those that wait because its station is taken."""
    station, limits = state.line.station[tracked.visits[index].station], []
    for other in state.jobs.in_line.values():
        step = other.job.steps[other.entered - 1]
        if not other.station or step.max_ms >= NEVER_MS:
            continue
        limit_ms, ahead = other.entered_ms[-1] + step.max_ms, other.steps_ahead
        comes_next = bool(ahead) and ahead[0].process == station.process
        in_a_bath = not is_shelter(state.line.station[other.station], step)
        overstays = tracked.postponed and other.visits[other.entered - 1].leave_ms > limit_ms
        if other is tracked or (not station.buffer and ((comes_next and in_a_bath) or overstays)):
            limits.append((limit_ms, other.id))
    return min(limits, default=None)


def _overstay_level(state: LineState, tracked: TrackedJob, index: int) -> Level:
    station = state.line.station.get(tracked.visits[index].station)
    harmless = station and (station.safe or station.buffer) and not tracked.job.steps[index].critical
    return "warning" if harmless else "critical"


def _past_deviations(state: LineState, tracked: TrackedJob) -> Iterator[Finding]:
    latest = {deviation.kind: deviation for deviation in tracked.deviations}
    name = tracked.id
    if (over := latest.get("overstay")) and _keep_showing(state, over.time_ms):
        cause = f"{name} stayed {over.amount_ms / 1000:g} s too long in {over.station}"
        level = _overstay_level(state, tracked, over.step)
        yield Finding("overstay", level, cause, name, over.station, over.time_ms - over.amount_ms)
    if limit := latest.get("limit"):
        is_in = limit.step >= len(tracked.left_ms) and not tracked.outcome
        if is_in or _keep_showing(state, limit.time_ms):
            yield Finding(
                "limit", "critical", f"{name} in {limit.station}: {limit.detail}", name, limit.station
            )
    if (unsignalled := latest.get("no_signal")) and _keep_showing(state, unsignalled.time_ms):
        cause = f"{name} left {unsignalled.station} with no signal that it was done"
        yield Finding("no_signal", "critical", cause, name, unsignalled.station)


def _coming_overstay(state: LineState, tracked: TrackedJob) -> Iterator[Finding]:
    """The first soak that the plan runs over, or the present one if its end is near and the plan in doubt."""
    steps, visits, noise_ms = tracked.job.steps, tracked.visits, state.policy.noise_ms
    for index in range(len(tracked.left_ms), len(visits)):
        if steps[index].max_ms >= NEVER_MS:
            continue
        present, deadline_ms = index < tracked.entered, tracked.arrival_ms(index) + steps[index].max_ms
        late = visits[index].leave_ms > deadline_ms + noise_ms
        if late and state.disturbance and f"overstay_ahead:{tracked.id}" not in state.alarms:
            late = state.timers.due_else_wake(
                state.disturbed_ms + state.policy.lead_ms
            )  # A repair may mend it.
        if late or (present and _watch_deadline(state, tracked, deadline_ms)):
            over = present and state.timers.due_else_wake(deadline_ms)
            verb = "is overstaying" if over else "will overstay" if late else "may overstay"
            station, level = visits[index].station, _overstay_level(state, tracked, index)
            cause = f"{tracked.id} {verb} in {station}"
            yield Finding("overstay_ahead", level, cause, tracked.id, station, deadline_ms)
            return


def _watch_deadline(state: LineState, tracked: TrackedJob, deadline_ms: int) -> bool:
    """Returns whether the end of the longest soak is near and the move out in doubt."""
    policy = state.policy
    if not state.timers.due_else_wake(deadline_ms - policy.overstay_warning_ms):
        return False
    if state.timers.due_else_wake(deadline_ms + policy.notice_ms):
        return True
    if state.disturbance and state.timers.due_else_wake(state.disturbed_ms + policy.lead_ms):
        return True
    hoist = tracked.visits[tracked.entered - 1].hoist
    return any(is_overdue(state, released) for released in state.commands.to(hoist or ""))
