"""Reads one table of a file, notes each mistake once, and keeps what later checks can still use."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from controller.model.mistakes import MOST_MISTAKES, Mistake, Place, mistakes_from

SpecT = TypeVar("SpecT", bound=BaseModel)

_OTHER_TIME_UNIT = re.compile(r"_(?:mins?|minutes?|h|hrs?|hours?|d|days?)$")


def meant_key(key: str, known: Iterable[str]) -> str | None:
    """The known key that a misspelt one most likely stands for. A unit is often what was left off."""
    keys = list(known)
    stem = _OTHER_TIME_UNIT.sub("", key)
    with_unit = [other for other in keys if other.removeprefix(stem) in ("_s", "_m", "_m_s", "_m_s2")]
    return next(iter(with_unit or get_close_matches(key[:100], keys, n=1)), None)


def key_hint(key: str, meant: str | None, known: Iterable[str]) -> str:
    if meant is None:
        return f"the keys here are {', '.join(known)}"
    in_other_unit = meant.endswith("_s") and not meant.endswith("_m_s") and _OTHER_TIME_UNIT.search(key)
    return f"did you mean {meant!r}?" + (
        ' It takes seconds, or text such as "90 min"' if in_other_unit else ""
    )


def salvage(
    spec: type[SpecT], table: object, place: Place, mistakes: list[Mistake], stand_ins: Mapping[str, object]
) -> SpecT | None:
    """The table as `spec`, with bad values replaced by their stand-ins, or None if one has no stand-in."""
    if len(mistakes) > MOST_MISTAKES:
        return None
    if not isinstance(table, dict):
        mistakes.append(Mistake(place, "must be a table of keys and values"))
        return None
    values = _with_keys_mended(spec, table, place, mistakes)
    try:
        return spec.model_validate(values)
    except ValidationError as error:
        found = _one_for_each_value(mistakes_from(error), values)
    guessed = values.keys() - table.keys()  # A value under a key that we guessed is not the user's mistake.
    mistakes += [
        Mistake((*place, *mistake.place), mistake.cause, mistake.hint)
        for mistake in found
        if guessed.isdisjoint(mistake.place[:1])
    ]
    # A mistake with no place lies between two values, so every value that can be replaced is.
    bad_keys = {key for mistake in found for key in mistake.place[:1] or stand_ins}
    try:
        return spec.model_validate(
            values
            | {key: stand_ins[key] for key in stand_ins if key in bad_keys and key in spec.model_fields}
        )
    except ValidationError:
        return None


def _with_keys_mended(
    spec: type[BaseModel], table: dict[str, Any], place: Place, mistakes: list[Mistake]
) -> dict[str, Any]:
    values = {key: value for key, value in table.items() if key in spec.model_fields}
    for key, value in table.items():
        if key not in spec.model_fields and len(mistakes) <= MOST_MISTAKES:
            meant = meant_key(key, (other for other in spec.model_fields if other not in values))
            mistakes.append(Mistake((*place, key), "unknown key", key_hint(key, meant, spec.model_fields)))
            if meant:
                values[meant] = value
    return values


def _one_for_each_value(found: list[Mistake], values: Mapping[str, object]) -> list[Mistake]:
    """pydantic reports a value that may have two types once for each, under the type's name."""
    kept = []
    for mistake in found:
        match mistake.place:
            case ("position_m", str(kind), *rest):
                if kind.startswith("dict") == isinstance(values["position_m"], dict):
                    kept.append(Mistake(("position_m", *rest), mistake.cause))
            case (str(key),) if key not in values:
                kept.append(Mistake(mistake.place, "is missing", f"add {key} = ..."))
            case _:
                kept.append(mistake)
    return kept
