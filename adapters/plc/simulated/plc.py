"""The simulated PLC's memory and scan. It has no socket, and moves the plant's time on by its own clock."""

import time
from collections.abc import Callable, Mapping
from queue import SimpleQueue

from adapters.mqtt.line_clock import MAX_TIME_SCALE
from adapters.plc.codes import (
    CLOCK_PERIOD_MS,
    HEARTBEAT_TIMEOUT_MS,
    MAGIC,
    REAL_TIME_PACE,
    load_number,
    next_seq,
)
from adapters.plc.simulated.blocks import (
    Backplane,
    SimulatedBlock,
    SimulatedHoistBlock,
    SimulatedStationBlock,
)
from adapters.plc.table import Block, PlcTable, Tag, Values
from adapters.simulator.event_queue import EventQueue
from adapters.simulator.plant import Plant, PlantSettings
from adapters.simulator.recent import Recent
from controller.model.messages.equipment import Report, Status

_REMEMBERED_LOADS = 20_000
_SENSE_EVERY_S = 0.25  # Besides whenever anything happens.
_FIRST_TICK = CLOCK_PERIOD_MS - 120_000  # So that every run sees the clock start again.


class SimulatedPlc:
    def __init__(
        self, table: PlcTable, settings: PlantSettings, real_s: Callable[[], float] = time.monotonic
    ) -> None:
        self.table = table
        self.memory = dict.fromkeys(table.tags, 0)
        self.overheard: SimpleQueue[str] = SimpleQueue()  # Job ids, from any thread.
        self.stopped = False  # Its program does not run, though the plant's time goes on.
        self._real_s, self._scanned_s = real_s, real_s()
        self._line_ms = time.time() * 1000
        self._pace = REAL_TIME_PACE
        self._changes: dict[Tag, int] = {}
        self._written: set[str] = set()  # The blocks whose commands are yet to be looked at.
        self._session = 0
        self._beat, self._beat_s, self._sense_s = 0, -float("inf"), 0.0
        self._stale: set[str] = set()  # The equipment whose state may have changed.
        self._labels: Recent[str] = Recent(_REMEMBERED_LOADS)  # By load number.
        self.plant = Plant(table.line, EventQueue(int(self._line_ms)), self._hear, settings)
        self.plane = Backplane(table, self.plant, self._label_of, _FIRST_TICK - self.plant.agenda.now_ms)
        self._blocks: dict[str, SimulatedBlock] = {
            id_: (SimulatedHoistBlock if tags.is_hoist else SimulatedStationBlock)(self.plane, tags)
            for id_, tags in table.equipment.items()
        }

    @property
    def sees_controller(self) -> bool:
        return self._session != 0 and self.memory[self.table.bridge["controller"]] == 1

    @property
    def time_scale(self) -> float:
        return self._pace / REAL_TIME_PACE

    def write(self, values: Mapping[Tag, int]) -> None:
        self.memory |= values
        self._written |= {tag.block for tag in values}
        self.scan()

    def take_changes(self) -> dict[Tag, int]:
        """Scan, and return what the PLC has written since this was last called."""
        self.scan()
        changes, self._changes = self._changes, {}
        return changes

    def restart(self, *, retentive: bool = True) -> None:
        """The hoists stop, and the session and the clock are lost."""
        for block in self._blocks.values():
            block.end_session()
        for gateway in self.plant.gateways.values():
            gateway.reboot()
        for block in self._blocks.values():
            if not retentive:
                block.state = dict.fromkeys(block.state, 0)
        self._session, self._sense_s = 0, 0.0
        self.plane.clock_shift_ms += CLOCK_PERIOD_MS // 3
        self._show(self.table.bridge, {"session": 0})
        self._show(self.table.plc, {"session": 0})

    def scan(self) -> None:
        now_s = self._real_s()
        self._line_ms += (now_s - self._scanned_s) * self._pace
        self._scanned_s = now_s
        self.plant.agenda.run_until(int(self._line_ms))
        if self.stopped:
            return
        bridge = self._read(self.table.bridge)
        if bridge["heartbeat"] != self._beat:
            self._beat, self._beat_s = bridge["heartbeat"], now_s
        if bridge["session"] != self._session:
            self._session = bridge["session"]
            for block in self._blocks.values():
                block.end_session()
        linked = self._session != 0 and (now_s - self._beat_s) * 1000 < HEARTBEAT_TIMEOUT_MS
        if linked and REAL_TIME_PACE <= bridge["pace"] <= MAX_TIME_SCALE * REAL_TIME_PACE:
            self._pace = bridge["pace"]
        if linked and self._written:
            self._take_commands()
        if now_s >= self._sense_s:
            self._stale, self._sense_s = set(self._blocks), now_s + _SENSE_EVERY_S
        self._sense()
        header = {
            "magic": MAGIC,
            "layout": self.table.layout,
            "clock": self.plane.tick(self.plant.agenda.now_ms),
        }
        header |= {"pace": self._pace, "session": self._session, "linked": int(linked), "simulated": 1}
        self._show(self.table.plc, header)

    def _take_commands(self) -> None:
        written, self._written = self._written, set()
        for block in self._blocks.values():
            tags, seq = block.tags, block.tags.command["seq"]
            if seq.block not in written or self.memory[seq] != next_seq(block.state["taken"]):
                continue
            command = self._read(tags.command)
            check = tags.command_check(self.table.layout, self._session, command)
            if command["check"] == check and not block.take(command):
                self._written.add(seq.block)
            self.plant.agenda.run_until(self.plant.agenda.now_ms)
            self._stale.add(tags.id)

    def _sense(self) -> None:
        blocks = [self._blocks[id_] for id_ in self._stale]
        for block in blocks:
            self.plant.gateways[block.tags.id].send_status()
            block.state["check"] = block.tags.state_check(block.state)
            self._show(block.tags.state, block.state)
        self._stale = set()

    def _hear(self, equipment: str, message: Report | Status) -> None:
        block = self._blocks[equipment]
        if isinstance(message, Status):
            block.see_status(message)
        else:
            block.see_report(message)
            self._stale.update(block.stations_in_use)
        self._stale.add(equipment)

    def _label_of(self, number: int) -> str:
        """The PLC knows a load only by its number, but people who send requests have to name its job."""
        while not self.overheard.empty():
            job_id = self.overheard.get()
            self._labels.setdefault(str(load_number(job_id)), job_id)
        label = self._labels[str(number)] = self._labels.get(str(number)) or f"load-{number}"
        return label

    def _read(self, block: Block) -> dict[str, int]:
        return {field: self.memory[tag] for field, tag in block.items()}

    def _show(self, block: Block, values: Values) -> None:
        for field, value in values.items():
            if self.memory[tag := block[field]] != value:
                self.memory[tag] = self._changes[tag] = value
