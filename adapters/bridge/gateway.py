"""What the bridge does alike for a hoist and a station: the contract's handshake, reports and status."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, Field

from adapters.bridge.mailbox import Mailbox, News
from adapters.bridge.plc_clock import PlcClock
from adapters.bridge.store import BridgeStore
from adapters.bridge.tracking import Tracking
from adapters.plc.codes import NO_VALUE, Kind, Mode, Sensor
from adapters.plc.table import PlcTable, Values
from controller.model.messages.equipment import (
    Cancel,
    Period,
    Report,
    ReportState,
    Status,
    Transfer,
    Travel,
    Treat,
)

REMEMBERED_OUTCOMES = 256
MAX_OPEN_COMMANDS = 1000
_OPEN_STATES = ("accepted", "started", "done")
_LONGEST_WINDOW_MS = 86_400_000  # Far inside what the PLC's clock can tell apart.

Work = TypeVar("Work", bound=Transfer | Travel | Treat)


class CommandRecord(BaseModel):
    report: Report  # The latest.
    command: Annotated[Transfer | Travel | Treat, Field(discriminator="kind")] | None = None  # While open.
    told: bool = False  # The broker has confirmed the report.
    fate: tuple[ReportState, str] | None = None  # How it ends, once the PLC has let go of it unbegun.
    load_is_here: bool = False  # It came as a treat does for a load that was moved here by hand.


class GatewayRecord(BaseModel):
    epoch: int | None = None  # The highest seen.
    mailbox: Mailbox = Field(default_factory=Mailbox)


@dataclass(slots=True)
class Shared:
    """What all gateways of one bridge share."""

    table: PlcTable
    store: BridgeStore
    tracking: Tracking
    warn: Callable[[str, str], None]  # Takes the equipment and the text.
    now_ms: int = 0
    real_s: float = 0.0
    time_scale: float = 1.0
    clock: PlcClock | None = None  # None while the PLC may be given nothing.
    trouble: str = ""  # Why the whole PLC counts as offline.
    simulated: bool = False
    states: dict[str, Values] = field(default_factory=dict)
    reports: list[tuple[str, Report]] = field(default_factory=list)  # To go out after the next commit.

    @property
    def horizon_ms(self) -> int:
        """A command goes to the PLC no sooner than it has to: it would begin even if the bridge died."""
        return self.now_ms + round(max(5000, 1000 * self.time_scale))

    def sensor(self, equipment: str) -> int:
        return self.states[equipment]["sensor"] if equipment in self.states else Sensor.ABSENT


class BridgedGateway(ABC, Generic[Work]):
    def __init__(self, shared: Shared, equipment: str, record: GatewayRecord) -> None:
        self.id = equipment
        self.tags = shared.table.equipment[equipment]
        self.mailbox = record.mailbox
        self.open: dict[str, Work] = {}
        self.trouble = ""  # Why this equipment alone counts as offline.
        self.status_wanted = False
        self._shared, self._tracking, self.record = shared, shared.tracking, record
        self._commands = shared.store.load(f"command/{equipment}", CommandRecord)
        self._period: tuple[tuple[int, int], tuple[Period, ...]] = ((NO_VALUE, NO_VALUE), ())
        for command_id, stored in self._commands.items():
            if stored.command:
                self.open[command_id] = stored.command  # type: ignore[assignment]

    @property
    def mode(self) -> int:
        state = self._shared.states.get(self.id)
        return Mode.OFFLINE if state is None or self._shared.trouble or self.trouble else state["mode"]

    def receive(self, command: Work | Cancel) -> None:
        highest = self.record.epoch
        superseded = highest is not None and command.epoch < highest
        if not superseded and command.epoch != highest:
            self.record.epoch = command.epoch
            self.save()
        if isinstance(command, Cancel):
            if not superseded:
                self._cancel(command.cancels)
        elif known := self._commands.get(command.command_id):
            self._shared.reports.append((self.id, known.report))
        elif reason := ("superseded" if superseded else self._why_refused(command)):
            self._report(command.command_id, "failed", reason=reason)
        elif len(self.open) >= MAX_OPEN_COMMANDS:
            self._report(
                command.command_id, "failed", reason=f"{MAX_OPEN_COMMANDS} commands are open already"
            )
        else:
            self.open[command.command_id] = command
            self._report(command.command_id, "accepted")
            self._accepted(command)

    def untold(self) -> list[Report]:
        reports = (stored.report for stored in self._commands.values() if not stored.told)
        return sorted(reports, key=lambda report: report.time_ms)

    def told(self, report: Report) -> None:
        stored = self._commands.get(report.command_id)
        if stored and stored.report is report and not stored.told:
            stored.told = True
            self._shared.store.put(f"command/{self.id}", report.command_id, stored, urgent=False)

    def save(self) -> None:
        self._shared.store.put("gateway", self.id, self.record)

    def apply(self, news: News) -> None:
        command_id = news.handed.command_id
        if command := self.open.get(command_id):
            self._apply(news, command)
        if news.what != "began" and command_id in self.open and (fate := self._commands[command_id].fate):
            self._end_unbegun(command_id, *fate)

    def status(self) -> Status:
        shared, mode = self._shared, self.mode
        if mode == Mode.OFFLINE:
            reason = shared.trouble or self.trouble or "the PLC shows no mode for it"
            return Status(state="offline", time_ms=shared.now_ms, reason=reason, simulated=shared.simulated)
        state = shared.states[self.id]
        return Status(
            state="ready" if mode == Mode.READY else "manual" if mode == Mode.MANUAL else "fault",
            time_ms=shared.now_ms,
            reason=f"fault code {state['fault_code']}" if state["fault_code"] else "",
            unavailable=self._unavailable(state),
            simulated=shared.simulated,
            **self._status_fields(state),
        )

    @abstractmethod
    def decide(self, clock: PlcClock) -> None:
        """Fail what can no longer run, and post what the PLC should hold now."""

    @abstractmethod
    def _why_refused(self, command: Work) -> str: ...

    @abstractmethod
    def _accepted(self, command: Work) -> None: ...

    @abstractmethod
    def _apply(self, news: News, command: Work) -> None: ...

    @abstractmethod
    def _status_fields(self, state: Values) -> dict[str, Any]: ...

    def _unavailable(self, state: Values) -> tuple[Period, ...]:
        """Translated once, since the controller plans afresh whenever a period shifts."""
        ticks, clock = (state["down_from"], state["down_until"]), self._shared.clock
        if clock and ticks != self._period[0]:
            from_ms, until_ms = (None if tick == NO_VALUE else max(0, clock.time_ms(tick)) for tick in ticks)
            self._period = (ticks, ())
            if from_ms is not None and (until_ms is None or until_ms > from_ms):
                self._period = (ticks, (Period(from_ms=from_ms, until_ms=until_ms),))
        return self._period[1]

    def _is_waiting(self, command_id: str) -> bool:
        stored = self._commands[command_id]
        return stored.report.state == "accepted" and stored.fate is None

    def _cancel(self, command_id: str) -> None:
        known = self._commands.get(command_id)
        if known is None:
            self._report(command_id, "cancelled")
        elif known.report.state == "accepted":
            self._end_unbegun(command_id, "cancelled")
        else:
            self._shared.reports.append((self.id, known.report))

    def _end_unbegun(self, command_id: str, state: ReportState, reason: str = "") -> None:
        """While the PLC holds the command it may yet begin, so the report has to wait."""
        stored = self._commands[command_id]
        if not self.mailbox.holds(command_id):
            self._report(command_id, state, reason=reason)
        elif stored.fate is None:
            stored.fate = (state, reason)
            self._shared.store.put(f"command/{self.id}", command_id, stored)

    def _report(self, command_id: str, state: ReportState, time_ms: int | None = None, **fields: Any) -> None:
        time_ms = self._shared.now_ms if time_ms is None else time_ms
        before = self._commands.pop(command_id, None)
        started_ms = time_ms if state == "started" else before.report.started_ms if before else None
        if state == "failed":
            fields |= self._failure_fields()
        report = Report(
            command_id=command_id,
            state=state,
            time_ms=max(time_ms, started_ms or 0),
            started_ms=started_ms,
            **fields,
        )
        if state not in _OPEN_STATES:
            self.open.pop(command_id, None)
        stored = self._commands[command_id] = CommandRecord(report=report, command=self.open.get(command_id))
        self._shared.store.put(f"command/{self.id}", command_id, stored)
        self._shared.reports.append((self.id, report))
        if len(self._commands) > len(self.open) + REMEMBERED_OUTCOMES:
            oldest = next(key for key in self._commands if key not in self.open)
            del self._commands[oldest]
            self._shared.store.put(f"command/{self.id}", oldest, None)

    def _failure_fields(self) -> dict[str, Any]:
        return {}

    def _post(
        self,
        clock: PlcClock,
        kind: Kind,
        command_id: str = "",
        start_ms: int | None = None,
        latest_ms: int | None = None,
        **fields: int,
    ) -> None:
        now_ms = self._shared.now_ms
        start_ms = now_ms if start_ms is None else max(start_ms, now_ms - _LONGEST_WINDOW_MS)
        latest = NO_VALUE if latest_ms is None else clock.tick_at(min(latest_ms, now_ms + _LONGEST_WINDOW_MS))
        command = dict.fromkeys(self.tags.command, 0) | fields
        command |= {"kind": kind.value, "start": clock.tick_at(start_ms), "latest": latest}
        self.mailbox.post(command, command_id, start_ms)
        self.save()
