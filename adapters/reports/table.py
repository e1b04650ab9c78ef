"""The report for people. It is plain text and never cut to fit, since it may be printed or filed."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import TextIO

from adapters.cli.terminal import counted, printable, spelt_duration, table
from adapters.reports.alarm_history import AuditAlarm
from adapters.reports.audit import AuditJob, AuditStep, spell_setpoints
from adapters.reports.wording import (
    SIMULATED,
    clock,
    limits_verdict,
    named,
    spell_limits,
    spell_measured,
    window,
    window_verdict,
)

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
_ALARM_HEADER = ("Raised", "Lasted", "Level", "Alarm", "Caused by", "Acknowledged", "Cause")
_NUMBER_COLUMNS = [column for column, name in enumerate(_HEADER) if name == "#" or name.endswith(" s")]


def write_table(title: str, jobs: Iterable[AuditJob], out: TextIO) -> None:
    out.write(f"{printable(title)}\n")
    count = deviant = incomplete = simulated = 0
    for job in jobs:
        out.write("\n" + "".join(f"{printable(line)}\n" for line in _job_lines(job)))
        count += 1
        deviant += job.deviates
        incomplete += job.missing_measurements > 0
        simulated += job.simulated
    others = {"with measurements missing": incomplete, "simulated": simulated}
    rest = "".join(f", {number} {text}" for text, number in others.items() if number)
    out.write(f"\n{counted(count, 'job')}, {deviant} with deviations{rest}\n")


def _job_lines(job: AuditJob) -> Iterator[str]:
    recipe = f", recipe {job.recipe}" if job.recipe else ""
    order = named(job.written_order_id, job.order_id)
    yield f"Job {named(job.written_job_id, job.job_id)} of order {order}{recipe}: {job.state}"
    if job.simulated:
        yield SIMULATED
    labels = {
        "lot": job.lot,
        "part": job.part,
        "carrier": job.carrier,
        "recipe revision": job.recipe_revision,
    }
    if given := ", ".join(f"{name} {text}" for name, text in labels.items() if text):
        yield given[0].upper() + given[1:]
    if job.description:
        yield job.description
    times = {"Received": job.received, "due": job.due, "promised for": job.promised_end}
    yield ", ".join(f"{name} {time.isoformat(' ', 'seconds')}" for name, time in times.items() if time)
    if job.steps:
        rows = [_step_cells(step, job.received) for step in job.steps]
        yield from table(_HEADER, rows, _NUMBER_COLUMNS).splitlines()
    for step in job.steps:
        for name in step.measured:
            limits = spell_limits(step.limits.get(name))
            judged = limits and f", limits {limits}: {limits_verdict(step, name)}"
            yield f"Measured in step {step.step}: {spell_measured(step, name)}{judged}"
    for number, deviation in job.numbered_deviations:
        place = f" in step {number}" if number else ""
        yield f"Deviation{place}, {clock(deviation.time, job.received)}: {deviation}"
    for change in job.changes:
        yield f"Change, {clock(change.time, job.received)}: {change}"


def _step_cells(step: AuditStep, received: datetime | None) -> tuple[str, ...]:
    return (
        str(step.step),
        step.process + (" (detour)" if step.detour else ""),
        step.station,
        window(step),
        clock(step.planned_enter, received),
        "" if step.planned_s is None else f"{step.planned_s:.1f}",
        clock(step.actual_enter, received),
        clock(step.actual_leave, received),
        "" if step.actual_s is None else f"{step.actual_s:.1f}",
        window_verdict(step),
        spell_setpoints(step.setpoints),
    )


def write_alarms_table(title: str, alarms: Sequence[AuditAlarm], out: TextIO) -> None:
    rows = [
        (
            alarm.raised.isoformat(" ", "seconds") if alarm.raised else "",
            "active" if alarm.active_s is None else spelt_duration(alarm.active_s),
            alarm.level,
            alarm.alarm_id,
            alarm.caused_by or "",
            f"{alarm.acknowledged_by or ''} {clock(alarm.acknowledged, alarm.raised)}".strip(),
            alarm.cause + (alarm.last_cause and f"; later: {alarm.last_cause}"),
        )
        for alarm in alarms
    ]
    listing = f"{table(_ALARM_HEADER, rows)}\n\n" if rows else ""
    active = sum(alarm.active_s is None for alarm in alarms)
    out.write(f"{printable(title)}\n\n{listing}{counted(len(alarms), 'alarm')}, {active} still active\n")
