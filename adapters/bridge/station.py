"""A station's gateway: it pairs treats with loads, and tells the PLC the one thing to do there now.

A treat starts and completes by the load tracking alone. The PLC is asked for what only it can do: `load` and
`unload`, and `treat`, which applies the setpoints and waits for the signal. Giving any of them again is
harmless until it has completed, so they outlive a restart of the PLC.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from adapters.bridge.gateway import BridgedGateway, GatewayRecord, Shared
from adapters.bridge.mailbox import News
from adapters.bridge.plc_clock import PlcClock
from adapters.bridge.tracking import TrackedLoad
from adapters.plc.codes import LARGEST_VALUE, LAST_SEQ, NO_VALUE, Kind, Mode, Sensor, load_number
from adapters.plc.table import Values
from controller.model.input.order_spec import SETPOINT_PREFIX
from controller.model.messages.equipment import Transfer, Treat

SENSOR_PATIENCE_S = 2.0  # A load sensor may lag or flicker for this long.
_CLOCK_SLACK_MS = 1000


class _Task(NamedTuple):
    kind: Kind
    treat: Treat
    start_ms: int


class BridgedStation(BridgedGateway[Treat]):
    def __init__(
        self,
        shared: Shared,
        equipment: str,
        record: GatewayRecord,
        transfers_of: Callable[[str], list[Transfer]],
    ) -> None:
        """`transfers_of` gives a job's open transfers."""
        super().__init__(shared, equipment, record)
        self.station = shared.table.line.station[equipment]
        self._transfers_of = transfers_of
        self._empty_since_s: float | None = None  # While the sensor denies a tracked load.
        self._last_missing = ""
        self._warned: set[str] = set()

    @property
    def vanished(self) -> str:
        """The job that left here with no command and has not turned up elsewhere, if there is one."""
        return "" if self._last_missing in self._tracking.loads else self._last_missing

    @property
    def _sensor(self) -> int:
        return Sensor.ABSENT if self.station.buffer else self._shared.sensor(self.id)

    def put_in(self, job_id: str, time_ms: int, *, by_hand: bool = False) -> None:
        self._tracking.put(job_id, self.id, time_ms, alone=not self.station.buffer, by_hand=by_hand)

    def load_arrived(self, load: TrackedLoad) -> None:
        """A job that comes back may have two treats waiting. The earlier step goes first."""
        self._last_missing, self._empty_since_s = "", None
        waiting = [treat for treat in self._treats_of(load.job_id) if not self._has_started(treat)]
        for treat in waiting:
            if treat.step == min(other.step for other in waiting):
                self._start(treat, load)

    def load_left(self, load: TrackedLoad, time_ms: int) -> None:
        for treat in self._treats_of(load.job_id):
            if self._has_started(treat):
                self._report(treat.command_id, "completed", time_ms)

    def may_hold(self, job_id: str) -> bool:
        """Whether a load here that the tracking has no name for can be this job's, as a transfer claims."""
        seen = self._sensor == Sensor.OCCUPIED or (self._sensor == Sensor.ABSENT and self.station.manual)
        staying = [load for load in self._tracking.at(self.id) if not self._is_left_to_people(load)]
        return seen and job_id not in self._tracking.loads and (self.station.buffer or not staying)

    def decide(self, clock: PlcClock) -> None:
        self._follow_sensor()
        self._find_loads_moved_by_hand()
        self._fail_loadings()
        if self.mailbox.untaken is not None:
            return
        task, running, waiting = self._next_task(), self.mailbox.running, self.mailbox.waiting
        wanted = (task.kind, task.treat.command_id) if task else None
        if waiting:
            sooner = (
                task and task.kind == Kind.UNLOAD and task.start_ms < waiting.start_ms
            )  # Its signal came.
            if (waiting.kind, waiting.command_id) != wanted or sooner:
                self._post(clock, Kind.WITHDRAW)
        elif running and not self._is_needed(running.kind, running.command_id):
            self._post(clock, Kind.REST)
        elif running and (running.kind != Kind.TREAT or (running.kind, running.command_id) == wanted):
            pass
        elif task:
            treat, expires = task.treat, task.kind == Kind.LOAD and not self.station.manual
            latest_ms = treat.expires_ms if expires else None
            self._post(
                clock, task.kind, treat.command_id, task.start_ms, latest_ms, **self._table_fields(treat)
            )

    def _next_task(self) -> _Task | None:
        """A buffer may have several. Loading and unloading go first, then a soak that awaits its signal."""
        timed, soaks, coming = [], [], []
        for treat in self.open.values():
            load = self._tracking.find(treat.job_id, self.id)
            if load and self._has_started(treat):
                if self._is_replaced(treat):
                    continue
                if load.done_ms is None:  # Else the PLC would switch the current on again.
                    soaks.append(_Task(Kind.TREAT, treat, load.arrived_ms))
                if treat.unloads and (due_ms := self._unload_ms(treat, load)) is not None:
                    timed.append(_Task(Kind.UNLOAD, treat, due_ms))
            elif not self._is_waiting(treat.command_id):
                continue
            elif treat.loads:
                if self.mode == Mode.READY and self._has_room():
                    timed.append(_Task(Kind.LOAD, treat, treat.start_ms))
            elif self._sensor != Sensor.ABSENT and self._is_on_its_way(treat):
                coming.append(_Task(Kind.TREAT, treat, self._shared.now_ms))
        if due := [task for task in timed if task.start_ms <= self._shared.horizon_ms]:
            return min(due, key=lambda task: task.start_ms)
        if soaks:
            awaited = [task for task in soaks if task.treat.until_done]
            return min(awaited, key=_start_ms) if awaited else max(soaks, key=_start_ms)
        return min(reversed(coming), key=lambda task: task.treat.step, default=None)

    def _is_on_its_way(self, treat: Treat) -> bool:
        """Then the PLC starts the soak by its own sensor, even if the bridge is down as the load arrives."""
        waiting = self.mailbox.waiting or self.mailbox.running
        held = waiting is not None and waiting.command_id == treat.command_id
        load = self._tracking.loads.get(treat.job_id)
        carried = load and any(
            move.equipment == load.place and move.target == self.id
            for move in self._transfers_of(treat.job_id)
        )
        return bool(carried) and (held or self._sensor == Sensor.EMPTY)

    def _is_needed(self, kind: Kind, command_id: str) -> bool:
        treat = self.open.get(command_id)
        if treat is None or self._commands[command_id].fate:
            return False
        if kind == Kind.TREAT:
            return self._has_started(treat) or self._is_on_its_way(treat)
        return self._has_started(treat) == (kind == Kind.UNLOAD)

    def _unload_ms(self, treat: Treat, load: TrackedLoad) -> int | None:
        least_ms = load.arrived_ms + treat.min_ms
        most_ms = None if treat.max_ms is None else load.arrived_ms + treat.max_ms
        if self.station.manual:
            return least_ms
        wished_ms = load.done_ms if treat.until_done else treat.end_ms
        if wished_ms is None:
            return most_ms
        return max(wished_ms, least_ms) if most_ms is None else min(max(wished_ms, least_ms), most_ms)

    def _table_fields(self, treat: Treat) -> dict[str, int]:
        """Raises OverflowError or TypeError for a setpoint that the table cannot hold."""
        fields = {
            "load": load_number(treat.job_id),
            "step_no": min(max(0, treat.step), LAST_SEQ),
            "until_done": int(treat.until_done),
            "min_ms": _duration_ms(treat.min_ms),
            "max_ms": NO_VALUE if treat.max_ms is None else _duration_ms(treat.max_ms),
            "planned_ms": _duration_ms(treat.end_ms - treat.start_ms),
        }
        for name, field in self.tags.setpoints.items():
            value = (treat.model_extra or {}).get(SETPOINT_PREFIX + name)
            if not isinstance(value, int | float | None) or value != value:
                raise TypeError(f"the setpoint {name} is no number")
            fields[field] = self._shared.table.to_counts(name, value)
        return fields

    def _why_refused(self, command: Treat) -> str:
        try:
            self._table_fields(command)
        except (OverflowError, TypeError) as error:
            return str(error)
        return "expired" if self._shared.now_ms > command.expires_ms and not self.station.manual else ""

    def _accepted(self, command: Treat) -> None:
        for key in command.model_extra or {}:
            name = key.removeprefix(SETPOINT_PREFIX)
            if name != key and name not in self.tags.setpoints and len(self._warned) < 100:
                if name not in self._warned:
                    self._shared.warn(
                        self.id, f"the table has no setpoint {name!r:.80}, so it is not applied"
                    )
                self._warned.add(name)
        # A treat for a load that is yet to come starts in the future, or has a transfer under way.
        overdue = command.start_ms <= self._shared.now_ms + _CLOCK_SLACK_MS
        is_here = overdue and not command.loads and not self._transfers_of(command.job_id)
        comes_back = any(
            self._has_started(t) and t.step < command.step for t in self._treats_of(command.job_id)
        )
        if (load := self._tracking.find(command.job_id, self.id)) and (is_here or not comes_back):
            self._start(command, load)
        else:
            self._commands[command.command_id].load_is_here = is_here

    def _apply(self, news: News, command: Treat) -> None:
        kind, load = news.handed.kind, self._tracking.find(command.job_id, self.id)
        happened = news.what == "completed"
        if news.what == "lost" and kind == Kind.LOAD and not self.station.manual:
            happened = self._sensor == Sensor.OCCUPIED and not self._tracking.at(self.id)
        if happened and kind == Kind.LOAD and not load:
            self.put_in(command.job_id, news.time_ms)
        elif happened and kind == Kind.UNLOAD and load:
            self._tracking.remove(command.job_id, news.time_ms)
        elif happened and kind == Kind.TREAT and load and load.done_ms is None:
            load.done_ms = news.time_ms
            self._tracking.save(load)
            for treat in self._treats_of(load.job_id):
                if treat.until_done and self._has_started(treat):
                    self._report(treat.command_id, "done", load.done_ms)
        elif news.what == "failed" and news.reason not in ("replaced", "reboot"):
            self._report(command.command_id, "failed", news.time_ms, reason=news.reason)

    def _start(self, treat: Treat, load: TrackedLoad) -> None:
        self._report(treat.command_id, "started", load.arrived_ms)
        if treat.until_done and load.done_ms is not None:
            self._report(treat.command_id, "done", load.done_ms)
        self.status_wanted = True  # So that even a short soak has its measured values.

    def _follow_sensor(self) -> None:
        tracked, real_s = self._tracking.at(self.id), self._shared.real_s
        if not tracked or self._sensor != Sensor.EMPTY:
            self._empty_since_s = None
        elif self._empty_since_s is None:
            self._empty_since_s = real_s
        elif real_s - self._empty_since_s >= SENSOR_PATIENCE_S:
            self._last_missing = tracked[0].job_id
            self._tracking.remove(self._last_missing, self._shared.now_ms)

    def _find_loads_moved_by_hand(self) -> None:
        for treat in [treat for key, treat in self.open.items() if self._commands[key].load_is_here]:
            if self._sensor == Sensor.EMPTY or (
                self._sensor == Sensor.OCCUPIED and self._tracking.at(self.id)
            ):
                continue
            elsewhere = self._tracking.loads.get(treat.job_id)
            if elsewhere is None or self._shared.sensor(elsewhere.place) != Sensor.OCCUPIED:
                self.put_in(treat.job_id, self._shared.now_ms, by_hand=True)

    def _fail_loadings(self) -> None:
        now_ms = self._shared.now_ms
        for key, treat in list(self.open.items()):
            if not treat.loads or not self._is_waiting(key) or now_ms < treat.start_ms:
                continue
            if self.mode != Mode.READY:
                self._end_unbegun(key, "failed", "not_ready")
            elif now_ms > treat.expires_ms and not self.station.manual and not self.mailbox.holds(key):
                self._report(key, "failed", reason="expired" if self._has_room() else "occupied")

    def _has_room(self) -> bool:
        """A person puts the rack in before they say so, and an automatic loading trips the sensor too."""
        loading = self.station.manual or any(handed.kind == Kind.LOAD for handed in self.mailbox.handed)
        unnamed = self._sensor == Sensor.OCCUPIED and not loading
        return self.station.buffer or not (self._tracking.at(self.id) or unnamed)

    def _is_left_to_people(self, load: TrackedLoad) -> bool:
        """With no button, only the controller hears that such a load is off."""
        return self.station.manual and any(treat.unloads for treat in self._treats_of(load.job_id))

    def _is_replaced(self, treat: Treat) -> bool:
        """After an adjustment a soak has two treats, and the later one counts."""
        return [other for other in self._treats_of(treat.job_id) if self._has_started(other)][-1] is not treat

    def _has_started(self, treat: Treat) -> bool:
        return self._commands[treat.command_id].report.state != "accepted"

    def _treats_of(self, job_id: str) -> list[Treat]:
        return [treat for treat in self.open.values() if treat.job_id == job_id]

    def _status_fields(self, state: Values) -> dict[str, Any]:
        table, tracked = self._shared.table, self._tracking.at(self.id)
        readings = {name: table.from_counts(name, state[field]) for name, field in self.tags.measured.items()}
        return {
            "load": tracked[0].job_id if tracked and not self.station.buffer else None,
            "occupied": None if self._sensor == Sensor.ABSENT else self._sensor == Sensor.OCCUPIED,
            "measured": {name: value for name, value in readings.items() if value is not None},
        }


def _start_ms(task: _Task) -> int:
    return task.start_ms


def _duration_ms(time_ms: int) -> int:
    return min(max(0, time_ms), LARGEST_VALUE)
