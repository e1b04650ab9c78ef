"""Carries out the requests of operators and the MES, each exactly once."""

from collections.abc import Callable
from dataclasses import replace

from controller.model.line import RailedHoist
from controller.model.messages.plant import Action, Reply, Request
from controller.model.mistakes import InputError, Mistake, suggest
from controller.model.units import to_mm
from controller.supervision.commands.delivery import withdraw
from controller.supervision.inputs.replies import id_reused, rejection, retained_refused
from controller.supervision.interface import Archive, Publish, Remember, RequestReceived
from controller.supervision.state import EquipmentState, LineState, Place, TrackedJob
from controller.supervision.state.route_changes import hold_point

_MAX_MAINTENANCE_PERIODS = 256


def take_request(state: LineState, archive: Archive, received: RequestReceived) -> None:
    request = received.request
    known = archive.recall("request", request.request_id)
    if known:
        same = known.digest == received.digest
        reply = known.reply if same and known.reply else id_reused("request", request.request_id)
    elif received.retained:
        reply = retained_refused("request", request.request_id)
    else:
        reply = _carry_out(state, archive, request)
        # A rejection is kept too: a copy that came later must not act on another state of the line.
        state.effects.append(Remember("request", request.request_id, received.digest, reply))
    state.effects.append(Publish(reply))


def _carry_out(state: LineState, archive: Archive, request: Request) -> Reply:
    try:
        if request.job_id and request.job_id not in state.jobs:
            over = request.job_id in state.jobs.finished or archive.has_job(request.job_id)
            raise _refusal("job_id", f"{request.job_id!r} " + ("has already ended" if over else "is unknown"))
        if request.equipment and request.equipment not in state.equipment:
            hint = suggest(request.equipment, state.equipment)
            raise _refusal("equipment", f"the line has no {request.equipment!r}", hint)
        result = _HANDLERS[request.action](state, request)
    except InputError as error:
        return rejection("request", request.request_id, error.mistakes)
    state.disturb(result)
    text = f"{result}: {request.reason}" if request.reason else result
    state.add_event("request_accepted", text, job_id=request.job_id, equipment=request.equipment)
    return Reply(request_id=request.request_id, status="accepted", reason=result)


def _refusal(field: str, cause: str, hint: str = "") -> InputError:
    return InputError([Mistake((field,), cause, hint)])


def _job(state: LineState, request: Request) -> TrackedJob:
    return state.jobs[request.job_id or ""]


def _equipment(state: LineState, request: Request) -> EquipmentState:
    return state.equipment[request.equipment or ""]


def _withdraw_moves(state: LineState, tracked: TrackedJob, from_step: int = 0) -> None:
    for released in state.commands.load_moves(tracked.id):
        if released.action.step >= from_step:
            withdraw(state, released)


def _cancel(state: LineState, request: Request) -> str:
    tracked = _job(state, request)
    if tracked.entered and not tracked.cancelling:
        tracked.deviate("cancelled", state.now_ms, detail=request.reason)
    tracked.cancelling, tracked.held = True, False
    if not tracked.entered and not state.commands.load_moves(tracked.id):
        tracked.finish("cancelled", state.now_ms)
        return f"{tracked.id} was cancelled"
    if not tracked.entered:
        _withdraw_moves(state, tracked)
    return f"{tracked.id} is being cancelled"


def _hold(state: LineState, request: Request) -> str:
    tracked = _job(state, request)
    if tracked.cancelling:
        raise _refusal("job_id", f"{tracked.id!r} is being cancelled")
    stop = hold_point(state.line, tracked, len(tracked.left_ms)) if tracked.entered else -1
    if stop is None:
        cause = f"{tracked.id!r} is in the line with no buffer ahead, and a soak cannot be paused"
        raise _refusal("job_id", cause, "cancel it to bring it out")
    tracked.held = True
    _withdraw_moves(state, tracked, stop + 1)
    return f"{tracked.id} was put on hold"


def _resume(state: LineState, request: Request) -> str:
    if request.job_id is None:
        state.record.paused = None
        return "intake was resumed"
    tracked = _job(state, request)
    if not tracked.held:
        raise _refusal("job_id", f"{tracked.id!r} was not put on hold by a request", tracked.waiting_for)
    tracked.held = False
    return f"{tracked.id} was resumed"


