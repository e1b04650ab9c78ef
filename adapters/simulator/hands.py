"""Does to the simulated loads what a real person says that they did, once the controller has accepted it."""

from collections.abc import Callable

from adapters.simulator.load_positions import Load
from adapters.simulator.manual_gateway import PERSON
from adapters.simulator.plant import Plant
from adapters.simulator.recent import Recent
from controller.model.messages.plant import Reply, Request

_REMEMBERED_REQUESTS = 1000
_ROUTINE = ("loaded", "unloaded", "done", "acknowledge", "reload")


class Hands:
    """`note` is told what could not be done."""

    def __init__(self, plant: Plant, note: Callable[[str], None]) -> None:
        self.interfered = False  # Whether somebody has asked for more than the routine.
        self._plant, self._floor, self._note = plant, plant.hall.floor, note
        self._asked: Recent[Request | None] = Recent(_REMEMBERED_REQUESTS)  # None once it is answered.

    def hear_request(self, request: Request) -> None:
        if request.by != PERSON:
            self._asked.setdefault(request.request_id, request)

    def hear_reply(self, reply: Reply) -> None:
        request = self._asked.get(reply.request_id or "")
        if request is None or reply.status != "accepted":
            return
        self._asked[request.request_id] = None
        if request.action not in _ROUTINE:
            self.interfered = True
            self._plant.judge.disturb(request.action, equipment=request.equipment, job_id=request.job_id)
        if request.job_id and not self._carry_out(request, request.job_id):
            self._note(f"the simulated line could not follow `{request.action}` for {request.job_id}")

    def _carry_out(self, request: Request, job_id: str) -> bool:
        place, load = self._find(job_id)
        if load is None:
            return request.action not in ("loaded", "moved") or self._put_in(request, job_id)
        is_carried = place in self._plant.hoists and self._plant.hoists[place].running is not None
        tank = self._plant.tanks.get(place)
        if request.action == "removed" or (
            request.action == "unloaded" and tank and tank.will_unload(job_id)
        ):
            if is_carried:
                return False
            self._floor.take_off(place, load, by_hand=request.action == "removed")
        elif request.action in ("loaded", "unloaded", "done") and tank:
            tank.signal_now(load)  # On the way, racking or unracking a bar only ends its step.
        elif request.action == "moved" and request.equipment != place:
            if is_carried or not self._has_room(request.equipment):
                return False
            self._floor.move_by_hand(place, load, request.equipment or "")
        return True

    def _put_in(self, request: Request, job_id: str) -> bool:
        line, steps = self._plant.line, self._plant.judge.steps_of(job_id)
        manned = [
            station.id
            for station in (line.stations_for(steps[0]) if steps else line.stations)
            if station.manual
        ]
        station = next(filter(self._has_room, [request.equipment] if request.equipment else manned), None)
        if station:
            self._floor.put_in(station, job_id, by_hand=request.action == "moved")
        return station is not None

    def _has_room(self, station: str | None) -> bool:
        return station in self._floor.loads and self._floor.has_room(station)

    def _find(self, job_id: str) -> tuple[str, Load | None]:
        in_stations = ((station, load) for station, loads in self._floor.loads.items() for load in loads)
        everywhere = (*self._floor.hooks.items(), *in_stations)
        return next(((place, load) for place, load in everywhere if load.job_id == job_id), ("", None))
