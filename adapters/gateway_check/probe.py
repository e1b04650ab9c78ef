"""One gateway as the check sees it."""

import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from adapters.mqtt.connection import Received
from adapters.mqtt.topics import encode
from controller.model.line import Line, RailedHoist
from controller.model.messages.equipment import Cancel, Command, Report, Status, Travel, Treat
from controller.supervision.inputs import parse
from controller.supervision.interface import GatewayGarbled, ReportReceived, StatusReceived
from controller.supervision.policy import Policy

FAR_MS = 15 * 60_000  # A command that starts this far ahead is cancelled long before.
EXPIRY_MS = Policy().grace_ms
ENDED_STATES = ("completed", "failed", "cancelled")
_Found = TypeVar("_Found")
_Kind = TypeVar("_Kind", bound=Command)


class RuleBroken(Exception):
    """The text says what the gateway did."""


class NotTried(Exception):
    """The text says why the rule cannot be tried."""


class CheckStopped(Exception):
    """The check may not, or cannot, go on. The text is a whole message for the user."""


@dataclass(frozen=True, slots=True)
class Rule:
    section: str  # A heading of docs/gateway.md.
    text: str
    check: Callable[["Probe"], None]
    applies: Callable[["Probe"], bool] = lambda probe: True
    essential: bool = False  # If a gateway does not pass it, it gets no further command.


class HeardStatus(NamedTuple):
    status: Status
    heard_ms: int


def now_ms() -> int:
    return int(time.time() * 1000)


class Probe:
    def __init__(
        self,
        line: Line,
        equipment: str,
        publish: Callable[[bytes], None],
        raise_if_stopped: Callable[[], None],
        patience_s: float,
    ) -> None:
        self.line, self.equipment, self.patience_s = line, equipment, patience_s
        self.publish, self._raise_if_stopped = publish, raise_if_stopped
        self.epoch = 0
        self.statuses: list[HeardStatus] = []  # Only those that were sent while the check listened.
        self.reports: defaultdict[str, list[Report]] = defaultdict(list)
        self.faults: list[str] = []  # What was wrong with messages as such.
        self.work: list[Command] = []  # All that was sent, but cancels.
        self._news = threading.Condition()

    @property
    def is_hoist(self) -> bool:
        return self.equipment in self.line.hoist

    @property
    def is_railed(self) -> bool:
        return isinstance(self.line.hoist.get(self.equipment), RailedHoist)

    @property
    def status(self) -> Status:
        return self.statuses[-1].status

    def hear(self, channel: str, message: Received) -> None:
        """For the network thread. Messages are read just as the controller reads them."""
        if not message.payload or (message.retained and channel == "status"):
            return
        read = parse.read_status if channel == "status" else parse.read_report
        with self._news:
            match read(self.equipment, message.payload):
                case StatusReceived(status=status):
                    self.statuses.append(HeardStatus(status, now_ms()))
                case ReportReceived(report=report):
                    self.reports[report.command_id].append(report)
                case GatewayGarbled(cause=cause):
                    self.faults.append(f"it sent a bad {cause}")
            if not message.qos:
                self.faults.append(f"it publishes {channel} at QoS 0")
            self._news.notify_all()

    def wait(self, find: Callable[[], _Found | None], within_s: float) -> _Found | None:
        deadline_s = time.monotonic() + within_s
        with self._news:
            while (found := find()) is None and (left_s := deadline_s - time.monotonic()) > 0:
                self._raise_if_stopped()
                self._news.wait(min(left_s, 0.1))
        return found

    def pause(self, seconds: float) -> None:
        self.wait(lambda: None, seconds)

    def next_status(self, count_before: int, within_s: float) -> HeardStatus | None:
        return self.wait(lambda: next(iter(self.statuses[count_before:]), None), within_s)

    def command(self, kind: type[_Kind], start_ms: int, duration_ms: int = 5000, **fields: Any) -> _Kind:
        envelope = {
            "command_id": f"check-{uuid.uuid4().hex[:12]}",
            "equipment": self.equipment,
            "epoch": self.epoch,
            "start_ms": start_ms,
            "end_ms": start_ms + duration_ms,
            "expires_ms": start_ms + EXPIRY_MS,
        }
        return kind(**envelope | fields)

    def harmless(self, starts_in_ms: int = FAR_MS, **fields: Any) -> Travel | Treat:
        """A command that moves nothing even if it is carried out."""
        start_ms = now_ms() + starts_in_ms
        if not self.is_hoist:
            job_id = f"check-{uuid.uuid4().hex[:8]}"
            return self.command(Treat, start_ms, job_id=job_id, step=1, min_ms=1000, **fields)
        if not self.is_railed:
            raise NotTried("every command to a fixed-time hoist moves a load")
        here_m = self.status.position_m
        return self.command(Travel, start_ms, from_m=here_m, to_m=here_m, **fields)

    def cancel_of(self, command_id: str, **fields: Any) -> Cancel:
        return self.command(Cancel, now_ms(), 0, cancels=command_id, **fields)

    def send(self, command: Command, payload: bytes | None = None) -> None:
        self._raise_if_stopped()
        if not isinstance(command, Cancel) and command not in self.work:
            self.work.append(command)
        self.publish(payload or encode(command))

    def ask(self, command: Command, state: str, reason: str = "", payload: bytes | None = None) -> Report:
        """Send it, and expect this report on it, or on the command that it cancels."""
        command_id = command.cancels if isinstance(command, Cancel) else command.command_id
        count_before = len(self.reports[command_id])
        self.send(command, payload)
        return self.expect(command_id, state, reason, count_before=count_before)

    def expect(
        self, command_id: str, state: str, reason: str = "", by_ms: int = 0, count_before: int = 0
    ) -> Report:
        """Wait for a report until `by_ms`, and the patience after that. Raises RuleBroken."""

        def decisive() -> Report | None:
            fresh = self.reports[command_id][count_before:]
            wanted = (r for r in fresh if r.state == state and reason in ("", r.reason))
            return next(wanted, None) or next((r for r in fresh if r.state in ENDED_STATES), None)

        report = self.wait(decisive, max(0, by_ms - now_ms()) / 1000 + self.patience_s)
        if report and report.state == state and reason in ("", report.reason):
            return report
        seen = [_named(r.state, r.reason) for r in self.reports[command_id][count_before:]]
        got = ", then ".join(seen[-4:]) or f"nothing within {self.patience_s:g} s"
        raise RuleBroken(f"expected {_named(state, reason)}, and got {got}")

    def withdraw_all(self) -> None:
        """Leave no command behind. It works also after the check has been stopped."""
        for command in self.work:
            if not any(report.state in ENDED_STATES for report in self.reports[command.command_id]):
                self.publish(encode(self.cancel_of(command.command_id)))
        self.work = []


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise RuleBroken(otherwise)


def _named(state: str, reason: str) -> str:
    return f"`{state}` ({reason:.80})" if reason else f"`{state}`"
