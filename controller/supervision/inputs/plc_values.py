"""Reads what a PLC plainly means, whatever its code page, its padding or its way of writing numbers."""

import codecs
import math
import re
from typing import Any

from controller.model.input.fields import MAX_MEASURED_VALUES

_NUMBER = re.compile(r"[+-]?(\d{1,30}([.,]\d{0,30})?|[.,]\d{1,30})([eE][+-]?\d{1,3})?", re.ASCII)
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_PADDING = " \t\r\n\0"


def decoded(payload: bytes) -> str:
    """Text that is not Unicode is taken for Windows-1252. Only free text can then come out wrong."""
    if payload.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = payload.decode("utf-16", "replace")
    elif payload.startswith((b"{\0", b"\0{\0")):
        text = payload.decode("utf-16-be" if payload[0] == 0 else "utf-16-le", "replace")
    else:
        try:
            text = payload.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = payload.decode("cp1252", "replace")
    return text.strip(_PADDING + "\ufffd")


def tidied(document: dict[str, Any]) -> dict[str, Any]:
    """Of a status or a report. A value that says nothing is left out, and one that is unclear as it is."""
    found = {}
    for key, given in document.items():
        value = given.split("\0")[0].strip() if isinstance(given, str) else given
        if value is None or value == "":
            continue
        found[key] = _tidied_value(key, value)
    # A PLC has no null for a number, and nothing happened at time zero.
    return {key: v for key, v in found.items() if not (key in ("started_ms", "until_ms") and v == 0)}


def _tidied_value(key: str, value: Any) -> Any:
    if key.endswith("_ms") and (number := _number(value)) is not None:
        return round(number)
    if key.endswith("_m") and (number := _number(value)) is not None:
        return number
    match key, value:
        case "state", str():
            return value.lower()
        case "reason", str() | int() | float():
            return str(value)[:2000]
        case "load" | "command_id", int() if not isinstance(value, bool):
            return str(value)
        case "occupied" | "simulated", str():
            return _TRUTHS.get(value.lower(), value)
        case "unavailable", list():
            periods = [tidied(period) if isinstance(period, dict) else period for period in value]
            return [period for period in periods if period not in ({}, {"from_ms": 0})]  # Unused array slots.
        case "measured", dict():
            readings = ((name.strip(_PADDING)[:200], _number(reading)) for name, reading in value.items())
            return dict([pair for pair in readings if pair[0] and pair[1] is not None][:MAX_MEASURED_VALUES])
    return value


def _number(value: object) -> float | None:
    """None for what is no number, such as the NaN of a failed sensor."""
    if isinstance(value, str) and _NUMBER.fullmatch(value := value.strip(_PADDING)):
        value = float(value.replace(",", "."))
    if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > 1e300:
        return None
    return value if math.isfinite(value) else None
