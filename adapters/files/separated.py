"""Splits CSV and tab-separated text into rows, and catches the stray quote that would swallow some."""

import csv
import re
from collections.abc import Collection, Iterator, Mapping
from itertools import islice

from adapters.files.cells import Row, Table
from adapters.files.headers import Header, find_header, no_header
from adapters.files.limits import MAX_LINE_CHARACTERS, MAX_ROWS_TO_HEADER, ORDER_LIMIT
from adapters.files.problems import note, refusal
from adapters.files.tidy import trim

_SEPARATORS = ",;\t|"
_HEAD_CHARACTERS = 128 * 1024
_QUOTE_HINT = 'write a ditto mark out in full, and an inch mark inside quotes as ""'


def read_separated(
    text: str, name: str, mapped: Mapping[str, str], recipes: Collection[str]
) -> tuple[Table, Header, str]:
    """The table, its header and its separator, which is the one that splits the header best."""
    declared = re.match(r'\s*+"?sep=([^\n"])"?[,;\t ]*\n', text, re.IGNORECASE)
    if declared:
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    found = [
        (header, separator)
        for separator in (declared[1] if declared else _SEPARATORS)
        if (header := find_header(_head(text, separator, name), mapped))
    ]
    header, separator = max(found, key=lambda pair: pair[0].rank, default=(None, ""))
    if header is None or header.lacking:
        raise no_header(name, header)
    # A spreadsheet writes out every empty row that it once had a format for.
    text = text.rstrip(f"{separator} \n")
    if text.count(separator) + text.count("\n") > ORDER_LIMIT.values:
        raise refusal(name, f"has more than {ORDER_LIMIT.values:,} cells, the empty ones included")
    table, lines = Table(name), text.split("\n")
    if len(longest := max(lines, key=len)) > MAX_LINE_CHARACTERS:
        where = f"{name}:{lines.index(longest) + 1}"
        raise refusal(where, f"is a line of more than {MAX_LINE_CHARACTERS:,} characters")
    spanning: dict[int, range] = {}
    for span, row in _records(lines, separator, header.number - 1):
        if isinstance(row, csv.Error):
            is_size = "field limit" in str(row)
            cause = (
                "a cell is far too long" if is_size else "a quote is opened and not closed as it should be"
            )
            raise refusal(f"{name}:{span[0]}", f"is not valid CSV: {cause}", _QUOTE_HINT)
        table.add(span[0], row)
        if len(span) > 1 and span[0] > header.number:
            spanning[span[0]] = span
    known = {*recipes, *(str(row.get(header.columns["recipe"])) for row in table.rows.values())}
    for number, span in spanning.items():
        swallowed = (lines[line - 1].split(separator) for line in span[1:])
        _check_quote(f"{name}:{number}", span, table.rows.get(number, {}), swallowed, header, known)
    return table, header, separator


def _head(text: str, separator: str, name: str) -> Table:
    table = Table(name)
    records = _records(text[:_HEAD_CHARACTERS].split("\n"), separator, 0)
    for span, row in islice(records, MAX_ROWS_TO_HEADER):
        if isinstance(row, dict):
            table.add(span[0], row)
    return table


def _records(lines: list[str], separator: str, skip: int) -> Iterator[tuple[range, Row | csv.Error]]:
    """Each record that holds something, with the numbers of its lines."""
    mark = re.escape(separator)
    # A strict reader would stop at padding after a closing quote, and at a cell such as `"Big" bolts`.
    padding = re.compile(rf'(?<=[^"{mark}]")[^\S{mark}]++(?={mark}|$)')
    quoted_word = re.compile(rf'(?<![^{mark}])"[^"{mark}]++"[^"{mark}][^{mark}]*+')

    def mended(line: str) -> str:
        if '"' in line:
            line = quoted_word.sub(lambda cell: '"' + cell[0].replace('"', '""') + '"', padding.sub("", line))
        return line + "\n"

    source = map(mended, islice(lines, skip, None))
    reader = csv.reader(source, delimiter=separator, skipinitialspace=separator != " ", strict=True)
    while True:
        first = skip + reader.line_num + 1
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            yield range(first, first + 1), error
            continue
        if any(cells) and (
            row := {n: text for n, cell in enumerate(cells) if cell and (text := _text(cell))}
        ):
            yield range(first, skip + reader.line_num + 1), {**row}


def _text(cell: str) -> str:
    text = trim(cell)
    is_guarded = len(text) > 2 and text.startswith('="') and text.endswith('"')  # Excel's way to keep zeros.
    return trim(text[2:-1]) if is_guarded else text


def _check_quote(
    where: str,
    span: range,
    row: Row,
    swallowed: Iterator[list[str]],
    header: Header,
    recipes: Collection[str],
) -> None:
    """A cell may have several lines. Where those lines read as jobs, its quotes are most likely marks."""
    job_column, recipe_column = header.columns["job_id"], header.columns["recipe"]
    row_like = [cells for cells in swallowed if len(cells) > max(job_column, recipe_column)]
    broken_name = any("\n" in str(row.get(column, "")) for column in (job_column, recipe_column))
    ends_in_a_mark = any(trim(cell) == '"' for cells in row_like for cell in cells[1:])
    text = f'the quote (") opened on this line runs on to line {span[-1]}'
    if broken_name or ends_in_a_mark or any(trim(cells[recipe_column]) in recipes for cells in row_like):
        raise refusal(where, f"{text}, and would swallow the jobs in between", _QUOTE_HINT)
    if row_like:
        note(where, f"{text}, so those lines are read as one job")
