"""The line file as the page needs it. Positions are metres, as on the bus."""

from typing import Any

from adapters.plots.rail_rows import rail_rows, used_stretch_m
from controller.model.line import FixedTimeHoist, Line, Rail


def layout_of(line: Line) -> dict[str, Any]:
    return {
        "id": line.id,
        "name": line.name,
        "stations": [
            {key: getattr(station, key) for key in ("id", "name", "process", "buffer", "manual")}
            for station in line.stations
        ],
        "recipes": list(line.recipes),
        "rails": [_rail(line, rail) for rail in line.rails if line.hoists_by_rail[rail.id]],
        "fixed_time_hoists": [
            {"id": hoist.id, "name": hoist.name, "transfer_ms": hoist.transfer_ms}
            for hoist in line.hoists
            if isinstance(hoist, FixedTimeHoist)
        ],
    }


def _rail(line: Line, rail: Rail) -> dict[str, Any]:
    rows = rail_rows(line, rail.id)
    from_m, to_m = used_stretch_m(line, rail.id)
    return {
        "id": rail.id,
        "from_m": from_m,
        "to_m": to_m,
        "rows": {"low": rows.low_m, "high": rows.high_m, "step": rows.height_m},
        "loaded_speed_m_s": rail.loaded_speed_um_s / 1e6,
        "stations": [
            {"id": id, "position_m": line.station[id].position_mm[rail.id] / 1000, "row_m": row_m}
            for id, row_m in rows.row_m.items()
        ],
        "hoists": [
            {"id": hoist.id, "name": hoist.name, "home_m": hoist.home_mm / 1000, "lower_ms": hoist.lower_ms}
            for hoist in line.hoists_by_rail[rail.id]
        ],
    }
