"""Whether a hoist could carry out a command at all, going by the line file."""

from controller.model.line import FixedTimeHoist, Line, RailedHoist
from controller.model.messages.equipment import Transfer, Travel
from controller.model.physics import travel_ms
from controller.model.units import to_mm

# Commands give whole millimetres, so part of a longer travel may be rounded up by one.
ROUNDING_MM = 1


def why_impossible(line: Line, hoist_id: str, command: Transfer | Travel) -> str | None:
    hoist = line.hoist[hoist_id]
    if isinstance(command, Transfer):
        for name in (command.target, *([] if command.source == hoist_id else [command.source])):
            if name not in line.station:
                return f"there is no station {name}"
    if isinstance(hoist, FixedTimeHoist):
        if isinstance(command, Travel):
            return "a fixed-time hoist has no rail to travel on"
        return _too_quick(command, 0 if command.source == hoist_id else hoist.transfer_ms + command.drip_ms)
    if command.from_m is None or command.to_m is None:
        return "it gives no positions"
    start_mm, end_mm = to_mm(command.from_m), to_mm(command.to_m)
    return _misplaced(line, hoist, command, start_mm, end_mm) or _too_quick(
        command, _shortest_ms(line, hoist, command, abs(end_mm - start_mm))
    )


def _misplaced(
    line: Line, hoist: RailedHoist, command: Transfer | Travel, start_mm: int, end_mm: int
) -> str | None:
    for position_mm in (start_mm, end_mm):
        if not hoist.reach_mm[0] <= position_mm <= hoist.reach_mm[1]:
            return f"{position_mm / 1000:g} m is out of reach"
    if isinstance(command, Transfer):
        for name, position_mm in ((command.source, start_mm), (command.target, end_mm)):
            if name != hoist.id and line.station[name].position_mm.get(hoist.rail) != position_mm:
                return f"{name} is not at {position_mm / 1000:g} m"
    return None


def _shortest_ms(line: Line, hoist: RailedHoist, command: Transfer | Travel, distance_mm: int) -> int:
    rail = line.rail[hoist.rail]
    if isinstance(command, Travel):
        return travel_ms(max(0, distance_mm - ROUNDING_MM), rail.speed_um_s)
    raising_ms = 0 if command.source == hoist.id else hoist.lift_ms + command.drip_ms
    return raising_ms + travel_ms(distance_mm, rail.loaded_speed_um_s) + hoist.lower_ms


def _too_quick(command: Transfer | Travel, shortest_ms: int) -> str | None:
    allowed_ms = command.end_ms - command.start_ms
    return f"it allows {allowed_ms} ms for what takes {shortest_ms} ms" if allowed_ms < shortest_ms else None
