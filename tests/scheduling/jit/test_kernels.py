"""Kernels are never stale, work without numba's internals, and check their indices in a repair."""

import importlib
import pkgutil
import sys
from typing import NamedTuple

import numpy as np
import pytest

from controller.scheduling import repair
from controller.scheduling.jit import checked, kernels
from controller.scheduling.jit.fingerprint import fingerprint

SOURCES = {
    "sample_top": "from sample_callee import callee\nfrom limits import LIMITS",
    "sample_callee": "import sample_deep\ndef callee(x): return x + sample_deep.STEP",
    "sample_deep": "STEP = 1",
    "limits": "LIMITS = (1, 2)\nUNUSED = 1",
}


def fingerprint_with(folder, monkeypatch, **changed):
    folder.mkdir()
    monkeypatch.syspath_prepend(folder)
    for name, source in (SOURCES | changed).items():
        (folder / f"{name}.py").write_text(source)
    try:
        return fingerprint(importlib.import_module("sample_top"), "sample_")
    finally:
        for name in SOURCES:
            del sys.modules[name]


@pytest.mark.parametrize(
    ("changed", "is_same"),
    [
        ({"sample_callee": SOURCES["sample_callee"].replace("+", "-")}, False),
        ({"sample_deep": "STEP = 2"}, False),
        ({"limits": "LIMITS = (1, 3)"}, False),
        ({"limits": "LIMITS = (1, 2)\nUNUSED = 2"}, True),
    ],
)
def test_the_fingerprint_follows_callees_and_constants(tmp_path, monkeypatch, changed, is_same):
    before = fingerprint_with(tmp_path / "before", monkeypatch)
    assert (fingerprint_with(tmp_path / "after", monkeypatch, **changed) == before) == is_same


class Shelf(NamedTuple):
    rows: kernels.Table
    step: int


@pytest.mark.parametrize(("uses_internals", "skips_counts"), [(False, False), (False, True), (True, True)])
def test_kernels_work_with_and_without_numbas_internals(monkeypatch, uses_internals, skips_counts):
    monkeypatch.setattr(kernels, "_MAY_SKIP_COUNTS", skips_counts and kernels._MAY_SKIP_COUNTS)
    monkeypatch.setattr(kernels, "USES_INTERNALS", uses_internals and kernels.USES_INTERNALS)
    monkeypatch.setattr(kernels, "_cached", lambda f, **o: kernels._compile(f, from_python=True, **o))

    @checked.inlined
    def size_at(shelf, row):
        return shelf.rows[row]["size"] + shelf.step

    @checked.kernel
    def size(shelf, row):
        return size_at(shelf, row)

    @kernels.allocating_kernel
    def sizes(shelf):
        return [size_at(shelf, 0), size_at(shelf, 1)]

    shelf = Shelf(kernels.table([[3], [4]], kernels.record("size")), np.int64(10))
    assert (size(shelf, 1), sizes(shelf)) == (14, [13, 14])
    with pytest.raises(IndexError):
        size(shelf, 2)


def test_every_compiled_function_of_the_repair_checks_its_indices():
    names = [found.name for found in pkgutil.walk_packages(repair.__path__, f"{repair.__name__}.")]
    values = [value for name in names for value in vars(importlib.import_module(name)).values()]
    compiled = [value for value in values if hasattr(value, "py_func") and value.__module__ in names]
    assert compiled
    assert [value for value in compiled if not value.targetoptions.get("boundscheck")] == []
