"""How the planner's kernels are compiled, and the arrays that they work on.

Kernels allocate nothing. They run without numba's reference counts, which threads would fight over, on arrays
that Python made for them. A table is an array of records whose fields are all 64-bit integers.
"""

from collections.abc import Callable, Sequence
from hashlib import sha256
from types import CodeType
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit, types
from numpy.typing import NDArray

from controller.scheduling.jit.numba_fast_compile import LinkOnlyCompiler
from controller.scheduling.jit.numba_tuple_refs import as_passed

Ints = NDArray[np.int64]
Table = NDArray[Any]
Row = Any  # One record of a table.

_Function = TypeVar("_Function", bound=Callable[..., Any])
_kernels: list[Any] = []


def _compile(function: _Function, passed_as: Callable[[Any], Any], **options: Any) -> _Function:
    jit: Any = njit
    # A repair meets the rarest states. There a wrong index must raise an alarm, and not kill the process.
    options["boundscheck"] = function.__module__.startswith("controller.scheduling.repair") or None
    dispatcher = jit(nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True, **options)(function)
    resolve = getattr(dispatcher, "get_call_template", None)
    if resolve:
        dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(passed_as, args)), kws)
    return cast(_Function, dispatcher)


def _plain(value_type: Any) -> Any:
    """Left alone, numba compiles a function once more for every constant that it is called with."""
    return types.unliteral(value_type)


def _lean(value_type: Any) -> Any:
    return as_passed(_plain(value_type))


def kernel(function: _Function) -> _Function:
    """A compiled function that Python calls. It is cached on disk, with all that it calls."""
    compiled = _compile(function, _plain, cache=True)
    _kernels.append(compiled)
    # numba watches only the kernel's own file. After an upgrade it would go on running the old callees.
    index = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if index:
        index._source_stamp = index._source_stamp, fingerprint(function.__globals__)
    return compiled


def fingerprint(module: dict[str, Any]) -> str:
    """A digest of the constants and compiled functions of a module, and of the modules that it draws on."""
    digest, modules = sha256(), [module]
    for names in modules:
        for name, value in sorted(names.items()):
            if isinstance(value, int | float):
                digest.update(repr((name, value)).encode())
            elif callee := getattr(value, "py_func", None):
                code = callee.__code__
                constants = [constant for constant in code.co_consts if not isinstance(constant, CodeType)]
                digest.update(code.co_code + repr((name, code.co_names, constants)).encode())
                if all(callee.__globals__ is not known for known in modules):
                    modules.append(callee.__globals__)
    return digest.hexdigest()


def all_cached() -> bool:
    """Whether every kernel imported so far is loaded or on disk. numba has no public way to ask."""
    return all(compiled.signatures or compiled._cache._cache_file._load_index() for compiled in _kernels)


def _link_only(function: _Function, forceinline: bool) -> _Function:
    """`forceinline` is always given, or a function would inherit it from its first caller."""
    options = {"no_cpython_wrapper": True, "pipeline_class": LinkOnlyCompiler}
    return _compile(function, _lean, forceinline=forceinline, **options)


def inner(function: _Function) -> _Function:
    """A compiled function that only kernels may call."""
    return _link_only(function, forceinline=False)


def inlined(function: _Function) -> _Function:
    """An inner function so small and hot that the call would cost more than the work."""
    return _link_only(function, forceinline=True)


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
