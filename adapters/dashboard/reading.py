"""Reads what comes from the bus, where anything may stand on any topic."""

import json
import re
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from controller.model.input.fields import MAX_MESSAGE_BYTES
from controller.model.input.ids import written_id
from controller.model.messages.equipment import Status
from controller.model.units import NEVER_MS
from controller.supervision.inputs.plc_values import decoded, tidied

_Model = TypeVar("_Model", bound=BaseModel)

# An overview with thousands of alarms, or hours of paths, may be larger than any order.
_MAX_BYTES = 8 * MAX_MESSAGE_BYTES
_READINGS = ("setpoints", "limits", "measured")  # Only ever shown, so any size will do.
_SENTENCES = ("cause", "detail", "reason", "text", "waiting_for")
_WORD = re.compile(r"[A-Za-z0-9_.:-]{0,63}[A-Za-z0-9_]")


def read(model: type[_Model], payload: bytes) -> _Model | None:
    """The message, or None if the payload is something else or holds an absurd time or position."""
    if len(payload) > _MAX_BYTES:
        return None
    try:
        message = model.model_validate_json(payload)
    except ValidationError:
        return None
    return message if _in_range(message) else None


def read_status(payload: bytes) -> Status | None:
    """As leniently as the controller does, or the page would miss a fault that the controller has read."""
    if len(payload) > MAX_MESSAGE_BYTES:
        return None
    try:
        document = json.loads(decoded(payload), strict=False)
        return Status.model_validate(tidied(document)) if isinstance(document, dict) else None
    except (ValueError, RecursionError):
        return None


def with_written_ids(text: str) -> str:
    """The text, with each id as the plant writes it."""
    return _WORD.sub(lambda word: written_id(word[0]), text)


def legible(fields: Any, key: str = "") -> Any:
    """A dumped message whose sentences hold each id as the plant writes it."""
    if isinstance(fields, dict):
        return {name: legible(value, name) for name, value in fields.items()}
    if isinstance(fields, tuple) and key != "steps":
        return [legible(item) for item in fields]
    return with_written_ids(fields) if key in _SENTENCES and isinstance(fields, str) else fields


def _in_range(value: Any) -> bool:
    """A browser and an int64 can both hold these numbers. NaN fails the comparison too."""
    if isinstance(value, int | float):
        return bool(abs(value) <= 2 * NEVER_MS)
    if isinstance(value, BaseModel):
        return all(_in_range(field) for name, field in vars(value).items() if name not in _READINGS)
    if isinstance(value, dict):
        return all(map(_in_range, value.values()))
    return not isinstance(value, tuple | list) or all(map(_in_range, value))
