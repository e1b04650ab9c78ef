"""For commands that run until they are told to stop."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def stop_signal() -> Iterator[threading.Event]:
    """An event that Ctrl-C and SIGTERM set. Wait with a time-out: another thread may get the signal."""
    stopped = threading.Event()

    def stop(*_: object) -> None:
        """A handler may interrupt `stopped.wait` with the event's lock held, so it takes no lock itself."""
        _thread.start_new_thread(stopped.set, ())

    earlier = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stopped
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
