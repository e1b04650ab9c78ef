"""Says what the planner is doing, on standard error."""

import functools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from adapters.cli.terminal import tell

if TYPE_CHECKING:
    from adapters.kernel_cache import CompileProgress

_TERMINAL_INTERVAL_S = 0.5
_LOG_INTERVAL_S = 3


class StatusLine:
    """A terminal gets one line that changes, and a log a few lines."""

    def __init__(self) -> None:
        self._on_terminal = sys.stderr.isatty()
        self.interval_s = _TERMINAL_INTERVAL_S if self._on_terminal else _LOG_INTERVAL_S

    def show(self, text: str) -> None:
        print(f"\r{text:<60}" if self._on_terminal else f"{text}\n", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._on_terminal:
            print(f"\r{'':<60}\r", end="", file=sys.stderr, flush=True)


@functools.cache
def warm_planner(*, with_repair: bool = False) -> None:
    """Get the kernels ready, and say so if that takes a compile."""
    from adapters import kernel_cache  # Loads numba, which most commands do without.

    status, shown_s = StatusLine(), 0.0

    def on_progress(progress: "CompileProgress") -> None:
        nonlocal shown_s
        if not progress.elapsed_s:
            outlook = "This happens once." if progress.is_kept else kernel_cache.NO_CACHE
            tell(f"Compiling the planner for this machine, which may take a minute. {outlook}")
        elif progress.elapsed_s >= shown_s + status.interval_s:
            shown_s = progress.elapsed_s
            status.show(f"Compiled {progress.done} of {progress.total} kernels in {shown_s:.0f} s")

    warm_ups = kernel_cache.FOR_CONTROL if with_repair else kernel_cache.FOR_PLANNING
    try:
        kernel_cache.prepare_kernels(warm_ups, on_progress)
    finally:
        if shown_s:
            status.clear()


@contextmanager
def search_progress() -> Iterator[Callable[[float], None]]:
    """Yields a callback for the best makespan."""
    best_s: list[float] = []
    done, began_s, status = threading.Event(), time.monotonic(), StatusLine()

    def show() -> None:
        while not done.wait(status.interval_s):
            found = f", best makespan {best_s[-1]:.10g} s" if best_s else ""
            status.show(f"Searching for {time.monotonic() - began_s:.0f} s{found}")
        status.clear()

    thread = threading.Thread(target=show, name="progress", daemon=True)
    thread.start()
    try:
        yield best_s.append
    finally:
        done.set()
        thread.join()
