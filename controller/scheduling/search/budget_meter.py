"""Spends a budget: keeps count of time and work, and runs the lanes of a search on the worker threads.

Kernels count their own work in ticks, so a search that is limited by work alone never looks at a clock. It
also has a fixed number of *lanes*, searches with random numbers of their own that run side by side, so
that its result does not depend on the machine.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Self, TypeVar

from controller.scheduling.settings import Budget

TICKS_PER_WORK = 500_000  # A unit of work is about a millisecond of one core.
DEFAULT_WORK = 500
_LANES_BY_WORK = 2
_TICKS_PER_S = 1000 * TICKS_PER_WORK
_ENDLESS_TICKS = 2**60

_Result = TypeVar("_Result")


class Effort:
    def __init__(self, budget: Budget, workers: int, default_work: int | None) -> None:
        self.workers = max(1, workers)
        self.lanes = _LANES_BY_WORK if budget.time_limit_s is None else self.workers
        self.allows_search = budget.work != 0 and budget.time_limit_s != 0
        self.ticks = 0
        self.elapsed_s, self._cancelled = budget.elapsed_s, budget.cancelled
        self._limit_s = budget.time_limit_s
        work = default_work if budget.work is None and budget.time_limit_s is None else budget.work
        self._limit_ticks = None if work is None else work * TICKS_PER_WORK
        self._threads: ThreadPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._cancelled = lambda: True  # After an error in one lane, the others must not work on.
        if self._threads:
            self._threads.shutdown()

    @property
    def counts_work(self) -> bool:
        return self._limit_ticks is not None

    @property
    def out_of_time(self) -> bool:
        return self._cancelled() or (self._limit_s is not None and self.elapsed_s() >= self._limit_s)

    def spent(self, more_ticks: int = 0) -> float:
        """The share of the budget that is used up. It is 1 or more when the search must stop."""
        if self.out_of_time or self._limit_ticks == 0:
            return 1.0
        by_time = self.elapsed_s() / self._limit_s if self._limit_s else 0.0
        return max(by_time, (self.ticks + more_ticks) / self._limit_ticks if self._limit_ticks else 0.0)

    def lane_ticks_left(self) -> int:
        """About how much each lane can still do."""
        left = [0 if self._cancelled() else _ENDLESS_TICKS]
        if self._limit_s is not None:
            left.append(int(min(_ENDLESS_TICKS, (self._limit_s - self.elapsed_s()) * _TICKS_PER_S)))
        if self._limit_ticks is not None:
            left.append((self._limit_ticks - self.ticks) // self.lanes)
        return min(left)

    def time_after(self, ticks: int) -> float | None:
        """When so much more will be done, or None if the search does not go by the clock."""
        return None if self._limit_s is None else self.elapsed_s() + ticks / _TICKS_PER_S

    def ticks_since(self, began_s: float) -> int:
        """What the clock says that something took. Zero if the search does not go by the clock."""
        return 0 if self._limit_s is None else int((self.elapsed_s() - began_s) * _TICKS_PER_S)

    def keep_back(self, reserve_s: float) -> None:
        """End the search this much sooner, to leave time for what follows it."""
        if self._limit_s:
            self._limit_s = max(self._limit_s / 4, self._limit_s - reserve_s)

    @contextmanager
    def part(self, share: float) -> Iterator[None]:
        """For a while, let the budget end after a share of what is left of it."""
        limit_s, limit_ticks = self._limit_s, self._limit_ticks
        if limit_s is not None:
            self._limit_s = limit_s * share + min(limit_s, self.elapsed_s()) * (1 - share)
        if limit_ticks is not None:
            self._limit_ticks = self.ticks + int(share * max(0, limit_ticks - self.ticks))
        try:
            yield
        finally:
            self._limit_s, self._limit_ticks = limit_s, limit_ticks

    def run(self, tasks: Sequence[Callable[[], _Result]]) -> list[_Result]:
        if self.workers == 1 or len(tasks) == 1:
            return [task() for task in tasks]
        self._threads = self._threads or ThreadPoolExecutor(self.workers - 1, "search")
        others = [self._threads.submit(task) for task in tasks[1:]]
        return [tasks[0](), *(other.result() for other in others)]
