"""One term of command: a supervisor under one epoch, wired to the journal and the broker."""

import json
from collections.abc import Callable
from contextlib import ExitStack

from adapters.service.access_check import check_access
from adapters.service.bus import Bus
from adapters.service.commit_then_publish import Courier
from adapters.service.errors import Misconfigured
from adapters.service.gateway_clocks import GatewayClocks
from adapters.service.host import SUSPECTS_KEY, Host
from adapters.service.logs import log
from adapters.service.loop import Loop
from adapters.service.order_queue import OrderQueue
from adapters.service.outbox import KEY_PREFIX, Outbox
from adapters.service.planning_threads import Planner, Student
from adapters.service.presence import Presence
from adapters.service.refresher import Refresher
from adapters.service.rival_watch import Rank
from adapters.service.stall_watch import StallWatch
from controller.model.messages.plant import JobMessage
from controller.supervision.supervisor import Supervisor

_DISK_STALLED_AFTER_S = 2.0
_HOST_STALLED_AFTER_S = 5.0  # Before a gateway would be blamed, after three leads or three heartbeats.


def serve_term(host: Host, rank: Rank, stopping: Callable[[], bool]) -> bool:
    """Until told to stop, or outranked, or the clock has to be set. Returns whether it was outranked."""
    journal, clock, lookout, wake = host.journal, host.clock, host.lookout, host.woken.set
    stored = journal.stored()
    own_records = {key: body for key, body in stored.items() if not key.startswith(KEY_PREFIX)}
    line, policy = host.line_file.in_force, host.settings.policy()
    supervisor = Supervisor(line, policy, journal, rank.epoch, own_records, clock.now_ms())
    outbox = Outbox(host.topics, stored, wake, Refresher() if host.access.fallbacks else None)
    del stored, own_records
    presence = Presence(host.topics, rank, clock, lookout)
    suspects = frozenset(json.loads(journal.meta(SUSPECTS_KEY) or "[]"))
    journal.set_meta(SUSPECTS_KEY, "[]")
    with ExitStack() as stack:
        lookout.stand_as(rank)
        stack.callback(lookout.stand_as, None)
        _check_access(host, supervisor, presence)
        orders = OrderQueue(host.line_file, clock.now_ms, wake)
        bus = Bus(host.access, host.topics, orders, presence.will, lookout.may_connect, wake)
        planner = Planner(clock.time_scale, bus.press, host.metrics, hold_clock=clock.hold)
        student = Student(bus.press)
        gateway_clocks = GatewayClocks(clock, [*line.hoist, *line.station], policy.clock_tolerance_ms)
        lead_s = policy.lead_ms / 1000 / clock.time_scale
        stall_watch = StallWatch(max(_DISK_STALLED_AFTER_S, lead_s))
        courier = Courier(journal, host.topics, bus, outbox, clock, host.metrics, gateway_clocks, stall_watch)
        loop = Loop(
            supervisor=supervisor,
            journal=journal,
            clock=clock,
            bus=bus,
            orders=orders,
            outbox=outbox,
            courier=courier,
            planner=planner,
            student=student,
            presence=presence,
            lookout=lookout,
            metrics=host.metrics,
            health=host.health,
            woken=host.woken,
            gateway_clocks=gateway_clocks,
            threads=(orders, planner, student, stall_watch),
            stalled_after_s=max(_HOST_STALLED_AFTER_S, 2 * lead_s),
            suspects=suspects,
            in_hand=host.in_hand,
        )
        stack.callback(bus.close)
        stack.callback(presence.leave, bus.equipment)
        stack.callback(orders.close)
        stack.callback(planner.close)
        stack.callback(student.close)
        stack.callback(stall_watch.close)
        courier.commit()  # The epoch, before anybody hears of it.
        bus.start()
        loop.run(stopping)
        outranked = lookout.outranked
    if gateway_clocks.must_reset:
        cause = (
            "the line's clock was set from a wrong one after a reboot; the host and the gateways now agree"
        )
        log.warning("clock_reset", by_s=clock.doubt_ms() / 1000 / clock.time_scale, cause=cause)
        clock.reset()
    return outranked


def _check_access(host: Host, supervisor: Supervisor, presence: Presence) -> None:
    settings = host.settings
    logs_in = bool(settings.username or settings.cert_file)
    if not (logs_in if settings.check_access is None else settings.check_access):
        return
    now_ms = host.clock.now_ms()
    true_now = [message for message in supervisor.retained(now_ms) if not isinstance(message, JobMessage)]
    findings = check_access(host.access, host.topics, [presence.offline, *true_now], now_ms)
    if findings.unproven:
        hint = "the ACL may block these; grant read and write on the line's topics to have them checked"
        log.warning("acl_unproven", rights=list(findings.unproven), hint=hint)
    if findings.deaf_to_users:
        hint = f"to take requests under people's own logins, grant read on {host.topics.all_users_requests}"
        log.warning("acl_blocks_user_requests", hint=hint)
    if findings.blocked:
        cause = f"the broker's ACL blocks the controller. It may not: {'; '.join(findings.blocked)}"
        if supervisor.idle:
            raise Misconfigured(cause)
        log.error("acl_blocks_controller", cause=cause)  # Loads are better off with half a controller.
