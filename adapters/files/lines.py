"""Reads line files."""

from collections.abc import Callable, Iterable
from pathlib import Path

from adapters.files.documents import read_toml
from adapters.files.sources import locate
from adapters.files.tidy import Spelling, tidy
from controller.model.input import line_spec
from controller.model.input.line_checks import review_line
from controller.model.input.order_spec import StepSpec
from controller.model.line import Line
from controller.model.mistakes import Mistake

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


def read_line(source: str | Path, encoding: str | None = None) -> Line:
    """Read a line file, or the shipped example of that name. Raises InputError with every mistake."""
    return _read(source, encoding, None)


def check_line(source: str | Path, encoding: str | None, judge: Callable[[Line], Iterable[Mistake]]) -> Line:
    """Like read_line, but an unusable station or recipe is a mistake too, as is what `judge` finds."""
    return _read(source, encoding, judge)


def _read(
    source: str | Path, encoding: str | None, judge: Callable[[Line], Iterable[Mistake]] | None
) -> Line:
    document = read_toml(locate(source, "lines"), encoding)
    tables, mistakes = tidy(document.data, _KEYS, Spelling())
    review = review_line(tables)
    if review.line is None or mistakes:
        raise document.error(mistakes + review.errors + review.gaps)
    if judge and (gaps := [*review.gaps, *judge(review.line)]):
        raise document.error(gaps)
    return review.line
