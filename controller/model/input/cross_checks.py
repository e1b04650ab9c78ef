"""Checks of the keys by which a station or a step names other parts of the line."""

from collections.abc import Iterator

from controller.model.job import Step
from controller.model.line import Line, RailedHoist, Station
from controller.model.mistakes import Mistake, Place, suggest
from controller.model.physics import travel_ms
from controller.model.units import from_milli


def station_fits(line: Line, station: Station, place: Place) -> Iterator[Mistake]:
    if station.buffer and station.recovery_ms:
        cause = f"{station.id} is a buffer, which holds any number of loads and needs no recovery"
        yield Mistake((*place, "recovery_s"), cause, "remove recovery_s or buffer")
    for key, runs_ms in (("run_s", station.run_ms), ("loaded_run_s", station.loaded_run_ms)):
        for name, run_ms in runs_ms.items():
            if found := _why_impossible(line, station, name, run_ms, loaded=key == "loaded_run_s"):
                yield Mistake((*place, key, name), *found)


def home_is_a_stop(line: Line, hoist: RailedHoist, place: Place) -> Iterator[Mistake]:
    rail = line.rail.get(hoist.rail)
    places_mm = line.station_places_mm[rail.id] if rail and rail.stop_at_stations else ()
    if places_mm and hoist.home_mm not in places_mm:
        nearest_mm = min(places_mm, key=lambda mm: abs(mm - hoist.home_mm))
        cause = f"{hoist.id}'s home is at no station, but its rail has stop_at_stations"
        yield Mistake((*place, "home_m"), cause, f"the nearest is at {from_milli(nearest_mm)} m")


def step_names_its_stations(line: Line, step: Step, place: Place) -> Iterator[Mistake]:
    parallel = line.stations_by_process.get(step.process)
    for name in step.stations if parallel else ():
        station = line.station.get(name)
        if station is None or station.process != step.process:
            cause = (
                f"{name} has the process {station.process!r}" if station else f"there is no station {name!r}"
            )
            hint = f"{step.process!r} is in {', '.join(other.id for other in (parallel or ())[:20])}"
            yield Mistake((*place, "stations"), cause, hint)


def _why_impossible(
    line: Line, station: Station, name: str, run_ms: int, loaded: bool
) -> tuple[str, str] | None:
    """The cause and a hint."""
    other = line.station.get(name)
    if other is None:
        return f"there is no station {name!r}", suggest(name, line.station)
    if other is station:
        return f"a run from {name} to itself has no length", "remove it"
    shared = [rail for rail in line.rails if rail.id in station.position_mm and rail.id in other.position_mm]
    if not shared:
        return f"{station.id} and {name} share no rail", "remove it, or check their position_m"
    for rail in shared:
        distance_mm = abs(other.position_mm[rail.id] - station.position_mm[rail.id])
        speed_um_s = rail.loaded_speed_um_s if loaded else rail.speed_um_s
        if run_ms < (least_ms := travel_ms(distance_mm, speed_um_s)):
            return (
                f"{from_milli(run_ms)} s is too short: {from_milli(distance_mm)} m at the top speed of "
                f"{speed_um_s / 1e6:g} m/s take {from_milli(least_ms)} s",
                "measure it again, or check the speed and the positions",
            )
    return None
