"""Judges from status messages and open commands which equipment may be given work."""

from controller.model.line import RailedHoist
from controller.model.messages.equipment import Status
from controller.model.physics import longest_move_ms
from controller.model.units import NEVER_MS, to_mm
from controller.supervision.state.equipment_state import EquipmentState, Trouble
from controller.supervision.state.line_state import Floor
from controller.supervision.state.tracked_job import TrackedJob

_POSITION_NOISE_MM = 10
_FAILURES_BEFORE_REST = 3


def take_status(floor: Floor, equipment: EquipmentState, status: Status) -> bool:
    """Returns False for a mere heartbeat."""
    if status.state == "offline":
        # A will is written when the gateway connects, so its time says nothing.
        equipment.offline = True
        return True
    offset_ms = status.time_ms - floor.now_ms
    if abs(offset_ms) > floor.policy.clock_tolerance_ms:
        _note_odd_clock(floor, equipment, offset_ms)
        return True
    last = equipment.status
    if last and status.time_ms < last.time_ms and not equipment.skew_ms:
        return False
    news = bool(equipment.trouble or equipment.offline or floor.listening)
    periods = equipment.unavailable(floor.now_ms)
    equipment.status, equipment.heard_ms = status, floor.now_ms
    equipment.offline, equipment.odd_clock, equipment.skew_ms = False, None, 0
    if equipment.unavailable(floor.now_ms) != periods:
        floor.disturb(f"{equipment.id} reported other unavailable periods")
    return _compare_with_belief(floor, equipment) or news or last is None or last.state != status.state


def _note_odd_clock(floor: Floor, equipment: EquipmentState, offset_ms: int) -> None:
    """A status from the past may only have been held up. It is the clock if a later one is as far out."""
    tolerance_ms = floor.policy.clock_tolerance_ms
    first = equipment.odd_clock
    if first is None or abs(offset_ms - first[1]) > tolerance_ms // 2:
        first = equipment.odd_clock = (floor.now_ms, offset_ms)
    if offset_ms > 0 or floor.now_ms - first[0] > tolerance_ms:
        equipment.skew_ms = offset_ms


def _compare_with_belief(floor: Floor, equipment: EquipmentState) -> bool:
    """Check the last status against where we think things are. Returns whether that changed anything."""
    status = equipment.status
    # The status and the last change may have been timed by two clocks that are off in opposite ways.
    if status is None or status.time_ms <= equipment.record.changed_ms + 2 * floor.policy.clock_tolerance_ms:
        return False
    version, stray_load = floor.version, equipment.stray_load
    if equipment.id in floor.line.hoist:
        if not floor.commands_to(equipment.id):
            _compare_hoist(floor, equipment, status)
    elif status.occupied is not None and not floor.line.station[equipment.id].buffer:
        _compare_tank(floor, equipment, status.occupied)
    return floor.version != version or equipment.stray_load != stray_load


def _compare_hoist(floor: Floor, equipment: EquipmentState, status: Status) -> None:
    record = equipment.record
    if status.position_m is not None and isinstance(floor.line.hoist[equipment.id], RailedHoist):
        position_mm = to_mm(status.position_m)
        if record.position_mm is None or abs(position_mm - record.position_mm) > _POSITION_NOISE_MM:
            record.position_mm = position_mm
            floor.save("equipment", equipment.id)
            floor.disturb(f"{equipment.id} reported its position")
    hung = next((tracked for tracked in floor.in_line.values() if tracked.hook == equipment.id), None)
    found = floor.in_line.get(status.load or "")
    if hung and hung.missing != (found is not hung):
        hung.missing = found is not hung
        floor.changed(hung)
        floor.disturb(f"{equipment.id} reported its load")
    elif found and not hung and _was_lifted_unseen(floor, found, status.time_ms):
        hung, found.hook, found.missing = found, equipment.id, False
        floor.mark_moved([found.visits[found.entered - 1].station], status.time_ms)
        found.leave(status.time_ms)
        found.strand_after(found.entered)
        floor.changed(found)
        floor.disturb(f"{equipment.id} reported its load")
    equipment.stray_load = status.load is not None and (hung is None or hung.id != status.load)


def _was_lifted_unseen(floor: Floor, tracked: TrackedJob, time_ms: int) -> bool:
    """Whether a hoist that reports this load can have taken it with no command, in manual mode."""
    standing = (
        tracked.station and tracked.entered < len(tracked.job.steps) and time_ms > tracked.entered_ms[-1]
    )
    return bool(standing) and not floor.load_moves(tracked.id)


def _compare_tank(floor: Floor, equipment: EquipmentState, occupied: bool) -> None:
    tracked = floor.occupant(equipment.id)
    if occupied == bool(tracked and not tracked.missing) and not equipment.stray_load:
        return
    for released in floor.commands.values():
        action = released.action
        in_play = action.kind == "transfer" or released.moves_load or action.unloads
        if in_play and equipment.id in (action.source, action.target) and action.start_ms <= floor.now_ms:
            return
    equipment.stray_load = occupied and tracked is None
    if tracked and tracked.missing == occupied:
        tracked.missing = not occupied
        floor.changed(tracked)
        floor.disturb(f"{tracked.id} is {'back in' if occupied else 'missing from'} {equipment.id}")


