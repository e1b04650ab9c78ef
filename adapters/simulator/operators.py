"""Simulated operators. They move, remove and rework loads and lengthen soaks, and tell the controller."""

from collections.abc import Callable
from random import Random
from typing import Any

from adapters.simulator.faults import Fault
from adapters.simulator.load_positions import Load
from adapters.simulator.manual_gateway import PERSON
from adapters.simulator.plant import Plant
from controller.model.input.fields import MAX_DURATION_S
from controller.model.line import Station
from controller.model.messages.plant import Action, Request

# Nobody asks for more time when the hoist is already on its way.
_LAST_CALL_FOR_MORE_TIME_MS = 30_000


class Operators:
    """`count` is told what they did, in words."""

    def __init__(
        self, plant: Plant, random: Random, tell: Callable[[Request], None], count: Callable[[str], None]
    ) -> None:
        self._plant, self._floor = plant, plant.hall.floor
        self._random = random
        self._tell, self._count = tell, count

    def act(self, fault: Fault) -> bool:
        """Returns whether there was a load to do it to."""
        choices = [
            (place, load, target, step)
            for place, load in self._loads_at_rest()
            if fault.equipment in (None, place) and fault.job_id in (None, load.job_id)
            for target, step in self._options(place, load, fault)
        ]
        if not choices:
            return False
        place, load, target, step = self._random.choice(choices)
        request_id = f"by-hand-{self._plant.agenda.now_ms}-{self._plant.judge.tally.faults}"

        def say(action: Action, **fields: Any) -> None:
            self._tell(Request(request_id=request_id, action=action, job_id=load.job_id, by=PERSON, **fields))

        self._plant.judge.disturb(fault.kind, equipment=target, job_id=load.job_id)
        if fault.kind == "remove-load":
            self._count(f"{load.job_id} removed from {place} by hand")
            self._floor.take_off(place, load, by_hand=True)
            say("removed")
        elif fault.kind == "adjust":
            self._count(f"{load.job_id} given {fault.duration_ms / 1000:g} s more in {place}")
            say("adjust", step=step, **self._longer_window_s(place, load, fault.duration_ms))
        else:
            reworks = fault.kind == "rework"
            self._count(
                f"{load.job_id} {'sent back' if reworks else 'moved'} from {place} to {target} by hand"
            )
            self._floor.move_by_hand(place, load, target)
            say("moved", equipment=target, **({"step": step, "since_ms": load.arrived_ms} if reworks else {}))
        return True

    def _loads_at_rest(self) -> list[tuple[str, Load]]:
        hanging = [item for item in self._floor.hooks.items() if self._plant.hoists[item[0]].running is None]
        return hanging + [(station, load) for station, loads in self._floor.loads.items() for load in loads]

    def _options(self, place: str, load: Load, fault: Fault) -> list[tuple[str, int | None]]:
        """Where the load could be afterwards, each with its step there if the operator names one."""
        tank = self._plant.tanks.get(place)
        treat = tank.treat_of(load) if tank else None
        if fault.kind == "remove-load":
            return [(place, None)]
        if fault.kind == "adjust":
            last_call_ms = load.arrived_ms - _LAST_CALL_FOR_MORE_TIME_MS
            in_time = treat and self._plant.agenda.now_ms < last_call_ms + treat.min_ms
            return [(place, treat.step)] if treat and in_time else []
        if tank and tank.will_unload(load.job_id):  # To take a load out of its last step is to unload it.
            return []
        options = self._earlier_baths(load) if fault.kind == "rework" else self._resting_places(place, fault)
        return [
            (station, step)
            for station, step in options
            if station != place and fault.target in (None, station) and self._floor.has_room(station)
        ]

    def _earlier_baths(self, load: Load) -> list[tuple[str, int | None]]:
        stations = self._plant.line.station
        return [
            (station, step)
            for step, (station, min_ms) in load.soaks.items()
            if min_ms and not (stations[station].buffer or stations[station].manual)
        ]

    def _resting_places(self, place: str, fault: Fault) -> list[tuple[str, int | None]]:
        """Left to choose, an operator takes a parallel tank, or a station that is safe to wait in."""
        if fault.target:
            return [(fault.target, None)]
        line = self._plant.line
        process = line.station[place].process if place in line.station else None
        return [
            (s.id, None)
            for s in line.stations
            if (s.process == process or s.safe) and self._is_near(place, s)
        ]

    def _is_near(self, place: str, station: Station) -> bool:
        """Whether one hoist could make the same move, so that the load has a way back."""
        line = self._plant.line
        source = line.station.get(place)
        hoists = [h for h in line.hoists if (line.reaches(h, source) if source else h.id == place)]
        return any(line.reaches(hoist, station) for hoist in hoists)

    def _longer_window_s(self, place: str, load: Load, more_ms: int) -> dict[str, float]:
        treat = self._plant.tanks[place].treat_of(load)
        assert treat is not None
        window_ms = {"min_s": treat.min_ms, "max_s": treat.max_ms}
        return {
            k: min(MAX_DURATION_S, (ms + more_ms) / 1000) for k, ms in window_ms.items() if ms is not None
        }
