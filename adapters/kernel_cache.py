"""Gets the scheduler's kernels ready: checks numba's cache, compiles what is missing, and loads them.

Child processes do the compiling and leave the result in the cache. They use several cores, they can be
stopped at once, and the compiler's few hundred megabytes leave with them.
"""

import hashlib
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from controller.scheduling import planner, repair
from controller.scheduling.jit.kernels import KERNELS
from controller.scheduling.motion import paths

WarmUp = Callable[[], None]
FOR_PLANNING: tuple[WarmUp, ...] = (planner.warm_up, paths.warm_up)
FOR_CONTROL: tuple[WarmUp, ...] = (*FOR_PLANNING, repair.warm_up)

NO_CACHE = "No cache folder can be written, so every start compiles. Set NUMBA_CACHE_DIR to one that can."

_PACKAGES = str(Path(__file__).resolve().parents[1])
_CHILD = (
    "import gc, importlib, sys; gc.set_threshold(100_000); sys.path.insert(0, sys.argv[1]);"
    "getattr(importlib.import_module(sys.argv[2]), sys.argv[3])()"
)
_POLL_S = 0.1


class CompileProgress(NamedTuple):
    done: int  # Kernels.
    total: int
    elapsed_s: float
    is_kept: bool  # False if there is no folder to keep the result in.


def prepare_kernels(
    warm_ups: Sequence[WarmUp] = FOR_CONTROL, on_progress: Callable[[CompileProgress], None] = lambda _: None
) -> None:
    fill_cache(warm_ups, on_progress)
    load_kernels(warm_ups)


def fill_cache(
    warm_ups: Sequence[WarmUp] = FOR_CONTROL,
    on_progress: Callable[[CompileProgress], None] = lambda _: None,
    stopping: Callable[[], bool] = lambda: False,
) -> None:
    """`on_progress` is called several times a second, and never if there is nothing to compile.

    A child that fails says nothing: the kernel's first use compiles it again, and shows the error.
    """
    with_repair = repair.warm_up in warm_ups
    needed = [k for k in KERNELS if with_repair or not k.__module__.startswith(repair.__name__)]
    missing = [kernel for kernel in needed if not kernel.signatures and not is_cached(kernel)]
    if not missing:
        return
    is_kept = all(kernel.stats.cache_path for kernel in missing)
    on_progress(CompileProgress(0, len(missing), 0, is_kept))
    children, began_s = [], time.monotonic()
    try:
        with suppress(OSError):
            for warm_up in warm_ups if is_kept else ():
                children.append(_start(warm_up))
        while any(child.poll() is None for child in children) and not stopping():
            time.sleep(_POLL_S)
            done = sum(_is_complete(_files_of(kernel)) for kernel in missing)
            on_progress(CompileProgress(done, len(missing), time.monotonic() - began_s, is_kept))
    finally:
        for child in children:
            child.kill()
            child.wait()
    for kernel in missing:
        is_cached(kernel)  # Notes the checksums.


def load_kernels(warm_ups: Sequence[WarmUp] = FOR_CONTROL) -> None:
    """What is not in the cache is compiled in this process."""
    for warm_up in warm_ups:
        for _ in KERNELS:
            with suppress(OSError):  # On a full disk numba fails to save a kernel, but keeps it in memory.
                warm_up()
                break


def _start(warm_up: WarmUp) -> subprocess.Popen[bytes]:
    quiet = subprocess.DEVNULL
    command = [sys.executable, "-P", "-c", _CHILD, _PACKAGES, warm_up.__module__, warm_up.__name__]
    return subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)


def is_cached(kernel: Any) -> bool:
    """Whether the kernel's files are there, and as they were when first seen. Damaged ones are removed.

    numba checks nothing: it fails on a short file at every start, and would run altered machine code.
    """
    files = _files_of(kernel)
    with suppress(OSError):
        contents = [file.read_bytes() for file in files]
        is_whole = all(content.endswith(pickle.STOP) for content in contents)
        if is_whole and not _is_complete(files):
            files = []  # Another process may be writing them.
        elif is_whole:
            # One more signature adds a file and rewrites the index, so each count has its own checksum.
            checksum = files[0].with_name(f"{kernel.py_func.__qualname__}.{len(files)}.sha256")
            digest = hashlib.sha256(b"".join(contents)).digest()
            if not checksum.exists():
                _write_whole(checksum, digest)
            if not checksum.exists() or checksum.read_bytes() == digest:
                return True
    for file in (*files, *_files_of(kernel, "sha256")):
        with suppress(OSError):
            file.unlink()
    return False


def _files_of(kernel: Any, suffix: str = "nb[ic]") -> list[Path]:
    folder = kernel.stats.cache_path
    return sorted(Path(folder).glob(f"*{kernel.py_func.__qualname__}*.{suffix}")) if folder else []


def _is_complete(files: Sequence[Path]) -> bool:
    """numba keeps an index, and a file of code for each signature."""
    return {file.suffix for file in files} == {".nbi", ".nbc"}


def _write_whole(path: Path, content: bytes) -> None:
    with suppress(OSError):
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(content)
        draft.replace(path)