def review_equipment(floor: Floor) -> None:
    if floor.listening and not _heard_enough(floor):
        return
    floor.listening = False
    unanswered_ms: dict[str, int] = {}
    for released in floor.commands.values():
        if released.unanswered_since_ms is not None:
            unanswered_ms.setdefault(released.action.equipment, released.unanswered_since_ms)
    for hoist_id in floor.line.hoist:
        _compare_with_belief(floor, floor.equipment[hoist_id])
    for rail in floor.line.rails:
        _square_up(floor, floor.line.hoists_by_rail[rail.id], rail.clearance_mm)
    for equipment in floor.equipment.values():
        trouble = _gateway_trouble(floor, equipment, unanswered_ms.get(equipment.id))
        in_touch = trouble is None or trouble.code not in ("not_reported", "gateway_silent", "gateway_clock")
        if in_touch != equipment.record.in_touch:
            equipment.record.in_touch = in_touch
            floor.save("equipment", equipment.id)
        if trouble is None and equipment.id in floor.line.hoist:
            trouble = _hoist_trouble(floor, equipment)
        if (reason := equipment.record.disabled) is not None:
            trouble = Trouble("disabled", f"{equipment.id} is disabled" + (f": {reason}" if reason else ""))
        if trouble != equipment.trouble:
            _change_trouble(floor, equipment, trouble)


def _square_up(floor: Floor, row: tuple[RailedHoist, ...], clearance_mm: int) -> None:
    """Hoists that an interlock has stopped may report places that are a hair too close, or out of reach."""
    least_mm = -NEVER_MS
    for hoist in row:
        record = floor.equipment[hoist.id].record
        if record.position_mm is None or floor.commands_to(hoist.id):
            continue
        low_mm, high_mm = floor.line.usable_reach_mm[hoist.id]
        clear_mm = min(max(record.position_mm, least_mm, low_mm), high_mm)
        if 0 < abs(clear_mm - record.position_mm) <= _POSITION_NOISE_MM:
            record.position_mm = clear_mm
            floor.save("equipment", hoist.id)
        least_mm = record.position_mm + clearance_mm


def _heard_enough(floor: Floor) -> bool:
    """After a start or an outage, silence from a gateway is no news until it has had time to speak."""
    link_up_ms = floor.link_up_ms or 0
    unheard = [
        e for e in floor.equipment.values() if e.offline or e.heard_ms is None or e.heard_ms < link_up_ms
    ]
    expected = any(equipment.record.in_touch and not equipment.skew_ms for equipment in unheard)
    return not unheard or floor.reached(
        link_up_ms + (floor.policy.silence_ms if expected else floor.policy.lead_ms)
    )


def _change_trouble(floor: Floor, equipment: EquipmentState, trouble: Trouble | None) -> None:
    equipment.trouble = trouble
    floor.disturb(trouble.cause if trouble else f"{equipment.id} is ready")
    if trouble and trouble.code == "equipment_fault" and (tracked := floor.occupant(equipment.id)):
        tracked.deviate("tank_fault", floor.now_ms, detail=trouble.cause)
        floor.changed(tracked)


def _gateway_trouble(floor: Floor, equipment: EquipmentState, unanswered_ms: int | None) -> Trouble | None:
    policy, status, name = floor.policy, equipment.status, equipment.id
    if equipment.skew_ms:
        way = "ahead" if equipment.skew_ms > 0 else "behind"
        off_ms = abs(equipment.odd_clock[1] if equipment.odd_clock else equipment.skew_ms)
        return Trouble("gateway_clock", f"the clock of {name}'s gateway is {off_ms / 1000:.0f} s {way}")
    if status is None or equipment.heard_ms is None:
        return Trouble("not_reported", f"{name} has not reported")
    if equipment.offline or floor.reached(equipment.heard_ms + policy.silence_ms):
        return Trouble("gateway_silent", f"{name}'s gateway is silent")
    if status.state != "ready":
        state = "has a fault" if status.state == "fault" else "is in manual mode"
        return Trouble(
            "equipment_fault", f"{name} {state}" + (f": {status.reason:.200}" if status.reason else "")
        )
    if unanswered_ms is not None and floor.reached(unanswered_ms + 3 * policy.lead_ms):
        return Trouble("no_acknowledgement", f"{name} does not answer its commands")
    if equipment.stray_load:
        return Trouble("unknown_load", f"{name} holds a load that the controller does not know of")
    resting = equipment.failures_in_a_row >= _FAILURES_BEFORE_REST
    if resting and not floor.reached(equipment.failed_ms + policy.silence_ms):
        return Trouble("commands_failing", f"{name} keeps failing its commands")
    return None


def _hoist_trouble(floor: Floor, equipment: EquipmentState) -> Trouble | None:
    hoist, commands = floor.line.hoist[equipment.id], floor.commands_to(equipment.id)
    if commands:
        running = commands[0]
        if floor.reached(running.natural_end_ms + running.action.duration_ms + floor.policy.silence_ms):
            return Trouble("hoist_stalled", f"{hoist.id} has not finished its {running.action.kind}")
    for start_ms, end_ms in equipment.unavailable(floor.now_ms):
        if end_ms >= NEVER_MS and floor.reached(start_ms - longest_move_ms(floor.line)):
            return Trouble("unavailable", f"{hoist.id} is unavailable until further notice")
    if isinstance(hoist, RailedHoist) and not commands and (cause := _misplacement(floor, hoist)):
        return Trouble("hoist_position", f"{hoist.id} {cause}")
    return None


def _misplacement(floor: Floor, hoist: RailedHoist) -> str | None:
    position_mm = floor.equipment[hoist.id].record.position_mm
    if position_mm is None:
        return "has reported no position"
    if not hoist.reach_mm[0] <= position_mm <= hoist.reach_mm[1]:
        return "stands outside its reach"
    for other in floor.line.hoists_by_rail[hoist.rail]:
        record = floor.equipment[other.id].record
        if other is hoist or record.position_mm is None or record.disabled is not None:
            continue
        apart_mm = (record.position_mm - position_mm) * (1 if other.home_mm > hoist.home_mm else -1)
        if apart_mm < floor.line.rail[hoist.rail].clearance_mm and not floor.commands_to(other.id):
            return f"stands too close to {other.id}"
    return None
