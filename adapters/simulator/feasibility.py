"""Whether a hoist could carry out a command at all, going by the line file."""

from adapters.simulator.timing import quickest_phases_ms
from controller.model.line import FixedTimeHoist, Line, RailedHoist
from controller.model.messages.equipment import Transfer, Travel
from controller.model.units import to_mm


def why_impossible(line: Line, hoist_id: str, command: Transfer | Travel) -> str | None:
    hoist = line.hoist[hoist_id]
    if isinstance(command, Transfer):
        for name in (command.target, *([] if command.source == hoist_id else [command.source])):
            if name not in line.station:
                return f"there is no station {name}"
    if isinstance(hoist, FixedTimeHoist):
        if isinstance(command, Travel):
            return "a fixed-time hoist has no rail to travel on"
    elif cause := _misplaced(line, hoist, command):
        return cause
    allowed_ms, least_ms = command.end_ms - command.start_ms, sum(quickest_phases_ms(line, hoist, command))
    return f"it allows {allowed_ms} ms for what takes {least_ms} ms" if allowed_ms < least_ms else None


def _misplaced(line: Line, hoist: RailedHoist, command: Transfer | Travel) -> str | None:
    if command.from_m is None or command.to_m is None:
        return "it gives no positions"
    start_mm, end_mm = to_mm(command.from_m), to_mm(command.to_m)
    for position_mm in (start_mm, end_mm):
        if not hoist.reach_mm[0] <= position_mm <= hoist.reach_mm[1]:
            return f"{position_mm / 1000:g} m is out of reach"
    if line.rail[hoist.rail].stop_at_stations and end_mm not in line.station_places_mm[hoist.rail]:
        return f"there is no station to stop at, at {end_mm / 1000:g} m"
    if isinstance(command, Transfer):
        for name, position_mm in ((command.source, start_mm), (command.target, end_mm)):
            if name != hoist.id and line.station[name].position_mm.get(hoist.rail) != position_mm:
                return f"{name} is not at {position_mm / 1000:g} m"
    return None
