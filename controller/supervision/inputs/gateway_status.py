"""Judges from status messages and open commands which equipment may be given work."""

from controller.model.line import RailedHoist
from controller.model.messages.equipment import Status
from controller.model.physics import longest_move_ms
from controller.model.units import NEVER_MS, to_mm
from controller.supervision.commands.delivery import withdraw
from controller.supervision.inputs.load_events import end_soak
from controller.supervision.inputs.measurements import take_measurements
from controller.supervision.state import EquipmentState, LineState, Place, TrackedJob, Trouble

_POSITION_NOISE_MM = 10
_OUT_OF_TOUCH = ("not_reported", "gateway_silent", "gateway_clock")


def take_status(state: LineState, equipment: EquipmentState, status: Status) -> bool:
    """Returns False for a mere heartbeat."""
    was_unreadable, equipment.unreadable = equipment.unreadable, False
    if status.state == "offline":
        # A will is written when the gateway connects, so its time says nothing.
        equipment.offline = True
        return True
    offset_ms = status.time_ms - state.now_ms
    if abs(offset_ms) > state.policy.clock_tolerance_ms:
        _note_odd_clock(state, equipment, offset_ms)
        return True
    last = equipment.status
    if last and status.time_ms < last.time_ms and not equipment.skew_ms:
        equipment.unreadable = was_unreadable
        return False
    news = bool(equipment.trouble or equipment.offline or state.equipment.listening)
    periods = equipment.unavailable(state.now_ms)
    equipment.status, equipment.heard_ms = status, state.now_ms
    equipment.offline, equipment.odd_clock, equipment.skew_ms = False, None, 0
    if equipment.unavailable(state.now_ms) != periods:
        state.disturb(f"{equipment.id} reported other unavailable periods")
    news |= take_measurements(state, equipment)
    return _compare_with_belief(state, equipment) or news or last is None or last.state != status.state


def _note_odd_clock(state: LineState, equipment: EquipmentState, offset_ms: int) -> None:
    """A status from the past may only have been held up. It is the clock if a later one is as far out."""
    tolerance_ms = state.policy.clock_tolerance_ms
    first = equipment.odd_clock
    if first is None or abs(offset_ms - first[1]) > tolerance_ms // 2:
        first = equipment.odd_clock = (state.now_ms, offset_ms)
    if offset_ms > 0 or state.now_ms - first[0] > tolerance_ms:
        equipment.skew_ms = offset_ms


def _compare_with_belief(state: LineState, equipment: EquipmentState) -> bool:
    """Check the last status against where we think things are. Returns whether that changed anything."""
    status = equipment.status
    if status is None:
        return False
    version, stray_load = state.version, equipment.stray_load
    # The status and the last change may have been timed by two clocks that are off in opposite ways.
    is_later = status.time_ms > equipment.record.changed_ms + 2 * state.policy.clock_tolerance_ms
    if is_later or (equipment.reported_ms or NEVER_MS) < status.time_ms:
        _compare_position(state, equipment, status)
    if not is_later:
        return state.version != version
    if equipment.id in state.line.hoist:
        if not state.commands.to(equipment.id):
            _compare_hoist(state, equipment, status)
    elif status.occupied is not None and not state.line.station[equipment.id].buffer:
        _compare_tank(state, equipment, status.occupied)
    return state.version != version or equipment.stray_load != stray_load


def _compare_position(state: LineState, equipment: EquipmentState, status: Status) -> None:
    """A hoist that someone has driven by hand must not be commanded from where it was."""
    record, commands = equipment.record, state.commands.to(equipment.id)
    if status.position_m is None or not isinstance(state.line.hoist.get(equipment.id), RailedHoist):
        return
    if any(c.started_ms or c.action.start_ms <= status.time_ms for c in commands):
        return
    position_mm = to_mm(status.position_m)
    if record.position_mm is None or abs(position_mm - record.position_mm) > _POSITION_NOISE_MM:
        record.position_mm = position_mm
        state.disturb(f"{equipment.id} reported its position")
        for released in commands:
            withdraw(state, released)


