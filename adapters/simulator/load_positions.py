"""Where the loads physically are."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Protocol

from adapters.simulator.event_queue import Action, EventQueue, Timer
from adapters.simulator.judge import Judge
from controller.model.line import Line


@dataclass(eq=False, slots=True)
class Load:
    job_id: str  # Which load it really is.
    label: str  # Which load the PLC's tracking takes it for.
    arrived_ms: int = 0
    named: bool = True  # False for a rack that a person has put in without telling the PLC.
    signal_due_ms: int = 0  # These two are of the present soak, if it ends on a signal.
    signal_ms: int | None = None
    soaks: dict[int, tuple[str, int]] = field(default_factory=dict)  # The station and least time, by step.


class StationSensor(Protocol):
    def load_arrived(self, load: Load) -> None: ...

    def load_left(self, load: Load) -> None: ...


class LoadPositions:
    """A load is in a station from `enter` to `leave`, and takes up its space while lowered or lifted too."""

    def __init__(self, line: Line, agenda: EventQueue, judge: Judge) -> None:
        self.loads: dict[str, list[Load]] = {station.id: [] for station in line.stations}
        self.hooks: dict[str, Load] = {}
        self.sensors: dict[str, StationSensor] = {}
        self._line = line
        self._agenda = agenda
        self._judge = judge
        self._hanging_over: dict[str, str] = {}  # The station in which each hoist is lifting or lowering.
        self._recovering: dict[str, tuple[int, Load]] = {}  # By station: until when, and after which load.
        self._waiting: defaultdict[str, list[Timer]] = defaultdict(list)

    @property
    def load_count(self) -> int:
        return len(self.hooks) + sum(map(len, self.loads.values()))

    def has_room(self, station: str, load: Load | None = None) -> bool:
        """A station that is recovering takes back only the load that has just left it."""
        until_ms, last = self._recovering.get(station, (0, None))
        recovers = self._agenda.now_ms < until_ms and load is not last
        taken = self.loads[station] or station in self._hanging_over.values() or recovers
        return self._line.station[station].buffer or not taken

    def tracked(self, station: str, label: str) -> Load | None:
        return next((load for load in self.loads[station] if load.label == label), None)

    def within_grip(self, station: str, label: str) -> Load | None:
        """With no check of the tracking, a hoist gets from a tank whatever is there."""
        load = self.tracked(station, label)
        if load is None and self.loads[station] and not self._line.station[station].buffer:
            return self.loads[station][0]
        return load

    def on_change(self, station: str, action: Action) -> Timer:
        """Run the action once, when a load next arrives in the station or frees it."""
        timer = Timer(action)
        self._waiting[station] = [*(t for t in self._waiting[station] if t.action), timer]
        return timer

    def put_in(self, station: str, job_id: str, named: bool = True, by_hand: bool = False) -> None:
        self._judge.load_put_in(station, job_id)
        self._judge.station_taken(station, job_id)
        self._enter(station, Load(job_id, job_id, named=named), by_hand)

    def take_off(self, place: str, load: Load, *, by_hand: bool = False) -> None:
        self._take_out(place, load, by_hand)
        self._judge.load_taken_off(load.job_id, by_hand)

    def move_by_hand(self, place: str, load: Load, station: str) -> None:
        self._take_out(place, load, by_hand=True)
        self._judge.station_taken(station, load.job_id)
        load.named = True
        self._enter(station, load, by_hand=True)

    def start_lifting(self, hoist: str, station: str, load: Load) -> None:
        self.hooks[hoist] = load
        self._hanging_over[hoist] = station
        self._leave(station, load)

    def relabel(self, hoist: str, label: str) -> None:
        load = self.hooks[hoist]
        load.label, load.named = label, True
        self._judge.load_hooked(hoist, load.job_id, label)

    def raise_clear(self, hoist: str) -> None:
        if station := self._hanging_over.pop(hoist, None):
            self._free(station, self.hooks[hoist])

    def start_lowering(self, hoist: str, station: str) -> None:
        self._hanging_over[hoist] = station
        self._judge.station_taken(station, self.hooks[hoist].job_id)

    def finish_lowering(self, hoist: str) -> None:
        load = self.hooks.pop(hoist)
        if station := self._hanging_over.pop(hoist, None):
            self._enter(station, load)
        else:
            self._judge.load_dropped(hoist, load.job_id)

    def _take_out(self, place: str, load: Load, by_hand: bool) -> None:
        if place in self.loads:
            self._leave(place, load, by_hand)
            self._free(place, load, by_hand)
        else:
            del self.hooks[place]

    def _enter(self, station: str, load: Load, by_hand: bool = False) -> None:
        load.arrived_ms, load.signal_ms = self._agenda.now_ms, None
        self.loads[station].append(load)
        self._judge.load_entered(station, load.job_id, by_hand)
        self.sensors[station].load_arrived(load)
        self._wake(station)

    def _leave(self, station: str, load: Load, by_hand: bool = False) -> None:
        self.loads[station].remove(load)
        self._judge.load_left(load.job_id, by_hand)
        self.sensors[station].load_left(load)

    def _free(self, station: str, load: Load, by_hand: bool = False) -> None:
        self._judge.station_freed(station, load.job_id, by_hand)
        if (recovery_ms := self._line.station[station].recovery_ms) and not by_hand:
            self._recovering[station] = self._agenda.now_ms + recovery_ms, load
            self._agenda.after(recovery_ms, lambda: self._wake(station))
        self._wake(station)

    def _wake(self, station: str) -> None:
        for timer in self._waiting.pop(station, ()):
            self._agenda.after(0, timer.fire)
