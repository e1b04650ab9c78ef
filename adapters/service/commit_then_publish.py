"""Carries out effects in the one safe order: commit them, then publish, then acknowledge what caused them."""

import time
from collections.abc import Callable, Iterable

from adapters.journal import CommitFailed, Journal
from adapters.mqtt.connection import Received
from adapters.mqtt.topics import Topics, encode
from adapters.service.bus import Bus
from adapters.service.clock import CLOCK_KEY, SteadyClock
from adapters.service.gateway_clocks import GatewayClocks
from adapters.service.logs import log
from adapters.service.metrics import Metrics
from adapters.service.outbox import Letter, Outbox
from adapters.service.stall_watch import StallWatch
from controller.model.messages.equipment import Command
from controller.model.messages.plant import Event, Overview, Reply
from controller.supervision.interface import ClearJob, Effect, Outgoing, Publish

_RETRY_COMMIT_S = 0.5
_LINGER_S = 0.025
_BROKERS_WINDOW = 20  # Mosquitto delivers no more until some are acknowledged.


class Courier:
    def __init__(
        self,
        journal: Journal,
        topics: Topics,
        bus: Bus,
        outbox: Outbox,
        clock: SteadyClock,
        metrics: Metrics,
        gateway_clocks: GatewayClocks,
        stall_watch: StallWatch,
    ) -> None:
        self.failure = ""  # Why the journal takes no writes. Until it does, all that depends on them is held.
        self._journal, self._topics, self._bus, self._outbox = journal, topics, bus, outbox
        self._clock, self._metrics = clock, metrics
        self._gateway_clocks, self._stall_watch = gateway_clocks, stall_watch
        self._put_off: list[tuple[list[Effect], int]] | None = None  # What came while the journal was busy.
        self._commands: list[tuple[Command, int | None]] = []
        self._letters: list[Letter] = []
        self._acknowledgements: list[Received] = []
        self._retry_s = 0.0
        self._pending_since_s: float | None = None

    def take(self, effects: list[Effect], now_ms: int) -> None:
        self._record(effects, now_ms)
        for effect in effects:
            match effect:
                case Publish(message=Command() as command):
                    self._commands.append((command, effect.due_ms))
                case Publish(message=content) | (ClearJob() as content):
                    letter, stores = self._outbox.seal(content)
                    self._record([*stores], now_ms)
                    self._letters.append(letter)

    def _record(self, effects: list[Effect], now_ms: int) -> None:
        if self._put_off is None:
            self._journal.apply(effects, now_ms)
        elif effects:
            self._put_off.append((effects, now_ms))

    def restore(self, retained: Iterable[Outgoing]) -> None:
        self._letters += map(Letter, retained)

    def acknowledge_later(self, message: Received) -> None:
        self._acknowledgements.append(message)

    def note_receipts(self) -> None:
        self._journal.apply(self._outbox.take_receipts(), self._clock.now_ms())

    def linger_s(self) -> float:
        """How much longer the commit may wait for company.

        A command that falls due during a commit has to wait for it, so the fewer the better. Only
        acknowledgements are ever kept waiting.
        """
        awaited = self._commands or self._letters or len(self._acknowledgements) >= _BROKERS_WINDOW
        if awaited or self.failure or not self._journal.pending:
            return 0.0
        self._pending_since_s = self._pending_since_s or time.monotonic()
        return max(0.0, self._pending_since_s + _LINGER_S - time.monotonic())

    def commit(self, stand_in: Callable[[], None] = lambda: None) -> bool:
        """Whether everything taken so far is durable. If the disk hangs, another thread runs `stand_in`."""
        if not self._journal.pending:
            return True
        began_s = time.monotonic()
        if began_s < self._retry_s:
            return False
        if not self._commands:  # Receipts can wait, and each adds to the time that a command does.
            self.note_receipts()
        self._journal.set_meta(CLOCK_KEY, self._clock.saved())
        put_off = self._put_off = []
        try:
            with self._stall_watch.watching(stand_in):
                self._journal.commit()
        except CommitFailed as error:
            self.failure, self._retry_s = str(error), time.monotonic() + _RETRY_COMMIT_S
            return False
        finally:
            self._put_off = None
            for effects, now_ms in put_off:
                self._record(effects, now_ms)
        self.failure, self._pending_since_s = "", None
        self._metrics.commit.observe(time.monotonic() - began_s)
        return not put_off or self.commit(stand_in)

    def deliver(self) -> None:
        """Only after a commit that succeeded."""
        for command, due_ms in self._commands:
            self._send(command, due_ms)
        for letter in self._letters:
            self._post(letter)
        self._outbox.post_roster(self._clock.now_ms())
        for message in self._acknowledgements:
            self._bus.acknowledge(message)
        self._commands, self._letters, self._acknowledgements = [], [], []

    def raise_the_alarm(self) -> None:
        """With no journal, only alarms go out. They promise nothing."""
        held = []
        for letter in self._letters:
            content = letter.content
            if isinstance(content, Overview) or (isinstance(content, Event) and content.alarm):
                self._post(letter)
            else:
                held.append(letter)
        self._letters = held

    def _send(self, command: Command, due_ms: int | None) -> None:
        """The supervisor repeats a command until it is acknowledged, so one that cannot go now is dropped."""
        if self._clock.now_ms() > command.expires_ms:
            return
        payload = encode(self._gateway_clocks.for_gateway(command))
        if self._bus.equipment.publish(self._topics.route(command)[0], payload):
            if due_ms is not None:
                late_s = (self._clock.now_ms() - due_ms) / 1000 / self._clock.time_scale
                self._metrics.command_lateness.observe(max(0.0, late_s))
            self._metrics.commands.inc()
            log.debug("command_sent", command_id=command.command_id, equipment=command.equipment)

    def _post(self, letter: Letter) -> None:
        self._outbox.post(letter)
        match letter.content:
            case Reply() as reply:
                self._metrics.replies.labels(reply.status).inc()
                if reply.order_id is None and reply.status == "rejected":  # Orders have events of their own.
                    log.info("message_rejected", request_id=reply.request_id, reason=reply.reason)
            case Event() as event:
                self._metrics.events.labels(event.kind).inc()
                _log_event(event)
            case Overview() as overview:
                for level in ("warning", "critical"):
                    self._metrics.alarms.labels(level).set(sum(a.level == level for a in overview.alarms))


def _log_event(event: Event) -> None:
    fields = event.model_dump(
        include={"number", "text", "order_id", "job_id", "equipment"}, exclude_none=True
    )
    if event.alarm and event.kind != "alarm_cleared":
        write = log.error if event.alarm.level == "critical" else log.warning
        write(event.kind, code=event.alarm.code, hint=event.alarm.hint, **fields)
    else:
        log.info(event.kind, **fields)
