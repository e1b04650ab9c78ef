"""The report for people. It is plain text and never cut to fit, since it may be printed or filed."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import TextIO

from adapters.cli.terminal import counted, printable, table
from adapters.reports.audit import AuditJob, AuditStep, spell_setpoints

_HEADER = (
    "#",
    "Process",
    "Tank",
    "Window s",
    "Plan in",
    "Plan s",
    "In",
    "Out",
    "Soak s",
    "Check",
    "Setpoints",
)
_NUMBER_COLUMNS = [column for column, name in enumerate(_HEADER) if name == "#" or name.endswith(" s")]


def write_table(title: str, jobs: Iterable[AuditJob], out: TextIO) -> None:
    out.write(f"{title}\n")
    count = deviant = 0
    for job in jobs:
        out.write("\n" + "".join(f"{printable(line)}\n" for line in _job_lines(job)))
        count += 1
        deviant += bool(job.other_deviations) or any(s.deviations or s.outside_window_s for s in job.steps)
    out.write(f"\n{counted(count, 'job')}, {deviant} with deviations\n")


def _job_lines(job: AuditJob) -> Iterator[str]:
    recipe = f", recipe {job.recipe}" if job.recipe else ""
    yield f"Job {job.job_id} of order {job.order_id}{recipe}: {job.state}"
    if job.description:
        yield job.description
    times = {"Received": job.received, "due": job.due, "promised for": job.promised_end}
    yield ", ".join(f"{name} {time.isoformat(' ', 'seconds')}" for name, time in times.items() if time)
    if job.steps:
        rows = [_step_cells(step, job.received) for step in job.steps]
        yield from table(_HEADER, rows, _NUMBER_COLUMNS).splitlines()
    placed = [(f" in step {step.step}", deviation) for step in job.steps for deviation in step.deviations]
    for place, deviation in [*placed, *(("", deviation) for deviation in job.other_deviations)]:
        yield f"Deviation{place}, {_clock(deviation.time, job.received)}: {deviation}"


def _step_cells(step: AuditStep, received: datetime | None) -> tuple[str, ...]:
    return (
        str(step.step),
        step.process + (" (detour)" if step.detour else ""),
        step.station,
        f"{step.min_s}+" if step.max_s is None else f"{step.min_s}..{step.max_s}",
        _clock(step.planned_enter, received),
        "" if step.planned_s is None else f"{step.planned_s:.1f}",
        _clock(step.actual_enter, received),
        _clock(step.actual_leave, received),
        "" if step.actual_s is None else f"{step.actual_s:.1f}",
        _verdict(step.outside_window_s),
        spell_setpoints(step.setpoints),
    )


def _verdict(outside_window_s: float | None) -> str:
    if not outside_window_s:
        return "" if outside_window_s is None else "ok"
    return f"{'OVER' if outside_window_s > 0 else 'UNDER'} {abs(outside_window_s)} s"


def _clock(moment: datetime | None, received: datetime | None) -> str:
    """The time of day, with the date and the offset where they differ from those of the job's receipt."""
    if moment is None:
        return ""
    if received is None or moment.utcoffset() != received.utcoffset():
        return moment.isoformat(" ", "seconds")
    return f"{moment:%T}" if moment.date() == received.date() else f"{moment:%F %T}"
