"""Reads line files."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path

from adapters.files.documents import Document, read_toml
from adapters.files.problems import FileMistake
from adapters.files.sources import locate
from adapters.files.tidy import Spelling, tidy, with_new_places
from controller.model.input import line_spec
from controller.model.input.line_checks import review_line
from controller.model.input.order_spec import StepSpec
from controller.model.input.slips import likely_slips
from controller.model.line import Line
from controller.model.mistakes import MOST_MISTAKES, Mistake

_SPECS = (
    line_spec.LineSpec,
    line_spec.RailSpec,
    line_spec.StationSpec,
    line_spec.RailedHoistSpec,
    line_spec.FixedTimeHoistSpec,
    line_spec.RecipeSpec,
    StepSpec,
)
_KEYS = {key for spec in _SPECS for key in spec.model_fields}
# Soaks and currents run into the thousands, and nobody gives them to a thousandth.
_THOUSANDS = re.compile(
    r"""\b(min_s|max_s|expected_s|recovery_s|\w{1,40}_ah?) ?= ?["']?([1-9]\.\d{3}|[1-9]\d\.\d\d0)\b"""
)


def read_line(source: str | Path, encoding: str | None = None) -> Line:
    """Read a line file, or the shipped example of that name. Raises InputError with every mistake."""
    return _read(source, encoding)[0]


def check_line(
    source: str | Path,
    encoding: str | None,
    judge: Callable[[Line], Iterable[Mistake]],
    warn: Callable[[Mistake], None] = lambda _: None,
) -> Line:
    """Like read_line, but an unusable station or recipe is a mistake too, as is what `judge` finds.

    `warn` gets each figure that is likely a slip. It comes first, as a slip may cause a mistake.
    """
    line, gaps, document = _read(source, encoding)
    slips = list(islice(likely_slips(line), MOST_MISTAKES))
    for slip in (*_thousands_marks(document), *(document.error(slips).mistakes if slips else ())):
        warn(slip)
    if gaps := [*gaps, *judge(line)]:
        raise document.error(gaps)
    return line


def _read(source: str | Path, encoding: str | None) -> tuple[Line, list[Mistake], Document]:
    document = read_toml(locate(source, "lines"), encoding)
    tables, mistakes = tidy(document.data, _KEYS, Spelling())
    review = review_line(tables)
    if review.line is None or mistakes:
        raise document.error(with_new_places(mistakes, review.errors + review.gaps))
    return review.line, review.gaps, document


def _thousands_marks(document: Document) -> Iterator[Mistake]:
    """Only the text can tell `1.200` from `1.2`."""
    for number, source in enumerate(document.text.split("\n"), 1):
        for key, figure in _THOUSANDS.findall(source.partition("#")[0]):
            hint = f"if the point marks thousands, write {figure.replace('.', '')}"
            yield FileMistake(
                (key,), f"{figure} is read as {float(figure):g}", hint, f"{document.name}:{number}"
            )
