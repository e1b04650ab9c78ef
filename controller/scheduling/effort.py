"""Spends a budget: keeps count of time and work, and runs the lanes of a search on the worker threads.

Kernels count their own work in ticks, so a search that is limited by work alone never looks at a clock. It
also has a fixed number of lanes, so that its result does not depend on the machine.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from types import TracebackType
from typing import Self, TypeVar

from controller.scheduling.settings import Budget

TICKS_PER_WORK = 1_000_000  # A tick is about a nanosecond of one core.
DEFAULT_WORK = 500
_LANES_BY_WORK = 2

_Result = TypeVar("_Result")


class Effort:
    def __init__(self, budget: Budget, workers: int, default_work: int | None = DEFAULT_WORK) -> None:
        self.workers = max(1, workers)
        self.lanes = _LANES_BY_WORK if budget.time_limit_s is None else self.workers
        self.ticks = 0
        self.time_limit_s = budget.time_limit_s
        self.work = default_work if budget.work is None and budget.time_limit_s is None else budget.work
        self._budget = budget
        self._threads: ThreadPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._threads:
            self._threads.shutdown()

    @property
    def allows_search(self) -> bool:
        return self.work != 0 and self.time_limit_s != 0

    @property
    def out_of_time(self) -> bool:
        limit_s = self.time_limit_s
        return self._budget.cancelled() or (limit_s is not None and self._budget.elapsed_s() >= limit_s)

    def spent(self, more_ticks: int = 0) -> float:
        """The share of the budget that is used up. It is 1 or more when the search must stop."""
        if self.out_of_time or not self.allows_search:
            return 1.0
        by_time = self._budget.elapsed_s() / self.time_limit_s if self.time_limit_s else 0.0
        return max(by_time, (self.ticks + more_ticks) / (self.work * TICKS_PER_WORK) if self.work else 0.0)

    def keep_back(self, reserve_s: float) -> None:
        """End the search this much sooner, to leave time for what follows it."""
        if self.time_limit_s:
            self.time_limit_s = max(1e-9, self.time_limit_s - reserve_s)

    def run(self, tasks: Sequence[Callable[[], _Result]]) -> list[_Result]:
        if self.workers == 1 or len(tasks) == 1:
            return [task() for task in tasks]
        self._threads = self._threads or ThreadPoolExecutor(self.workers - 1, "search")
        others = [self._threads.submit(task) for task in tasks[1:]]
        return [tasks[0](), *(other.result() for other in others)]
