"""Picks jobs or alarms from a journal and writes their report."""

import json
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import TextIO

from adapters.journal.reader import Reader, Selection, reading
from adapters.reports.alarm_history import alarm_history
from adapters.reports.audit import audit, to_moment
from adapters.reports.certificate import write_certificate
from adapters.reports.data_formats import write_alarms_csv, write_csv, write_json
from adapters.reports.table import write_alarms_table, write_table
from adapters.service.clock import CLOCK_KEY
from controller.model.input.ids import id_meant, written_id
from controller.model.mistakes import InputError, Mistake


def write_report(
    directory: Path, selection: Selection, zone: tzinfo, form: str, out: TextIO, bom: bool = False
) -> None:
    """The form is `table`, `csv`, `json` or `html`. Raises InputError and JournalError."""
    with reading(directory) as reader:
        selection = _checked(reader, selection)
        # Only a simulation runs in fast time, and a journal keeps one time scale for good.
        fast = json.loads(reader.meta.get(CLOCK_KEY, "{}")).get("time_scale", 1) != 1
        jobs = (audit(job, zone, simulated=fast) for job in reader.jobs(selection))
        if form == "csv":
            write_csv(jobs, out, bom)
        elif form == "json":
            write_json(_heading(reader, selection, zone), "jobs", jobs, out)
        elif form == "html":
            facts = {
                "Line": reader.meta["line"],
                "Period": _period(selection, zone),
                "Times in": str(zone),
                "Issued": datetime.now(UTC).astimezone(zone).isoformat(" ", "seconds"),
                "Journal": reader.meta["instance"],
            }
            write_certificate(_subject(selection) or "all loads", facts, jobs, out)
        else:
            write_table(_title(reader, selection, zone), jobs, out)


def write_alarm_history(
    directory: Path, selection: Selection, zone: tzinfo, form: str, out: TextIO, bom: bool = False
) -> None:
    """The form is `table`, `csv` or `json`. Raises InputError and JournalError."""
    if form == "html":
        raise InputError([Mistake(("--alarms",), "has no certificate", "give --format table, csv or json")])
    with reading(directory) as reader:
        selection = _checked(reader, selection)
        names = replace(selection, from_ms=None, until_ms=None)
        job_ids = None if names == Selection() else set(reader.job_ids(names))
        alarms = alarm_history(reader.alarm_events(), selection, job_ids, zone)
        if form == "csv":
            write_alarms_csv(alarms, out, bom)
        elif form == "json":
            write_json(_heading(reader, selection, zone), "alarms", alarms, out)
        else:
            write_alarms_table(_title(reader, selection, zone), alarms, out)


def _checked(reader: Reader, selection: Selection) -> Selection:
    """With its ids as the journal has them. A misspelt one must not pass for a job with nothing to report."""
    given = {
        "job": selection.job_ids,
        "order": selection.order_ids,
        "lot": selection.lots,
        "part": selection.parts,
    }
    mistakes = []
    for subject, names in given.items():
        for name in names:
            is_an_id = subject in ("job", "order")
            if not (
                reader.knows(f"{subject}_id", id_meant(name)) if is_an_id else reader.knows(subject, name)
            ):
                numbered = subject == "job" and reader.knows("job_id", id_meant(f"{name}-1"))
                hint = (
                    f"its loads are {name}-1, {name}-2 and so on; --order gives them all" if numbered else ""
                )
                mistakes.append(
                    Mistake((f"--{subject}",), f"the journal has no {subject} {name!r:.80}", hint)
                )
    if mistakes:
        raise InputError(mistakes)
    job_ids, order_ids = (tuple(map(id_meant, given[subject])) for subject in ("job", "order"))
    return replace(selection, job_ids=job_ids, order_ids=order_ids)


def _heading(reader: Reader, selection: Selection, zone: tzinfo) -> dict[str, object]:
    start, end = to_moment(selection.from_ms, zone), to_moment(selection.until_ms, zone)
    return {"line": reader.meta["line"], "zone": str(zone), "from": start, "until": end}


def _title(reader: Reader, selection: Selection, zone: tzinfo) -> str:
    labels = _subject(Selection(lots=selection.lots, parts=selection.parts))
    named = ", ".join(filter(None, (reader.meta["line"], labels, _period(selection, zone))))
    return f"Line {named}. Times are in {zone}."


def _period(selection: Selection, zone: tzinfo) -> str:
    ends = {"from": selection.from_ms, "until": selection.until_ms}
    return ", ".join(
        f"{name} {to_moment(time_ms, zone)}" for name, time_ms in ends.items() if time_ms is not None
    )


def _subject(selection: Selection) -> str:
    named = (
        *(f"load {written_id(job_id)}" for job_id in selection.job_ids),
        *(f"order {written_id(order_id)}" for order_id in selection.order_ids),
        *(f"lot {lot}" for lot in selection.lots),
        *(f"part {part}" for part in selection.parts),
    )
    return ", ".join(named)
