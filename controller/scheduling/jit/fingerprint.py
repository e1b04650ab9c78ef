"""A digest of all that decides a kernel's machine code.

numba watches only the kernel's own file. After an upgrade it would go on running the old callees.
"""

import inspect
import platform
from functools import cache
from hashlib import sha256
from types import ModuleType

import numba
from llvmlite import binding

_PACKAGE = __name__.rsplit(".", 2)[0]


def fingerprint(module: ModuleType, package: str = _PACKAGE) -> str:
    """Covers the module, those of the package that it draws on, the constants they import, and the CPU."""
    digest, modules = sha256(repr(_target()).encode()), [module]
    for reached in modules:
        digest.update(_source(reached))
        for name, value in sorted(vars(reached).items()):
            home = inspect.getmodule(value) if callable(value) or inspect.ismodule(value) else None
            if home and home.__name__.startswith(package) and home not in modules:
                modules.append(home)
            elif _is_constant(value):
                digest.update(repr((name, value)).encode())
    return digest.hexdigest()[:16]


def _is_constant(value: object) -> bool:
    return all(map(_is_constant, value)) if isinstance(value, tuple) else isinstance(value, int | float)


@cache
def _source(module: ModuleType) -> bytes:
    loader = module.__spec__ and module.__spec__.loader
    return (getattr(loader, "get_source", str)(module.__name__) or "").encode()


@cache
def _target() -> tuple[object, ...]:
    settings = vars(numba.config)
    cpu = settings["CPU_NAME"] or binding.get_host_cpu_name()
    features = settings["CPU_FEATURES"]
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    python = platform.python_version_tuple()[:2]
    return python, numba.__version__, binding.get_process_triple(), cpu, features, settings["BOUNDSCHECK"]
