"""How kernels are compiled, and the arrays that they work on.

Most kernels allocate nothing. They run without numba's reference counts, which threads would fight over, on
arrays that Python made for them. A table is an array of records whose fields are all 64-bit integers.
"""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from controller.scheduling.jit.fingerprint import fingerprint

Ints = NDArray[np.int64]
Table = NDArray[Any]
Row = Any  # One record of a table.

# Before adding a release, run the tests of tests/scheduling and the benchmarks on it.
USES_INTERNALS = numba.__version__.startswith("0.68.")
if USES_INTERNALS:
    from controller.scheduling.jit import numba_fast_compile

# Reference counts make a repair several times slower, so they are left out on any release that knows how.
_MAY_SKIP_COUNTS = hasattr(getattr(numba.core.cpu, "CPUTargetOptions", None), "_nrt")

KERNELS: list[Any] = []  # The numba dispatchers of all the kernels imported so far.

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _compile(function: Any, *, from_python: bool, allocates: bool = False, **options: Any) -> Any:
    options["nogil"] = True
    if not allocates:
        options["error_model"] = "numpy"
    if USES_INTERNALS:
        return numba_fast_compile.jit(function, from_python, allocates, options)
    if not allocates and _MAY_SKIP_COUNTS:
        options["_nrt"] = False
    return numba.njit(**options)(function)


def _cached(function: Any, **options: Any) -> Any:
    if module := inspect.getmodule(function):
        function.__qualname__ += "_" + fingerprint(module)  # numba names the cache's files after this.
    try:
        compiled = _compile(function, from_python=True, cache=True, **options)
    except RuntimeError:  # No folder can be written, so each process compiles for itself.
        compiled = _compile(function, from_python=True, **options)
    KERNELS.append(compiled)
    return compiled


def kernel(function: _Function, **options: Any) -> _Function:
    """A compiled function that Python calls. It is cached on disk, with all that it calls."""
    return cast(_Function, _cached(function, **options))


def inner(function: _Function, **options: Any) -> _Function:
    """A compiled function that only compiled code may call."""
    return cast(_Function, _compile(function, from_python=False, forceinline=False, **options))


def inlined(function: _Function, **options: Any) -> _Function:
    """An inner function so small and hot that the call would cost more than the work."""
    return cast(_Function, _compile(function, from_python=False, forceinline=True, **options))


def allocating_kernel(function: _Function) -> _Function:
    """A kernel that may make arrays and lists."""
    return cast(_Function, _cached(function, allocates=True))


def allocating_inner(function: _Function) -> _Function:
    """An inner function that may make arrays and lists. Only allocating functions may call it."""
    return cast(_Function, _compile(function, from_python=False, allocates=True, forceinline=False))


def record(*fields: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.int64) for name in fields], align=True)


def table(rows: Sequence[Sequence[int]] | Ints, dtype: np.dtype[np.void]) -> Table:
    return np.array(rows, np.int64).reshape(-1).view(dtype)


def joined(tables: Sequence[Table], dtype: np.dtype[np.void]) -> Table:
    """The tables end to end. numpy's own concatenation is slow on records."""
    return np.frombuffer(bytearray().join(part.data for part in tables), dtype)


@inner
def copy_rows(source: Table, target: Table) -> None:
    for row in range(len(source)):
        target[row] = source[row]
