"""Picks jobs from a journal and writes their report."""

from datetime import tzinfo
from pathlib import Path
from typing import TextIO

from adapters.journal.reader import Reader, Selection, reading
from adapters.reports.audit import audit, to_moment
from adapters.reports.data_formats import write_csv, write_json
from adapters.reports.table import write_table
from controller.model.input.fields import is_id
from controller.model.mistakes import InputError, Mistake


def write_report(
    directory: Path, selection: Selection, zone: tzinfo, form: str, out: TextIO, bom: bool = False
) -> None:
    """The form is `table`, `csv` or `json`. Raises InputError and JournalError."""
    start, end = to_moment(selection.from_ms, zone), to_moment(selection.until_ms, zone)
    with reading(directory) as reader:
        _check_ids(reader, selection)
        line_id = reader.meta["line"]
        jobs = (audit(job, zone) for job in reader.jobs(selection))
        if form == "csv":
            out.write("\N{BYTE ORDER MARK}" if bom else "")
            write_csv(jobs, out)
        elif form == "json":
            write_json({"line": line_id, "zone": str(zone), "from": start, "until": end}, jobs, out)
        else:
            period = (f", from {start}" if start else "") + (f", until {end}" if end else "")
            write_table(f"Line {line_id}{period}. Times are in {zone}.", jobs, out)


def _check_ids(reader: Reader, selection: Selection) -> None:
    """A misspelt id must not pass for a job with nothing to report."""
    mistakes = []
    for subject, ids in (("job", selection.job_ids), ("order", selection.order_ids)):
        for id in ids:
            if not (is_id(id) and reader.knows(f"{subject}_id", id)):
                numbered = subject == "job" and is_id(id) and reader.knows("job_id", f"{id}-1")
                hint = f"its loads are {id}-1, {id}-2 and so on; --order gives them all" if numbered else ""
                mistakes.append(Mistake((f"--{subject}",), f"the journal has no {subject} {id!r:.80}", hint))
    if mistakes:
        raise InputError(mistakes)
