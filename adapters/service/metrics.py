"""What the controller measures about itself, and whether it is well."""

import time

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
)

_QUICK_S = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30)
_SLOW_S = (1, 2, 5, 10, 30, 60, 300, 1800)
_HUNG_AFTER_S = 30.0


class Metrics:
    """docs/monitoring.md lists them."""

    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def histogram(name: str, text: str, buckets: tuple[float, ...], *labels: str) -> Histogram:
            return Histogram(f"hoistline_{name}_seconds", text, labels, buckets=buckets, registry=registry)

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"hoistline_{name}", text, labels, registry=registry)

        def gauge(name: str, text: str, *labels: str) -> Gauge:
            return Gauge(f"hoistline_{name}", text, labels, registry=registry)

        self.order_latency = histogram("order_latency", "From reading an order to its reply.", _QUICK_S)
        self.planning = histogram("planning", "The run time of searches and repairs.", _QUICK_S, "kind")
        self.command_lateness = histogram("command_lateness", "From release time to sending.", _QUICK_S)
        self.commit = histogram("journal_commit", "The time to make a batch durable.", _QUICK_S)
        self.overstay = histogram("overstay", "How far soaks ran over their windows.", _SLOW_S)
        self.replies = counter("replies", "Replies to orders and requests.", "status")
        self.commands = counter("commands", "Commands sent, repeats included.")
        self.events = counter("events", "Events published.", "kind")
        self.connection_losses = counter("connection_losses", "Times that the broker connection was lost.")
        self.connected = gauge("broker_connected", "1 while connected to the broker.")
        self.backlog = gauge("backlog_jobs", "Jobs accepted and not finished.")
        self.alarms = gauge("alarms", "Active alarms.", "level")
        self.intake = gauge("intake_messages", "Orders and requests waiting to be handled.")
        self.outbox = gauge("outbox_messages", "Replies, events and job messages waiting to be sent.")
        self.wall_clock_ahead = gauge("wall_clock_ahead_seconds", "The wall clock less the line's clock.")
        self.epoch = gauge("epoch", "The epoch on this controller's commands.")
        for kind in ("search", "repair"):
            self.planning.labels(kind)
        for status in ("accepted", "rejected"):
            self.replies.labels(status)
        for level in ("warning", "critical"):
            self.alarms.labels(level)


class Health:
    """The main thread writes it, and the HTTP server reads it."""

    def __init__(self) -> None:
        self.pulse("starting")

    def pulse(self, not_ready: str) -> None:
        self._pulse_s = time.monotonic()
        self._not_ready = not_ready

    def why_not_live(self) -> str:
        silent_s = time.monotonic() - self._pulse_s
        return f"the loop has not turned for {silent_s:.0f} s" if silent_s > _HUNG_AFTER_S else ""

    def why_not_ready(self) -> str:
        return self.why_not_live() or self._not_ready
