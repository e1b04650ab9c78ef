"""A clock that waits for a slow machine.

In fast time, a second without the processor is minutes in an acid bath. This clock runs like the wall clock
for as long as pulses come back from the broker, and stands still when they stop or a repair runs.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class PatientClock:
    """It runs on for `patience_s` after each pulse. Any thread may read it, and one thread pulses it."""

    def __init__(self, patience_s: float, monotonic_s: Callable[[], float] = time.monotonic) -> None:
        self._patience_s = patience_s
        self._monotonic_s = monotonic_s
        self._last_pulse = (monotonic_s(), time.time())  # When it came, and what this clock then read.
        self._held = False

    def now_s(self) -> float:
        pulsed_s, reading_s = self._last_pulse
        return reading_s + min(self._monotonic_s() - pulsed_s, self._patience_s)

    @contextmanager
    def hold(self) -> Iterator[None]:
        """Meanwhile no pulse counts."""
        self._held = True
        try:
            yield
        finally:
            self._held = False

    def pulse(self) -> None:
        if self._held:
            return
        (pulsed_s, reading_s), now_s = self._last_pulse, self._monotonic_s()
        self._last_pulse = (now_s, reading_s + min(now_s - pulsed_s, self._patience_s))
