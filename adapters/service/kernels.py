"""Gets the kernels ready before the controller goes online.

Child processes do the compiling and leave the result in numba's cache. They use two cores, they can be
stopped at once, and the compiler's few hundred megabytes leave with them.
"""

import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path

from adapters.service.logs import log

_MODULES = ("controller.scheduling.planner", "controller.scheduling.repair")
_PACKAGES = str(Path(__file__).resolve().parents[2])
_WARM_UP = (
    "import importlib, sys; sys.path.insert(0, sys.argv[1]); importlib.import_module(sys.argv[2]).warm_up()"
)


def fill_cache(stopping: Callable[[], bool] = lambda: False) -> None:
    """A child that fails says nothing: the kernel's first use compiles it again, and shows the error."""
    quiet = subprocess.DEVNULL
    children = [
        subprocess.Popen(
            [sys.executable, "-P", "-c", _WARM_UP, _PACKAGES, module], stdin=quiet, stdout=quiet, stderr=quiet
        )
        for module in _MODULES
    ]
    try:
        for child in children:
            while child.poll() is None and not stopping():
                with suppress(subprocess.TimeoutExpired):
                    child.wait(0.1)
    finally:
        for child in children:
            child.kill()
            child.wait()


@contextmanager
def warming_up() -> Iterator[Future[None]]:
    """Warm the kernels on another thread. Leaving stops the compilers."""
    warm: Future[None] = Future()
    abandoned, compiling = threading.Event(), threading.Lock()

    def warm_up() -> None:
        try:
            from controller.scheduling.planner import is_compiled
            from controller.supervision import planning_task

            with compiling:
                if not is_compiled() and not abandoned.is_set():
                    log.info("compiling_kernels", hint="only the first start does this; it may take minutes")
                    fill_cache(abandoned.is_set)
            if not abandoned.is_set():
                planning_task.warm_up()
            warm.set_result(None)
        except Exception as error:
            warm.set_exception(error)

    threading.Thread(target=warm_up, name="warm-up", daemon=True).start()
    try:
        yield warm
    finally:
        abandoned.set()
        compiling.acquire()  # Waits until the children are gone.
        compiling.release()
