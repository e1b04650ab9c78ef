"""One term of command: a supervisor under one epoch, wired to the journal and the broker."""

import json
from collections.abc import Callable
from contextlib import ExitStack

from adapters.service.access_check import check_access
from adapters.service.bus import Bus
from adapters.service.commit_then_publish import Courier
from adapters.service.errors import Misconfigured
from adapters.service.host import SUSPECTS_KEY, Host
from adapters.service.logs import log
from adapters.service.loop import Loop
from adapters.service.order_queue import OrderQueue
from adapters.service.outbox import KEY_PREFIX, Outbox
from adapters.service.planning_threads import Planner
from adapters.service.presence import Presence
from adapters.service.rival_watch import Rank
from controller.model.messages.plant import JobMessage
from controller.supervision.supervisor import Supervisor


def serve_term(host: Host, rank: Rank, stopping: Callable[[], bool]) -> None:
    """Returns when told to stop, or when outranked."""
    journal, clock, lookout, wake = host.journal, host.clock, host.lookout, host.woken.set
    stored = journal.stored()
    own_records = {key: body for key, body in stored.items() if not key.startswith(KEY_PREFIX)}
    supervisor = Supervisor(
        host.line, host.settings.policy(), journal, rank.epoch, own_records, clock.now_ms()
    )
    outbox = Outbox(host.topics, stored, wake)
    del stored, own_records
    presence = Presence(host.topics, rank, clock, lookout)
    suspects = frozenset(json.loads(journal.meta(SUSPECTS_KEY) or "[]"))
    journal.set_meta(SUSPECTS_KEY, "[]")
    with ExitStack() as stack:
        lookout.stand_as(rank)
        stack.callback(lookout.stand_as, None)
        _check_access(host, supervisor, presence)
        orders = OrderQueue(host.line, clock.now_ms, wake)
        bus = Bus(host.access, host.topics, orders, presence.will, lookout.may_connect, wake)
        planner = Planner(clock.time_scale, bus.press, host.metrics)
        courier = Courier(journal, host.topics, bus, outbox, clock, host.metrics)
        loop = Loop(
            supervisor=supervisor,
            journal=journal,
            clock=clock,
            bus=bus,
            orders=orders,
            outbox=outbox,
            courier=courier,
            planner=planner,
            presence=presence,
            lookout=lookout,
            metrics=host.metrics,
            health=host.health,
            woken=host.woken,
            suspects=suspects,
            in_hand=host.in_hand,
        )
        stack.callback(bus.close)
        stack.callback(presence.leave, bus.equipment)
        stack.callback(orders.close)
        stack.callback(planner.close)
        courier.commit()  # The epoch, before anybody hears of it.
        bus.start()
        loop.run(stopping)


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
