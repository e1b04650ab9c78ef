"""The line file as the page needs it. Positions are metres, as on the bus."""

from typing import Any

from adapters.plots.extent import used_stretch_mm
from controller.model.line import FixedTimeHoist, Line, Rail


def layout_of(line: Line) -> dict[str, Any]:
    return {
        "id": line.id,
        "name": line.name,
        "stations": [
            {"id": station.id, "name": station.name, "process": station.process, "buffer": station.buffer}
            for station in line.stations
        ],
        "rails": [_rail(line, rail) for rail in line.rails if line.hoists_by_rail[rail.id]],
        "fixed_time_hoists": [
            {"id": hoist.id, "name": hoist.name, "transfer_ms": hoist.transfer_ms}
            for hoist in line.hoists
            if isinstance(hoist, FixedTimeHoist)
        ],
    }


def _rail(line: Line, rail: Rail) -> dict[str, Any]:
    on_rail = [station for station in line.stations if rail.id in station.position_mm]
    on_rail.sort(key=lambda station: station.position_mm[rail.id])
    from_mm, to_mm = used_stretch_mm(line, rail.id)
    return {
        "id": rail.id,
        "from_m": from_mm / 1000,
        "to_m": to_mm / 1000,
        "loaded_speed_m_s": rail.loaded_speed_um_s / 1e6,
        "stations": [{"id": s.id, "position_m": s.position_mm[rail.id] / 1000} for s in on_rail],
        "hoists": [
            {"id": hoist.id, "name": hoist.name, "home_m": hoist.home_mm / 1000, "lower_ms": hoist.lower_ms}
            for hoist in line.hoists_by_rail[rail.id]
        ],
    }
