"""The requests by which a person says what they did with a load. Each returns the reply's text."""

from dataclasses import replace

from controller.model.input.fields import MAX_DURATION_S
from controller.model.line import Station
from controller.model.messages.plant import Request
from controller.model.plan import Visit
from controller.model.units import NEVER_MS
from controller.supervision.commands.delivery import withdraw
from controller.supervision.inputs.load_events import (
    end_soak,
    enter_line,
    enter_station,
    leave_line,
    take_signal,
)
from controller.supervision.inputs.replies import refusal
from controller.supervision.state import LineState, Place, TrackedJob
from controller.supervision.state.rework import go_on_from, how_to_name_step, recipe_index, steps_that_fit


def loaded(state: LineState, tracked: TrackedJob, request: Request) -> str:
    """A rack is in its first station, or on its bar in a manual step that waits for that."""
    if not tracked.entered:
        _put_in(state, tracked, _first_station(state, tracked, request.equipment))
    elif request.equipment not in (None, tracked.station) or not _is_at_manual_station(state, tracked):
        where = tracked.place.equipment
        raise refusal("job_id", f"{tracked.id!r} is not waiting to be loaded there: it is at {where}")
    elif tracked.job.steps[tracked.entered - 1].until_done:
        take_signal(state, tracked, tracked.entered - 1, state.now_ms)
    elif tracked.entered > 1:
        raise refusal("job_id", f"{tracked.id!r} was loaded before, and is now at {tracked.station}")
    if request.carrier:
        tracked.job = replace(tracked.job, carrier=request.carrier)
    return f"{tracked.id} was loaded at {tracked.station}" + (
        f" on {request.carrier}" if request.carrier else ""
    )


def unloaded(state: LineState, tracked: TrackedJob, request: Request) -> str:
    station = _station_of(tracked)
    if tracked.entered == len(tracked.job.steps):
        leave_line(state, tracked, state.now_ms)
    elif tracked.job.steps[tracked.entered - 1].until_done and _is_at_manual_station(state, tracked):
        take_signal(state, tracked, tracked.entered - 1, state.now_ms)
    else:
        raise refusal(
            "job_id", f"{tracked.id!r} is in {station}, where it is not unloaded", "or send removed"
        )
    return f"{tracked.id} was unloaded at {station}"


def done(state: LineState, tracked: TrackedJob, request: Request) -> str:
    station = _station_of(tracked)
    if not tracked.job.steps[tracked.entered - 1].until_done:
        raise refusal("job_id", f"the soak of {tracked.id!r} in {station} ends on time, not on a signal")
    take_signal(state, tracked, tracked.entered - 1, state.now_ms)
    if tracked.entered == len(tracked.job.steps) and _is_at_manual_station(state, tracked):
        leave_line(state, tracked, state.now_ms)
    return f"{tracked.id} is done in {station}"


def _station_of(tracked: TrackedJob) -> str:
    if tracked.station is None:
        where = f"is on {tracked.place.equipment}" if tracked.entered else "has not entered the line"
        raise refusal("job_id", f"{tracked.id!r} {where}")
    return tracked.station


def _is_at_manual_station(state: LineState, tracked: TrackedJob) -> bool:
    return tracked.station is not None and state.line.station[tracked.station].manual


def _first_station(state: LineState, tracked: TrackedJob, named: str | None) -> Station:
    manual = {s.id: s for s in state.line.stations_for(tracked.job.steps[0]) if s.manual}
    if not manual:
        raise refusal("job_id", f"{tracked.id!r} has not come to a manual station yet")
    planned = tracked.visits[0].station if tracked.visits else None
    station = manual.get(named or planned or next(iter(manual)))
    if station is None:
        raise refusal("equipment", f"{tracked.id!r} is loaded by hand at {' or '.join(manual)}")
    _refuse_if_taken(state, tracked, station)
    if tracked.called or state.commands.load_moves(tracked.id):
        return station  # Even if the call was withdrawn since, as the rack may have been in by then.
    if tracked.held or tracked.cancelling or state.record.paused is not None:
        raise refusal("job_id", f"{tracked.id!r} may not start: it waits for a resume request")
    if len(state.jobs.in_line) >= (state.line.carriers or NEVER_MS):
        raise refusal("job_id", f"all {state.line.carriers} carriers are in the line")
    due_back = [
        other.id
        for other in state.jobs.in_line.values()
        if any(step.process == station.process for step in other.steps_ahead)
    ]
    if due_back and not station.buffer:
        hint = "take the rack out again, and wait for the call"
        raise refusal("equipment", f"{station.id} must stay free for {due_back[0]!r}", hint)
    return station


def _put_in(state: LineState, tracked: TrackedJob, station: Station) -> None:
    """Another job's call to the same station is dropped, and comes again later."""
    was_called = bool(state.commands.load_moves(tracked.id))
    _take_from_hoists(state, tracked)
    for call in state.commands.to(station.id):
        if call.moves_load and not station.buffer:
            withdraw(state, call)
    if not tracked.visits or tracked.visits[0].station != station.id:
        tracked.visits = (Visit(station.id, state.now_ms, NEVER_MS, None),)
    state.disturb(f"{tracked.id} was loaded")
    enter_line(state, tracked, state.now_ms)
    state.equipment[station.id].stray_load = False
    if not was_called and not station.buffer:
        state.jobs.jump_the_queue(tracked)


def _refuse_if_taken(state: LineState, tracked: TrackedJob, station: Station) -> None:
    if not station.buffer and (other := state.jobs.occupant(station.id)) and other is not tracked:
        raise refusal("equipment", f"{station.id} holds {other.id!r}", "say first where that load is")


