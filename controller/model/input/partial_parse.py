"""Reads one table of a file, notes each mistake once, and keeps what later checks can still use."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from controller.model.mistakes import Mistake, Place, mistakes_from

SpecT = TypeVar("SpecT", bound=BaseModel)


def meant_key(key: str, known: Iterable[str]) -> str | None:
    """The known key that a misspelt one most likely stands for. A unit is often what was left off."""
    keys = list(known)
    with_unit = [other for other in keys if other.removeprefix(key) in ("_s", "_m", "_m_s")]
    return next(iter(with_unit or get_close_matches(key, keys, n=1)), None)


def salvage(
    spec: type[SpecT], table: object, place: Place, mistakes: list[Mistake], stand_ins: Mapping[str, object]
) -> SpecT | None:
    """The table as `spec`, with bad values replaced by their stand-ins, or None if one has no stand-in."""
    if not isinstance(table, dict):
        mistakes.append(Mistake(place, "must be a table of keys and values"))
        return None
    values = _with_keys_mended(spec, table, place, mistakes)
    try:
        return spec.model_validate(values)
    except ValidationError as error:
        found = _one_for_each_value(mistakes_from(error), values)
    mistakes += [Mistake((*place, *mistake.place), mistake.cause, mistake.hint) for mistake in found]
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
        if key not in spec.model_fields:
            meant = meant_key(key, (other for other in spec.model_fields if other not in values))
            hint = (
                f"did you mean {meant!r}?" if meant else f"the keys here are {', '.join(spec.model_fields)}"
            )
            mistakes.append(Mistake((*place, key), "unknown key", hint))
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
