"""A station's gateway: it pairs treats with loads, signals the end of a soak, and loads and unloads."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from pydantic import ValidationError

from adapters.simulator.event_queue import Timer
from adapters.simulator.gateway import Send, SimulatedGateway, Trouble
from adapters.simulator.hall import Hall
from adapters.simulator.load_positions import Load
from adapters.simulator.meters import Meters, setpoints_of
from controller.model.messages.equipment import Status, Treat
from controller.model.units import NEVER_MS


@dataclass(slots=True)
class Treatment:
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
        self.meters = Meters(hall.settings.random(f"meters {station}"))
        self._random = hall.settings.random(f"station {station}")
        self._buffer = hall.line.station[station].buffer
        self._treatments: dict[str, Treatment] = {}
        self._signals: dict[Load, Timer] = {}  # From when one is first asked for, until the load leaves.
        hall.floor.sensors[station] = self

    def reboot(self) -> None:
        for command_id in list(self._treatments):
            self._drop(command_id, "reboot")

    def end(self, trouble: Trouble) -> None:
        super().end(trouble)
        if trouble == "no_signal":
            for load in list(self._signals):
                self._signal_if_due(load)

    def load_arrived(self, load: Load) -> None:
        """A job that comes back to a station may have two treats waiting. The earlier step goes first."""
        waiting = [t for t in self._treatments.values() if t.load is None and t.treat.job_id == load.label]
        first_step = min((treatment.treat.step for treatment in waiting), default=0)
        for treatment in waiting:
            if treatment.treat.step == first_step:
                self._start(treatment, load)

    def load_left(self, load: Load) -> None:
        self._note_use(load.job_id, load.arrived_ms)
        self._signals.pop(load, Timer()).cancel()
        for treatment in self._treatments_of(load):
            self._withdraw(treatment.treat.command_id)
            self._tell_of_leaving(treatment.treat, load)

    def signal_now(self, load: Load) -> None:
        """Somebody has ended the soak by other means, and has told the controller."""
        if load.signal_ms is None:
            load.signal_ms = self._hall.agenda.now_ms
            self._hall.judge.signal_came(load.job_id)
            self._reconsider()

    def treat_of(self, load: Load) -> Treat | None:
        """The running one. Of two, the later replaces the earlier."""
        return next((treatment.treat for treatment in reversed(self._treatments_of(load))), None)

    def will_unload(self, job_id: str) -> bool:
        return any(t.load and t.load.job_id == job_id and t.treat.unloads for t in self._treatments.values())

    def _treatments_of(self, load: Load) -> list[Treatment]:
        return [treatment for treatment in self._treatments.values() if treatment.load is load]

    def _break_down(self) -> None:
        """A load in a failed tank stays there, and can still be lifted out or unloaded."""

    def _load(self) -> str | None:
        if self._buffer:
            return None
        return next((t.treat.job_id for t in self._treatments.values() if t.load and t.load.named), None)

    def _occupied(self) -> bool | None:
        return None if self._buffer else bool(self._hall.floor.loads[self.equipment])

    def _status(self) -> Status:
        status = super()._status()
        running = [treatment.treat for treatment in self._treatments.values() if treatment.load]
        if running and (readings := self.meters.read(running[-1], self._hall.agenda.now_ms)):
            with suppress(ValidationError):  # A setpoint that no status can hold is not measured.
                return Status.model_validate({**dict(status), "measured": readings})
        return status

    def _take(self, command: Treat) -> None:
        self._hall.judge.treat_commanded(self.equipment, command)
        if (expired := self.now_ms > self._expiry_ms(command)) or self._troubles["refusing"]:
            self._fail(command.command_id, "expired" if expired else "refused")
            return
        self._report(command.command_id, "accepted")
        load = self._hall.floor.tracked(self.equipment, command.job_id)
        comes_back = any(t.load is load and t.treat.step < command.step for t in self._treatments.values())
        treatment = self._treatments[command.command_id] = Treatment(command)
        if load and not comes_back:
            self._start(treatment, load)
        else:
            self._set_timers(treatment)

    def _withdraw(self, command_id: str) -> None:
        if treatment := self._treatments.pop(command_id, None):
            treatment.cancel_timers()

    def _drop(self, command_id: str, reason: str) -> None:
        self._withdraw(command_id)
        self._fail(command_id, reason)

    def _reconsider(self) -> None:
        for treatment in self._treatments.values():
            self._set_timers(treatment)

    def _start(self, treatment: Treatment, load: Load) -> None:
        treat, treatment.load = treatment.treat, load
        if load.named:
            self._report(treat.command_id, "started", load.arrived_ms + self._clock_offset_ms)
        self._hall.judge.treat_started(self.equipment, treat)
        load.soaks[treat.step] = self.equipment, treat.min_ms
        for each in self._treatments_of(load):
            self._set_timers(each)
        if setpoints_of(treat):
            self.send_status()  # So that even a short soak has a reading.
        if treat.until_done and load.signal_ms is not None:
            self._tell_of_signal(treat, load)
        elif treat.until_done and load not in self._signals:
            load.signal_due_ms = load.arrived_ms + self._time_to_signal_ms(treat)
            self._signals[load] = self._hall.agenda.at(load.signal_due_ms, partial(self._signal_if_due, load))

    def _signal_if_due(self, load: Load) -> None:
        now_ms = self._hall.agenda.now_ms
        if load.signal_ms is None and load.signal_due_ms <= now_ms and not self._troubles["no_signal"]:
            load.signal_ms = now_ms
            self._hall.judge.signal_came(load.job_id)
            self._announce_signal(load)

    def _announce_signal(self, load: Load) -> None:
        for treatment in self._treatments_of(load):
            if treatment.treat.until_done:
                self._tell_of_signal(treatment.treat, load)
                self._set_timers(treatment)

    def _set_timers(self, treatment: Treatment) -> None:
        treatment.cancel_timers()
        treat, load = treatment.treat, treatment.load
        if load is None and treat.loads:
            treatment.timers = [self._at(self._loading_ms(treat), partial(self._put_in, treatment))]
        elif load is not None and treat.unloads and treat is self.treat_of(load):
            treatment.timers = [self._at(self._unloading_ms(treat, load), partial(self._take_off, load))]

    def _put_in(self, treatment: Treatment) -> None:
        treatment.cancel_timers()
        treat, floor = treatment.treat, self._hall.floor
        if self.now_ms > self._expiry_ms(treat) or not self.ready:
            self._drop(treat.command_id, "expired" if self.ready else "not_ready")
        elif floor.has_room(self.equipment):
            self._place_load(treat)
        else:
            treatment.timers = [
                floor.on_change(self.equipment, partial(self._put_in, treatment)),
                self._at(self._expiry_ms(treat) + 1, partial(self._drop, treat.command_id, "occupied")),
            ]

    # The rest is what differs where a person does the work.

    def _expiry_ms(self, treat: Treat) -> int:
        return treat.expires_ms

    def _loading_ms(self, treat: Treat) -> int:
        return treat.start_ms

    def _unloading_ms(self, treat: Treat, load: Load) -> int:
        arrived_ms = load.arrived_ms + self._clock_offset_ms
        wanted_ms = treat.end_ms if not treat.until_done else NEVER_MS if load.signal_ms is None else 0
        latest_ms = NEVER_MS if treat.max_ms is None else arrived_ms + treat.max_ms
        return min(max(wanted_ms, arrived_ms + treat.min_ms), latest_ms)

    def _time_to_signal_ms(self, treat: Treat) -> int:
        spread_ms = self._hall.settings.signal_spread_ms
        expected_ms = self._hall.judge.expected_soak_ms(self.equipment, treat)
        return max(0, expected_ms + self._random.randint(-spread_ms, spread_ms))

    def _place_load(self, treat: Treat) -> None:
        self._hall.floor.put_in(self.equipment, treat.job_id)

    def _take_off(self, load: Load) -> None:
        self._hall.floor.take_off(self.equipment, load)

    def _tell_of_signal(self, treat: Treat, load: Load) -> None:
        assert load.signal_ms is not None
        self._report(treat.command_id, "done", load.signal_ms + self._clock_offset_ms)

    def _tell_of_leaving(self, treat: Treat, load: Load) -> None:
        self._report(treat.command_id, "completed")
