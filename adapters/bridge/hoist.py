"""A hoist's gateway: it keeps the queue, and the PLC holds only the move that comes next."""

from typing import Any

from adapters.bridge.gateway import BridgedGateway, GatewayRecord, Shared
from adapters.bridge.mailbox import Handed, News
from adapters.bridge.plc_clock import PlcClock
from adapters.bridge.station import BridgedStation
from adapters.plc.codes import LARGEST_VALUE, POSITION_TOLERANCE_MM, Kind, Mode, Sensor, load_number
from adapters.plc.table import POSITION, Values
from controller.model import physics
from controller.model.input.fields import MAX_POSITION_M
from controller.model.line import RailedHoist
from controller.model.messages.equipment import Transfer, Travel
from controller.model.units import to_mm

Move = Transfer | Travel

UNKNOWN_LOAD = "unknown"
_PHASES = ("lift_ms", "run_ms", "lower_ms")


class BridgedHoist(BridgedGateway[Move]):
    def __init__(
        self, shared: Shared, equipment: str, record: GatewayRecord, stations: dict[str, BridgedStation]
    ) -> None:
        super().__init__(shared, equipment, record)
        self._hoist = shared.table.line.hoist[equipment]
        self._stations = stations

    def flush(self, reason: str) -> None:
        """Fail every command that has not started."""
        for command_id in [command_id for command_id in self.open if self._is_waiting(command_id)]:
            self._end_unbegun(command_id, "failed", reason)

    def decide(self, clock: PlcClock) -> None:
        self._follow_hook()
        if self.mode != Mode.READY:
            self.flush("flushed")
        queue = (command for command in self.open.values() if self._is_waiting(command.command_id))
        head = min(queue, key=lambda command: (command.start_ms, command.end_ms), default=None)
        if self.mailbox.untaken is not None:
            return
        if waiting := self.mailbox.waiting:
            if head is None or head.command_id != waiting.command_id or self._due_ms(head)[1]:
                self._post(clock, Kind.WITHDRAW)
        elif head and head.start_ms <= self._shared.horizon_ms:
            self._hand_over(clock, head)

    def _hand_over(self, clock: PlcClock, command: Move) -> None:
        now_ms, running = self._shared.now_ms, self.mailbox.running
        due_ms, obstacle = self._due_ms(command)
        if obstacle or now_ms > command.expires_ms:
            if not running and now_ms > (command.start_ms if obstacle == "position" else command.expires_ms):
                self._fail(command, obstacle or "expired")
        elif due_ms <= self._shared.horizon_ms:
            fields = self._table_fields(command) | {"after": running.seq if running else 0}
            self._post(clock, self._kind(command), command.command_id, due_ms, command.expires_ms, **fields)

    def _due_ms(self, command: Move) -> tuple[int, str]:
        """When the move may begin, or the reason for which it would fail as things stand."""
        if not self._is_on_the_line(command):
            return 0, "position"
        due_ms = command.start_ms
        if isinstance(command, Transfer):
            due_ms = max(due_ms, command.min_soak_until_ms or 0)
        if isinstance(command, Transfer) and command.source != self.id:
            source = self._stations[command.source]
            load = self._tracking.find(command.job_id, source.id)
            if load is None and not source.may_hold(command.job_id):
                return 0, "no_load" if self._stands_at(command.from_m) else "position"
            if load and not load.by_hand:
                due_ms = max(due_ms, load.arrived_ms + (command.min_soak_ms or 0))
        return due_ms, "expired" if due_ms > command.expires_ms else ""

    def _kind(self, command: Move) -> Kind:
        if isinstance(command, Travel):
            return Kind.TRAVEL
        return Kind.PUT_DOWN if command.source == self.id else Kind.TRANSFER

    def _is_on_the_line(self, command: Move) -> bool:
        """The PLC gets both a station's number and a position, so they must agree."""
        hoist, stations = self._hoist, self._shared.table.line.station
        ends: list[tuple[str | None, float | None]] = [(None, command.from_m), (None, command.to_m)]
        if isinstance(command, Transfer):
            source = None if command.source == self.id else command.source
            ends = [(source, command.from_m), (command.target, command.to_m)]
        if any(station is not None and station not in stations for station, _ in ends):
            return False
        if not isinstance(hoist, RailedHoist):
            return isinstance(command, Transfer)
        for station, position_m in ends:
            if position_m is None or not hoist.reach_mm[0] <= to_mm(position_m) <= hoist.reach_mm[1]:
                return False
            if station and not _is_near(stations[station].position_mm.get(hoist.rail), position_m):
                return False
        return True

    def _table_fields(self, command: Move) -> dict[str, int]:
        table, railed = self._shared.table, isinstance(self._hoist, RailedHoist)
        fields, times = {}, {"lift_ms": 0, "drip_ms": 0, "lower_ms": 0}
        if isinstance(command, Transfer):
            fields = {"load": load_number(command.job_id), "target": table.station_numbers[command.target]}
            lower_ms = physics.lower_ms(self._hoist, table.line.station[command.target])
            times["lower_ms"] = lower_ms if command.lower_ms is None else command.lower_ms
            if command.source != self.id:
                fields["source"] = table.station_numbers[command.source]
                lift_ms = physics.lift_ms(self._hoist, table.line.station[command.source])
                times["lift_ms"] = lift_ms if command.lift_ms is None else command.lift_ms
                times["drip_ms"] = command.drip_ms
        times["run_ms"] = max(0, command.end_ms - command.start_ms - sum(times.values()))
        fields["from_position"] = table.to_counts(POSITION, command.from_m if railed else None)
        fields["to_position"] = table.to_counts(POSITION, command.to_m if railed else None)
        return fields | times

    def _why_refused(self, command: Move) -> str:
        times_ms = [command.end_ms - command.start_ms]
        if isinstance(command, Transfer):
            times_ms += [command.drip_ms, command.lift_ms or 0, command.lower_ms or 0]
        if not all(0 <= time_ms <= LARGEST_VALUE // len(times_ms) for time_ms in times_ms):
            return "a duration is negative, or too long for the PLC's table"
        return "" if self.mode == Mode.READY else "not_ready"

    def _accepted(self, command: Move) -> None:
        """It waits in `open` for its turn."""

    def _apply(self, news: News, command: Move) -> None:
        if news.what == "began":
            self._start(command, news.time_ms)
        elif news.what == "completed":
            self._complete(command, news.time_ms, self._measured_phases(news.handed, command))
        elif news.what == "failed":
            self._fail(command, news.reason, news.time_ms)
        elif news.what == "lost":
            self._judge_by_sensors(command, news.handed)

    def _start(self, command: Move, time_ms: int) -> None:
        self._report(command.command_id, "started", time_ms)
        if isinstance(command, Transfer):
            self._tracking.put(command.job_id, self.id, time_ms, alone=True)

    def _complete(self, command: Move, time_ms: int, phases_ms: dict[str, int]) -> None:
        self._report(command.command_id, "completed", time_ms, **phases_ms)
        if isinstance(command, Transfer) and command.target in self._stations:  # The layout may be new.
            self._stations[command.target].put_in(command.job_id, time_ms)

    def _fail(self, command: Move, reason: str, time_ms: int | None = None) -> None:
        """Later commands count on the earlier ones, so none of them outlives a failure."""
        self._report(command.command_id, "failed", time_ms, reason=reason)
        self.flush("reboot" if reason == "reboot" else "flushed")

    def _judge_by_sensors(self, command: Move, handed: Handed) -> None:
        """A PLC with no retentive memory has restarted. Its sensors show how far a transfer had got."""
        if isinstance(command, Transfer) and handed.start_ms <= self._shared.now_ms:
            hanging = self._shared.sensor(self.id) == Sensor.OCCUPIED
            lifted = handed.begun or self._shared.sensor(command.source) != Sensor.OCCUPIED
            found = self._shared.sensor(command.target) != Sensor.EMPTY and self._stands_at(command.to_m)
            lowered = lifted and found and not hanging
            other = any(load.job_id != command.job_id for load in self._tracking.at(self.id))
            if not handed.begun and (lowered or (hanging and not other and command.source != self.id)):
                self._start(command, handed.start_ms)
            if lowered:
                end_ms = handed.start_ms + command.end_ms - command.start_ms
                self._complete(command, min(end_ms, self._shared.now_ms), {})
                return
        self._fail(command, "reboot")

    def _measured_phases(self, handed: Handed, command: Move) -> dict[str, int]:
        state = self._shared.states[self.id]
        if state["timed_seq"] != handed.seq:
            return {}
        return {phase: state[phase] for phase in _PHASES if state[phase] > 0}

    def _follow_hook(self) -> None:
        """People may take a load off the hook, or lift one in manual mode."""
        if self.mailbox.running:
            return
        sensor, tracked, now_ms = (
            self._shared.sensor(self.id),
            self._tracking.at(self.id),
            self._shared.now_ms,
        )
        if sensor == Sensor.EMPTY and tracked:
            self._tracking.remove(tracked[0].job_id, now_ms)
        elif sensor == Sensor.OCCUPIED and not tracked and isinstance(self._hoist, RailedHoist):
            for station in self._stations.values():
                position_mm = station.station.position_mm.get(self._hoist.rail)
                if station.vanished and _is_near(position_mm, self._position_m()):
                    self._tracking.put(station.vanished, self.id, now_ms, alone=True, by_hand=True)
                    break

    def _stands_at(self, position_m: float | None) -> bool:
        if position_m is None or not isinstance(self._hoist, RailedHoist):
            return True
        return _is_near(to_mm(position_m), self._position_m())

    def _position_m(self) -> float | None:
        state = self._shared.states.get(self.id)
        if state is None or not isinstance(self._hoist, RailedHoist):
            return None
        position_m = self._shared.table.from_counts(POSITION, state["position"])
        return position_m if position_m is not None and abs(position_m) <= MAX_POSITION_M else None

    def _failure_fields(self) -> dict[str, Any]:
        sensor, tracked = self._shared.sensor(self.id), self._tracking.at(self.id)
        load = tracked[0].job_id if tracked else UNKNOWN_LOAD if sensor == Sensor.OCCUPIED else None
        hook_is_empty = sensor == Sensor.EMPTY and not self.mailbox.running
        return {"position_m": self._position_m(), "load": None if hook_is_empty else load}

    def _status_fields(self, state: Values) -> dict[str, Any]:
        return self._failure_fields()


def _is_near(position_mm: int | None, position_m: float | None) -> bool:
    if position_mm is None or position_m is None:
        return False
    return abs(position_mm - to_mm(position_m)) <= POSITION_TOLERANCE_MM
