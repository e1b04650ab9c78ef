"""Turns a table with one job a row, from text or a workbook, into the document of an order."""

import csv
import io
import re
import zlib
from datetime import date
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from adapters.files.documents import Document
from adapters.files.problems import FileMistake, note, refusal
from adapters.files.text import composed
from adapters.files.tidy import squash, trim
from adapters.files.workbooks import Cell, Rows, Unreadable, read_sheets
from controller.model.input.fields import is_id
from controller.model.input.order_spec import JobSpec
from controller.model.mistakes import InputError, Mistake, Place

_FIELDS = ["order_id", *(key for key in JobSpec.model_fields if key != "steps")]
_OTHER_NAMES = {
    "job_id": ("job", "job no", "job number"),
    "order_id": ("order", "order no", "order number"),
    "recipe": ("recipe id", "recipe name"),
    "quantity": ("qty",),
    "priority": ("prio",),
    "due": ("due date", "due time", "due at", "deadline"),
    "earliest_start": ("earliest", "earliest start date", "earliest start time"),
}
_COLUMNS = {squash(name): key for key in _FIELDS for name in (key, *_OTHER_NAMES.get(key, ()))}
_NO_HEADER = "has no header row with the columns job_id and recipe"


def parse_separated(text: str, path: Path) -> tuple[Document, str]:
    """The order and its separator, which is the one that splits a row into job_id and recipe."""
    declared = re.match(r'\s*"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE)
    failure = None
    for separator in declared[1] if declared else ",;\t|":
        rows, error = _split(text, separator, skip=declared[0].count("\n") if declared else 0)
        if _header_row(rows) is None:
            failure = failure or _near_header(rows, path)
        elif error:
            raise refusal(
                f"{path}:{max(rows) + 1}", f"is not valid CSV: {error}", "look for an unclosed quote"
            )
        else:
            return _document(rows, str(path), path), separator
    raise failure or refusal(path, _NO_HEADER, "an order is JSON, CSV, tab-separated text or xlsx")


def parse_workbook(data: bytes, path: Path, sheet_name: str | None) -> Document:
    sheets = read_sheets(data, path)
    chosen = [s for s in sheets if (s.name == sheet_name if sheet_name else not s.hidden)]
    if sheet_name and not chosen:
        raise refusal(path, f"has no sheet {sheet_name!r}", f"it has {', '.join(s.name for s in sheets)}")
    orders = [sheet for sheet in chosen if _header_row(sheet.rows) is not None]
    if not orders:
        near = (error for sheet in chosen if (error := _near_header(sheet.rows, path)))
        raise next(near, refusal(path, _NO_HEADER))
    if len(orders) > 1:
        names = " and ".join(repr(sheet.name) for sheet in orders)
        raise refusal(path, f"has orders on the sheets {names}", "pick one with --sheet")
    sheet = orders[0]
    document = _document(sheet.rows, f"{path}[{sheet.name}]", path)
    if hidden := sorted(sheet.hidden_rows.intersection(document.lines().values())):
        note(document.name, f"hidden rows are read too: {', '.join(map(str, hidden[:10]))}")
    return document


def _split(text: str, separator: str, skip: int) -> tuple[Rows, csv.Error | None]:
    # Spaces after a closing quote are padding, but a strict reader would stop at them.
    text = re.sub(
        rf'(?<=[^"{re.escape(separator)}]") +(?={re.escape(separator)}|$)', "", text, flags=re.MULTILINE
    )
    rows: Rows = {}
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
        number = 1
        for row in reader:
            if number > skip:
                rows[number] = [
                    re.sub(r'^="(.*)"$', r"\1", cell) for cell in row
                ]  # Excel's way to keep zeros.
            number = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        return rows, csv.Error(error)
    return rows, None


def _keys(row: list[Cell]) -> list[str | None]:
    return [_COLUMNS.get(squash(str(cell))) for cell in row]


def _header_row(rows: Rows) -> int | None:
    return next((number for number, row in rows.items() if {"job_id", "recipe"} <= set(_keys(row))), None)


def _near_header(rows: Rows, path: Path) -> InputError | None:
    for number, row in rows.items():
        lacking = {"job_id", "recipe"} - set(_keys(row))
        if len(lacking) == 1:
            found = ", ".join(repr(cell) for cell in row[:12] if cell != "")
            return refusal(f"{path}:{number}", f"the header has no column {lacking.pop()}", f"it has {found}")
    return None


def _document(rows: Rows, name: str, path: Path) -> Document:
    header_number = _header_row(rows) or 0
    header = rows[header_number]
    keys = _checked_keys(header, f"{name}:{header_number}")
    jobs: list[dict[str, Any]] = []
    lines: dict[Place, int] = {}
    mistakes: list[Mistake] = []
    for number, row in rows.items():
        cells = [trim(cell) if isinstance(cell, str) else cell for cell in row]
        if number > header_number and _holds_a_job(cells, keys):
            place = ("jobs", len(jobs))
            lines[place] = number
            jobs.append(_job(cells, header, keys, place, mistakes))
    if not jobs:
        raise refusal(f"{name}:{header_number}", "has no jobs under its header")
    order_id = _order_id(jobs, path, mistakes)
    document = Document(name, {"order_id": order_id, "jobs": jobs}, lambda: lines, is_table=True)
    if mistakes:
        raise document.error(mistakes)
    return document


def _checked_keys(header: list[Cell], where: str) -> list[str | None]:
    """A column of the plant's own is skipped with a note. One that looks like ours is a mistake."""
    keys, mistakes, skipped = _keys(header), [], []
    for column, (cell, key) in enumerate(zip(header, keys, strict=True)):
        if key and key in keys[:column]:
            mistakes.append(FileMistake((), f"two columns give {key}", "keep one", where))
        elif key is None and (title := trim(str(cell))):
            unused = [name for name, other in _COLUMNS.items() if other not in keys]
            close = get_close_matches(squash(title), unused, n=1, cutoff=0.8)
            close += [
                name for name in unused if squash(title).startswith(name) and _COLUMNS[name] != "order_id"
            ]
            if close:
                hint = f"did you mean {_COLUMNS[close[0]]!r}?"
                mistakes.append(FileMistake((), f"unknown column {title!r}", hint, where))
            skipped.append(repr(title))
    if mistakes:
        raise InputError(mistakes)
    if skipped:
        note(where, f"these columns are not read: {', '.join(skipped)}")
    return keys


def _holds_a_job(cells: list[Cell], keys: list[str | None]) -> bool:
    """Empty rows, comments and the header repeated on each page hold none."""
    filled = [cell for cell in cells if cell != ""]
    is_comment = len(filled) == 1 and str(filled[0]).startswith("#")
    return bool(filled) and not is_comment and _keys(cells) != keys


def _job(
    cells: list[Cell], header: list[Cell], keys: list[str | None], place: Place, mistakes: list[Mistake]
) -> dict[str, Any]:
    job: dict[str, Any] = {}
    named = [column for column, title in enumerate(header) if trim(str(title))]
    for column, cell in enumerate(cells):
        key = keys[column] if column < len(keys) else None
        if cell == "":
            continue
        if column > named[0] and column not in named:
            hint = "name the column, or put quotes around a value that holds the separator"
            mistakes.append(Mistake(place, f"{str(cell)[:40]!r} stands in a column with no header", hint))
        elif key and isinstance(cell, Unreadable):
            mistakes.append(Mistake((*place, key), cell.cause))
        elif key in ("job_id", "order_id", "recipe") and isinstance(cell, date):
            mistakes.append(
                Mistake((*place, key), "has been turned into a date", "format the column as text")
            )
        elif key:
            is_number = isinstance(cell, int | float) and key.endswith(("_s", "_ms", "quantity", "priority"))
            job[key] = cell if is_number else composed(str(cell))
    return job


def _order_id(jobs: list[dict[str, Any]], path: Path, mistakes: list[Mistake]) -> str:
    """From the order_id column, or else from the file's name."""
    given = [(index, job.pop("order_id")) for index, job in enumerate(jobs) if "order_id" in job]
    for index, order_id in given:
        if order_id != given[0][1]:
            cause = f"{order_id!r} is a second order after {given[0][1]!r}"
            mistakes.append(Mistake(("jobs", index, "order_id"), cause, "a file holds one order"))
            break
    if given:
        return str(given[0][1])
    if is_id(path.stem):
        return path.stem
    # The checksum keeps apart names that differ only in what an id cannot hold.
    readable = re.sub(r"[^A-Za-z0-9_]+", "-", path.stem).strip("-")[:50] or "order"
    return f"{readable}-{zlib.crc32(path.stem.encode(errors='replace')):08x}"
