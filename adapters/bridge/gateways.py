"""All gateways of one line. It has no socket: commands and states come in, and messages go to `send`."""

import secrets
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError

from adapters.bridge.gateway import GatewayRecord, Shared
from adapters.bridge.hoist import BridgedHoist
from adapters.bridge.mailbox import News
from adapters.bridge.plc_clock import PlcClock
from adapters.bridge.station import BridgedStation
from adapters.bridge.store import BridgeStore
from adapters.bridge.tracking import TrackedLoad, Tracking
from adapters.files.problems import refusal
from adapters.mqtt.line_clock import LineClock
from adapters.plc.codes import CHECK_MODULUS
from adapters.plc.table import PlcTable, Values
from controller.model.messages.equipment import (
    Cancel,
    Command,
    HoistCommand,
    Report,
    Status,
    TankCommand,
    Transfer,
    Travel,
    Treat,
)
from controller.model.messages.plant import ControllerMessage
from controller.model.mistakes import mistakes_from
from controller.model.units import NEVER_MS

STATUS_EVERY_S = 5.0
MAX_COMMAND_BYTES = 64 * 1024
_HOIST_COMMAND: TypeAdapter[Transfer | Travel | Cancel] = TypeAdapter(HoistCommand)
_TANK_COMMAND: TypeAdapter[Treat | Cancel] = TypeAdapter(TankCommand)
_IN_STATUS = ("fault_code", "sensor", "down_from", "down_until")

Parsed = TypeVar("Parsed", bound=Command)
AnyGateway = BridgedHoist | BridgedStation
# Takes the equipment, the message, and what to call once the broker has it.
Send = Callable[[str, Report | Status, Callable[[], None] | None], None]


class BridgeRecord(BaseModel):
    line_id: str
    layout: int
    session: int = 0
    controller: ControllerMessage | None = None  # The last that set the line's clock.


