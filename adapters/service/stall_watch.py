"""Speaks for the loop while a write to the journal hangs."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LOOK_EVERY_S = 0.25


class StallWatch:
    """The loop waits for the disk inside `watching`. Meanwhile `stand_in` may use the loop's state."""

    def __init__(self, stalled_after_s: float) -> None:
        self._stalled_after_s = stalled_after_s
        self._lock = threading.Lock()  # Held while standing in, so that the loop cannot come back meanwhile.
        self._waiting: tuple[float, Callable[[], None]] | None = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="stall-watch", daemon=True)
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    @contextmanager
    def watching(self, stand_in: Callable[[], None]) -> Iterator[None]:
        self._waiting = (time.monotonic(), stand_in)
        try:
            yield
        finally:
            with self._lock:
                self._waiting = None

    def close(self) -> None:
        self._closed.set()

    def _watch(self) -> None:
        suspect = None
        while not self._closed.wait(_LOOK_EVERY_S):
            with self._lock:
                waiting = self._waiting
                overdue = waiting is not None and time.monotonic() - waiting[0] >= self._stalled_after_s
                # It must be seen twice: if the whole process stood still, the disk is not to blame.
                if waiting and overdue and waiting is suspect:
                    waiting[1]()
                suspect = waiting if overdue else None
