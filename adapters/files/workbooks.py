"""Reads the sheets of an xlsx workbook as rows of cells."""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from adapters.files.numbers import whole_if_possible
from adapters.files.problems import refusal
from adapters.files.sources import MAX_FILE_BYTES

_MAX_CELLS = 5_000_000


@dataclass(frozen=True, slots=True)
class Unreadable:
    """A cell that is a mistake if its column is used."""

    cause: str


Cell = str | int | float | date | Unreadable
Rows = dict[int, list[Cell]]  # By line or row number.


@dataclass(frozen=True, slots=True)
class Sheet:
    name: str
    rows: Rows
    hidden: bool
    hidden_rows: frozenset[int]


def read_sheets(data: bytes, path: Path) -> list[Sheet]:
    from openpyxl import load_workbook  # Slow to import, and most orders are not workbooks.

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise ValueError("it is too large")
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it skips.
            values, formulas = (load_workbook(io.BytesIO(data), data_only=cached) for cached in (True, False))
            return [_sheet(sheet, formulas[sheet.title]) for sheet in values.worksheets]
    except Exception as error:  # A damaged workbook can fail anywhere in the zip, XML and openpyxl code.
        raise refusal(
            path, f"is not a readable xlsx workbook: {error}", "save it again as xlsx or CSV"
        ) from error


def _sheet(sheet: Any, formulas: Any) -> Sheet:
    if sheet.max_row * sheet.max_column > _MAX_CELLS:
        raise ValueError(f"the sheet {sheet.title!r} spans too many cells")
    rows = {
        number: [_cell(cell, formulas.cell(number, cell.column).data_type == "f") for cell in row]
        for number, row in enumerate(sheet.iter_rows(), 1)
    }
    for merged in sheet.merged_cells.ranges:  # A cell merged down a column holds for each of its rows.
        for number in range(merged.min_row + 1, merged.max_row + 1):
            rows[number][merged.min_col - 1] = rows[merged.min_row][merged.min_col - 1]
    hidden_rows = frozenset(number for number, row in sheet.row_dimensions.items() if row.hidden)
    return Sheet(sheet.title, rows, sheet.sheet_state != "visible", hidden_rows)


def _cell(cell: Any, is_formula: bool) -> Cell:
    value = cell.value
    if cell.data_type == "e":
        return Unreadable(f"holds the error {value}")
    if value is None:
        # A formula that gives empty text is saved with the type "str".
        unsaved = is_formula and cell.data_type == "n"
        return (
            Unreadable("is a formula with no saved result; open the workbook and save it") if unsaved else ""
        )
    if isinstance(value, datetime) and value.time() == time() and "h" not in cell.number_format.lower():
        return value.date()
    if isinstance(value, datetime):  # Kept as a fraction of a day, which is not exact.
        return (value + timedelta(milliseconds=500)).replace(microsecond=0)
    if isinstance(value, date):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    number = whole_if_possible(float(value))
    if isinstance(number, int) and re.fullmatch("00+", cell.number_format):  # Shown with leading zeros.
        return str(number).zfill(len(cell.number_format))
    return number
