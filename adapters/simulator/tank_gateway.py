"""A station's gateway: it pairs treat commands with loads, and loads and unloads the line."""

from dataclasses import dataclass, field
from functools import partial

from adapters.simulator.event_queue import Timer
from adapters.simulator.gateway import Send, SimulatedGateway
from adapters.simulator.load_positions import Load
from adapters.simulator.machine import Hall
from controller.model.messages.equipment import Treat


@dataclass(slots=True)
class _Treatment:
    treat: Treat
    load: Load | None = None  # Set once it has started.
    timers: list[Timer] = field(default_factory=list)

    def cancel_timers(self) -> None:
        for timer in self.timers:
            timer.cancel()
        self.timers = []


class TankGateway(SimulatedGateway[Treat]):
    def __init__(self, hall: Hall, station: str, send: Send) -> None:
        super().__init__(hall, station, send)
        self._buffer = hall.line.station[station].buffer
        self._treatments: dict[str, _Treatment] = {}
        hall.floor.sensors[station] = self

    def reboot(self) -> None:
        for command_id in list(self._treatments):
            self._drop(command_id, "reboot")

    def load_arrived(self, load: Load) -> None:
        """A job that comes back to a station may have two treats waiting. The earlier step goes first."""
        waiting = [t for t in self._treatments.values() if t.load is None and t.treat.job_id == load.label]
        first_step = min((treatment.treat.step for treatment in waiting), default=0)
        for treatment in waiting:
            if treatment.treat.step == first_step:
                self._start(treatment, load)

    def load_left(self, load: Load) -> None:
        self._note_use(load.job_id, load.arrived_ms)
        for command_id in [key for key, treatment in self._treatments.items() if treatment.load is load]:
            self._withdraw(command_id)
            self._report(command_id, "completed")

    def will_unload(self, load: Load) -> bool:
        return any(t.load is load and t.treat.unloads for t in self._treatments.values())

    def _break_down(self) -> None:
        """A load in a failed tank stays there, and can still be lifted out or unloaded."""

    def _load(self) -> str | None:
        if self._buffer:
            return None
        return next((t.treat.job_id for t in self._treatments.values() if t.load), None)

    def _occupied(self) -> bool | None:
        return None if self._buffer else bool(self._hall.floor.loads[self.equipment])

    def _take(self, command: Treat) -> None:
        self._hall.judge.treat_commanded(self.equipment, command)
        if self.now_ms > command.expires_ms or self._troubles["refusing"]:
            self._fail(command.command_id, "expired" if self.now_ms > command.expires_ms else "refused")
            return
        self._report(command.command_id, "accepted")
        load = self._hall.floor.tracked(self.equipment, command.job_id)
        comes_back = any(t.load is load and t.treat.step < command.step for t in self._treatments.values())
        treatment = self._treatments[command.command_id] = _Treatment(command)
        if load and not comes_back:
            self._start(treatment, load)
        else:
            self._set_timers(treatment)

    def _withdraw(self, command_id: str) -> None:
        self._treatments.pop(command_id).cancel_timers()

    def _drop(self, command_id: str, reason: str) -> None:
        self._withdraw(command_id)
        self._fail(command_id, reason)

    def _reconsider(self) -> None:
        for treatment in self._treatments.values():
            self._set_timers(treatment)

    def _start(self, treatment: _Treatment, load: Load) -> None:
        treatment.load = load
        self._report(treatment.treat.command_id, "started", load.arrived_ms + self._clock_offset_ms)
        self._hall.judge.treat_started(self.equipment, treatment.treat)
        self._set_timers(treatment)

    def _set_timers(self, treatment: _Treatment) -> None:
        treatment.cancel_timers()
        treat, load = treatment.treat, treatment.load
        if load is None and treat.loads:
            treatment.timers = [self._at(treat.start_ms, partial(self._put_in, treatment))]
        elif load is not None and treat.unloads:
            arrived_ms = load.arrived_ms + self._clock_offset_ms
            due_ms = max(treat.end_ms, arrived_ms + treat.min_ms)
            if treat.max_ms is not None:
                due_ms = min(due_ms, arrived_ms + treat.max_ms)
            treatment.timers = [self._at(due_ms, partial(self._hall.floor.take_off, self.equipment, load))]

    def _put_in(self, treatment: _Treatment) -> None:
        treatment.cancel_timers()
        treat, floor = treatment.treat, self._hall.floor
        if self.now_ms > treat.expires_ms or not self.ready:
            self._drop(treat.command_id, "expired" if self.ready else "not_ready")
        elif floor.has_room(self.equipment):
            floor.put_in(self.equipment, treat.job_id)
        else:
            treatment.timers = [
                floor.on_change(self.equipment, partial(self._put_in, treatment)),
                self._at(treat.expires_ms + 1, partial(self._drop, treat.command_id, "occupied")),
            ]
