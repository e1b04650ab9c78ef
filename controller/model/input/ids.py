"""Turns a job's or an order's id, as a plant writes it, into one that is safe in topics and commands.

Each character that an id may not hold becomes `_`, and a tail says in hexadecimal what each `_` stands for:
`WO 1234` is `WO_1234.:20`. The tail can be read back, so no two ids become one, and the record needs no
second field to show the id as it was written.
"""

import re
import unicodedata

from controller.model.input.fields import ID_CHARACTERS, is_id

_TAIL_MARK = ".:"
_ESCAPED = re.compile(r"(.*)\.:([0-9a-f]{2,5}(?:\.[0-9a-f]{2,5})*)((?:-[0-9]+)*)")


def is_legible(text: str) -> bool:
    """Whether it is free of line breaks and other characters that do not show."""
    return not any(unicodedata.category(character)[0] == "C" for character in text)


def safe_id(written: str) -> str:
    """An id that is safe already stays as it is. The result may be too long to be an id."""
    if ID_CHARACTERS.issuperset(written) and written_id(written) == written:
        return written
    return _escaped(written)


def written_id(safe: str) -> str:
    """The inverse of `safe_id`. It also holds for the loads `<id>-1`, `<id>-2` and so on."""
    found = _ESCAPED.fullmatch(safe) if _TAIL_MARK in safe and is_id(safe) else None
    if not found:
        return safe
    codes = found[2].split(".")
    first, *rest = found[1].split("_")
    originals = (chr(int(codes[min(index, len(codes) - 1)], 16)) for index in range(len(rest)))
    written = first + "".join(original + part for original, part in zip(originals, rest, strict=True))
    written += found[3]
    return written if is_legible(written) and safe_id(written) == safe else safe


def id_meant(typed: str) -> str:
    """The safe id of a job or order that a person names in either form."""
    return typed if is_id(typed) else safe_id(typed)


def _escaped(written: str) -> str:
    # Load numbers stay last, so that the second load of `WO 1` has the same id as a job `WO 1-2`.
    parts = written.split("-")
    numbers = ""
    while len(parts) > 1 and parts[-1].isascii() and parts[-1].isdecimal():
        numbers = f"-{parts.pop()}{numbers}"
    stem = "-".join(parts)
    body = "".join(character if character in ID_CHARACTERS else "_" for character in stem)
    codes = [f"{ord(original):02x}" for original, kept in zip(stem, body, strict=True) if kept == "_"]
    while len(codes) > 1 and codes[-1] == codes[-2]:  # The last code holds for all further places.
        codes.pop()
    return f"{body}{_TAIL_MARK}{'.'.join(codes)}{numbers}"