def _pause(state: LineState, request: Request) -> str:
    state.record.paused = request.reason
    return "intake was paused"


def _disable(state: LineState, request: Request) -> str:
    equipment = _equipment(state, request)
    if request.position_m is not None:
        hoist = state.line.hoist.get(equipment.id)
        if not isinstance(hoist, RailedHoist):
            raise _refusal("position_m", f"{equipment.id} is no hoist on a rail")
        equipment.record.parked_mm = to_mm(request.position_m)
    equipment.record.disabled = request.reason
    return f"{equipment.id} was disabled"


def _enable(state: LineState, request: Request) -> str:
    """Also ends maintenance that is under way. With nothing to end, it drops planned maintenance."""
    equipment = _equipment(state, request)
    record = equipment.record
    under_way = any(start_ms <= state.now_ms < end_ms for start_ms, end_ms in record.maintenance)
    keeps_planned = under_way or record.disabled is not None
    record.maintenance = tuple(p for p in record.maintenance if keeps_planned and p[0] > state.now_ms)
    record.disabled = record.parked_mm = None
    return f"{equipment.id} was enabled"


def _maintenance(state: LineState, request: Request) -> str:
    record = _equipment(state, request).record
    period = (request.from_ms or 0, request.until_ms or 0)
    if period[1] <= state.now_ms:
        raise _refusal("until_ms", "the period is already over", "times are epoch milliseconds")
    planned = [other for other in record.maintenance if other[1] > state.now_ms]
    if len(planned) >= _MAX_MAINTENANCE_PERIODS:
        raise _refusal("equipment", f"it already has the most periods allowed, {_MAX_MAINTENANCE_PERIODS}")
    record.maintenance = (*planned, period)
    return f"maintenance was planned for {request.equipment}"


def _take_from_hoists(state: LineState, tracked: TrackedJob) -> None:
    """The operator's word replaces whatever the open commands would have done with the load."""
    moves = state.commands.load_moves(tracked.id)
    if not tracked.entered:
        raise _refusal("job_id", f"{tracked.id!r} has not entered the line")
    for released in moves:
        under_way = released.started_ms and state.now_ms < released.natural_end_ms
        if under_way and not state.equipment[released.action.equipment].trouble:
            raise _refusal("job_id", f"{released.action.equipment} is carrying {tracked.id!r}")
    for released in moves:
        released.orphan = True
        withdraw(state, released)
    state.equipment.mark_moved((tracked.station, tracked.hook), state.now_ms)


def _moved(state: LineState, request: Request) -> str:
    tracked = _job(state, request)
    station = state.line.station.get(request.equipment or "")
    if station is None:
        raise _refusal("equipment", f"{request.equipment} is no station")
    if not station.buffer and (other := state.jobs.occupant(station.id)) and other is not tracked:
        raise _refusal("equipment", f"{station.id} holds {other.id!r}", "say first where that load is")
    _take_from_hoists(state, tracked)
    index = tracked.entered - 1
    tracked.deviate("moved", state.now_ms, detail=f"by hand to {station.id}")
    if tracked.station and (tracked.job.steps[index].process == station.process or not tracked.steps_ahead):
        tracked.visits = (*tracked.visits[:index], replace(tracked.visits[index], station=station.id))
        tracked.strand_after(index + 1)
        tracked.place = Place("station", station.id)
    else:
        if tracked.station:
            tracked.leave(state.now_ms)
        tracked.go_next_to(station, tracked.left_ms[-1], state.now_ms, None)
        tracked.enter(state.now_ms)
    state.equipment[station.id].stray_load = False
    state.equipment.mark_moved([station.id], state.now_ms)
    return f"{tracked.id} was moved by hand to {station.id}"


def _removed(state: LineState, request: Request) -> str:
    tracked = _job(state, request)
    _take_from_hoists(state, tracked)
    if tracked.station:
        tracked.leave(state.now_ms)
    tracked.deviate("removed", state.now_ms, detail=request.reason)
    tracked.finish("aborted", state.now_ms)
    return f"{tracked.id} was removed by hand"


_HANDLERS: dict[Action, Callable[[LineState, Request], str]] = {
    "cancel": _cancel,
    "hold": _hold,
    "resume": _resume,
    "pause": _pause,
    "disable": _disable,
    "enable": _enable,
    "maintenance": _maintenance,
    "moved": _moved,
    "removed": _removed,
}
