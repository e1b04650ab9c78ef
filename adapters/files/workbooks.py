"""Reads the sheet of an xlsx workbook that holds the order.

openpyxl is not used: it makes every cell that a range spans, so one stray cell or a merged column costs
gigabytes, and its streaming mode does not tell which rows are hidden or merged.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from datetime import datetime, time
from typing import NamedTuple
from xml.etree.ElementTree import Element

from adapters.files.cell_formats import BUILT_IN, number_cell
from adapters.files.cells import Cell, Row, Table, Unreadable
from adapters.files.headers import Header, find_header, no_header
from adapters.files.limits import MAX_ROWS_TO_HEADER
from adapters.files.problems import refusal
from adapters.files.tidy import trim
from adapters.files.workbook_parts import WorkbookParts, is_on, local
from controller.model.mistakes import InputError

_UNSAVED = Unreadable("is a formula with no saved result; open the workbook and save it")
_ADDRESS = re.compile(r"\$?([A-Z]{1,3})\$?(\d*)")
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")


class _Sheet(NamedTuple):
    name: str
    part: str
    hidden: bool


class _Style(NamedTuple):
    number_format: str = ""
    struck: bool = False


def read_workbook(
    data: bytes, name: str, sheet: str | None, mapped: Mapping[str, str]
) -> tuple[Table, Header]:
    try:
        return _order_in(_Workbook(data, name), name, sheet, mapped)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in the zip and XML code.
        cause = f"is not a readable xlsx workbook: {str(error)[:200]}"
        raise refusal(name, cause, "save it again as xlsx or CSV") from error


def _order_in(
    book: "_Workbook", name: str, wanted: str | None, mapped: Mapping[str, str]
) -> tuple[Table, Header]:
    chosen = [sheet for sheet in book.sheets if (sheet.name == wanted if wanted else not sheet.hidden)]
    if wanted and not chosen:
        raise refusal(
            name, f"has no sheet {wanted!r}", f"it has {', '.join(s.name for s in book.sheets[:20])}"
        )
    found = [(h, sheet) for sheet in chosen if (h := find_header(book.table(sheet, head_only=True), mapped))]
    header, sheet = max(found, key=lambda pair: pair[0].rank, default=(None, None))
    if header is None or sheet is None or header.lacking:
        raise no_header(f"{name}[{sheet.name}]" if sheet else name, header)
    orders = [sheet.name for other, sheet in found if other.rank[:2] == header.rank[:2]]
    if len(orders) > 1:
        cause = f"has orders on the sheets {' and '.join(map(repr, orders[:20]))}"
        raise refusal(name, cause, "pick one with --sheet")
    return book.table(sheet), header


class _Workbook:
    def __init__(self, data: bytes, name: str) -> None:
        self._name = name
        self._parts = WorkbookParts(data, name)
        main = dict(self._parts.related("").values()).get("officeDocument", "xl/workbook.xml")
        links = self._parts.related(main)
        self.sheets: list[_Sheet] = []
        self._from_1904 = self._never_calculated = False
        for tag, element in self._parts.elements(main, {"sheet", "workbookPr", "calcPr"}):
            given = {local(key): value for key, value in element.attrib.items()}
            self._from_1904 |= is_on(given.get("date1904"))
            self._never_calculated |= is_on(given.get("fullCalcOnLoad"))
            if tag == "sheet" and links.get(given.get("id", ""), ("",))[0] == "worksheet":
                hidden = given.get("state", "visible") != "visible"
                self.sheets.append(_Sheet(given["name"], links[given["id"]][1], hidden))
        by_kind = dict(links.values())
        self._styles = list(self._read_styles(by_kind["styles"])) if "styles" in by_kind else []
        strings = self._parts.elements(by_kind["sharedStrings"], {"si"}) if "sharedStrings" in by_kind else ()
        self._strings = [_rich_text(element) for _, element in strings]

    def table(self, sheet: _Sheet, head_only: bool = False) -> Table:
        table, number = Table(f"{self._name}[{sheet.name}]"), 0
        numbers: list[int] = []
        for tag, element in self._parts.elements(sheet.part, {"row", "mergeCell"}, head_only):
            if tag == "mergeCell":
                numbers = numbers or sorted(table.rows)
                _fill_down(table, numbers, element.attrib["ref"])
                continue
            number = int(element.get("r", number + 1))
            table.add(number, self._row(element, number, table))
            if is_on(element.get("hidden")):
                table.hidden_rows.add(number)
            if head_only and len(table.rows) >= MAX_ROWS_TO_HEADER:
                break
        return table

    def _read_styles(self, part: str) -> Iterator[_Style]:
        formats, struck = dict(BUILT_IN), []
        for tag, group in self._parts.elements(part, {"numFmts", "fonts", "cellXfs"}):
            if tag == "numFmts":
                formats |= {int(item.attrib["numFmtId"]): item.attrib["formatCode"] for item in group}
            elif tag == "fonts":
                struck += [_is_struck(font) for font in group]
            else:
                for item in group:
                    font = int(item.get("fontId", 0))
                    yield _Style(formats.get(int(item.get("numFmtId", 0)), ""), any(struck[font : font + 1]))

    def _row(self, element: Element, number: int, table: Table) -> Row:
        row: Row = {}
        column = -1
        for cell in element:
            address = cell.get("r")
            column = _address(address)[0] if address else column + 1
            if len(cell):
                index = int(cell.get("s", 0))
                style = self._styles[index] if index < len(self._styles) else _Style()
                value, struck = self._value(cell, style)
                if value != "":
                    row[column] = value
                    if struck or style.struck:
                        table.struck_cells.add((number, column))
        return row

    def _value(self, cell: Element, style: _Style) -> tuple[Cell, bool]:
        """The value, and whether a part of its text is struck out."""
        kind, children = cell.get("t", "n"), {local(child.tag): child for child in cell}
        text = (children["v"].text or "") if "v" in children else ""
        # A program that cannot calculate saves nothing or 0, and leaves it to whoever opens the workbook.
        if "f" in children and ((not text and kind == "n") or (self._never_calculated and text in ("", "0"))):
            return _UNSAVED, False
        if "is" in children:
            return _rich_text(children["is"])
        if not text:
            return "", False
        match kind:
            case "s":
                return self._strings[int(text)]
            case "n":
                return number_cell(float(text), style.number_format, self._from_1904), False
            case "e":
                return Unreadable(f"holds the error {text[:20]}"), False
            case "b":
                return str(is_on(text)), False
            case "d" if "-" in text:
                moment = datetime.fromisoformat(text)
                return (
                    moment.date() if moment.time() == time() and "h" not in style.number_format else moment,
                    False,
                )
        return trim(text), False


def _rich_text(element: Element) -> tuple[str, bool]:
    """The text without its reading aids, and whether a part of it is struck out."""
    text, struck = "", False
    for child in element:
        if child.tag.endswith(("}t", "}r")):
            text += "".join(part.text or "" for part in child.iter() if part.tag.endswith("}t"))
            struck |= any(map(_is_struck, child))
    if "_x" in text:
        text = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text).replace("\r", "")
    return trim(text), struck


def _is_struck(font: Element) -> bool:
    return any(local(item.tag) == "strike" and is_on(item.get("val", "1")) for item in font)


def _address(text: str) -> tuple[int, int]:
    """The column from 0, and the row's number."""
    found = _ADDRESS.fullmatch(text)
    if not found:
        raise ValueError(f"{text[:20]!r} is no cell")
    column = 0
    for letter in found[1]:
        column = 26 * column + ord(letter) - ord("A") + 1
    return column - 1, int(found[2] or 0)


def _fill_down(table: Table, numbers: list[int], reference: str) -> None:
    """A cell merged down a column holds for each of its rows that has anything else."""
    (column, first), (_, last) = _address(reference.partition(":")[0]), _address(reference.rpartition(":")[2])
    if (value := table.rows.get(first, {}).get(column)) is not None:
        below = numbers[bisect_right(numbers, first) : bisect_right(numbers, last)]
        table.count_cells(len(below))
        for number in below:
            table.rows[number][column] = value
