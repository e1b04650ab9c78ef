"""Carries out the requests of operators and the MES, each exactly once."""

from collections.abc import Callable

from controller.model.line import RailedHoist
from controller.model.messages.plant import Action, Change, Reply, Request
from controller.model.mistakes import InputError, suggest
from controller.model.units import to_mm
from controller.supervision.commands.delivery import withdraw
from controller.supervision.inputs import by_hand
from controller.supervision.inputs.orders import answer_again, pending_key
from controller.supervision.inputs.recipe_changes import adjust, reload
from controller.supervision.inputs.replies import id_reused, refusal, rejection, retained_refused
from controller.supervision.interface import Archive, Publish, Remember, RequestReceived
from controller.supervision.state import EquipmentState, LineState, TrackedJob
from controller.supervision.state.jobs import OpenOrder
from controller.supervision.state.route_changes import hold_point

_MAX_MAINTENANCE_PERIODS = 256


def take_request(state: LineState, archive: Archive, received: RequestReceived) -> None:
    request_id = received.request.request_id
    known = archive.recall("request", request_id)
    if known and known.digest == received.digest:
        answer_again(state, known)
        return
    reply: Reply | None
    if known or received.retained:
        reply = id_reused("request", request_id) if known else retained_refused("request", request_id)
    else:
        try:
            reply = _carry_out(state, archive, received)
        except InputError as error:
            reply = rejection("request", request_id, error.mistakes)
        # A rejection is kept too: a copy that came later must not act on another state of the line.
        state.effects.append(Remember("request", request_id, received.digest, reply))
    if reply:
        state.effects.append(Publish(reply))


def _carry_out(state: LineState, archive: Archive, received: RequestReceived) -> Reply | None:
    """None if the reply has to wait for a job's new plan."""
    request, tracked = received.request, _named_job(state, archive, received.request)
    if request.equipment and request.equipment not in state.equipment:
        hint = suggest(request.equipment, state.equipment)
        raise refusal("equipment", f"the line has no {request.equipment!r}", hint)
    outdated: tuple[str, ...] = ()
    had_a_plan = bool(tracked and tracked.visits)
    if tracked:
        result = _FOR_A_JOB[request.action](state, tracked, request)
        asked = {"action": request.action, "by": request.by, "reason": request.reason}
        tracked.changes += (Change.model_validate(asked | {"time_ms": state.now_ms, "text": result}),)
    elif request.action == "reload":
        result, outdated = reload(state, received.reread)
    else:
        result = _FOR_THE_LINE[request.action](state, request)
    if request.action not in _LEAVE_THE_PLAN_BE:
        state.disturb(result)
    text = (
        result
        + (f" (asked by {request.by})" if request.by else "")
        + (f": {request.reason}" if request.reason else "")
    )
    state.add_event("request_accepted", text, job_id=request.job_id, equipment=request.equipment)
    if tracked and had_a_plan and tracked.id in state.jobs.queued:
        pending = OpenOrder(received.digest, (tracked.id,), state.now_ms, request_result=result)
        state.jobs.orders[pending_key("request", request.request_id)] = pending
        return None
    return Reply(request_id=request.request_id, status="accepted", reason=result, old_recipe_jobs=outdated)


def _named_job(state: LineState, archive: Archive, request: Request) -> TrackedJob | None:
    if request.job_id and request.job_id not in state.jobs:
        over = request.job_id in state.jobs.finished or archive.has_job(request.job_id)
        raise refusal("job_id", f"{request.job_id!r} " + ("has already ended" if over else "is unknown"))
    return state.jobs.get(request.job_id or "")


def _equipment(state: LineState, request: Request) -> EquipmentState:
    return state.equipment[request.equipment or ""]


def _withdraw_moves(state: LineState, tracked: TrackedJob, from_step: int = 0) -> None:
    for released in state.commands.load_moves(tracked.id):
        if released.action.step >= from_step:
            withdraw(state, released)


def _cancel(state: LineState, tracked: TrackedJob, request: Request) -> str:
    if tracked.entered and not tracked.cancelling:
        tracked.deviate("cancelled", state.now_ms, request.origin, detail=request.reason)
    tracked.cancelling, tracked.held = True, False
    if not tracked.entered and not state.commands.load_moves(tracked.id):
        tracked.finish("cancelled", state.now_ms)
        return f"{tracked.id} was cancelled"
    if not tracked.entered:
        _withdraw_moves(state, tracked)
    return f"{tracked.id} is being cancelled"


def _hold(state: LineState, tracked: TrackedJob, request: Request) -> str:
    if tracked.cancelling:
        raise refusal("job_id", f"{tracked.id!r} is being cancelled")
    stop = hold_point(state.line, tracked, len(tracked.left_ms)) if tracked.entered else -1
    if stop is None:
        cause = f"{tracked.id!r} is in the line with no buffer ahead, and a soak cannot be paused"
        raise refusal("job_id", cause, "cancel it to bring it out")
    tracked.held = True
    _withdraw_moves(state, tracked, stop + 1)
    return f"{tracked.id} was put on hold"


def _resume_intake(state: LineState, request: Request) -> str:
    state.record.paused = None
    return "intake was resumed"


def _resume(state: LineState, tracked: TrackedJob, request: Request) -> str:
    if not tracked.held:
        raise refusal("job_id", f"{tracked.id!r} was not put on hold by a request", tracked.waiting_for)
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
            raise refusal("position_m", f"{equipment.id} is no hoist on a rail")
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
        raise refusal("until_ms", "the period is already over", "times are epoch milliseconds")
    planned = [other for other in record.maintenance if other[1] > state.now_ms]
    if len(planned) >= _MAX_MAINTENANCE_PERIODS:
        raise refusal("equipment", f"it already has the most periods allowed, {_MAX_MAINTENANCE_PERIODS}")
    record.maintenance = (*planned, period)
    return f"maintenance was planned for {request.equipment}"


def _acknowledge(state: LineState, request: Request) -> str:
    alarm = state.alarms.get(request.alarm_id or "")
    if alarm is None:
        hint = suggest(request.alarm_id or "", state.alarms)
        raise refusal("alarm_id", f"no alarm {request.alarm_id!r} is active", hint)
    if alarm.acknowledged_by:
        return f"{alarm.alarm_id} was already acknowledged by {alarm.acknowledged_by}"
    alarm = state.alarms[alarm.alarm_id] = alarm.model_copy(
        update={"acknowledged_by": request.by or "an operator"}
    )
    state.add_event("alarm_changed", alarm.cause, job_id=alarm.job_id, equipment=alarm.equipment, alarm=alarm)
    return f"{alarm.alarm_id} was acknowledged"


_FOR_A_JOB: dict[Action, Callable[[LineState, TrackedJob, Request], str]] = {
    "cancel": _cancel,
    "hold": _hold,
    "resume": _resume,
    "moved": by_hand.moved,
    "removed": by_hand.removed,
    "loaded": by_hand.loaded,
    "unloaded": by_hand.unloaded,
    "done": by_hand.done,
    "adjust": adjust,
}
_FOR_THE_LINE: dict[Action, Callable[[LineState, Request], str]] = {
    "pause": _pause,
    "resume": _resume_intake,
    "disable": _disable,
    "enable": _enable,
    "maintenance": _maintenance,
    "acknowledge": _acknowledge,
}
# A word calls for a repair only if it changes what can be done.
_LEAVE_THE_PLAN_BE = ("loaded", "unloaded", "done", "reload", "acknowledge")
