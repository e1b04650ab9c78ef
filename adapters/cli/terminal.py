"""Plain output. Text from files and messages cannot restyle or take over the terminal."""

import sys
import unicodedata
from collections.abc import Collection, Sequence

_UNSAFE_CATEGORIES = ("Cc", "Cf", "Cs", "Zl", "Zp")


def printable(text: str) -> str:
    """The text on one line, with control characters spelt out."""
    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in _UNSAFE_CATEGORIES else c for c in text)


def tell(text: object) -> None:
    """One line on standard error."""
    print(printable(str(text)), file=sys.stderr, flush=True)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def spelt_duration(seconds: float) -> str:
    """Such as `1 h 5 min 30 s`, to the second."""
    minutes, rest = divmod(round(seconds), 60)
    terms = zip((*divmod(minutes, 60), rest), ("h", "min", "s"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in terms if count) or "0 s"


def table(header: Sequence[str], rows: Sequence[Sequence[str]], right: Collection[int] = ()) -> str:
    """Aligned columns, those in `right` to the right. No row is cut or wrapped, so grep finds it whole."""
    from rich.cells import cell_len

    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - cell_len(cell))
        return padding + cell if column in right else cell + padding

    return "\n".join("  ".join(padded(*item) for item in enumerate(row)).rstrip() for row in cells)
