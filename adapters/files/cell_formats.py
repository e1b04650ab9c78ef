"""What a workbook's number format makes of a number: a date, a time, or the digits that it shows."""

import re
from datetime import datetime, time, timedelta
from functools import lru_cache

from adapters.files.cells import Cell, Figure, Unreadable
from adapters.files.numbers import whole_if_possible

# The formats that a workbook names only by number (ECMA-376, part 1, 18.8.30). Those from 27 up are the dates
# and times of Chinese, Japanese, Korean and Thai Excel.
BUILT_IN = {
    **{1: "0", 2: "0.00", 3: "#,##0", 4: "#,##0.00"},
    **dict.fromkeys(
        (*range(14, 18), *range(27, 32), 34, 35, 36, *range(50, 59), 71, 72, 73, 74, 81), "y-m-d"
    ),
    **dict.fromkeys((*range(18, 22), 32, 33, 45, 47, 75, 76, 78, 80), "h:mm:ss"),
    **dict.fromkeys((22, 77), "y-m-d h:mm"),
    **dict.fromkeys((46, 79), "[h]:mm:ss"),
}
_DAY_ZERO = {False: datetime(1899, 12, 30), True: datetime(1904, 1, 1)}
_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|General|.', re.IGNORECASE)
_LONGEST_FORMAT = 255
_EXACT_DIGITS = 15


def number_cell(value: float, number_format: str, from_1904: bool) -> Cell:
    codes = _codes(number_format)
    if not set("ymdhs") & set(codes):
        return Figure(whole_if_possible(value), number_format)
    try:
        span = timedelta(seconds=round(value * 86_400))  # A fraction of a day is not exact.
        moment = _DAY_ZERO[from_1904] + span
    except (OverflowError, ValueError):
        return Unreadable(f"is formatted as a date, but holds {value:g}")
    if "[" in codes:
        return span
    if 0 <= span.days < 1:
        return moment.time()
    return moment.date() if moment.time() == time() and "h" not in codes else moment


def as_shown(figure: Figure) -> str | Unreadable:
    """With the format's zeros and fixed text, but never rounded, as that could make two ids one."""
    if not abs(figure.value) < 10**_EXACT_DIGITS:
        return Unreadable("is a number too long for a spreadsheet to keep; format the column as text")
    plain = f"{figure.value:.{_EXACT_DIGITS}g}"
    tokens = [token for token in _tokens(figure.number_format) if token[0] not in "[_*,"]
    if figure.value < 0 or "e" in plain or "0" not in tokens or {"%", "E", "e", "?"} & set(tokens):
        return plain
    point = tokens.index(".") if "." in tokens else len(tokens)
    whole, _, decimals = plain.partition(".")
    decimals = decimals.ljust(tokens[point:].count("0"), "0")
    places = [index for index, token in enumerate(tokens[:point]) if token in "0#"]
    if not places:
        return plain
    digits = whole.zfill(tokens[:point].count("0"))
    shown = ["" if token in "0#." else token.strip('"').removeprefix("\\") for token in tokens]
    for index in reversed(places[1:]):
        digits, shown[index] = digits[:-1], digits[-1:]
    shown[places[0]] = digits
    shown[places[-1]] += f".{decimals}" if decimals else ""
    return "".join(shown).strip()


@lru_cache(maxsize=256)
def _tokens(number_format: str) -> list[str]:
    """Those of the format's first section, which is for positive numbers."""
    tokens = _TOKEN.findall(number_format[:_LONGEST_FORMAT])
    return tokens[: tokens.index(";")] if ";" in tokens else tokens


@lru_cache(maxsize=256)
def _codes(number_format: str) -> str:
    """The format without its fixed text, colours and locale."""
    tokens = (token.lower() for token in _tokens(number_format))
    return "".join(token for token in tokens if len(token) == 1 or re.fullmatch(r"\[[hms]+\]", token))
