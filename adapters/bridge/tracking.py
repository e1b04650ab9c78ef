"""Which job's load is where. The PLC's sensors only say that something is there."""

from collections.abc import Callable

from pydantic import BaseModel

from adapters.bridge.store import BridgeStore

MAX_LOADS = 10_000  # A load that is taken from a buffer by hand is never seen to leave.


class TrackedLoad(BaseModel):
    job_id: str
    place: str  # A station or a hoist.
    arrived_ms: int
    by_hand: bool = False  # Nobody saw it come, so `arrived_ms` is only when it was found.
    done_ms: int | None = None  # When the signal came that ends this soak.


class Tracking:
    def __init__(self, store: BridgeStore) -> None:
        self.loads = store.load("load", TrackedLoad)
        self.on_arrival: Callable[[TrackedLoad], None] = lambda load: None
        self.on_departure: Callable[[TrackedLoad, int], None] = lambda load, time_ms: None
        self._store = store
        self._by_place: dict[str, list[TrackedLoad]] = {}
        for load in self.loads.values():
            self._by_place.setdefault(load.place, []).append(load)

    def at(self, place: str) -> list[TrackedLoad]:
        return self._by_place.get(place, [])

    def find(self, job_id: str, place: str) -> TrackedLoad | None:
        load = self.loads.get(job_id)
        return load if load and load.place == place else None

    def put(self, job_id: str, place: str, time_ms: int, *, alone: bool, by_hand: bool = False) -> None:
        """With `alone` the place holds one load, so any other that is tracked there must have left."""
        for other in [job_id, *(load.job_id for load in self.at(place) if alone)]:
            self.remove(other, time_ms)
        if len(self.loads) >= MAX_LOADS:
            self.remove(next(iter(self.loads)), time_ms)
        load = self.loads[job_id] = TrackedLoad(
            job_id=job_id, place=place, arrived_ms=time_ms, by_hand=by_hand
        )
        self._by_place.setdefault(place, []).append(load)
        self.save(load)
        self.on_arrival(load)

    def remove(self, job_id: str, time_ms: int) -> None:
        if load := self.loads.pop(job_id, None):
            self._by_place[load.place].remove(load)
            self._store.put("load", job_id, None)
            self.on_departure(load, time_ms)

    def save(self, load: TrackedLoad) -> None:
        self._store.put("load", load.job_id, load)
