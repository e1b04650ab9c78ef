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
from controller.supervision.state.equipment_state import EquipmentState
from controller.supervision.state.line_state import Floor
from controller.supervision.state.route_changes import hold_point
from controller.supervision.state.tracked_job import TrackedJob

_MAX_MAINTENANCE_PERIODS = 256


def take_request(floor: Floor, archive: Archive, received: RequestReceived) -> None:
    request = received.request
    known = archive.recall("request", request.request_id)
    if known:
        same = known.digest == received.digest
        reply = known.reply if same and known.reply else id_reused("request", request.request_id)
    elif received.retained:
        reply = retained_refused("request", request.request_id)
    else:
        reply = _carry_out(floor, archive, request)
        # A rejection is kept too: a copy that came later must not act on another state of the line.
        floor.effects.append(Remember("request", request.request_id, received.digest, reply))
    floor.effects.append(Publish(reply))


def _carry_out(floor: Floor, archive: Archive, request: Request) -> Reply:
    try:
        if request.job_id and request.job_id not in floor.jobs:
            over = request.job_id in floor.finished or archive.has_job(request.job_id)
            raise _refusal("job_id", f"{request.job_id!r} " + ("has already ended" if over else "is unknown"))
        if request.equipment and request.equipment not in floor.equipment:
            hint = suggest(request.equipment, floor.equipment)
            raise _refusal("equipment", f"the line has no {request.equipment!r}", hint)
        result = _HANDLERS[request.action](floor, request)
    except InputError as error:
        return rejection("request", request.request_id, error.mistakes)
    floor.disturb(result)
    text = f"{result}: {request.reason}" if request.reason else result
    floor.tell("request_accepted", text, job_id=request.job_id, equipment=request.equipment)
    return Reply(request_id=request.request_id, status="accepted", reason=result)


def _refusal(field: str, cause: str, hint: str = "") -> InputError:
    return InputError([Mistake((field,), cause, hint)])


def _job(floor: Floor, request: Request) -> TrackedJob:
    return floor.jobs[request.job_id or ""]


def _equipment(floor: Floor, request: Request) -> EquipmentState:
    floor.save("equipment", request.equipment or "")
    return floor.equipment[request.equipment or ""]


def _withdraw_moves(floor: Floor, tracked: TrackedJob, from_step: int = 0) -> None:
    for released in floor.load_moves(tracked.id):
        if released.action.step >= from_step:
            withdraw(floor, released)


def _cancel(floor: Floor, request: Request) -> str:
    tracked = _job(floor, request)
    if tracked.entered and not tracked.cancelling:
        tracked.deviate("cancelled", floor.now_ms, detail=request.reason)
    tracked.cancelling, tracked.held = True, False
    if not tracked.entered and not floor.load_moves(tracked.id):
        floor.finish(tracked, "cancelled", floor.now_ms)
        return f"{tracked.id} was cancelled"
    if not tracked.entered:
        _withdraw_moves(floor, tracked)
    floor.changed(tracked)
    return f"{tracked.id} is being cancelled"


def _hold(floor: Floor, request: Request) -> str:
    tracked = _job(floor, request)
    if tracked.cancelling:
        raise _refusal("job_id", f"{tracked.id!r} is being cancelled")
    stop = hold_point(floor.line, tracked, len(tracked.left_ms)) if tracked.entered else -1
    if stop is None:
        cause = f"{tracked.id!r} is in the line with no buffer ahead, and a soak cannot be paused"
        raise _refusal("job_id", cause, "cancel it to bring it out")
    tracked.held = True
    _withdraw_moves(floor, tracked, stop + 1)
    floor.changed(tracked)
    return f"{tracked.id} was put on hold"


def _resume(floor: Floor, request: Request) -> str:
    if request.job_id is None:
        floor.record.paused = None
        floor.save("line")
        return "intake was resumed"
    tracked = _job(floor, request)
    if not tracked.held:
        raise _refusal("job_id", f"{tracked.id!r} was not put on hold by a request", tracked.waiting_for)
    tracked.held = False
    floor.changed(tracked)
    return f"{tracked.id} was resumed"


def _pause(floor: Floor, request: Request) -> str:
    floor.record.paused = request.reason
    floor.save("line")
    return "intake was paused"