def _compare_hoist(state: LineState, equipment: EquipmentState, status: Status) -> None:
    hung = next((tracked for tracked in state.jobs.in_line.values() if tracked.hook == equipment.id), None)
    found = state.jobs.in_line.get(status.load or "")
    if hung and hung.place.missing != (found is not hung):
        hung.place = Place("hung", equipment.id, missing=found is not hung)
        state.disturb(f"{equipment.id} reported its load")
    elif found and not hung and _was_lifted_unseen(state, found, status.time_ms):
        state.equipment.mark_moved([found.station], status.time_ms)
        end_soak(state, found, status.time_ms, f"{equipment.id} lifted it with no command")
        hung, found.place = found, Place("hung", equipment.id)
        found.strand_after(found.entered)
        state.disturb(f"{equipment.id} reported its load")
    equipment.stray_load = status.load is not None and (hung is None or hung.id != status.load)


def _was_lifted_unseen(state: LineState, tracked: TrackedJob, time_ms: int) -> bool:
    """Whether a hoist that reports this load can have taken it with no command, in manual mode."""
    standing = bool(tracked.station) and time_ms > tracked.entered_ms[-1]
    return standing and tracked.entered < len(tracked.job.steps) and not state.commands.load_moves(tracked.id)


def _compare_tank(state: LineState, equipment: EquipmentState, occupied: bool) -> None:
    tracked = state.jobs.occupant(equipment.id)
    if occupied == bool(tracked and not tracked.place.missing) and not equipment.stray_load:
        return
    for released in state.commands.values():
        action = released.action
        in_play = action.kind == "transfer" or released.moves_load or action.unloads
        if in_play and equipment.id in (action.source, action.target) and action.start_ms <= state.now_ms:
            return
    station = state.line.station[equipment.id]
    # A person may put the next rack in early. That matters only to a load that is to come here.
    ahead = (step for other in state.jobs.in_line.values() for step in other.steps_ahead)
    in_the_way = not station.manual or any(step.process == station.process for step in ahead)
    equipment.stray_load = occupied and tracked is None and in_the_way
    if tracked and tracked.place.missing == occupied:
        tracked.place = Place("station", equipment.id, missing=not occupied)
        state.disturb(f"{tracked.id} is {'back in' if occupied else 'missing from'} {equipment.id}")


def review_equipment(state: LineState) -> None:
    if state.equipment.listening and _wait_to_hear(state):
        return
    state.equipment.listening = False
    unanswered_ms: dict[str, int] = {}
    for released in state.commands.values():
        if released.unanswered_since_ms is not None:
            unanswered_ms.setdefault(released.action.equipment, released.unanswered_since_ms)
    for hoist_id in state.line.hoist:
        _compare_with_belief(state, state.equipment[hoist_id])
    for rail in state.line.rails:
        _nudge_clear(state, state.line.hoists_by_rail[rail.id], rail.clearance_mm)
    for equipment in state.equipment.values():
        trouble = _watch_gateway(state, equipment, unanswered_ms.get(equipment.id))
        equipment.record.in_touch = trouble is None or trouble.code not in _OUT_OF_TOUCH
        if trouble is None and equipment.id in state.line.hoist:
            trouble = _watch_hoist(state, equipment)
        if (reason := equipment.record.disabled) is not None:
            trouble = Trouble("disabled", f"{equipment.id} is disabled" + (f": {reason}" if reason else ""))
        if trouble != equipment.trouble:
            _change_trouble(state, equipment, trouble)


def _nudge_clear(state: LineState, row: tuple[RailedHoist, ...], clearance_mm: int) -> None:
    """Hoists that an interlock has stopped may report places that are a hair too close, or out of reach."""
    least_mm = -NEVER_MS
    for hoist in row:
        record = state.equipment[hoist.id].record
        if record.position_mm is None or state.commands.to(hoist.id):
            continue
        low_mm, high_mm = state.line.usable_reach_mm[hoist.id]
        clear_mm = min(max(record.position_mm, least_mm, low_mm), high_mm)
        if 0 < abs(clear_mm - record.position_mm) <= _POSITION_NOISE_MM:
            record.position_mm = clear_mm
        least_mm = record.position_mm + clearance_mm


def _wait_to_hear(state: LineState) -> bool:
    """After a start or an outage, give the gateways time to speak. Returns whether that is still running."""
    link_up_ms = state.equipment.link_up_ms or 0
    unheard = [e for e in state.equipment.values() if e.offline or (e.heard_ms or -1) < link_up_ms]
    expected = any(equipment.record.in_touch and not equipment.skew_ms for equipment in unheard)
    patience_ms = state.policy.silence_ms if expected else state.policy.lead_ms
    return bool(unheard) and not state.timers.due_else_wake(link_up_ms + patience_ms)


