"""Says what the planner is doing, on standard error."""

import functools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from adapters.cli.terminal import tell

_TERMINAL_INTERVAL_S = 0.5
_LOG_INTERVAL_S = 3


@functools.cache
def warm_planner() -> None:
    from controller.scheduling import planner

    if not planner.is_compiled():
        tell("Compiling the planner for this machine. This happens once, and may take a minute or two.")
    planner.warm_up()


@contextmanager
def search_progress() -> Iterator[Callable[[float], None]]:
    """Yields a callback for the best makespan. A terminal gets one line that changes, a log a few lines."""
    best_s: list[float] = []
    done, began_s, on_terminal = threading.Event(), time.monotonic(), sys.stderr.isatty()

    def show() -> None:
        while not done.wait(_TERMINAL_INTERVAL_S if on_terminal else _LOG_INTERVAL_S):
            found = f", best makespan {best_s[-1]:.10g} s" if best_s else ""
            text = f"Searching for {time.monotonic() - began_s:.0f} s{found}"
            print(f"\r{text:<60}" if on_terminal else text, end="" if on_terminal else "\n", file=sys.stderr)
            sys.stderr.flush()
        if on_terminal:
            print(f"\r{'':<60}\r", end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=show, name="progress", daemon=True)
    thread.start()
    try:
        yield best_s.append
    finally:
        done.set()
        thread.join()
