"""Checks that a second line file describes the same equipment, so that it can stand as the truth."""

from collections.abc import Iterator

from controller.model.line import Line, RailedHoist
from controller.model.mistakes import InputError, Mistake

_HINT = "the two files may differ in times, speeds and ramps only"


def check_truth(line: Line, truth: Line) -> None:
    """Raises InputError."""
    said, real = dict(_layout(line)), dict(_layout(truth))
    mistakes = [
        Mistake(("--truth",), f"{name} {_difference(name in said, name in real)}", _HINT)
        for name in said | real
        if said.get(name) != real.get(name)
    ]
    if mistakes:
        raise InputError(mistakes)


def _difference(said: bool, real: bool) -> str:
    return "is laid out differently" if said and real else "is missing" if said else "is not in the line"


def _layout(line: Line) -> Iterator[tuple[str, tuple[object, ...]]]:
    for rail in line.rails:
        yield f"rail {rail.id}", (rail.clearance_mm,)
    for station in line.stations:
        yield f"station {station.id}", (dict(station.position_mm), station.buffer, station.manual)
    for hoist in line.hoists:
        railed = isinstance(hoist, RailedHoist) and (hoist.rail, hoist.home_mm, hoist.reach_mm)
        yield f"hoist {hoist.id}", (railed,)
