"""Mistakes in what a user wrote, each with its place and cause."""

import heapq
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

from pydantic import ValidationError

Place = tuple[str | int, ...]

MOST_MISTAKES = 200  # A reader may stop looking once it has found more.
_MOST_NAMES_COMPARED = 30
_LONGEST_NAME_COMPARED = 64

# pydantic's kinds of error that concern a limit, in our words.
_LIMITS = {
    "too_long": "may have at most {max_length:,} items",
    "too_short": "needs at least {min_length} item",
    "string_too_long": "may have at most {max_length:,} characters",
    "string_too_short": "must not be empty",
    "greater_than": "must be above {gt:,.15g}",
    "greater_than_equal": "must be at least {ge:,.15g}",
    "less_than": "must be below {lt:,.15g}",
    "less_than_equal": "must be at most {le:,.15g}",
}


@dataclass(frozen=True, slots=True)
class Mistake:
    place: Place
    cause: str
    hint: str = ""

    @property
    def field(self) -> str:
        """The place as in `jobs[2].recipe`."""
        return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.place).lstrip(
            "."
        )

    def __str__(self) -> str:
        text = f"{self.field}: {self.cause}" if self.place else self.cause
        return f"{text} ({self.hint})" if self.hint else text


class InputError(ValueError):
    """Bad input. It holds every mistake that was found."""

    def __init__(self, mistakes: Iterable[Mistake]) -> None:
        self.mistakes = tuple(mistakes)
        super().__init__("\n".join(map(str, self.mistakes)))


def suggest(word: str, known: Iterable[str]) -> str:
    if len(word) > _LONGEST_NAME_COMPARED:
        return ""
    letters = set(word)  # Comparing is slow, so only the names with much the same letters are compared.
    alike = heapq.nsmallest(_MOST_NAMES_COMPARED, known, key=lambda name: len(letters ^ set(name)))
    close = get_close_matches(word, alike, n=1)
    return f"did you mean {close[0]!r}?" if close else ""


def mistakes_from(error: ValidationError) -> list[Mistake]:
    mistakes = []
    for detail in error.errors(include_url=False):
        kind, value = detail["type"], detail["input"]
        cause = detail["msg"].removeprefix("Value error, ")
        if kind in _LIMITS:
            cause = _LIMITS[kind].format_map(detail["ctx"])
        if kind == "extra_forbidden":
            cause = "unknown key"
        elif kind.endswith("too_long") and isinstance(value, str | list | dict):
            cause += f", not {len(value):,}"
        elif detail["loc"] and isinstance(value, str | int | float) and kind != "string_too_short":
            cause += f", not {value!r:.80}"
        mistakes.append(Mistake(detail["loc"], cause[0].lower() + cause[1:]))
    return mistakes
