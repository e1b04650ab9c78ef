import subprocess

from adapters.service import kernels


def test_stopping_ends_the_compilers(monkeypatch):
    children, popen = [], subprocess.Popen

    def start(*arguments, **options):
        children.append(popen(*arguments, **options))
        return children[-1]

    monkeypatch.setattr(kernels, "_WARM_UP", "import time; time.sleep(600)")
    monkeypatch.setattr(subprocess, "Popen", start)
    kernels.fill_cache(stopping=lambda: True)
    assert [child.returncode for child in children] == [-9, -9]
