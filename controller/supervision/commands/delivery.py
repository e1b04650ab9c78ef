"""Sends commands, and keeps after each one until its gateway has said how it ended."""

from collections.abc import Iterable
from typing import Any

from controller.model.input.order_spec import SETPOINT_PREFIX
from controller.model.messages.equipment import Cancel, Transfer, Travel, Treat
from controller.supervision.interface import Publish
from controller.supervision.state.actions import Action, Released
from controller.supervision.state.line_state import Floor
from controller.supervision.state.route_changes import step_to_run
from controller.supervision.state.tracked_job import finite


def release(
    floor: Floor, action: Action, needs: Iterable[Released] = (), due_ms: int | None = None
) -> Released:
    command = _command_for(floor, action)
    released = Released(action, command, floor.record.commands, tuple(need.id for need in needs))
    released.sent_ms = released.unanswered_since_ms = floor.now_ms
    floor.commands[released.id] = released
    floor.save("command", released.id)
    if tracked := floor.unannounced.get(action.job_id):
        floor.changed(tracked)
    floor.effects.append(Publish(command, due_ms))
    floor.reached(floor.now_ms + floor.policy.retry_ms)
    return released


def withdraw(floor: Floor, released: Released) -> None:
    """Ask the gateway to drop a command and all that needs it. Each stays open until the gateway confirms."""
    if released.withdrawn or released.started_ms is not None or released.ended:
        return
    released.withdrawn = True
    released.sent_ms = 0
    floor.save("command", released.id)
    floor.wake_ms = floor.now_ms
    withdraw_dependants(floor, released)


def withdraw_dependants(floor: Floor, released: Released) -> None:
    for other in floor.commands.values():
        if released.id in other.needs:
            withdraw(floor, other)
            floor.disturb(f"a command to {released.action.equipment} was withdrawn")


def close(floor: Floor, released: Released) -> None:
    del floor.commands[released.id]
    floor.save("command", released.id)


def news_due_ms(floor: Floor, released: Released) -> int | None:
    """When the next report should have come, for a command whose reports the line depends on."""
    action = released.action
    if released.ended:
        return None
    if action.kind != "treat":
        return action.start_ms if released.started_ms is None else released.natural_end_ms
    if action.loads and released.started_ms is None:
        return action.start_ms
    tracked = floor.in_line.get(action.job_id)
    if action.unloads and tracked and tracked.entered == action.step + 1:
        return max(
            action.end_ms, tracked.entered_ms[-1] + step_to_run(floor.line, tracked, action.step).min_ms
        )
    return None


def is_overdue(floor: Floor, released: Released) -> bool:
    due_ms = news_due_ms(floor, released)
    return due_ms is not None and floor.reached(due_ms + floor.policy.grace_ms + 1)


def chase(floor: Floor) -> None:
    """Send again what is unacknowledged, and ask after reports that are late."""
    policy = floor.policy
    for released in list(floor.commands.values()):
        if released.ended:
            continue
        must_cancel = released.withdrawn and released.started_ms is None
        if released.report is None or must_cancel:
            hopeless = floor.equipment[released.action.equipment].trouble and released.sent_ms
            ask_ms = released.sent_ms + (policy.lead_ms if hopeless else policy.retry_ms)
        elif (due_ms := news_due_ms(floor, released)) is not None:
            ask_ms = max(due_ms + policy.margins.move_ms, released.sent_ms) + policy.lead_ms // 2
        else:
            continue
        if floor.reached(ask_ms):
            _ask(floor, released, must_cancel or floor.now_ms >= released.command.expires_ms)
            floor.reached(floor.now_ms + policy.retry_ms)


def _ask(floor: Floor, released: Released, by_cancel: bool) -> None:
    """A copy of a command is answered with its latest report. Past its expiry a cancel asks the same."""
    released.sent_ms = floor.now_ms
    if released.unanswered_since_ms is None:
        released.unanswered_since_ms = floor.now_ms
    if not by_cancel:
        floor.effects.append(Publish(released.command.model_copy(update={"epoch": floor.epoch})))
        return
    cancel = Cancel(
        **_envelope(floor, released.action.equipment, floor.now_ms, floor.now_ms),
        cancels=released.id,
    )
    floor.effects.append(Publish(cancel))


def _envelope(floor: Floor, equipment: str, start_ms: int, end_ms: int) -> dict[str, Any]:
    floor.record.commands += 1
    floor.save("line")
    return {
        "command_id": f"{floor.epoch}-{floor.record.commands}",
        "equipment": equipment,
        "epoch": floor.epoch,
        "start_ms": start_ms,
        "end_ms": end_ms,
        "expires_ms": start_ms + floor.policy.grace_ms,
    }


def _command_for(floor: Floor, action: Action) -> Transfer | Travel | Treat:
    fields = _envelope(floor, action.equipment, action.start_ms, action.end_ms)
    if action.stroke:
        fields |= {"from_m": action.stroke.from_mm / 1000, "to_m": action.stroke.to_mm / 1000}
    if action.kind == "travel":
        return Travel(**fields)
    tracked = floor.jobs[action.job_id]
    if action.kind == "treat":
        step = step_to_run(floor.line, tracked, action.step)
        fields |= {SETPOINT_PREFIX + name: value for name, value in step.setpoints}
        fields |= {"min_ms": step.min_ms, "max_ms": finite(step.max_ms)}
        return Treat(
            **fields, job_id=tracked.id, step=action.step, loads=action.loads, unloads=action.unloads
        )
    if action.source != action.equipment:
        before = action.step - 1
        step = step_to_run(floor.line, tracked, before)
        entered_ms = (
            tracked.entered_ms[before] if before < tracked.entered else tracked.visits[before].enter_ms
        )
        fields |= {"drip_ms": step.drip_ms, "min_soak_until_ms": entered_ms + step.min_ms}
    return Transfer(**fields, job_id=tracked.id, source=action.source, target=action.target)