def _disable(floor: Floor, request: Request) -> str:
    equipment = _equipment(floor, request)
    if request.position_m is not None:
        hoist = floor.line.hoist.get(equipment.id)
        if not isinstance(hoist, RailedHoist):
            raise _refusal("position_m", f"{equipment.id} is no hoist on a rail")
        equipment.record.parked_mm = to_mm(request.position_m)
    equipment.record.disabled = request.reason
    return f"{equipment.id} was disabled"


def _enable(floor: Floor, request: Request) -> str:
    """Also ends maintenance that is under way. With nothing to end, it drops planned maintenance."""
    equipment = _equipment(floor, request)
    record = equipment.record
    under_way = any(start_ms <= floor.now_ms < end_ms for start_ms, end_ms in record.maintenance)
    keeps_planned = under_way or record.disabled is not None
    record.maintenance = [
        period for period in record.maintenance if keeps_planned and period[0] > floor.now_ms
    ]
    record.disabled = record.parked_mm = None
    return f"{equipment.id} was enabled"


def _maintenance(floor: Floor, request: Request) -> str:
    record = _equipment(floor, request).record
    period = (request.from_ms or 0, request.until_ms or 0)
    if period[1] <= floor.now_ms:
        raise _refusal("until_ms", "the period is already over", "times are epoch milliseconds")
    planned = [other for other in record.maintenance if other[1] > floor.now_ms]
    if len(planned) >= _MAX_MAINTENANCE_PERIODS:
        raise _refusal("equipment", f"it already has the most periods allowed, {_MAX_MAINTENANCE_PERIODS}")
    record.maintenance = [*planned, period]
    return f"maintenance was planned for {request.equipment}"


def _take_from_hoists(floor: Floor, tracked: TrackedJob) -> None:
    """The operator's word replaces whatever the open commands would have done with the load."""
    moves = floor.load_moves(tracked.id)
    if not tracked.entered:
        raise _refusal("job_id", f"{tracked.id!r} has not entered the line")
    for released in moves:
        under_way = released.started_ms and floor.now_ms < released.natural_end_ms
        if under_way and not floor.equipment[released.action.equipment].trouble:
            raise _refusal("job_id", f"{released.action.equipment} is carrying {tracked.id!r}")
    for released in moves:
        released.orphan = True
        floor.save("command", released.id)
        withdraw(floor, released)
    floor.mark_moved(filter(None, (tracked.station, tracked.hook)), floor.now_ms)
    tracked.hook, tracked.missing = None, False


def _moved(floor: Floor, request: Request) -> str:
    tracked = _job(floor, request)
    station = floor.line.station.get(request.equipment or "")
    if station is None:
        raise _refusal("equipment", f"{request.equipment} is no station")
    if not station.buffer and (other := floor.occupant(station.id)) and other is not tracked:
        raise _refusal("equipment", f"{station.id} holds {other.id!r}", "say first where that load is")
    _take_from_hoists(floor, tracked)
    index = tracked.entered - 1
    tracked.deviate("moved", floor.now_ms, detail=f"by hand to {station.id}")
    ahead = [step.process for step in tracked.job.steps[index + 1 :] if not step.detour]
    if tracked.station and (tracked.job.steps[index].process == station.process or not ahead):
        tracked.visits = (*tracked.visits[:index], replace(tracked.visits[index], station=station.id))
        tracked.strand_after(index + 1)
    else:
        if tracked.station:
            tracked.leave(floor.now_ms)
        on_route = ahead[:1] == [station.process]
        tracked.go_next_to(
            station.id, tracked.left_ms[-1], floor.now_ms, None, None if on_route else station.process
        )
        tracked.enter(floor.now_ms)
    floor.equipment[station.id].stray_load = False
    floor.mark_moved([station.id], floor.now_ms)
    floor.changed(tracked)
    return f"{tracked.id} was moved by hand to {station.id}"


def _removed(floor: Floor, request: Request) -> str:
    tracked = _job(floor, request)
    _take_from_hoists(floor, tracked)
    if tracked.station:
        tracked.leave(floor.now_ms)
    tracked.deviate("removed", floor.now_ms, detail=request.reason)
    floor.finish(tracked, "aborted", floor.now_ms)
    return f"{tracked.id} was removed by hand"


_HANDLERS: dict[Action, Callable[[Floor, Request], str]] = {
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
