"""What follows when a load arrives, leaves or gets its word, whether a gateway or a person says so."""

from controller.model.physics import overhang_ms
from controller.supervision.inputs.measurements import take_measurements
from controller.supervision.interface import Measure
from controller.supervision.state import LineState, TrackedJob
from controller.supervision.state.learned_margins import note_soak
from controller.supervision.state.route_changes import step_to_run
from controller.supervision.state.words import word_due_ms

_WORTH_HURRYING_MS = 5000


def enter_station(state: LineState, tracked: TrackedJob, time_ms: int, cause: str = "") -> None:
    tracked.enter(time_ms, cause or state.cause_for(tracked))
    equipment = state.equipment[tracked.station or ""]
    tracked.simulated |= bool(equipment.status and equipment.status.simulated)
    take_measurements(state, equipment)  # A tank may have reported before the hoist did.


def enter_line(state: LineState, tracked: TrackedJob, time_ms: int) -> None:
    was_late = tracked.postponed is not None
    enter_station(state, tracked, time_ms)
    state.equipment.mark_moved([tracked.station], time_ms)
    if tracked.cancelling or tracked.held or tracked.stranded:
        state.disturb(f"{tracked.id} entered the line before it could be stopped")
    elif was_late and state.line.station[tracked.visits[0].station].manual:
        _hurry_if_early(state, tracked, f"{tracked.id} was loaded late")


def end_soak(state: LineState, tracked: TrackedJob, time_ms: int, cause: str = "") -> None:
    index = tracked.entered - 1
    step, cause = step_to_run(state.line, tracked, index), cause or state.cause_for(tracked)
    is_last = index == len(tracked.job.steps) - 1
    if step.until_done and (not is_last or time_ms - tracked.entered_ms[-1] >= step.max_ms):
        trouble = state.equipment[tracked.visits[index].station].trouble
        why = trouble.cause if trouble else "no signal had come"
        tracked.deviate("no_signal", time_ms, why, detail="left with no signal that its soak was done")
    station = state.line.station[tracked.visits[index].station]
    if station.recovery_ms:
        hoist = state.line.hoist.get(tracked.visits[index].hoist or "")
        clear_ms = time_ms + (overhang_ms(hoist, station, step.drip_ms) if hoist else 0)
        state.equipment[station.id].record.recovered_ms = clear_ms + station.recovery_ms
    if not step.until_done:
        note_soak(state, step.max_ms - (time_ms - tracked.entered_ms[-1]))
    if overstay_ms := tracked.leave(time_ms, cause):
        state.effects.append(Measure("overstay_ms", overstay_ms))


def leave_line(state: LineState, tracked: TrackedJob, time_ms: int) -> None:
    station, held_others_up = tracked.station, tracked.postponed is not None
    end_soak(state, tracked, time_ms)
    state.equipment.mark_moved([station], time_ms)
    tracked.finish("cancelled" if tracked.cancelling else "completed", time_ms)
    waiting = [
        other
        for other in state.jobs.in_line.values()
        if (other.postponed and other.postponed.since_ms)
        or (held_others_up and any(visit.station == station for visit in other.visits[other.entered :][:1]))
    ]
    if waiting:
        state.jobs.hurry(waiting)
        state.disturb(f"{station} came free")


def take_signal(state: LineState, tracked: TrackedJob, index: int, time_ms: int) -> None:
    if index in tracked.done_ms:
        return
    tracked.done_ms = tracked.done_ms | {index: time_ms}
    as_planned = (
        not tracked.postponed and time_ms > word_due_ms(state.policy, tracked, index) - _WORTH_HURRYING_MS
    )
    if index == tracked.entered - 1 and tracked.station and not as_planned:
        _hurry_if_early(state, tracked, f"{tracked.id} was done in {tracked.station}")


def _hurry_if_early(state: LineState, tracked: TrackedJob, cause: str) -> None:
    tracked.postponed, tracked.delayed_by = None, ""
    index = tracked.entered - 1
    ready_ms = max(state.now_ms, tracked.entered_ms[-1] + tracked.job.steps[index].min_ms)
    if tracked.visits[index].leave_ms > ready_ms + state.policy.word_ms + _WORTH_HURRYING_MS:
        state.jobs.hurry([tracked])
        state.disturb(cause)