def _change_trouble(state: LineState, equipment: EquipmentState, trouble: Trouble | None) -> None:
    equipment.trouble = trouble
    state.disturb(trouble.cause if trouble else f"{equipment.id} is ready")
    if trouble and trouble.code == "equipment_fault" and (tracked := state.jobs.occupant(equipment.id)):
        tracked.deviate("tank_fault", state.now_ms, trouble.cause, detail=trouble.cause)


def _watch_gateway(state: LineState, equipment: EquipmentState, unanswered_ms: int | None) -> Trouble | None:
    policy, status, name = state.policy, equipment.status, equipment.id
    if equipment.skew_ms:
        way = "ahead" if equipment.skew_ms > 0 else "behind"
        off_ms = abs(equipment.odd_clock[1] if equipment.odd_clock else equipment.skew_ms)
        return Trouble("gateway_clock", f"the clock of {name}'s gateway is {off_ms / 1000:.0f} s {way}")
    if equipment.unreadable and not state.timers.due_else_wake(equipment.garbled_ms + policy.linger_ms):
        return Trouble("bad_message", f"{name} sent a bad {equipment.garbled}")
    if equipment.unreadable and status is None:
        return Trouble("bad_message", f"{name} has sent nothing since a bad {equipment.garbled}")
    if status is None or equipment.heard_ms is None:
        return Trouble("not_reported", f"{name} has not reported")
    if equipment.offline or state.timers.due_else_wake(equipment.heard_ms + policy.silence_ms):
        return Trouble("gateway_silent", f"{name}'s gateway is silent")
    if status.state != "ready":
        how = "has a fault" if status.state == "fault" else "is in manual mode"
        reason = f": {status.reason:.200}" if status.reason else ""
        return Trouble("equipment_fault", f"{name} {how}{reason}")
    if unanswered_ms is not None and state.timers.due_else_wake(
        unanswered_ms + max(3 * policy.lead_ms, 12 * policy.retry_ms)
    ):
        return Trouble("no_acknowledgement", f"{name} does not answer its commands")
    if equipment.stray_load:
        return Trouble("unknown_load", f"{name} holds a load that the controller does not know of")
    if equipment.keeps_failing and not state.timers.due_else_wake(equipment.failed_ms + policy.silence_ms):
        return equipment.keeps_failing
    return None


def _watch_hoist(state: LineState, equipment: EquipmentState) -> Trouble | None:
    hoist, commands = state.line.hoist[equipment.id], state.commands.to(equipment.id)
    for running in commands[:1]:
        stalled_ms = running.natural_end_ms + running.action.duration_ms + state.policy.silence_ms
        if state.timers.due_else_wake(stalled_ms):
            return Trouble("hoist_stalled", f"{hoist.id} has not finished its {running.action.kind}")
    for start_ms, end_ms in equipment.unavailable(state.now_ms):
        if end_ms >= NEVER_MS and state.timers.due_else_wake(start_ms - longest_move_ms(state.line)):
            return Trouble("unavailable", f"{hoist.id} is unavailable until further notice")
    if isinstance(hoist, RailedHoist) and not commands and (cause := _misplacement(state, hoist)):
        return Trouble("hoist_position", f"{hoist.id} {cause}")
    return None


def _misplacement(state: LineState, hoist: RailedHoist) -> str | None:
    position_mm = state.equipment[hoist.id].record.position_mm
    if position_mm is None:
        return "has reported no position"
    if not hoist.reach_mm[0] <= position_mm <= hoist.reach_mm[1]:
        return "stands outside its reach"
    for other in state.line.hoists_by_rail[hoist.rail]:
        record = state.equipment[other.id].record
        if other is hoist or record.position_mm is None or record.disabled is not None:
            continue
        apart_mm = (record.position_mm - position_mm) * (1 if other.home_mm > hoist.home_mm else -1)
        if apart_mm < state.line.rail[hoist.rail].clearance_mm and not state.commands.to(other.id):
            return f"stands too close to {other.id}"
    return None
