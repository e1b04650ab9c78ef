"""Whether every load has somewhere harmless to wait, should a manual station stay occupied.

A shelter is a safe station, a buffer, or a step with no longest soak. Each load that is bound for a manual
station needs a place of its own among that station and the shelters on or beside its way there.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache

from controller.model.job import Step
from controller.model.line import Line, Station
from controller.model.units import NEVER_MS
from controller.supervision.state.words import is_attended

Places = frozenset[str] | None  # None: there is room for any number of loads.


def is_shelter(station: Station, step: Step) -> bool:
    return station.safe or station.buffer or step.max_ms >= NEVER_MS


@lru_cache(maxsize=16)
def can_be_blocked(line: Line) -> bool:
    return any(station.manual and not station.buffer for station in line.stations)


def next_attended(line: Line, steps: tuple[Step, ...], after: int) -> int | None:
    return next((index for index in range(after + 1, len(steps)) if is_attended(line, steps, index)), None)


@lru_cache(maxsize=1024)
def places_ahead(line: Line, steps: tuple[Step, ...], index: int, station_id: str) -> Places:
    """Where a load that is free to leave this station could come to rest."""
    goal = next_attended(line, steps, index)
    if goal is None:
        return None
    found = {station.id for station in line.stations_for(steps[goal]) if station.free}
    for number in range(index, goal):
        on_route = [line.station[station_id]] if number == index else line.stations_for(steps[number])
        for station in (station for station in on_route if station.free or number == index):
            sheltered = is_shelter(station, steps[number])
            found |= {station.id} if sheltered else set()
            found |= _shelters_beside(line, station.id, rinsed=sheltered)
    return None if any(line.station[id].buffer for id in found) else frozenset(found)


@lru_cache(maxsize=1024)
def _shelters_beside(line: Line, station_id: str, rinsed: bool) -> frozenset[str]:
    """Those one move away. A load straight from a bath would dry in a buffer."""
    hoists = [hoist for hoist in line.hoists if line.reaches(hoist, line.station[station_id])]
    return frozenset(
        station.id
        for station in line.stations
        if station.free and (station.safe or (station.buffer and rinsed))
        if (station.buffer or not station.manual) and any(line.reaches(hoist, station) for hoist in hoists)
    )


def without_a_place(options: Mapping[str, Places]) -> set[str]:
    """The loads left over by a largest matching. Those with the fewest places choose first."""
    holder: dict[str, str] = {}

    def settle(job_id: str, tried: set[str]) -> bool:
        for place in sorted(options[job_id] or ()):
            if place not in tried:
                tried.add(place)
                if place not in holder or settle(holder[place], tried):
                    holder[place] = job_id
                    return True
        return False

    limited = sorted((id for id in options if options[id] is not None), key=lambda id: len(options[id] or ()))
    return {job_id for job_id in limited if not settle(job_id, set())}


def most_loads(line: Line, routes: Iterable[tuple[Step, ...]]) -> int | None:
    """How many loads the shelters allow in the line at once. None where they set no limit."""
    counts = []
    for steps in routes:
        places = [places_ahead(line, steps, 0, station.id) for station in line.stations_for(steps[0])]
        if None in places:
            return None
        # A plan has a load leave its first station soon, so that place counts only if it ends there too.
        left = {station.id for station in line.stations_for(steps[0]) if station.process != steps[-1].process}
        counts.append(len(frozenset().union(*filter(None, places)) - left))
    return max(counts, default=0) or None
