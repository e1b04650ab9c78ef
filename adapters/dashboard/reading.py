"""Reads what comes from the bus, where anything may stand on any topic."""

from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from controller.model.input.fields import MAX_MESSAGE_BYTES
from controller.model.units import NEVER_MS

_Model = TypeVar("_Model", bound=BaseModel)

# An overview with thousands of alarms, or hours of paths, may be larger than any order.
_MAX_BYTES = 8 * MAX_MESSAGE_BYTES


def read(model: type[_Model], payload: bytes) -> _Model | None:
    """The message, or None if the payload is something else or holds an absurd time or position."""
    if len(payload) > _MAX_BYTES:
        return None
    try:
        message = model.model_validate_json(payload)
    except ValidationError:
        return None
    return message if _in_range(message) else None


def _in_range(value: Any) -> bool:
    """A browser and an int64 can both hold these numbers. NaN fails the comparison too."""
    if isinstance(value, int | float):
        return bool(abs(value) <= 2 * NEVER_MS)
    if isinstance(value, BaseModel):
        return all(_in_range(field) for name, field in vars(value).items() if name != "setpoints")
    if isinstance(value, dict):
        return all(map(_in_range, value.values()))
    return not isinstance(value, tuple | list) or all(map(_in_range, value))
