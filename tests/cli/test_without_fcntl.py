"""Python on Windows has no fcntl, and an engineer's or auditor's laptop may well run Windows."""

import subprocess
import sys
from pathlib import Path

import pytest

from adapters.journal import Journal, JournalError, backup
from tests.support.command_line import hoistline

LAPTOP = """
import sys
sys.modules.update(dict.fromkeys(["fcntl", "termios", "pwd", "grp", "resource"]))
from tests.support.command_line import hoistline
import adapters.api
folder = sys.argv[1]
for command in (
    ["init", f"{folder}/plant"],
    ["check", "chang-zhang-1"],
    ["backup", f"{folder}/copy", "--state-dir", folder],
    ["report", "--format", "html", "--state-dir", f"{folder}/copy"],
):
    assert hoistline(*command).exit_code == 0, command
"""


def test_what_a_laptop_runs_works(tmp_path):
    Journal(tmp_path, "line", reserve_bytes=4096).close()
    subprocess.run([sys.executable, "-c", LAPTOP, tmp_path], cwd=Path(__file__).parents[2], check=True)
    assert (tmp_path / "copy" / "journal.sqlite3").exists()


def test_the_journal_still_keeps_a_second_controller_out(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "fcntl", None)
    with (
        Journal(tmp_path, "line", reserve_bytes=4096),
        pytest.raises(JournalError, match="another controller"),
    ):
        Journal(tmp_path, "line")
    Journal(tmp_path, "line", reserve_bytes=4096).close()


def test_a_command_that_does_need_it_says_so(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "fcntl", None)
    monkeypatch.setattr(backup, "back_up", lambda *_: __import__("fcntl"))
    result = hoistline("backup", tmp_path)
    assert (result.exit_code, "this command needs Linux" in result.stderr) == (2, True)
