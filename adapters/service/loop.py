"""The one loop that owns the line's state. Other threads only fill its queues and wake it."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Protocol

from adapters.journal import Journal
from adapters.service.bus import Bus
from adapters.service.clock import CLOCK_KEY, SteadyClock
from adapters.service.command_priority import RightOfWay
from adapters.service.commit_then_publish import Courier
from adapters.service.errors import Misconfigured, ServiceError
from adapters.service.gateway_clocks import GatewayClocks
from adapters.service.host_troubles import HostTroubles
from adapters.service.logs import log
from adapters.service.metrics import Health, Metrics
from adapters.service.order_queue import Arrival, OrderQueue, is_reload, refuse_unread
from adapters.service.outbox import Outbox
from adapters.service.planning_threads import Planner, Student
from adapters.service.presence import Presence
from adapters.service.rival_watch import Lookout
from adapters.service.runtime_tuning import Interpreter
from controller.supervision import interface
from controller.supervision.interface import Effect, HostTrouble, Input, InputRefused, PlanningFinished
from controller.supervision.supervisor import Supervisor

_SLICE_S = 0.002  # No kind of work holds the loop for longer before the others get their turn.
_LONGEST_SLEEP_S = 0.25
_UPKEEP_S = 1.0
_OUTBOX_FULL = 5000  # Past this, no more orders are taken until the plant has been told of the last.
_LAST_WORDS_S = 2.0
_CRASHED = ("the controller crashed while handling it", "see the controller's log")


class Worker(Protocol):
    @property
    def alive(self) -> bool: ...


@dataclass(eq=False)
class Loop:
    supervisor: Supervisor
    journal: Journal
    clock: SteadyClock
    bus: Bus
    orders: OrderQueue
    outbox: Outbox
    courier: Courier
    planner: Planner
    student: Student
    presence: Presence
    lookout: Lookout
    metrics: Metrics
    health: Health
    woken: threading.Event
    gateway_clocks: GatewayClocks
    threads: tuple[Worker, ...]
    stalled_after_s: float  # A longer gap between two turns means that the process stood still.
    suspects: frozenset[str] = frozenset()  # Digests of what was in hand when the last run crashed.
    in_hand: list[str] = field(default_factory=list)  # Digests of orders and requests not yet durable.
    _interpreter: Interpreter = field(default_factory=Interpreter)
    _right_of_way: RightOfWay = field(default_factory=RightOfWay)
    _searched: deque[Input] = field(default_factory=deque)  # Results of searches, not yet taken up.
    _plant_up: bool = False
    _online: bool = False
    _upkeep_due_s: float = 0.0

    def __post_init__(self) -> None:
        self._troubles = HostTroubles(self._tell)
        self._last_turn_s = self.clock.uptime_s()

    def run(self, stopping: Callable[[], bool]) -> None:
        """Until told to stop, or a controller of a higher epoch appears, or the clock proves wrong."""
        while not (stopping() or self.lookout.outranked or self.gateway_clocks.must_reset):
            self.woken.clear()
            self.woken.wait(self._turn())
        self._commit_and_deliver()
        if not self.lookout.outranked:
            self._empty_outbox()

    def _empty_outbox(self) -> None:
        until_s = time.monotonic() + _LAST_WORDS_S
        while len(self.outbox) and self.bus.plant.connected and time.monotonic() < until_s:
            self.outbox.send(self.bus.plant, until_s)
            self.bus.plant.flush(_LAST_WORDS_S)
        self.courier.note_receipts()
        self.courier.commit()

    def _turn(self) -> float:
        """Returns how long the loop may sleep."""
        self.clock.follow_wall(self.supervisor.idle)
        self._follow_plant_link()
        self._upkeep()
        self._take_for_a_while(self._take_urgent)
        release_ms = self.supervisor.release_ms
        waiting_items = self.supervisor.waiting_items + len(self.orders) + len(self.outbox)
        commands_only = self._right_of_way.commands_only(
            time.monotonic(), self.clock.seconds_until(release_ms), waiting_items
        )
        more_orders = not commands_only and self._take_new_work()
        now_ms = self.clock.now_ms()
        self._mind_stalls()
        self._carry_out(self.supervisor.advance(now_ms, commands_only), now_ms)
        if not (linger_s := self.courier.linger_s()):
            self._commit_and_deliver()
        self._show_presence()
        if commands_only:
            busy = self.supervisor.release_ms != release_ms
            longest_s = self._right_of_way.wait_left_s(time.monotonic())
        else:
            busy = self.outbox.send(self.bus.plant, time.monotonic() + _SLICE_S) or more_orders
            longest_s = _LONGEST_SLEEP_S
        if busy or self.bus.urgent:
            return 0.0
        self._interpreter.collect_if_due(self.clock.seconds_until(self.supervisor.wake_ms))
        return min(linger_s or longest_s, self.clock.seconds_until(self.supervisor.wake_ms))

    def _mind_stalls(self) -> None:
        """After a stall the line goes on once all that came meanwhile has been read."""
        last_s, self._last_turn_s = self._last_turn_s, self.clock.uptime_s()
        if (gap_s := self._last_turn_s - last_s) > self.stalled_after_s:
            self._troubles.stall("host_stalled", f"the controller's host stood still for {gap_s:.0f} s")
        elif not (self.courier.failure or self.bus.urgent) and self._troubles.go_on():
            self.presence.call_gateways(self.bus.equipment)

    def _stand_in(self) -> None:
        """On the stall watch's thread, while the loop waits for the disk. It must not touch the journal."""
        self._last_turn_s = self.clock.uptime_s()
        self._troubles.stall("disk_stalled", "the disk has stalled: a write to the journal hangs")
        now_ms = self.clock.now_ms()
        self._carry_out(self.supervisor.advance(now_ms, commands_only=True), now_ms)
        self.courier.raise_the_alarm()
        self.outbox.send(self.bus.plant, time.monotonic() + _LONGEST_SLEEP_S)
        self._show_presence()

    def _take_urgent(self) -> Arrival | None:
        """A search's result is kept back, since taking up a large batch is slow."""
        while self.bus.urgent:
            arrival = self.bus.urgent.popleft()
            if not isinstance(arrival.input, PlanningFinished) or arrival.input.outcome.task.is_repair:
                return arrival
            self._searched.append(arrival.input)
        return None

    def _take_new_work(self) -> bool:
        """Returns whether more orders could be taken at once."""
        while self._searched:
            self._handle(self._searched.popleft())
        if not self._plant_up or self.courier.failure or len(self.outbox) >= _OUTBOX_FULL:
            return False
        self._take_for_a_while(self.orders.take)
        return self.orders.ready

    def _commit_and_deliver(self) -> None:
        was_failing = bool(self.courier.failure)
        if not self.courier.commit(self._stand_in):
            self._troubles.hold_up(HostTrouble("disk_full", self.courier.failure))
            self.courier.raise_the_alarm()
        elif not self.lookout.outranked:
            self.in_hand.clear()
            self.courier.deliver()
            if was_failing:
                self._upkeep_due_s = 0.0  # The alarm must clear before the orders that waited are judged.

    def _take_for_a_while(self, take: Callable[[], Arrival | None]) -> None:
        until_s = time.monotonic() + _SLICE_S
        while time.monotonic() < until_s and (taken := take()):
            for arrival in self.gateway_clocks.take_in(taken):
                if arrival.input:
                    self._handle(self._screen(arrival.input))
                if is_reload(arrival.input):
                    self.orders.use_recipes_of(self.supervisor.line)
                if arrival.message:
                    self.courier.acknowledge_later(arrival.message)

    def _screen(self, received: Input) -> Input:
        match received:
            case interface.OrderReceived(order_id=id, digest=digest) if digest in self.suspects:
                return self._screen(refuse_unread("order", id, *_CRASHED))
            case interface.RequestReceived(request=request, digest=digest) if digest in self.suspects:
                return self._screen(refuse_unread("request", request.request_id, *_CRASHED))
            case interface.OrderReceived(digest=digest) | interface.RequestReceived(digest=digest):
                self.in_hand.append(digest)
            case InputRefused(subject=subject, reply=reply, digest=""):
                # Unread, it may be a repeat. Then `rejected` would be false, and the first answer stands.
                stated_id = reply.order_id or reply.request_id
                if known := stated_id and self.journal.recall(subject, stated_id):
                    return replace(received, digest=known.digest)
        return received

    def _handle(self, received: Input) -> None:
        if isinstance(received, interface.LinkChanged):
            self._troubles.change_link(received)
            return
        if isinstance(received, interface.ReportReceived):
            self.journal.record_report(received.equipment, received.report, self.clock.now_ms())
        self._tell(received)

    def _tell(self, received: Input) -> None:
        now_ms = self.clock.now_ms()
        self._carry_out(self.supervisor.handle(received, now_ms), now_ms)

    def _carry_out(self, effects: list[Effect], now_ms: int) -> None:
        self.courier.take(effects, now_ms)
        for effect in effects:
            match effect:
                case interface.StartPlanning(task):
                    self.planner.start(task)
                case interface.StartStudy(study):
                    self.student.start(study)
                case interface.Measure("order_latency_ms", value_ms):
                    self.metrics.order_latency.observe(value_ms / 1000 / self.clock.time_scale)
                case interface.Measure("overstay_ms", value_ms):
                    self.metrics.overstay.observe(value_ms / 1000)

    def _follow_plant_link(self) -> None:
        while self.bus.plant_changes:
            self._plant_up = self.bus.plant_changes.popleft()
            if self._plant_up:
                self.outbox.open()
                self.courier.restore(self.supervisor.retained(self.clock.now_ms()))
            else:
                self.outbox.shut()

    def _show_presence(self) -> None:
        """`online` is said only once both sessions stand, so whoever reads it can send at once."""
        linked = self._troubles.linked and self._plant_up
        if linked and not self.lookout.outranked:
            self.presence.beat(self.bus.equipment)
        else:
            self.presence.interrupt()
        if (online := linked and self.lookout.echoed) != self._online:
            self._online = online
            self.metrics.connected.set(online)
            if online:
                log.info("online", broker=self.bus.plant.url, backlog_jobs=self.supervisor.backlog)
            else:
                self.metrics.connection_losses.inc()
        disk_trouble = self._troubles.cause("disk_full") or self._troubles.cause("disk_stalled")
        self.health.pulse(disk_trouble if online else self._link_failure())

    def _link_failure(self) -> str:
        return self.bus.equipment.failure or self.bus.plant.failure or "not connected to the broker"

    def _upkeep(self) -> None:
        if time.monotonic() < self._upkeep_due_s:
            return
        self._upkeep_due_s = time.monotonic() + _UPKEEP_S
        self._check_threads()
        self._check_heartbeat_is_heard()
        rival = self.lookout.rival()
        second = f"the controller {rival.instance!r:.40} also says that it runs this line" if rival else ""
        self._report_trouble(HostTrouble("second_controller", second))
        self._report_trouble(HostTrouble("disk_full", self.courier.failure or self.journal.space_shortage()))
        self._report_trouble(HostTrouble("clock_stepped", self.clock.trouble()))
        self._troubles.clear_old_stalls()
        self.courier.note_receipts()
        self.metrics.backlog.set(self.supervisor.backlog)
        self.metrics.intake.set(len(self.orders))
        self.metrics.outbox.set(len(self.outbox))
        self.metrics.wall_clock_ahead.set(self.clock.wall_ahead_s())

    def _report_trouble(self, trouble: HostTrouble) -> None:
        if self._troubles.report(trouble):
            self.journal.set_meta(CLOCK_KEY, self.clock.saved())

    def _check_threads(self) -> None:
        connections = (self.bus.equipment, self.bus.plant, self.lookout.connection)
        if not all(connection.alive for connection in connections):
            raise ServiceError("a network thread has died. Start the controller again")
        if not all(thread.alive for thread in self.threads):
            raise ServiceError("a worker thread has died. Start the controller again")

    def _check_heartbeat_is_heard(self) -> None:
        if self.presence.never_heard:
            cause = self.presence.explain_silence()
            if self.supervisor.idle:
                raise Misconfigured(cause)
            log.error("acl_blocks_controller", cause=cause)
