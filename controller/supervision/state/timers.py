"""The line's time, and when the supervisor next has something to do."""

from dataclasses import dataclass


@dataclass
class Timers:
    """Each pass of the supervisor starts with no wake-up set, and asks again for those that it needs."""

    now_ms: int
    wake_ms: int

    def wake_at(self, time_ms: int) -> None:
        self.wake_ms = min(self.wake_ms, time_ms)

    def wake_now(self) -> None:
        self.wake_ms = self.now_ms

    def due_else_wake(self, time_ms: int) -> bool:
        """True if the time has come. If not, sets a wake-up for it."""
        if time_ms > self.now_ms:
            self.wake_at(time_ms)
        return time_ms <= self.now_ms
