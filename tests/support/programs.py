"""Runs `hoistline` commands as processes."""

import json
import os
import subprocess
import sys
from pathlib import Path

from tests.support.waiting import PATIENCE_S, wait_until

PROJECT = Path(__file__).resolve().parents[2]


def _launch_options(arguments, env):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("HOISTLINE_")}
    return {
        "args": [sys.executable, "-m", "adapters.cli", *map(str, arguments)],
        "env": {**inherited, "PYTHONUNBUFFERED": "1", **{k: str(v) for k, v in (env or {}).items()}},
        "cwd": PROJECT,
        "stdin": subprocess.DEVNULL,
    }


def run_hoistline(*arguments, env=None):
    """Run a command to its end."""
    options = _launch_options(arguments, env)
    return subprocess.run(**options, capture_output=True, text=True, timeout=2 * PATIENCE_S)


class Program:
    """A command that runs beside the test. Both of its output streams go to one file."""

    def __init__(self, log_path, *arguments, env=None):
        self.log_path = log_path
        with log_path.open("wb") as log:
            self.process = subprocess.Popen(**_launch_options(arguments, env), stdout=log, stderr=log)

    @property
    def output(self):
        return self.log_path.read_text(errors="replace")

    @property
    def running(self):
        return self.process.poll() is None

    def logged(self, event):
        """The JSON log records of this name."""
        lines = [line for line in self.output.split("\n")[:-1] if line.startswith("{")]
        return [record for record in map(json.loads, lines) if record.get("event") == event]

    def wait_for_output(self, text, count=1):
        def seen():
            running = self.running
            found = self.output.count(text) >= count
            assert found or running, f"it ended without printing {text!r}:\n{self.output[-4000:]}"
            return found

        wait_until(seen, lambda: f"{text!r} in:\n{self.output[-4000:]}")
        return self

    def wait(self):
        return self.process.wait(PATIENCE_S)

    def stop(self):
        """Send SIGTERM and return the exit status."""
        self.process.terminate()
        return self.wait()

    def kill(self):
        self.process.kill()
        self.wait()


class Programs:
    """Starts commands, and kills those that are left at the end."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.started = []

    def start(self, *arguments, env=None):
        log_path = self.folder / f"{len(self.started)}-{arguments[0]}.log"
        self.started.append(Program(log_path, *arguments, env=env))
        return self.started[-1]

    def controller(self, line, broker, *flags, state_dir=None, wait=True, env=None, **settings):
        """`hoistline run`, online on return. Keywords are settings, such as `time_scale=50`."""
        env = {f"HOISTLINE_{name.upper()}": value for name, value in settings.items()} | (env or {})
        state_dir = state_dir or self.folder / f"state-{Path(line).stem}"
        program = self.start("run", line, "--broker", broker.url, "--state-dir", state_dir, *flags, env=env)
        return program.wait_for_output('"event": "online"') if wait else program

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for program in self.started:
            program.kill()
