"""Reads numbers that were saved as text."""

import re
import unicodedata

LONGEST_VALUE = 100  # Characters. A longer text is no number or date, and is not worth the search.

_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(?:\d*|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+)"
        rf"(?:[{mark}]\d*)?(?:e[+-]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}


def number_readings(text: str) -> dict[str, int | float]:
    """The value under each decimal mark that fits the text. `1,500` has two, and `1,5` has one."""
    if len(text) > LONGEST_VALUE:
        return {}
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip().lower()
    if text in ("inf", "+inf"):
        return dict.fromkeys(_PATTERNS, float("inf"))
    readings: dict[str, int | float] = {}
    for mark, pattern in _PATTERNS.items():
        if pattern.fullmatch(text):
            readings[mark] = whole_if_possible(
                float(re.sub(rf"[^\de+\-{mark}]", "", text).replace(mark, "."))
            )
    return readings


def whole_if_possible(number: float) -> int | float:
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
