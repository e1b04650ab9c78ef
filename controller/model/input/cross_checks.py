"""Checks of the keys by which a station or a step names other parts of the line."""

from collections.abc import Iterator

from controller.model.job import Step
from controller.model.line import Line, RailedHoist, Station
from controller.model.mistakes import Mistake, Place, suggest
from controller.model.physics import travel_ms
from controller.model.units import from_milli


def cross_check(line: Line) -> Iterator[Mistake]:
    """Every table of the file must have been read, so that the line's lists are in the file's order."""
    for index, station in enumerate(line.stations):
        yield from _measured_runs_are_possible(line, station, ("stations", index))
        if station.buffer and station.recovery_ms:
            cause = f"{station.id} is a buffer, which holds any number of loads and needs no recovery"
            yield Mistake(("stations", index, "recovery_s"), cause, "remove recovery_s or buffer")
    for index, hoist in enumerate(line.hoists):
        rail = line.rail.get(hoist.rail) if isinstance(hoist, RailedHoist) else None
        if isinstance(hoist, RailedHoist) and rail and rail.stop_at_stations:
            places_mm = line.station_places_mm[rail.id]
            if places_mm and hoist.home_mm not in places_mm:
                _, nearest_mm = min((abs(mm - hoist.home_mm), mm) for mm in places_mm)
                cause = f"{hoist.id}'s home is at no station, but its rail has stop_at_stations"
                yield Mistake(
                    ("hoists", index, "home_m"), cause, f"the nearest is at {from_milli(nearest_mm)} m"
                )
    for index, steps in enumerate(line.recipes.values()):
        for number, step in enumerate(steps):
            if step.process in line.stations_by_process:
                yield from step_names_its_stations(line, step, ("recipes", index, "steps", number))


def step_names_its_stations(line: Line, step: Step, place: Place) -> Iterator[Mistake]:
    parallel = [station.id for station in line.stations_by_process[step.process]]
    for name in step.stations:
        if name not in parallel:
            station = line.station.get(name)
            cause = (
                f"{name} has the process {station.process!r}" if station else f"there is no station {name!r}"
            )
            yield Mistake((*place, "stations"), cause, f"{step.process!r} is in {', '.join(parallel[:20])}")


def _measured_runs_are_possible(line: Line, station: Station, place: Place) -> Iterator[Mistake]:
    for key, runs_ms in (("run_s", station.run_ms), ("loaded_run_s", station.loaded_run_ms)):
        for name, run_ms in runs_ms.items():
            if found := _why_impossible(line, station, name, run_ms, loaded=key == "loaded_run_s"):
                yield Mistake((*place, key, name), *found)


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
