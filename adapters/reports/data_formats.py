"""Reports for programs and spreadsheets. Both are written job by job, so a year's worth fits in memory."""

import csv
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any, TextIO

from adapters.cli.terminal import printable
from adapters.reports.alarm_history import AuditAlarm
from adapters.reports.audit import AuditJob, AuditStep, spell_setpoints
from adapters.reports.wording import spell_limits, spell_measured

_JOB_COLUMNS = ("order_id", "job_id", "state", "recipe", "description")
# These follow the step's columns, as a spreadsheet may refer to a column by its place.
_LATER_JOB_COLUMNS = (
    "lot",
    "part",
    "carrier",
    "recipe_revision",
    "simulated",
    "written_order_id",
    "written_job_id",
)

# A spreadsheet set to another separator ignores our quotes, so a cell may also begin after one of those.
_FORMULA_START = re.compile(r"""(^|[;,])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")


def write_json(heading: Mapping[str, object], key: str, items: Iterable[object], out: TextIO) -> None:
    out.write(json.dumps(heading, default=_as_json).removesuffix("}") + f', "{key}": [')
    for index, item in enumerate(items):
        out.write(("," if index else "") + "\n" + json.dumps(item, default=_as_json))
    out.write("\n]}\n")


def write_csv(jobs: Iterable[AuditJob], out: TextIO, bom: bool = False) -> None:
    columns = (*_JOB_COLUMNS, *AuditStep.__slots__, *_LATER_JOB_COLUMNS, "changes")
    _write_rows(columns, (row for job in jobs for row in _rows(job)), out, bom)


def write_alarms_csv(alarms: Iterable[AuditAlarm], out: TextIO, bom: bool = False) -> None:
    _write_rows(AuditAlarm.__slots__, map(_fields, alarms), out, bom)


def _write_rows(columns: Sequence[str], rows: Iterable[Mapping[str, object]], out: TextIO, bom: bool) -> None:
    out.write("\N{BYTE ORDER MARK}" if bom else "")
    writer = csv.DictWriter(out, columns)
    writer.writeheader()
    writer.writerows({column: _cell(value) for column, value in row.items()} for row in rows)


def _rows(job: AuditJob) -> Iterator[dict[str, object]]:
    """One a step. One with no step shows a job that has no plan, or deviations that belong to no step."""
    shared = {column: getattr(job, column) for column in (*_JOB_COLUMNS, *_LATER_JOB_COLUMNS)}
    shared["changes"] = " | ".join(f"{c.time and _spell_time(c.time)} {c}" for c in job.changes)
    for step in job.steps:
        spelt = {
            "setpoints": spell_setpoints(step.setpoints),
            "deviations": " | ".join(map(str, step.deviations)),
            "limits": " | ".join(f"{name}={spell_limits(limits)}" for name, limits in step.limits.items()),
            "measured": " | ".join(spell_measured(step, name) for name in step.measured),
        }
        yield shared | _fields(step) | spelt
    if job.other_deviations or not job.steps:
        yield shared | {"deviations": " | ".join(map(str, job.other_deviations))}


def _fields(record: Any) -> dict[str, object]:
    return {name: getattr(record, name) for name in record.__slots__}


def _as_json(value: object) -> object:
    return _spell_time(value) if isinstance(value, datetime) else _fields(value)


def _cell(value: object) -> object:
    match value:
        case str():
            return _FORMULA_START.sub(r"\1'", printable(value))
        case datetime():
            return _spell_time(value)
        case bool():
            return "true" if value else "false"
    return value


def _spell_time(moment: datetime) -> str:
    return moment.isoformat(timespec="milliseconds")
