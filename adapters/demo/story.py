"""What happens in the demo: orders that come while earlier ones run, a failed tank and a slow hoist."""

from collections.abc import Callable
from itertools import count

from adapters.simulator.faults import Fault
from controller.model.input.order_spec import JobSpec, OrderSpec
from controller.model.messages.plant import FINISHED_STATES, JobMessage

LINE = "nickel-rack"
RECIPE, PLATING = "nickel-10um", "nickel"
ORDERS = ((0, 3), (600_000, 3), (1_200_000, 2))  # When, and how many loads.
LOADS = sum(loads for _, loads in ORDERS)
MS_BETWEEN_LATER_ORDERS = 600_000
MOST_OPEN_JOBS = 12

TANK_FAILS_MS = 900_000
TANK_DOWN_MS = 1_800_000
TANK_NOTICE_MS = 500_000  # The tank that fails is not needed before this, so its load can go elsewhere.
HOIST_DELAY = Fault("hoist-delay", 2_000_000, "H1", 20_000)


class Story:
    """It is told the time and the job messages, and acts through `order` and `strike`."""

    def __init__(
        self, order: Callable[[OrderSpec], None], strike: Callable[[Fault], None], endless: bool
    ) -> None:
        self.jobs: dict[str, JobMessage] = {}  # Those that have not ended.
        self.ordered = 0
        self.completed = 0
        self.ended = 0
        self._order, self._strike = order, strike
        self._endless = endless
        self._orders = list(ORDERS)
        self._order_numbers = count(1)
        self._tank_failed = self._hoist_delayed = False

    @property
    def over(self) -> bool:
        return not self._orders and self.ended == self.ordered

    def hear(self, job: JobMessage) -> None:
        """Jobs that someone else has ordered are no part of the story."""
        if job.state not in FINISHED_STATES:
            if job.order_id.startswith("demo-"):
                self.jobs[job.job_id] = job
        elif self.jobs.pop(job.job_id, None):
            self.ended += 1
            self.completed += job.state == "completed"

    def go_on(self, elapsed_ms: int, now_ms: int) -> None:
        if self._orders and elapsed_ms >= self._orders[0][0]:
            self._send_order(self._orders.pop(0)[1])
            if self._endless and not self._orders:
                self._orders.append((elapsed_ms + MS_BETWEEN_LATER_ORDERS, 1))
        if (
            not self._tank_failed
            and elapsed_ms >= TANK_FAILS_MS
            and (tank := self._tank_needed_later(now_ms))
        ):
            self._tank_failed = True
            self._strike(Fault("tank-failure", elapsed_ms, tank, TANK_DOWN_MS))
        if not self._hoist_delayed and elapsed_ms >= HOIST_DELAY.at_ms:
            self._hoist_delayed = True
            self._strike(HOIST_DELAY)

    def _send_order(self, loads: int) -> None:
        if self.ordered - self.ended < MOST_OPEN_JOBS:
            jobs = [
                JobSpec(job_id=f"J{self.ordered + number}", recipe=RECIPE, lot="L-101", part="door handle")
                for number in range(1, loads + 1)
            ]
            self.ordered += loads
            self._order(OrderSpec(order_id=f"demo-{next(self._order_numbers)}", jobs=jobs))

    def _tank_needed_later(self, now_ms: int) -> str | None:
        baths = [step for job in self.jobs.values() for step in job.steps if step.process == PLATING]
        needed_soon = {step.station for step in baths if step.enter_ms < now_ms + TANK_NOTICE_MS}
        later = [(step.enter_ms, step.station) for step in baths if step.station not in needed_soon]
        return min(later)[1] if later else None
