"""How much a file may hold. Each limit is checked before the work that it bounds, so a refusal is quick."""

from typing import NamedTuple

MEBIBYTE = 1024 * 1024


class SizeLimit(NamedTuple):
    kind: str
    mebibytes: int
    values: int  # Small values cost far more than their bytes.


TOML_LIMIT = SizeLimit("a TOML file", 4, 250_000)
ORDER_LIMIT = SizeLimit("an order", 16, 1_000_000)
PLAN_LIMIT = SizeLimit("a plan", 64, 5_000_000)

# A table may have titles, totals and columns of the plant's own beside its jobs.
MAX_ROWS = 5000
MAX_CELLS = 200_000
MAX_ROWS_TO_HEADER = 200
MAX_LINE_CHARACTERS = 1_000_000
MAX_UNPACKED_MEBIBYTES = 32
MAX_XML_PARTS = 1_500_000  # Tags and attributes.
