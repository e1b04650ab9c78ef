"""A cache that is damaged, foreign or unwritable costs a compile, and never the start."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from adapters import kernel_cache
from adapters.cli import progress
from adapters.kernel_cache import CompileProgress, is_cached
from controller.scheduling.jit.kernels import KERNELS

ROOT = Path(__file__).parents[1]
SMALL = """
from controller.scheduling.jit.kernels import kernel

@kernel
def double(value):
    return 2 * value

def warm_up():
    assert double(2) == 4
"""
START = """
import small
from adapters import kernel_cache
kernel_cache.KERNELS[:] = [small.double]
told = []
kernel_cache.prepare_kernels([small.warm_up], told.append)
print(told[0].is_kept if told else "silent", len(small.double.stats.cache_misses))
"""


def start(folder, **variables):
    """What a process with one small kernel was told of its cache, and how often it compiled for itself."""
    (folder / "small.py").write_text(SMALL)
    variables |= {"PYTHONPATH": f"{ROOT}{os.pathsep}{folder}", "NUMBA_CACHE_DIR": str(folder / "cache")}
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name} | variables
    return subprocess.check_output([sys.executable, "-c", START], env=environment, text=True).split()


def test_a_damaged_cache_is_compiled_again_in_a_child(tmp_path):
    assert start(tmp_path) == ["True", "0"]
    next(tmp_path.rglob("*.nbc")).write_bytes(b"")
    assert start(tmp_path) == ["True", "0"]
    assert start(tmp_path) == ["silent", "0"]
    assert start(tmp_path, NUMBA_CPU_NAME="generic") == ["True", "0"]


def test_with_no_writable_folder_it_says_so_and_runs(tmp_path):
    (tmp_path / "cache").touch()
    assert start(tmp_path, NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator") == ["False", "1"]


@pytest.mark.parametrize("name", ["k.nbi", "k.1.nbc", "k.2.sha256"])
@pytest.mark.parametrize("content", [b"", b"who", b"\0" * 6, b"wh0le."])
def test_any_change_to_any_file_empties_the_kernels_cache(tmp_path, name, content):
    kernel = SimpleNamespace(
        py_func=SimpleNamespace(__qualname__="k"), stats=SimpleNamespace(cache_path=tmp_path)
    )
    for whole in ("k.nbi", "k.1.nbc"):
        (tmp_path / whole).write_bytes(b"whole.")
    assert is_cached(kernel)
    (tmp_path / name).write_bytes(content)
    assert not is_cached(kernel)
    assert list(tmp_path.iterdir()) == []


def test_a_full_disk_does_not_stop_the_start():
    outcomes = [None, OSError(28, "No space left on device")]

    def warm_up():
        if error := outcomes.pop():
            raise error

    kernel_cache.load_kernels([warm_up])
    assert outcomes == []


def test_warming_up_compiles_every_kernel(kernels):
    """One that is left out would be compiled on a running line, and announced at every start."""
    kernel_cache.load_kernels()
    ours = [kernel for kernel in KERNELS if kernel.__module__.startswith("controller.")]
    assert [kernel for kernel in ours if not kernel.signatures] == []


def test_stopping_ends_the_compilers(monkeypatch, tmp_path):
    children, popen = [], subprocess.Popen

    def start_child(*arguments, **options):
        children.append(popen(*arguments, **options))
        return children[-1]

    uncompiled = SimpleNamespace(
        __module__="", py_func=start, signatures=[], stats=SimpleNamespace(cache_path=tmp_path)
    )
    monkeypatch.setattr(kernel_cache, "KERNELS", [uncompiled])
    monkeypatch.setattr(kernel_cache, "_CHILD", "import time; time.sleep(600)")
    monkeypatch.setattr(subprocess, "Popen", start_child)
    kernel_cache.fill_cache(stopping=lambda: True)
    assert {child.returncode for child in children} == {-9}


@pytest.mark.parametrize(("is_kept", "advice"), [(True, "happens once"), (False, "Set NUMBA_CACHE_DIR")])
def test_a_compile_is_announced_with_progress(monkeypatch, capsys, is_kept, advice):
    def prepare(_, on_progress):
        for done, elapsed_s in ((0, 0), (1, 0.1), (2, 4)):
            on_progress(CompileProgress(done, 9, elapsed_s, is_kept))

    monkeypatch.setattr(kernel_cache, "prepare_kernels", prepare)
    progress.warm_planner.__wrapped__()
    announcement, count = capsys.readouterr().err.splitlines()
    assert advice in announcement
    assert count == "Compiled 2 of 9 kernels in 4 s"
