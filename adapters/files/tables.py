"""Turns a table with one job a row into the document of an order. Each job may name its own `order_id`."""

import re
import zlib
from collections.abc import Collection, Mapping
from datetime import date, datetime, time
from itertools import islice
from pathlib import Path
from typing import Any

from adapters.files.cell_formats import as_shown
from adapters.files.cells import Cell, Figure, Row, Table, Unreadable
from adapters.files.documents import Document
from adapters.files.headers import Header, check_header, fold
from adapters.files.numbers import number_readings
from adapters.files.problems import note, refusal
from adapters.files.summary_rows import is_summary, numbers_in
from adapters.files.text import composed
from controller.model.input.fields import MAX_JOBS_PER_ORDER, is_id
from controller.model.mistakes import Mistake, Place

_NAMES = ("job_id", "order_id", "recipe")
_TEXTS = (*_NAMES, "position", "carrier", "lot", "part")
_UNIT_OF = {60: "min", 3600: "h", 86_400: "d"}
_LONGEST_CELL = 32_767  # As in Excel.
# What a spreadsheet leaves in a CSV file where it has lost the value, and ditto marks.
_LOST = (
    (r"#(?:N/A|NV|[A-Z/0]+[!?])|#{3,}", "holds the spreadsheet's error {}"),
    (r"\d[.,]\d+E\+\d\d", "is {}, a long number that a spreadsheet has cut short; format the column as text"),
    ("\"|''|[\u3003\u201c\u201d\u201e]|-\"-|同上", "is the ditto mark {}; write the value out"),
)


def table_document(
    table: Table, header: Header, mapped: Mapping[str, str], recipes: Collection[str], path: Path
) -> Document:
    rows = _job_rows(table, header)
    if len({row.get(header.columns["job_id"]) for row in rows.values()}) == len(rows):
        header.columns.pop("position", None)  # It serves only to tell apart jobs with one id.
    check_header(header, mapped, f"{table.name}:{header.number}")
    if not rows:
        raise refusal(f"{table.name}:{header.number}", "has no jobs under its header")
    if len(rows) > MAX_JOBS_PER_ORDER:
        cause = f"has {len(rows):,} jobs, and may have at most {MAX_JOBS_PER_ORDER:,}"
        raise refusal(table.name, cause, "split the file")
    lines: dict[Place, int] = {("jobs", index): number for index, number in enumerate(rows)}
    mistakes: list[Mistake] = []
    jobs = [_job(rows[number], header, recipes, place, mistakes) for place, number in lines.items()]
    mistakes = mistakes or _fill_in_orders(jobs)
    document = Document(
        table.name, {"order_id": _id_of_file(path), "jobs": jobs}, lambda: lines, is_table=True
    )
    if mistakes:
        raise document.error(mistakes)
    _tell_jobs_apart(jobs, table.name)
    used = set(header.columns.values())
    _note_rows(table, "hidden rows are read too", table.hidden_rows & rows.keys())
    struck = {number for number, column in table.struck_cells if column in used and number in rows}
    _note_rows(table, "rows with struck-out cells are read too", struck)
    return document


def _note_rows(table: Table, text: str, numbers: Collection[int]) -> None:
    if numbers:
        more = f" and {len(numbers) - 10} more" if len(numbers) > 10 else ""
        note(table.name, f"{text}: {', '.join(map(str, sorted(numbers)[:10]))}{more}")


def _job_rows(table: Table, header: Header) -> dict[int, Row]:
    """Comments, totals, and the header repeated on each page hold no job."""
    needed = [header.columns["job_id"], header.columns["recipe"]]
    titles = [fold(str(header.row[column])) for column in needed]
    rows, summaries, loads = {}, [], 0.0
    for number, row in table.rows.items():
        is_comment = len(row) == 1 and str(*row.values()).startswith("#")
        if number <= header.number or is_comment or [fold(str(row.get(c))[:80]) for c in needed] == titles:
            continue
        if is_summary(row, header.columns, loads):
            summaries.append(number)
        else:
            rows[number] = row
            loads += next(iter(numbers_in(row.get(header.columns.get("quantity", -1), "1"))), 0)
    _note_rows(table, "totals and footers are skipped, in these rows", summaries)
    return rows


