"""The record of a load or a lot as one printable HTML file. It has no script and loads nothing."""

import html
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import TextIO

from adapters.cli.terminal import counted, printable
from adapters.reports.audit import AuditJob, spell_setpoints
from adapters.reports.wording import (
    SIMULATED,
    clock,
    limits_verdict,
    named,
    spell_limits,
    window,
    window_verdict,
)

_IN_MEMORY_BYTES = 32 * 1024 * 1024
_NUMBER_COLUMNS = ("Step", "Window s", "Soak s", "Min", "Max", "Mean", "Limits", "Amount s")
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_FOOTER = """<footer>
<div class="signatures"><span>Checked by</span><span>Date</span><span>Signature</span></div>
<p>Times and measured values are as the line's equipment reported them. A soak runs from the end of lowering
to the start of lifting. This is a record of the process. It is no test of the parts, and claims compliance
with no standard.</p>
</footer>
"""


class _Finding(str):
    """Text that the reader must not overlook."""


def write_certificate(subject: str, facts: Mapping[str, str], jobs: Iterable[AuditJob], out: TextIO) -> None:
    """The list of loads comes first, so their pages wait in a file until it is known."""
    summary: list[Sequence[str]] = []
    simulated = 0
    with SpooledTemporaryFile(_IN_MEMORY_BYTES, "w+", encoding="ascii") as pages:
        for job in jobs:
            pages.write("".join(_load_page(job)))
            ended = job.steps[-1].actual_leave if job.steps else None
            name = job.written_job_id + (" (simulated)" if job.simulated else "")
            summary.append((name, job.lot, job.part, _recipe(job), _date(ended), _result(job)))
            simulated += job.simulated
        title = _text(f"Process certificate: {subject}")
        style = Path(__file__).with_suffix(".css").read_text(encoding="ascii")
        out.write(
            '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
            f"\n<title>{title}</title>\n<style>\n{style}</style>\n<h1>{title}</h1>\n"
        )
        if simulated and len(summary) > 1:
            out.write(f'<p class="simulated">{SIMULATED} ({simulated} of {len(summary)} loads)</p>\n')
        out.write(_facts(facts))
        if len(summary) != 1:
            findings = sum(isinstance(row[-1], _Finding) for row in summary)
            heading = f"{counted(len(summary), 'load')}, {findings} with findings"
            header = ("Load", "Lot", "Part", "Recipe", "Left the line", "Result")
            out.write(f'<div class="loads">{_table(heading, header, summary)}{_FOOTER}</div>\n')
        pages.seek(0)
        shutil.copyfileobj(pages, out)
    out.write(f"{_FOOTER if len(summary) == 1 else ''}</html>\n")


def _load_page(job: AuditJob) -> Iterator[str]:
    yield f"<section>\n<h2>Load {_text(named(job.written_job_id, job.job_id))}</h2>\n"
    if job.simulated:
        yield f'<p class="simulated">{SIMULATED}</p>\n'
    yield _facts(
        {
            "Result": _result(job),
            "Order": named(job.written_order_id, job.order_id),
            "Lot": job.lot or "not given",
            "Part": job.part or "not given",
            "Recipe": _recipe(job),
            "Carrier": job.carrier or "not given",
            "Received": _date(job.received),
            "Description": job.description,
        }
    )
    steps = [
        (
            str(step.step),
            step.process + (" (detour)" if step.detour else ""),
            step.station if step.actual_enter else "not reached",
            clock(step.actual_enter, job.received),
            clock(step.actual_leave, job.received),
            window(step),
            "" if step.actual_s is None else f"{step.actual_s:.1f}",
            _marked(window_verdict(step)),
            spell_setpoints(step.setpoints).replace(" | ", ", "),
        )
        for step in job.steps
    ]
    header = ("Step", "Process", "Tank", "In", "Out", "Window s", "Soak s", "Check", "Setpoints")
    yield _table("Steps", header, steps)
    measured = [
        (
            *(str(step.step), step.process, name),
            *("" if value is None else f"{value:.6g}" for value in (values.min, values.max, values.mean)),
            *(spell_limits(step.limits.get(name)), _marked(limits_verdict(step, name))),
        )
        for step in job.steps
        for name, values in step.measured.items()
    ]
    yield _table(
        "Measured values", ("Step", "Process", "Value", "Min", "Max", "Mean", "Limits", "Check"), measured
    )
    deviations = [
        (
            *(str(number or ""), clock(found.time, job.received), _Finding(found.kind), found.station),
            *(str(found.amount_s or ""), found.detail, found.cause or "not recorded"),
        )
        for number, found in job.numbered_deviations
    ]
    yield _table("Deviations", ("Step", "Time", "Kind", "Tank", "Amount s", "Detail", "Cause"), deviations)
    changes = [
        (
            clock(change.time, job.received),
            change.by or "not named",
            change.action,
            change.text.replace(job.job_id, job.written_job_id),
            change.reason,
        )
        for change in job.changes
    ]
    yield _table("Changes on request", ("Time", "By", "Request", "Change", "Reason"), changes)
    yield "</section>\n"


def _result(job: AuditJob) -> str:
    findings = [] if job.state == "completed" else [f"not completed ({job.state})"]
    if job.deviates:
        count = len(job.numbered_deviations)
        findings.append(counted(count, "deviation") if count else "outside a window or a limit")
    if job.missing_measurements:
        findings.append(f"{counted(job.missing_measurements, 'measurement')} missing")
    return _Finding(", ".join(findings)) if findings else "completed, no deviation"


def _recipe(job: AuditJob) -> str:
    if job.recipe is None:
        return "the job's own steps"
    return f"{job.recipe}, revision {job.recipe_revision or 'not recorded'}"


def _date(moment: datetime | None) -> str:
    return moment.isoformat(" ", "seconds") if moment else ""


def _marked(verdict: str) -> str:
    return verdict if verdict in ("", "ok") else _Finding(verdict)


def _facts(facts: Mapping[str, str]) -> str:
    items = "".join(f"<dt>{name}</dt><dd>{_text(value)}</dd>" for name, value in facts.items() if value)
    return f"<dl>{items}</dl>\n"


def _table(heading: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    if not rows:
        return f"<h3>{heading}</h3>\n<p>None recorded.</p>\n"
    classes = [' class="number"' if name in _NUMBER_COLUMNS else "" for name in header]

    def row(tag: str, cells: Sequence[str]) -> str:
        pairs = zip(classes, cells, strict=True)
        return f"<tr>{''.join(f'<{tag}{kind}>{_text(cell)}</{tag}>' for kind, cell in pairs)}</tr>\n"

    body = "".join(row("td", cells) for cells in rows)
    return f"<h3>{heading}</h3>\n<table>\n<thead>{row('th', header)}</thead>\n{body}</table>\n"


def _text(text: str) -> str:
    """In ASCII, which no shell's redirection can garble."""
    plain = html.escape(printable(text.replace("\n", " "))).encode("ascii", "xmlcharrefreplace").decode()
    return f"<strong>{plain}</strong>" if isinstance(text, _Finding) else plain
