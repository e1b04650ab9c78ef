"""One trial: an order goes through the line, under the given settings and faults."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

from adapters.journal import Journal
from adapters.simulator.event_queue import EventQueue
from adapters.simulator.faults import Fault
from adapters.simulator.findings import Stay
from adapters.simulator.plant import PlantSettings
from adapters.trial.bus import VirtualBus
from adapters.trial.logbook import Logbook
from adapters.trial.ordering import orders_to_send
from adapters.trial.shift import START_MS, VirtualShift
from controller.model.input.order_spec import OrderSpec
from controller.model.input.order_to_jobs import jobs_of
from controller.model.line import Line
from controller.model.messages.plant import Reply
from controller.model.units import NEVER_MS
from controller.supervision.interface import Outgoing, ReportReceived, StatusReceived
from controller.supervision.policy import Policy

FIRST_ORDER_MS = 1000  # By then the gateways have reported.
STANDSTILL_MS = (
    4 * 3_600_000
)  # A trial gives up when no load has moved for this long beyond the longest soak.
_STRIDE_MS = 10_000


@dataclass(frozen=True, slots=True)
class TrialOptions:
    policy: Policy = Policy()
    plant: PlantSettings = PlantSettings()
    faults: Iterable[Fault] = ()  # In time order.
    every_ms: int | None = None  # Between orders of one load. None sends all loads as one order.
    loads: int | None = None
    duration_ms: int = NEVER_MS
    start_ms: int = START_MS


class TrialShift(VirtualShift):
    def __init__(self, line: Line, order: OrderSpec, options: TrialOptions = TrialOptions()) -> None:
        """Raises InputError for an order that does not fit the line."""
        super().__init__(line, options.policy, options.plant, VirtualBus(EventQueue(options.start_ms)))
        self.options = options
        self.logbook = Logbook(self.plant)
        self.stood_still = False
        self.on_note: Callable[[str], None] = lambda text: None  # Told of each fault.
        jobs = jobs_of(order, line, options.start_ms, options.start_ms)
        self._orders = orders_to_send(order, options.loads, options.every_ms is not None)
        self._unsent = len(self._orders)
        self._patience_ms = STANDSTILL_MS + max(step.planned_min_ms for job in jobs for step in job.steps)

    @property
    def elapsed_ms(self) -> int:
        return self.agenda.now_ms - self.options.start_ms

    @property
    def load_count(self) -> int:
        """Of all orders, sent or not."""
        return sum(spec.quantity for order in self._orders for spec in order.jobs)

    def run(self, should_stop: Callable[[], bool] = lambda: False, journal: Journal | None = None) -> None:
        """Until every job has ended. `should_stop` is asked every few seconds of line time."""
        self.host.journal = journal
        self._switch_on()
        self.injector.schedule(self.options.faults)
        self.agenda.after(FIRST_ORDER_MS, partial(self._send_next, iter(self._orders)))
        try:
            while self._goes_on() and not should_stop():
                stride_ms = min(_STRIDE_MS, self.options.duration_ms - self.elapsed_ms)
                self.agenda.run_until(self.agenda.now_ms + stride_ms)
        finally:
            self.host.archive.close()
        if journal:
            journal.commit()
        self.plant.judge.close()

    def _goes_on(self) -> bool:
        logbook = self.logbook
        self.stood_still = bool(logbook.open_jobs) and (
            self.agenda.now_ms > logbook.last_news_ms + self._patience_ms
            and all(
                job.earliest_ms + self._patience_ms < self.agenda.now_ms for job in logbook.ordered.values()
            )
        )
        has_work = bool(self._unsent or logbook.open_jobs)
        return has_work and not self.stood_still and self.elapsed_ms < self.options.duration_ms

    def _send_next(self, orders: Iterator[OrderSpec]) -> None:
        """An MES waits for each reply before its next order."""
        if (order := next(orders, None)) is None:
            return
        sent_ms, logbook = self.agenda.now_ms, self.logbook
        jobs = jobs_of(order, self.host.line, sent_ms, sent_ms)
        if not logbook.open_jobs:
            logbook.last_news_ms = sent_ms
        logbook.ordered |= {job.id: job for job in jobs}
        self.plant.judge.jobs_ordered(jobs)
        self._unsent -= 1

        def answered(reply: Reply) -> None:
            if reply.status == "rejected":
                logbook.rejected |= {job.id: reply.reason for job in jobs}
            self.agenda.at(sent_ms + (self.options.every_ms or 0), partial(self._send_next, orders))

        self.client.ask("order", order.model_dump(mode="json", exclude_defaults=True), answered)

    def _note(self, subject: str, text: str) -> None:
        if subject == "FAULT":
            self.on_note(text)

    def _controller_records(self, message: Outgoing) -> None:
        self.logbook.controller_said(message)
        self.client.watch(message)

    def _gateway_records(self, received: ReportReceived | StatusReceived) -> None:
        if isinstance(received, ReportReceived):
            self.logbook.gateway_said(received.report)

    def _stay_ended(self, stay: Stay) -> None:
        super()._stay_ended(stay)
        self.logbook.stay_ended(stay)