def _job(
    row: Row, header: Header, recipes: Collection[str], place: Place, mistakes: list[Mistake]
) -> dict[str, Any]:
    first_column = next(iter(header.row))
    if stray := next(
        (cell for column, cell in row.items() if column > first_column and column not in header.row), None
    ):
        hint = "name the column, or put quotes around a value that holds the separator"
        mistakes.append(Mistake(place, f"{str(stray)[:40]!r} stands in a column with no header", hint))
    elif header.columns["job_id"] not in row and header.columns["recipe"] not in row:
        found = ", ".join(repr(str(cell)[:40]) for cell in islice(row.values(), 3))
        hint = "fill them in, or remove the row; a unit belongs in the header, as in Due (min)"
        mistakes.append(Mistake(place, f"has neither a job nor a recipe, only {found}", hint))
    job: dict[str, Any] = {}
    for key, column in header.columns.items():
        if (cell := row.get(column)) is None:
            continue
        value = _value(cell, key, header.units_s.get(key, 1), recipes)
        if not isinstance(value, Unreadable):
            job[key] = value
        elif key != "position":
            mistakes.append(Mistake((*place, key), value.cause))
    for key in ("due", "earliest_start"):
        if (time_of_day := job.pop(f"{key}_time", None)) is not None:
            day = re.sub(r"[ T]00:00(:00)?$", "", job.get(key, ""))
            job[key] = f"{day} {time_of_day}".strip()
    return job


def _value(cell: Cell, key: str, unit_s: float, recipes: Collection[str]) -> str | float | Unreadable:
    is_number = key.endswith(("_s", "_ms", "quantity", "priority"))
    match cell:
        case Unreadable():
            return cell
        case Figure() if is_number:
            return cell.value * unit_s
        case Figure() if key in _TEXTS and not (key == "recipe" and str(cell) in recipes):
            return as_shown(cell)
        case date() | time() if key in _NAMES:
            return Unreadable("has been turned into a date; format the column as text")
        case datetime() if key.endswith("_time") and cell.year <= 1970:  # A time of day on a dummy date.
            return str(cell.time())
    text = composed(str(cell)[:_LONGEST_CELL])
    for pattern, cause in _LOST if key in _TEXTS else ():
        if re.fullmatch(pattern, text):
            return Unreadable(cause.format(text[:40]))
    return f"{text} {_UNIT_OF[int(unit_s)]}" if unit_s != 1 and number_readings(text) else text


def _fill_in_orders(jobs: list[dict[str, Any]]) -> list[Mistake]:
    """An export often names an order only on its first row."""
    named = list(dict.fromkeys(job["order_id"] for job in jobs if "order_id" in job))
    if len(named) > 1 and "order_id" not in jobs[0]:
        return [Mistake(("jobs", 0, "order_id"), "is empty, and the file has several orders")]
    if named:
        current = named[0]
        for job in jobs:
            current = job.setdefault("order_id", current)
    return []


def _tell_jobs_apart(jobs: list[dict[str, Any]], where: str) -> None:
    """An ERP numbers the items within each order, but on a line each job needs an id of its own."""
    positions = [job.pop("position", None) for job in jobs]
    ids = [job.get("job_id") for job in jobs]
    if len(set(ids)) == len(ids) or None in ids:
        return
    orders = [job.get("order_id") for job in jobs]
    for what, firsts, seconds in (("order and job", orders, ids), ("job and position", ids, positions)):
        joined = [f"{first}-{second}" for first, second in zip(firsts, seconds, strict=True)]
        if None not in (*firsts, *seconds) and len(set(joined)) == len(jobs):
            note(where, f"job ids repeat, so each job is named by its {what}, as in {joined[0][:80]!r}")
            for job, job_id in zip(jobs, joined, strict=True):
                job["job_id"] = job_id
            return


def _id_of_file(path: Path) -> str:
    if is_id(path.stem):
        return path.stem
    # The checksum keeps apart names that differ only in what an id cannot hold.
    readable = re.sub(r"[^A-Za-z0-9_]+", "-", path.stem).strip("-")[:50] or "order"
    return f"{readable}-{zlib.crc32(path.stem.encode(errors='replace')):08x}"
