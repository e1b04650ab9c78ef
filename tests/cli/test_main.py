import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def run(*arguments, python=(), **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    command = [sys.executable, *python, "-m", "adapters.cli", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, text=True, check=False, **options)


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [(["--version"], r"^hoistline \d+\.\d+"), (["--help"], "(?s)init.*plan.*verify")],
)
def test_help_and_version_load_nothing_heavy(arguments, printed):
    result = run(*arguments, python=["-X", "importtime"])
    assert result.returncode == 0
    assert re.search(printed, result.stdout)
    assert "typer" in result.stderr
    assert not re.findall(r"\| +(numba|numpy|pydantic|matplotlib|paho)$", result.stderr, re.MULTILINE)


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    result = run("check", "pcb-copper", stdout=writer)
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, "")


def test_an_error_of_the_system_is_a_message(tmp_path):
    (tmp_path / "file").touch()
    result = run("init", tmp_path / "file" / "inside")
    assert (result.returncode, result.stderr) == (2, f"error: {tmp_path}/file/inside: Not a directory\n")


def test_notes_and_errors_stay_plain_text_on_any_terminal(tmp_path):
    (tmp_path / "line.toml").write_bytes('"\\u001b[2J镀铜" = 1'.encode("gb18030"))
    result = run("check", tmp_path / "line.toml", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert result.returncode == 2
    assert result.stderr.startswith(f"note: {tmp_path}/line.toml: read as gb18030")
    assert r":1: \x1b[2J\u9540\u94dc: unknown key" in result.stderr
