"""One run of `hoistline trial`: its options, its journal, and its progress on standard error."""

import sys
import time
from contextlib import nullcontext
from datetime import datetime
from pathlib import Path
from threading import Event

from adapters.cli.progress import warm_planner
from adapters.cli.terminal import tell
from adapters.journal import Journal
from adapters.journal.layout import FILE_NAME
from adapters.simulator.flags import PlantFlags, check_ranges
from adapters.simulator.summary import clock_text
from adapters.trial.run import TrialOptions, TrialShift
from adapters.trial.shift import START_MS
from controller.model.input.fields import MAX_DURATION_S
from controller.model.line import Line
from controller.model.mistakes import InputError, Mistake
from controller.model.units import to_ms
from controller.supervision.policy import Policy

_TERMINAL_INTERVAL_S, _LOG_INTERVAL_S = 0.2, 5
_MOST_PENDING_WRITES = 5000


def trial_options(
    line: Line,
    policy: Policy,
    flags: PlantFlags,
    every_s: float | None = None,
    loads: int | None = None,
    start: datetime | None = None,
) -> TrialOptions:
    """Raises InputError."""
    check_ranges(("--every", every_s or 0, MAX_DURATION_S))
    return TrialOptions(
        policy=policy,
        plant=flags.settings(line),
        faults=flags.faults(line),
        every_ms=None if every_s is None else to_ms(every_s),
        loads=loads,
        duration_ms=to_ms(flags.duration_s),
        start_ms=to_ms(start.timestamp()) if start else START_MS,
    )


def run_in_terminal(trial: TrialShift, state_dir: Path | None, interrupted: Event) -> None:
    """Raises InputError or JournalError."""
    if state_dir and (state_dir / FILE_NAME).exists():
        cause = f"{state_dir} already holds a journal, which a trial must not add to"
        raise InputError([Mistake(("--state-dir",), cause, "name a new directory")])
    warm_planner(with_repair=True)
    progress = _TrialProgress(trial)
    trial.on_note = progress.note
    with Journal(state_dir, trial.plant.line.id, reserve_bytes=0) if state_dir else nullcontext() as journal:

        def should_stop() -> bool:
            progress.show()
            if journal and journal.pending > _MOST_PENDING_WRITES:
                journal.commit()
            return interrupted.is_set()

        trial.run(should_stop, journal)
    progress.clear()


class _TrialProgress:
    """A terminal gets one line that changes, a log a line now and then."""

    def __init__(self, trial: TrialShift) -> None:
        self._trial = trial
        self._on_terminal = sys.stderr.isatty()
        self._interval_s = _TERMINAL_INTERVAL_S if self._on_terminal else _LOG_INTERVAL_S
        self._shown_s = time.monotonic()

    def show(self) -> None:
        if time.monotonic() >= self._shown_s + self._interval_s:
            self._shown_s, trial = time.monotonic(), self._trial
            text = (
                f"{clock_text(trial.elapsed_ms)} {len(trial.logbook.ended)} of {trial.load_count} loads done"
            )
            self.clear()
            print(text, end="" if self._on_terminal else "\n", file=sys.stderr, flush=True)

    def note(self, text: str) -> None:
        self.clear()
        tell(f"{clock_text(self._trial.elapsed_ms)} {text}")

    def clear(self) -> None:
        if self._on_terminal:
            print(f"\r{'':<60}\r", end="", file=sys.stderr, flush=True)
