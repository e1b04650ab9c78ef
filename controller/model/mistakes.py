"""Mistakes in what a user wrote, each with its place and cause."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

from pydantic import ValidationError

Place = tuple[str | int, ...]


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
    close = get_close_matches(word, list(known), n=1)
    return f"did you mean {close[0]!r}?" if close else ""


def mistakes_from(error: ValidationError) -> list[Mistake]:
    mistakes = []
    for detail in error.errors(include_url=False):
        cause = detail["msg"].removeprefix("Value error, ")
        if detail["type"] == "extra_forbidden":
            cause = "unknown key"
        elif detail["loc"] and isinstance(detail["input"], str | int | float):
            cause += f", not {detail['input']!r:.80}"
        mistakes.append(Mistake(detail["loc"], cause[0].lower() + cause[1:]))
    return mistakes