class Gateways:
    def __init__(
        self,
        table: PlcTable,
        store: BridgeStore,
        send: Send,
        warn: Callable[[str, str], None],
        clock: LineClock,
        real_s: Callable[[], float] = time.monotonic,
    ) -> None:
        """Raises InputError if the store is another line's."""
        self.table, self.clock, self.real_s = table, clock, real_s
        self.controller_online = False
        self._send, self._store = send, store
        self.shared = shared = Shared(table, store, Tracking(store), warn)
        self._record = self._own_record()
        if self._record.controller:
            clock.follow(self._record.controller)
        records = store.load("gateway", GatewayRecord)
        self.stations = {
            id_: BridgedStation(shared, id_, records.get(id_) or GatewayRecord(), self._transfers_of)
            for id_ in table.line.station
        }
        self.hoists = {
            id_: BridgedHoist(shared, id_, records.get(id_) or GatewayRecord(), self.stations)
            for id_ in table.line.hoist
        }
        self.all: dict[str, AnyGateway] = {**self.hoists, **self.stations}
        shared.tracking.on_arrival, shared.tracking.on_departure = self._load_arrived, self._load_left
        self._controller_epoch: int | None = None
        self._statuses_due_s = 0.0
        self._told: dict[str, tuple[int, ...]] = {}

    @property
    def session(self) -> int:
        return self._record.session

    def take_command(self, equipment: str, payload: bytes) -> None:
        self._read_clocks()
        try:
            if len(payload) > MAX_COMMAND_BYTES:
                self.shared.warn(equipment, f"ignored a command of {len(payload)} bytes")
            elif equipment in self.hoists:
                self.hoists[equipment].receive(_in_range(_HOIST_COMMAND.validate_json(payload), equipment))
            else:
                self.stations[equipment].receive(_in_range(_TANK_COMMAND.validate_json(payload), equipment))
        except (ValidationError, _OddCommand) as error:
            cause = mistakes_from(error)[0] if isinstance(error, ValidationError) else error
            self.shared.warn(equipment, f"ignored a command that it cannot read: {cause!s:.300}")

    def see_controller(self, controller: ControllerMessage) -> bool:
        """Returns whether that has changed the line's clock."""
        self.controller_online = controller.state == "online"
        if not self.controller_online:
            self._controller_epoch = None
            return False
        if controller.epoch != self._controller_epoch:
            self._controller_epoch, self._statuses_due_s = controller.epoch, 0.0
        last = self._record.controller
        pace = (last.time_scale, last.time_origin_ms) if last else (1.0, 0)
        if pace == (controller.time_scale, controller.time_origin_ms):
            return False
        self.clock.follow(controller)
        self._record.controller, self.shared.clock = controller, None
        self._store.put("bridge", "", self._record)
        return True

    def bus_connected(self) -> None:
        self.shared.reports = [(g.id, report) for g in self.all.values() for report in g.untold()]
        self._statuses_due_s = 0.0

    def in_step(self, states: Mapping[str, Values]) -> bool:
        return all(self.all[id_].mailbox.in_step(state) for id_, state in states.items())

    def see_states(self, states: Mapping[str, Values], clock: PlcClock | None) -> None:
        """They must be in step. With no clock the PLC is given nothing."""
        self._read_clocks()
        shared, news = self.shared, []
        for id_, state in states.items():
            gateway, before = self.all[id_], shared.states.get(id_, state)
            untaken = gateway.mailbox.untaken
            own = gateway.mailbox.read(state, clock, shared.now_ms)
            if own or untaken is not gateway.mailbox.untaken:
                self._store.put("gateway", id_, gateway.record, urgent=bool(own))
            news += [(gateway, item) for item in own]
            if any(state[field] != before[field] for field in gateway.tags.measured.values()):
                gateway.status_wanted |= bool(shared.tracking.at(id_))
        shared.states |= states
        shared.clock = clock
        self._apply(news)
        if clock:
            for gateway in self.all.values():
                gateway.decide(clock)

    def start_session(self, states: Mapping[str, Values], shown: int) -> None:
        """Settle all that the PLC held, and draw a new session. Each is written to the PLC only once."""
        self._read_clocks()
        self.shared.states, self.shared.clock = dict(states), None
        now_ms, news = self.shared.now_ms, []
        for id_, gateway in self.all.items():
            news += [(gateway, item) for item in gateway.mailbox.start_over(states[id_], now_ms)]
            gateway.save()
        self._apply(news)
        for hoist in self.hoists.values():
            hoist.flush("reboot")
        old = (self.session, shown)
        while self._record.session in old:
            self._record.session = 1 + secrets.randbelow(CHECK_MODULUS - 1)
        self._store.put("bridge", "", self._record)

    def expected_ms(self) -> Iterator[int]:
        """When the PLC should have news."""
        for gateway in self.all.values():
            for handed in gateway.mailbox.handed:
                if not handed.begun:
                    yield handed.start_ms
                elif command := gateway.open.get(handed.command_id):
                    yield handed.start_ms + command.end_ms - command.start_ms

    def flush(self, *, statuses: bool = True) -> None:
        """Store what has changed, and only then tell of it."""
        self._store.commit()
        reports, self.shared.reports = self.shared.reports, []
        for id_, report in reports:
            self._send(id_, report, partial(self.all[id_].told, report))
        if statuses:
            self._send_statuses()

    def _send_statuses(self) -> None:
        self._read_clocks()
        if due := self.shared.real_s >= self._statuses_due_s:
            self._statuses_due_s = self.shared.real_s + STATUS_EVERY_S
        for id_, gateway in self.all.items():
            state = self.shared.states.get(id_)
            gist = (gateway.mode, *(state[field] for field in _IN_STATUS if state))
            if due or gateway.status_wanted or gist != self._told.get(id_):
                self._told[id_], gateway.status_wanted = gist, False
                self._send(id_, gateway.status(), None)

    def _apply(self, news: list[tuple[AnyGateway, News]]) -> None:
        """In the order of events, since one hoist may have filled a tank that another had emptied."""
        for gateway, item in sorted(news, key=lambda pair: pair[1].time_ms):
            gateway.apply(item)

    def _read_clocks(self) -> None:
        shared = self.shared
        shared.now_ms, shared.real_s, shared.time_scale = (
            self.clock.now_ms(),
            self.real_s(),
            self.clock.time_scale,
        )

    def _own_record(self) -> BridgeRecord:
        line_id, layout = self.table.line.id, self.table.layout
        record = self._store.load("bridge", BridgeRecord).get("") or BridgeRecord(
            line_id=line_id, layout=layout
        )
        if record.line_id != line_id:
            cause = f"belongs to the line {record.line_id}, not {line_id}"
            raise refusal(self._store.path, cause, "give each line its own --state-dir")
        if record.layout != layout:  # The PLC has a new program, so what it was handed means nothing now.
            record.layout, record.session = layout, 0
        return record

    def _transfers_of(self, job_id: str) -> list[Transfer]:
        moves = (move for hoist in self.hoists.values() for move in hoist.open.values())
        return [move for move in moves if isinstance(move, Transfer) and move.job_id == job_id]

    def _load_arrived(self, load: TrackedLoad) -> None:
        if station := self.stations.get(load.place):
            station.load_arrived(load)

    def _load_left(self, load: TrackedLoad, time_ms: int) -> None:
        if station := self.stations.get(load.place):
            station.load_left(load, time_ms)


class _OddCommand(Exception):
    """It has the right form, but cannot be meant."""


def _in_range(command: Parsed, equipment: str) -> Parsed:
    if command.equipment != equipment:
        raise _OddCommand(f"it is for {command.equipment}")
    for name, value in command:
        if isinstance(value, int) and abs(value) > NEVER_MS:
            raise _OddCommand(f"{name} is out of range")
    return command
