"""One run of `hoistline trial`: its options, its journal, and its progress on standard error."""

import time
from contextlib import nullcontext
from datetime import datetime
from pathlib import Path
from threading import Event

from adapters.cli.progress import StatusLine, warm_planner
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
    status, shown_s = StatusLine(), time.monotonic()

    def note(text: str) -> None:
        status.clear()
        tell(f"{clock_text(trial.elapsed_ms)} {text}")

    trial.on_note = note
    with Journal(state_dir, trial.plant.line.id, reserve_bytes=0) if state_dir else nullcontext() as journal:

        def should_stop() -> bool:
            nonlocal shown_s
            if time.monotonic() >= shown_s + status.interval_s:
                shown_s, done = time.monotonic(), len(trial.logbook.ended)
                status.show(f"{clock_text(trial.elapsed_ms)} {done} of {trial.load_count} loads done")
            if journal and journal.pending > _MOST_PENDING_WRITES:
                journal.commit()
            return interrupted.is_set()

        trial.run(should_stop, journal)
    status.clear()
