"""What the function blocks of config/plc/hoistline.st do, with the simulated plant as the machinery."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any

from adapters.plc.codes import CLOCK_PERIOD_MS, NO_VALUE, Kind, Mode, Reason, Result, Sensor, since_ms
from adapters.plc.fields import OUTCOME_FIELDS
from adapters.plc.table import POSITION, EquipmentTags, PlcTable, Values
from adapters.simulator.event_queue import Timer
from adapters.simulator.plant import Plant
from controller.model.input.fields import MAX_EPOCH_MS
from controller.model.input.order_spec import SETPOINT_PREFIX
from controller.model.messages.equipment import Cancel, Report, Status, Transfer, Travel, Treat

SIMULATED_FAULT_CODE = 1
_SHOWN_AHEAD_MS = CLOCK_PERIOD_MS // 4
_MODES = {"ready": Mode.READY, "fault": Mode.FAULT, "manual": Mode.MANUAL, "offline": Mode.OFFLINE}


@dataclass(slots=True)
class Backplane:
    """What the blocks of one PLC share."""

    table: PlcTable
    plant: Plant
    label_of: Callable[[int], str]  # The plant's name for a load's number.
    clock_shift_ms: int = 0
    moves_begun: int = 0

    def tick(self, time_ms: int) -> int:
        return (time_ms + self.clock_shift_ms) % CLOCK_PERIOD_MS

    def time_ms(self, tick: int) -> int:
        now_ms = self.plant.agenda.now_ms
        return MAX_EPOCH_MS if tick == NO_VALUE else now_ms + since_ms(tick, self.tick(now_ms))


class SimulatedBlock(ABC):
    def __init__(self, plane: Backplane, tags: EquipmentTags) -> None:
        self.tags = tags
        self.state = dict.fromkeys(tags.state, 0)
        self.stations_in_use: list[str] = []  # Whose sensors a hoist's last two transfers bear on.
        self._plane, self._plant = plane, plane.plant
        self._numbers = count(1)
        self._answered = False
        self._waiting: tuple[str, Values] | None = None  # Each under the id that the plant knows it by.
        self._running: tuple[str, Values] | None = None

    def take(self, command: Values) -> bool:
        """Returns False while a fault keeps the equipment from hearing."""
        if not self._withdraw():
            return False
        self.state["taken"] = command["seq"]
        if command["kind"] != Kind.WITHDRAW:
            self._waiting = (f"{self.tags.name:.40}-{next(self._numbers)}", command)
            self._wait(*self._waiting)
        return True

    def end_session(self) -> None:
        self._withdraw()

    def see_status(self, status: Status) -> None:
        plane, state = self._plane, self.state
        state["mode"] = _MODES[status.state].value
        state["fault_code"] = SIMULATED_FAULT_CODE if status.state == "fault" else 0
        state["down_from"] = state["down_until"] = NO_VALUE
        horizon_ms = self._plant.agenda.now_ms + _SHOWN_AHEAD_MS
        for period in status.unavailable[:1]:
            if period.from_ms < horizon_ms:
                state["down_from"] = plane.tick(period.from_ms)
            if period.until_ms is not None and period.until_ms < horizon_ms:
                state["down_until"] = plane.tick(period.until_ms)
        state |= self._sensed(status)

    def see_report(self, report: Report) -> None:
        self._answered = True
        self._follow(report)

    @abstractmethod
    def _wait(self, command_id: str, command: Values) -> None: ...

    @abstractmethod
    def _follow(self, report: Report) -> None: ...

    @abstractmethod
    def _sensed(self, status: Status) -> dict[str, int]: ...

    def _withdraw(self) -> bool:
        if not self._cancel(self._waiting[0] if self._waiting else "nothing"):
            return False
        self._waiting = None
        return True

    def _cancel(self, command_id: str) -> bool:
        return self._send(Cancel, "cancel", cancels=command_id)

    def _send(self, kind: type[Transfer | Travel | Treat | Cancel], command_id: str, **fields: Any) -> bool:
        now_ms, self._answered = self._plant.agenda.now_ms, False
        fields = {"start_ms": now_ms, "end_ms": now_ms, "expires_ms": MAX_EPOCH_MS} | fields
        self._plant.receive(
            self.tags.id, kind(command_id=command_id, equipment=self.tags.id, epoch=0, **fields)
        )
        return self._answered

    def _begin(self, began_ms: int | None) -> None:
        """Make the waiting command the latest. None means that it is about to fail unbegun."""
        assert self._waiting
        self._running, self._waiting = self._waiting, None
        self.state |= {f"prev_{field}": self.state[field] for field in OUTCOME_FIELDS}
        began = NO_VALUE if began_ms is None else self._plane.tick(began_ms)
        outcome = (self._running[1]["seq"], Result.RUNNING.value, 0, began, NO_VALUE)
        self.state |= dict(zip(OUTCOME_FIELDS, outcome, strict=True))

    def _end(self, reason: str = "", time_ms: int | None = None) -> None:
        self._running = None
        self.state["result"] = (Result.FAILED if reason else Result.COMPLETED).value
        self.state["reason"] = Reason.__members__.get(reason.upper(), Reason.FAULT).value if reason else 0
        self.state["ended"] = self._plane.tick(self._plant.agenda.now_ms if time_ms is None else time_ms)

    def _refuse(self, reason: str) -> None:
        self._begin(None)
        self._end(reason)


class SimulatedHoistBlock(SimulatedBlock):
    def _wait(self, command_id: str, command: Values) -> None:
        plane, state, kind = self._plane, self.state, command["kind"]
        if command["after"] == state["seq"] and state["result"] == Result.FAILED:
            self._refuse("flushed")
            return
        start_ms, stations = plane.time_ms(command["start"]), plane.table.line.stations
        phases = {name: command[name] for name in ("lift_ms", "drip_ms", "lower_ms")}
        fields: dict[str, Any] = {
            "start_ms": start_ms,
            "end_ms": start_ms + sum(phases.values()) + command["run_ms"],
            "expires_ms": plane.time_ms(command["latest"]),
            "from_m": plane.table.from_counts(POSITION, command["from_position"]),
            "to_m": plane.table.from_counts(POSITION, command["to_position"]),
        }
        try:
            if kind == Kind.TRAVEL:
                self._send(Travel, command_id, **fields)
            elif kind in (Kind.TRANSFER, Kind.PUT_DOWN):
                source = stations[command["source"] - 1].id if kind == Kind.TRANSFER else self.tags.id
                target, label = stations[command["target"] - 1].id, plane.label_of(command["load"])
                self.stations_in_use = [*self.stations_in_use[-2:], source, target]
                self._send(
                    Transfer, command_id, job_id=label, source=source, target=target, **fields, **phases
                )
            else:
                self._refuse("refused")
        except (ValueError, IndexError):  # Any client may write the table.
            self._refuse("refused")

    def _follow(self, report: Report) -> None:
        if self._waiting and report.command_id == self._waiting[0]:
            if report.state == "started":
                self._plane.moves_begun += 1
                self._begin(report.time_ms)
            elif report.state == "failed" and not self._running:
                self._refuse(report.reason)
        elif (
            self._running
            and report.command_id == self._running[0]
            and report.state in ("completed", "failed")
        ):
            self._end(report.reason, report.time_ms)
            if report.state == "completed":
                self.state["timed_seq"] = self.state["seq"]
                self.state |= {name: getattr(report, name) or 0 for name in ("lift_ms", "run_ms", "lower_ms")}

    def _sensed(self, status: Status) -> dict[str, int]:
        sensor = Sensor.OCCUPIED if status.load else Sensor.EMPTY
        return {"sensor": sensor.value, "position": self._plane.table.to_counts(POSITION, status.position_m)}


class SimulatedStationBlock(SimulatedBlock):
    """Each command is a treat of its own to the plant's gateway, which ends it when the load leaves."""

    _timer = Timer()

    def _wait(self, command_id: str, command: Values) -> None:
        if command["kind"] == Kind.TREAT:
            self._ask(command_id, command)
        else:
            self._timer = self._plant.agenda.at(self._plane.time_ms(command["start"]), self._start)

    def _withdraw(self) -> bool:
        heard = super()._withdraw()
        if heard:
            self._timer.cancel()
        return heard

    def _start(self) -> None:
        assert self._waiting
        command_id, command = self._waiting
        now_ms = self._plant.agenda.now_ms
        self._end_running()
        if now_ms > self._plane.time_ms(command["latest"]):
            self._refuse("expired")
        elif command["kind"] == Kind.REST:
            self._waiting = None
        elif command["kind"] not in (Kind.LOAD, Kind.UNLOAD):
            self._refuse("refused")
        else:
            self._begin(now_ms)
            if not self._ask(command_id, command):
                self._end("refused")

    def _end_running(self) -> None:
        if self._running:
            command_id = self._running[0]
            self._end("replaced")
            self._cancel(command_id)

    def _ask(self, command_id: str, command: Values) -> bool:
        table, kind, now_ms = self._plane.table, command["kind"], self._plant.agenda.now_ms
        setpoints = {
            name: table.from_counts(name, command[field]) for name, field in self.tags.setpoints.items()
        }
        return self._send(
            Treat,
            command_id,
            job_id=self._plane.label_of(command["load"]),
            step=command["step_no"],
            min_ms=command["min_ms"],
            max_ms=None if command["max_ms"] == NO_VALUE else command["max_ms"],
            loads=kind == Kind.LOAD,
            unloads=kind == Kind.UNLOAD,
            until_done=command["until_done"] == 1,
            end_ms=now_ms if kind == Kind.UNLOAD else now_ms + command["planned_ms"],
            expires_ms=self._plane.time_ms(command["latest"]),
            **{SETPOINT_PREFIX + name: value for name, value in setpoints.items() if value is not None},
        )

    def _follow(self, report: Report) -> None:
        if self._waiting and report.command_id == self._waiting[0] and report.state in ("started", "failed"):
            self._end_running()
            self._begin(report.time_ms if report.state == "started" else None)
        if self._running and report.command_id == self._running[0]:
            awaited = {Kind.LOAD: "started", Kind.TREAT: "done", Kind.UNLOAD: "completed"}
            if report.state in ("failed", awaited[Kind(self._running[1]["kind"])]):
                self._end(report.reason, report.time_ms)

    def _sensed(self, status: Status) -> dict[str, int]:
        sensor = Sensor.ABSENT if status.occupied is None else Sensor(status.occupied)
        sensed = {"sensor": sensor.value}
        for name, field in self.tags.measured.items():
            try:
                sensed[field] = self._plane.table.to_counts(name, status.measured.get(name))
            except OverflowError:
                sensed[field] = NO_VALUE
        return sensed