def _take_from_hoists(state: LineState, tracked: TrackedJob) -> None:
    """The operator's word replaces whatever the open commands would have done with the load."""
    moves = state.commands.load_moves(tracked.id)
    for released in moves:
        under_way = released.started_ms and state.now_ms < released.natural_end_ms
        if under_way and not state.equipment[released.action.equipment].trouble:
            raise refusal("job_id", f"{released.action.equipment} is carrying {tracked.id!r}")
    for released in moves:
        released.orphan = True
        withdraw(state, released)
    state.equipment.mark_moved((tracked.station, tracked.hook), state.now_ms)


def removed(state: LineState, tracked: TrackedJob, request: Request) -> str:
    if not tracked.entered:
        raise refusal("job_id", f"{tracked.id!r} has not entered the line")
    _take_from_hoists(state, tracked)
    if tracked.station:
        end_soak(state, tracked, state.now_ms, request.origin)
    tracked.deviate("removed", state.now_ms, request.origin, detail=request.reason)
    tracked.finish("aborted", state.now_ms)
    return f"{tracked.id} was removed by hand"


def moved(state: LineState, tracked: TrackedJob, request: Request) -> str:
    station = state.line.station.get(request.equipment or "")
    if station is None:
        raise refusal("equipment", f"{request.equipment} is no station")
    _refuse_if_taken(state, tracked, station)
    since_ms = _since_ms(state, tracked, request, station)
    stays_in_step = _stays_in_step(tracked, station, request.step)
    fitting = [] if stays_in_step else _steps_meant(tracked, station, request.step)
    _take_from_hoists(state, tracked)
    state.equipment[station.id].stray_load = False
    state.equipment.mark_moved([station.id], state.now_ms)
    text = f"{tracked.id} was moved by hand to {station.id}"
    if tracked.place.step_unclear and tracked.station == station.id:
        tracked.undo_entry()
    elif tracked.entered:
        tracked.deviate("moved", state.now_ms, request.origin, detail=f"by hand to {station.id}")
    if stays_in_step:
        tracked.stay_in(station.id, since_ms if request.since_ms else tracked.entered_ms[-1])
        return text
    if tracked.station:
        end_soak(state, tracked, since_ms, request.origin)
    return text + _begin_step(state, tracked, station, fitting, since_ms, request.origin)


def _since_ms(state: LineState, tracked: TrackedJob, request: Request, station: Station) -> int:
    if request.since_ms is None:
        clarifies = tracked.place.step_unclear and tracked.station == station.id
        return tracked.entered_ms[-1] if clarifies else state.now_ms
    if request.since_ms > state.now_ms + state.policy.clock_tolerance_ms:
        raise refusal("since_ms", "it lies in the future", "times are epoch milliseconds")
    if request.since_ms < state.now_ms - MAX_DURATION_S * 1000:
        raise refusal("since_ms", "it lies more than a year back", "times are epoch milliseconds")
    stays = tracked.station == station.id
    known_ms = tracked.left_ms[-1:] if stays or not tracked.station else tracked.entered_ms[-1:]
    if known_ms and request.since_ms < known_ms[0]:
        raise refusal("since_ms", f"{tracked.id!r} was still elsewhere then", f"give {known_ms[0]} or later")
    return min(request.since_ms, state.now_ms)


def _stays_in_step(tracked: TrackedJob, station: Station, named: int | None) -> bool:
    if not tracked.station or tracked.place.step_unclear or named not in (None, tracked.entered - 1):
        return False
    return tracked.job.steps[tracked.entered - 1].process == station.process


def _steps_meant(tracked: TrackedJob, station: Station, named: int | None) -> list[int] | None:
    """The recipe's steps that the load may now be in. None if it only waits there for its next step."""
    steps = tracked.job.steps
    if named is not None:
        if named >= len(steps) or steps[named].detour:
            raise refusal(
                "step", f"the recipe of {tracked.id!r} has no step at {named}", "steps count from 0"
            )
        if steps[named].process != station.process:
            cause = f"that step needs {steps[named].process!r}, but {station.id} has {station.process!r}"
            raise refusal("step", cause, "steps count from 0")
        return [recipe_index(tracked, named)]
    fitting, following = steps_that_fit(tracked, station), recipe_index(tracked, tracked.entered)
    if not tracked.entered:
        return fitting
    if following in fitting:
        return [following]
    put_back = tracked.hook and steps[tracked.entered - 1].process == station.process
    if put_back or (tracked.steps_ahead and (station.safe or station.buffer)):
        return None
    return fitting if all(index < following for index in fitting) else []


def _begin_step(
    state: LineState,
    tracked: TrackedJob,
    station: Station,
    fitting: list[int] | None,
    since_ms: int,
    origin: str,
) -> str:
    following, was_in_line = recipe_index(tracked, tracked.entered), bool(tracked.entered)
    index = fitting[0] if fitting and len(fitting) == 1 else None
    if index is not None or not tracked.steps_ahead:
        go_on_from(tracked, following - 1 if index is None else index)
    left_ms = tracked.left_ms[-1] if tracked.left_ms else since_ms
    tracked.go_next_to(station, left_ms, since_ms, None, as_detour=index is None)
    enter_station(state, tracked, since_ms, origin)
    if index is None and fitting is not None:
        tracked.place = Place("station", station.id, step_unclear=True)
        return f". Its step there is unclear, so it waits: {how_to_name_step(tracked)}"
    if index is None or (index == following and was_in_line):
        return ""
    if was_in_line and index < following:
        tracked.deviate("rework", since_ms, origin, detail=f"repeats the recipe from step {index + 1}")
    elif index > following:
        how = "skipped to" if was_in_line else "was found in the line in"
        tracked.deviate("moved", since_ms, origin, detail=f"{how} step {index + 1} of the recipe")
    return f", and goes on from step {index + 1} of its recipe"
