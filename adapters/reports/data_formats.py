"""Reports for programs and spreadsheets. Both are written job by job, so a year's worth fits in memory."""

import csv
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, fields
from datetime import datetime
from typing import TextIO

from adapters.cli.terminal import printable
from adapters.reports.audit import AuditJob, AuditStep, spell_setpoints

_JOB_COLUMNS = ("order_id", "job_id", "state", "recipe", "description")
_STEP_COLUMNS = tuple(field.name for field in fields(AuditStep))

# A spreadsheet set to another separator ignores our quotes, so a cell may also begin after one of those.
_FORMULA_START = re.compile(r"""(^|[;,])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")


def write_json(heading: Mapping[str, object], jobs: Iterable[AuditJob], out: TextIO) -> None:
    out.write(json.dumps(heading, default=_spell_time).removesuffix("}") + ', "jobs": [')
    for index, job in enumerate(jobs):
        out.write(("," if index else "") + "\n" + json.dumps(asdict(job), default=_spell_time))
    out.write("\n]}\n")


def write_csv(jobs: Iterable[AuditJob], out: TextIO) -> None:
    writer = csv.DictWriter(out, _JOB_COLUMNS + _STEP_COLUMNS)
    writer.writeheader()
    for job in jobs:
        writer.writerows({column: _cell(value) for column, value in row.items()} for row in _rows(job))


def _rows(job: AuditJob) -> Iterator[dict[str, object]]:
    """One a step. One with no step shows a job that has no plan, or deviations that belong to no step."""
    shared = {column: getattr(job, column) for column in _JOB_COLUMNS}
    for step in job.steps:
        row = shared | {column: getattr(step, column) for column in _STEP_COLUMNS}
        deviations = " | ".join(map(str, step.deviations))
        yield row | {"setpoints": spell_setpoints(step.setpoints), "deviations": deviations}
    if job.other_deviations or not job.steps:
        yield shared | {"deviations": " | ".join(map(str, job.other_deviations))}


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
