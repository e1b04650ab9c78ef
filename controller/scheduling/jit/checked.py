"""The decorators of `kernels`, with every index checked.

A repair meets the rarest states. There a wrong index must raise an alarm, and not kill the process.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from controller.scheduling.jit import kernels

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    return kernels.kernel(function, boundscheck=True)


def inner(function: _Function) -> _Function:
    return kernels.inner(function, boundscheck=True)


def inlined(function: _Function) -> _Function:
    return kernels.inlined(function, boundscheck=True)
