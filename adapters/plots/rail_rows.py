"""Where a rail's stations stand in a time-way diagram. The plots and the dashboard share this."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from controller.model.line import Line

_MAX_ROWS = 90  # Stations that stand closer than this allows get bars that overlap.


@dataclass(frozen=True, slots=True)
class RailRows:
    row_m: Mapping[str, float]  # By station, in rising order. Stations that share a position lie around it.
    height_m: float
    low_m: float
    high_m: float


def rail_rows(line: Line, rail: str) -> RailRows:
    places: dict[float, list[str]] = {}
    on_rail = [station for station in line.stations if rail in station.position_mm]
    for station in sorted(on_rail, key=lambda station: station.position_mm[rail]):
        places.setdefault(station.position_mm[rail] / 1000, []).append(station.id)
    low_m, high_m = used_stretch_m(line, rail)
    room_m = [2 * (b - a) / (len(places[a]) + len(places[b])) for a, b in pairwise(places)]
    height_m = max(min(room_m, default=1.0), (high_m - low_m) / _MAX_ROWS)
    row_m = {
        station: place_m + (index - (len(stations) - 1) / 2) * height_m
        for place_m, stations in places.items()
        for index, station in enumerate(stations)
    }
    return RailRows(row_m, height_m, min([low_m, *row_m.values()]), max([high_m, *row_m.values()]))


def used_stretch_m(line: Line, rail: str) -> tuple[float, float]:
    """The stations and homes, and the room beyond them into which the outer hoists may have to give way."""
    hoists = line.hoists_by_rail[rail]
    places_mm = [station.position_mm[rail] for station in line.stations if rail in station.position_mm]
    places_mm += [hoist.home_mm for hoist in hoists]
    low_mm, high_mm = min(places_mm, default=0), max(places_mm, default=0)
    if hoists:
        room_mm = line.rail[rail].clearance_mm * (len(hoists) - 1)
        low_mm = min(low_mm, max(low_mm - room_mm, hoists[0].reach_mm[0]))
        high_mm = max(high_mm, min(high_mm + room_mm, hoists[-1].reach_mm[1]))
    return low_mm / 1000, high_mm / 1000
