"""Gets the kernels ready before the controller goes online."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from adapters.service.logs import log


@contextmanager
def warming_up() -> Iterator[Future[None]]:
    """Warm the kernels on another thread. Leaving stops the compilers."""
    warm: Future[None] = Future()
    abandoned, compiling = threading.Event(), threading.Lock()

    def warm_up() -> None:
        try:
            from adapters import kernel_cache  # Loads numba, which the rest of the start need not wait for.

            logged: set[int] = set()

            def on_progress(progress: kernel_cache.CompileProgress) -> None:
                if progress.done not in logged:
                    logged.add(progress.done)
                    hint = "only the first start does this" if progress.is_kept else kernel_cache.NO_CACHE
                    log.info("compiling_kernels", done=progress.done, of=progress.total, hint=hint)

            with compiling:
                if not abandoned.is_set():
                    kernel_cache.fill_cache(on_progress=on_progress, stopping=abandoned.is_set)
            if not abandoned.is_set():
                kernel_cache.load_kernels()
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
