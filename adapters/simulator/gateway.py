"""What every gateway does: take each command once, report on it, and tell its status."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from typing import Any, Generic, Literal, TypeVar

from adapters.simulator.event_queue import Action, Timer
from adapters.simulator.hall import Hall
from adapters.simulator.recent import Recent
from controller.model.messages.equipment import Cancel, Command, Period, Report, ReportState, Status
from controller.model.units import NEVER_MS, Window

REMEMBERED_OUTCOMES = 256
MAX_REPORTED_PERIODS = 256

Send = Callable[[str, Report | Status], None]
Work = TypeVar("Work", bound=Command)
# `unlinked`: no message passes either way. `deaf`: commands are lost. `refusing`: commands fail.
# `no_signal`: the signal that ends a soak is held back.
Trouble = Literal["fault", "unlinked", "deaf", "refusing", "no_signal"]


class SimulatedGateway(ABC, Generic[Work]):
    def __init__(self, hall: Hall, equipment: str, send: Send) -> None:
        self.equipment = equipment
        self._hall = hall
        self._send = send
        self._troubles: Counter[Trouble] = Counter()  # Counted, since faults may overlap.
        self._clock_offset_ms = 0
        self._unavailable: list[Window] = []
        self._highest_epoch: int | None = None
        self._open: dict[str, Report] = {}
        self._outcomes: Recent[Report] = Recent(REMEMBERED_OUTCOMES)
        self._unsent: list[Report] = []

    @property
    def now_ms(self) -> int:
        """The gateway's own clock."""
        return self._hall.agenda.now_ms + self._clock_offset_ms

    @property
    def ready(self) -> bool:
        return not self._troubles["fault"]

    @property
    def linked(self) -> bool:
        return not self._troubles["unlinked"]

    def receive(self, command: Work | Cancel) -> None:
        if not self.linked or self._troubles["deaf"]:
            return
        superseded = self._highest_epoch is not None and command.epoch < self._highest_epoch
        if not superseded:
            self._highest_epoch = command.epoch
        if isinstance(command, Cancel):
            if not superseded:
                self._cancel(command.cancels)
        elif latest := self._latest(command.command_id):
            self._transmit(latest)
        elif superseded:
            self._fail(command.command_id, "superseded")
        else:
            self._take(command)

    def send_status(self) -> None:
        if self.linked:
            self._send(self.equipment, self._status())

    def send_will(self) -> None:
        """What the broker publishes for a gateway whose connection it has lost."""
        self._send(self.equipment, Status(state="offline", time_ms=self.now_ms, simulated=True))

    def begin(self, trouble: Trouble) -> None:
        self._troubles[trouble] += 1
        if trouble == "fault" and self._troubles[trouble] == 1:
            self._break_down()
            self.send_status()

    def end(self, trouble: Trouble) -> None:
        self._troubles[trouble] -= 1
        if trouble in ("fault", "unlinked") and not self._troubles[trouble] and self.linked:
            unsent, self._unsent = self._unsent, []
            for report in unsent:
                self._transmit(report)
            self.send_status()

    def shift_clock(self, by_ms: int) -> None:
        self._clock_offset_ms += by_ms
        self._reconsider()

    def announce(self, periods: list[Window]) -> None:
        """Report further unavailable periods."""
        now_ms = self._hall.agenda.now_ms
        self._unavailable = sorted(period for period in self._unavailable + periods if period[1] > now_ms)
        self.send_status()

    @abstractmethod
    def reboot(self) -> None:
        """Lose everything but the retentive memory."""

    @abstractmethod
    def _take(self, command: Work) -> None:
        """Accept a new command, or fail it."""

    @abstractmethod
    def _withdraw(self, command_id: str) -> None:
        """Drop a command that was accepted and has not started."""

    @abstractmethod
    def _reconsider(self) -> None:
        """Do what is due, and set timers for the rest."""

    @abstractmethod
    def _break_down(self) -> None: ...

    def _position_m(self) -> float | None:
        return None

    def _load(self) -> str | None:
        return None

    def _occupied(self) -> bool | None:
        return None

    def _status(self) -> Status:
        now_ms = self._hall.agenda.now_ms
        periods = [
            Period(from_ms=from_ms, until_ms=until_ms if until_ms < NEVER_MS else None)
            for from_ms, until_ms in self._unavailable
            if until_ms > now_ms
        ]
        return Status(
            state="ready" if self.ready else "fault",
            time_ms=self.now_ms,
            reason="" if self.ready else "simulated failure",
            unavailable=tuple(periods[:MAX_REPORTED_PERIODS]),
            position_m=self._position_m(),
            load=self._load(),
            occupied=self._occupied(),
            simulated=True,
        )

    def _note_use(self, job_id: str, since_ms: int) -> None:
        now_ms = self._hall.agenda.now_ms
        if any(from_ms < now_ms and since_ms < until_ms for from_ms, until_ms in self._unavailable):
            self._hall.judge.used_while_unavailable(self.equipment, job_id)

    def _at(self, own_time_ms: int, action: Action) -> Timer:
        return self._hall.agenda.at(own_time_ms - self._clock_offset_ms, action)

    def _latest(self, command_id: str) -> Report | None:
        return self._open.get(command_id) or self._outcomes.get(command_id)

    def _cancel(self, command_id: str) -> None:
        latest = self._latest(command_id)
        if latest is None or latest.state == "accepted":
            self._report(command_id, "cancelled")
            if latest:
                self._withdraw(command_id)
        else:
            self._transmit(latest)

    def _report(
        self, command_id: str, state: ReportState, time_ms: int | None = None, **took_ms: Any
    ) -> None:
        time_ms = self.now_ms if time_ms is None else time_ms
        started_ms = time_ms if state == "started" else self._started_ms(command_id)
        self._keep(
            Report(command_id=command_id, state=state, time_ms=time_ms, started_ms=started_ms, **took_ms)
        )

    def _fail(self, command_id: str, reason: str, load: str | None = None) -> None:
        self._keep(
            Report(
                command_id=command_id,
                state="failed",
                time_ms=self.now_ms,
                started_ms=self._started_ms(command_id),
                reason=reason,
                position_m=self._position_m(),
                load=load,
            )
        )

    def _started_ms(self, command_id: str) -> int | None:
        return self._open[command_id].started_ms if command_id in self._open else None

    def _keep(self, report: Report) -> None:
        if report.state in ("accepted", "started", "done"):
            self._open[report.command_id] = report
        else:
            self._open.pop(report.command_id, None)
            self._outcomes[report.command_id] = report
        self._transmit(report)

    def _transmit(self, report: Report) -> None:
        if self.linked:
            self._send(self.equipment, report)
        else:
            self._unsent.append(report)
