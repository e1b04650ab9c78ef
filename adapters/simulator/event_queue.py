"""Virtual time: a queue of things that will happen."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count

from controller.model.units import NEVER_MS

Action = Callable[[], None]


class Timer:
    __slots__ = ("action",)

    def __init__(self, action: Action | None = None) -> None:
        self.action = action

    def cancel(self) -> None:
        self.action = None

    def fire(self) -> None:
        if self.action is not None:
            self.action()


class EventQueue:
    """Runs actions in time order, and those of one millisecond in the order in which they were added."""

    def __init__(self, now_ms: int = 0) -> None:
        self.now_ms = now_ms
        self._queue: list[tuple[int, bool, int, Timer]] = []
        self._numbers = count()

    def at(self, time_ms: int, action: Action, *, last: bool = False) -> Timer:
        """With `last`, the action sees the outcome of its millisecond, so uses that only touch never meet."""
        timer = Timer(action)
        heappush(self._queue, (max(time_ms, self.now_ms), last, next(self._numbers), timer))
        return timer

    def after(self, delay_ms: int, action: Action) -> Timer:
        return self.at(self.now_ms + delay_ms, action)

    @property
    def next_ms(self) -> int:
        while self._queue and self._queue[0][3].action is None:
            heappop(self._queue)
        return self._queue[0][0] if self._queue else NEVER_MS

    def run_until(self, time_ms: int) -> None:
        """Time never runs backward: an earlier `time_ms` only runs what is due."""
        time_ms = max(time_ms, self.now_ms)
        while self._queue and self._queue[0][0] <= time_ms:
            due_ms, _, _, timer = heappop(self._queue)
            if timer.action is not None:
                self.now_ms = due_ms
                timer.action()
        self.now_ms = time_ms

    def step_back_to(self, time_ms: int) -> None:
        """Follow a clock that was set back. What is queued keeps its time."""
        self.now_ms = min(self.now_ms, time_ms)
