"""How much of a rail a picture has to show."""

from controller.model.line import Line


def used_stretch_mm(line: Line, rail: str) -> tuple[int, int]:
    """The stations and homes, and the room beyond them into which the outer hoists may have to give way."""
    hoists = line.hoists_by_rail[rail]
    places_mm = [station.position_mm[rail] for station in line.stations if rail in station.position_mm]
    places_mm += [hoist.home_mm for hoist in hoists]
    low_mm, high_mm = min(places_mm, default=0), max(places_mm, default=0)
    if not hoists:
        return low_mm, high_mm
    room_mm = line.rail[rail].clearance_mm * (len(hoists) - 1)
    return (
        min(low_mm, max(low_mm - room_mm, hoists[0].reach_mm[0])),
        max(high_mm, min(high_mm + room_mm, hoists[-1].reach_mm[1])),
    )
