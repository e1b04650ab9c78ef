"""A table as it comes from text or from a workbook. Only cells that hold something are kept."""

from dataclasses import dataclass, field
from datetime import date, time, timedelta

from adapters.files.limits import MAX_CELLS, MAX_ROWS
from adapters.files.problems import refusal
from controller.model.input.fields import MAX_JOBS_PER_ORDER


@dataclass(frozen=True, slots=True)
class Unreadable:
    """A cell that is a mistake if its column is used."""

    cause: str


@dataclass(frozen=True, slots=True)
class Figure:
    """A workbook's number. As an id it is the text that its format shows, such as `007` or `1001.10`."""

    value: int | float
    number_format: str

    def __str__(self) -> str:
        return str(self.value)


Cell = str | Figure | date | time | timedelta | Unreadable
Row = dict[int, Cell]  # By column, from 0.


@dataclass(slots=True)
class Table:
    name: str
    rows: dict[int, Row] = field(default_factory=dict)  # By line or row number.
    hidden_rows: set[int] = field(default_factory=set)
    struck_cells: set[tuple[int, int]] = field(default_factory=set)
    _cells: int = 0

    def add(self, number: int, row: Row) -> None:
        if row:
            self.rows[number] = row
        self.count_cells(len(row))
        if len(self.rows) > MAX_ROWS:
            hint = f"an order has at most {MAX_JOBS_PER_ORDER:,} loads; split the file"
            raise refusal(self.name, f"has more than {MAX_ROWS:,} rows", hint)

    def count_cells(self, count: int) -> None:
        self._cells += count
        if self._cells > MAX_CELLS:
            raise refusal(self.name, f"has more than {MAX_CELLS:,} cells", "leave out the columns not needed")
