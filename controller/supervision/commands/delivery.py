"""Sends commands, and follows each one up until its gateway has said how it ended."""

from collections.abc import Iterable
from typing import Any

from controller.model.input.fields import MAX_DURATION_S
from controller.model.input.order_spec import SETPOINT_PREFIX
from controller.model.line import RailedHoist
from controller.model.messages.equipment import Cancel, Transfer, Travel, Treat
from controller.model.physics import drip_ms, lift_ms, lower_ms
from controller.supervision.interface import Publish
from controller.supervision.state import Action, LineState, OpenCommand
from controller.supervision.state.route_changes import step_to_run
from controller.supervision.state.tracked_job import finite
from controller.supervision.state.words import awaits_word, word_due_ms


def release(
    state: LineState, action: Action, needs: Iterable[OpenCommand] = (), due_ms: int | None = None
) -> OpenCommand:
    command = _command_for(state, action)
    released = OpenCommand(action, command, state.record.commands, tuple(need.id for need in needs))
    released.by_hand = _is_by_hand(state, action)
    if released.by_hand and action.loads:
        state.jobs[action.job_id].called = True
    released.sent_ms = released.unanswered_since_ms = state.now_ms
    state.commands[released.id] = released
    if tracked := state.jobs.unannounced.get(action.job_id):
        state.jobs.announce_at_once(tracked)
    state.effects.append(Publish(command, due_ms))
    state.timers.wake_at(state.now_ms + state.policy.retry_ms)
    return released


def _is_by_hand(state: LineState, action: Action) -> bool:
    return action.kind == "treat" and state.line.station[action.target].manual


def withdraw(state: LineState, released: OpenCommand) -> None:
    """Ask the gateway to drop a command and all that needs it. Each stays open until the gateway confirms."""
    if released.withdrawn or released.started_ms is not None or released.ended:
        return
    released.withdrawn = True
    released.sent_ms = 0
    state.timers.wake_now()
    withdraw_dependants(state, released)


def withdraw_dependants(state: LineState, released: OpenCommand) -> None:
    for other in state.commands.values():
        if released.id in other.needs:
            withdraw(state, other)
            state.disturb(f"a command to {released.action.equipment} was withdrawn")


def news_due_ms(state: LineState, released: OpenCommand) -> int | None:
    """When the next report should have come, for a command whose reports the line depends on."""
    action = released.action
    if released.ended or released.by_hand:
        return None
    if action.kind != "treat":
        return action.start_ms if released.started_ms is None else released.natural_end_ms
    if action.loads and released.started_ms is None:
        return action.start_ms
    tracked = state.jobs.in_line.get(action.job_id)
    if action.unloads and tracked and tracked.entered == action.step + 1:
        min_ms = step_to_run(state.line, tracked, action.step).min_ms
        return max(action.end_ms, tracked.entered_ms[-1] + min_ms)
    return None


def is_overdue(state: LineState, released: OpenCommand) -> bool:
    due_ms = news_due_ms(state, released)
    return due_ms is not None and state.now_ms > due_ms + state.policy.grace_ms


def follow_up(state: LineState) -> None:
    """Send again what is unacknowledged, and ask after reports that are late."""
    policy = state.policy
    for released in list(state.commands.values()):
        if released.ended:
            continue
        if (due_ms := news_due_ms(state, released)) is not None and not is_overdue(state, released):
            state.timers.wake_at(due_ms + policy.grace_ms + 1)
        must_cancel = released.awaits_cancel
        if released.report is None or must_cancel:
            hopeless = state.equipment[released.action.equipment].trouble and released.sent_ms
            ask_ms = released.sent_ms + (policy.lead_ms if hopeless else policy.retry_ms)
        elif due_ms is not None:
            ask_ms = max(due_ms + policy.margins.move_ms, released.sent_ms) + policy.lead_ms // 2
        elif (word_ms := _word_overdue_from_ms(state, released)) is not None:
            # In case its report was lost. People take their time, so the pauses grow.
            pause_ms = min(max(policy.lead_ms, (released.sent_ms - word_ms) // 4), policy.silence_ms)
            ask_ms = max(word_ms, released.sent_ms) + pause_ms
        else:
            continue
        if state.timers.due_else_wake(ask_ms):
            _ask(state, released, must_cancel or state.now_ms >= released.command.expires_ms)
            state.timers.wake_at(state.now_ms + policy.retry_ms)


def _word_overdue_from_ms(state: LineState, released: OpenCommand) -> int | None:
    tracked, index = state.jobs.get(released.action.job_id), released.action.step
    if tracked is None or released.action.kind != "treat":
        return None
    is_present = released.moves_load or (tracked.station and index == tracked.entered - 1)
    if is_present and awaits_word(state.line, tracked, index):
        return word_due_ms(state.policy, tracked, index)
    return None


def _ask(state: LineState, released: OpenCommand, by_cancel: bool) -> None:
    """A copy of a command is answered with its latest report. Past its expiry a cancel asks the same."""
    released.sent_ms = state.now_ms
    if released.unanswered_since_ms is None:
        released.unanswered_since_ms = state.now_ms
    if not by_cancel:
        state.effects.append(Publish(released.command.model_copy(update={"epoch": state.commands.epoch})))
        return
    envelope = _envelope(state, released.action.equipment, state.now_ms, state.now_ms)
    state.effects.append(Publish(Cancel(**envelope, cancels=released.id)))


def _envelope(state: LineState, equipment: str, start_ms: int, end_ms: int) -> dict[str, Any]:
    state.record.commands += 1
    return {
        "command_id": f"{state.commands.epoch}-{state.record.commands}",
        "equipment": equipment,
        "epoch": state.commands.epoch,
        "start_ms": start_ms,
        "end_ms": end_ms,
        "expires_ms": start_ms + state.policy.grace_ms,
    }


def _command_for(state: LineState, action: Action) -> Transfer | Travel | Treat:
    fields = _envelope(state, action.equipment, action.start_ms, action.end_ms)
    if action.stroke:
        fields |= {"from_m": action.stroke.from_mm / 1000, "to_m": action.stroke.to_mm / 1000}
    if action.kind == "travel":
        return Travel(**fields)
    tracked, fields["job_id"] = state.jobs[action.job_id], action.job_id
    if action.kind == "treat":
        step = step_to_run(state.line, tracked, action.step)
        fields |= {SETPOINT_PREFIX + name: value for name, value in step.setpoints}
        fields |= {"min_ms": step.min_ms, "max_ms": finite(step.max_ms)}
        fields["until_done"] = step.until_done
        if _is_by_hand(state, action):
            fields["expires_ms"] = action.start_ms + MAX_DURATION_S * 1000
        return Treat(**fields, step=action.step, loads=action.loads, unloads=action.unloads)
    hoist, source = state.line.hoist[action.equipment], state.line.station.get(action.source)
    if isinstance(hoist, RailedHoist):
        fields["lift_ms"] = lift_ms(hoist, source) if source else 0
        fields["lower_ms"] = lower_ms(hoist, state.line.station[action.target])
    if source:
        step = step_to_run(state.line, tracked, action.step - 1)
        fields["drip_ms"] = drip_ms(source, step.drip_ms)
        arrival_ms = tracked.arrival_ms(action.step - 1)
        # Of a load that a person put in, the gateway does not know how long it has soaked.
        if not any(change.action == "moved" and change.time_ms >= arrival_ms for change in tracked.changes):
            fields["min_soak_ms"] = step.min_ms
        fields["min_soak_until_ms"] = arrival_ms + step.min_ms
    return Transfer(**fields, source=action.source, target=action.target)
