"""Parses TOML and JSON, and ties each mistake to its line in the file."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from adapters.files.limits import MEBIBYTE, TOML_LIMIT, SizeLimit
from adapters.files.places import lines_in_json, lines_in_toml
from adapters.files.problems import FileMistake, refusal
from adapters.files.sources import read_bytes
from adapters.files.text import decode
from controller.model.input.fields import MAX_NESTING
from controller.model.mistakes import MOST_MISTAKES, InputError, Mistake, Place

_GROUPS = (dict, list)
_TOML_TEXT = re.compile(
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|\'\'\'(?:[^']++|'(?!''))*+'{0,5}'''
    r"""|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_LONG_DOTTED_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{MAX_NESTING}}}")


@dataclass(frozen=True, slots=True)
class Document:
    name: str
    data: dict[str, Any]
    lines: Callable[[], Mapping[Place, int]]  # Slow, so it is called only when there is a mistake to place.
    is_table: bool = False  # A row's number says which job is meant, and its columns have no path.
    text: str = ""

    def error(self, mistakes: Iterable[Mistake]) -> InputError:
        """The mistakes in the file's order. One with no line of its own gets that of the table around it.

        A mistake between two values of a table is put on the line of the key with which its cause begins.
        """
        lines = self.lines()
        placed = []
        for mistake in islice(mistakes, MOST_MISTAKES + 1):
            nearest = (*mistake.place, mistake.cause.partition(" ")[0])
            around = (nearest[:length] for length in range(len(nearest), 0, -1))
            line = next((lines[place] for place in around if place in lines), 0)
            place = mistake.place[2:] if self.is_table and line else mistake.place
            where = f"{self.name}:{line}" if line else self.name
            placed.append((line, FileMistake(place, mistake.cause, mistake.hint, where)))
        return InputError(mistake for _, mistake in sorted(placed, key=lambda pair: pair[0]))


def read_toml(path: Path, encoding: str | None = None) -> Document:
    """Raises InputError."""
    text = decode(read_bytes(path, TOML_LIMIT), path, encoding)
    _refuse_many_values(path, text, ",=[{\n", TOML_LIMIT)
    # The parser's cost grows with the square of a key's parts.
    bare = _TOML_TEXT.sub(lambda found: "\n" * found[0].count("\n"), text)
    if key := _LONG_DOTTED_KEY.search(bare):
        line_number = bare.count("\n", 0, key.start()) + 1
        raise refusal(f"{path}:{line_number}", f"a key is nested more than {MAX_NESTING} deep")
    _refuse_many_values(path, bare, ",=[{.", TOML_LIMIT)
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", str(error), re.DOTALL)
        cause, line, column = found.groups() if found else (str(error), str(text.count("\n") + 1), "")
        raise _syntax_error("TOML", path, text, cause, int(line), column) from error
    _refuse_depth(path, data)
    return Document(
        str(path), data, lambda: lines_in_toml(text) if _is_quick_to_scan(text) else {}, text=text
    )


def parse_json(text: str, path: Path, limit: SizeLimit) -> Document:
    """Raises InputError."""
    _refuse_many_values(path, text, ",[{", limit)
    doubled: list[_Doubled] = []

    def table_of(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table = dict(pairs)
        if len(table) == len(pairs):
            return table
        doubled.append(_Doubled(table))
        doubled[-1].key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        return doubled[-1]

    try:
        data = json.loads(text, object_pairs_hook=table_of)
    except json.JSONDecodeError as error:
        raise _syntax_error("JSON", path, text, error.msg, error.lineno, str(error.colno)) from error
    except (ValueError, RecursionError) as error:
        raise refusal(path, "is nested too deeply, or holds a number that is too long") from error
    if not isinstance(data, dict):
        raise refusal(path, "must hold one JSON object", 'as in {"jobs": [...], ...}')
    _refuse_depth(path, data)
    document = Document(str(path), data, lambda: lines_in_json(text) if _is_quick_to_scan(text) else {})
    if doubled:
        places = _doubled_keys(data, ())
        raise document.error(Mistake(place, "is given twice", "keep one") for place in places)
    return document


def _refuse_many_values(path: Path, text: str, marks: str, limit: SizeLimit) -> None:
    if sum(map(text.count, marks)) > limit.values:
        raise refusal(path, f"has more than {limit.values:,} values, the most for {limit.kind}")


def _is_quick_to_scan(text: str) -> bool:
    """In a larger file, a mistake is named by its keys alone."""
    return len(text) <= MEBIBYTE // 2


class _Doubled(dict[str, Any]):
    """An object that has a key more than once, where the parser would let the last one win in silence."""

    key = ""


def _doubled_keys(value: object, place: Place) -> Iterator[Place]:
    if isinstance(value, _Doubled):
        yield (*place, value.key)
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _doubled_keys(item, (*place, key))


def _refuse_depth(path: Path, data: object) -> None:
    groups: list[Any] = [data]
    for _ in range(MAX_NESTING - 1):
        groups = [
            item
            for group in groups
            for item in (group if type(group) is list else group.values())
            if isinstance(item, _GROUPS)
        ]
    if any(groups):
        raise refusal(path, f"is nested more than {MAX_NESTING} deep")


_SYNTAX_HINTS = (
    ("[\u201c\u201d\u201e\u2018\u2019]", 'use straight quotes, "'),
    ("[\uff0c\uff1a\uff1d\u3000\u200b\ufeff]", "the line has a full-width or invisible character"),
    (r"^\s*[\w\"]+\s*[=:]\s*-?\d+,\d", "write decimals with a point, as in 1.5"),
    (r"[=:]\s*(True|False|TRUE|FALSE)\b", "write true or false in small letters"),
    (r"[=:]\s*[\d.]+\s*[a-df-z]", 'leave the unit out, or put the value in quotes, as in "20 min"'),
    (r"_s\s*=\s*\d+:\d", 'write a duration in quotes and with its units, as in "1 min 30 s"'),
    (r"[=:]\s*(?!true|false|inf|null)[^\W\d]", "text needs double quotes around it"),
    (r"^\s*(//|/\*)", "this is not a comment in this format"),
)


def _syntax_error(language: str, path: Path, text: str, cause: str, line: int, column: str) -> InputError:
    source = text.split("\n", line)[line - 1][:1000]
    hint = next((hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, source)), "")
    if cause.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        hint = "a key is given twice; each item of a list starts with its own [[header]]"
    elif language == "JSON" and not hint:
        hint = "look for a missing or extra comma, quote or bracket just before"
    at = f" at column {column}" if column else ""
    return refusal(f"{path}:{line}", f"is not valid {language}{at}: {cause[:1].lower()}{cause[1:]}", hint)
