"""A clock that waits for a slow machine.

In fast time, a second without the processor is minutes in an acid bath. This clock runs like the wall clock
for as long as pulses come back from the broker, and stands still when they stop or when it is held.
"""

import time
from collections.abc import Callable
from threading import Lock


class PatientClock:
    """It runs on for `patience_s` after each pulse. Any thread may use it."""

    def __init__(self, patience_s: float, monotonic_s: Callable[[], float] = time.monotonic) -> None:
        self._patience_s = patience_s
        self._monotonic_s = monotonic_s
        self._lock = Lock()
        self._reading_s = time.time()
        self._runs_from_s = monotonic_s()

    def now_s(self) -> float:
        with self._lock:
            return self._reading_at(self._monotonic_s())

    def pulse(self) -> None:
        self.hold(0)

    def hold(self, seconds: float) -> None:
        with self._lock:
            now_s = self._monotonic_s()
            self._reading_s = self._reading_at(now_s)
            self._runs_from_s = max(self._runs_from_s, now_s + seconds)

    def _reading_at(self, now_s: float) -> float:
        return self._reading_s + min(max(0.0, now_s - self._runs_from_s), self._patience_s)
