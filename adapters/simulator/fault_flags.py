"""Reads faults as they are written on the command line, such as `tank-failure,on=T12,at=600,for=300`."""

import math
from collections.abc import Iterable
from typing import Any

from adapters.simulator.faults import ALL_FAULT_KINDS, BY_HAND, Fault, FaultKind, equipment_for
from controller.model.input.fields import MAX_DURATION_S, is_id
from controller.model.line import Line
from controller.model.mistakes import InputError, Mistake, suggest
from controller.model.units import to_ms

_FIELDS = {
    "on": "equipment",
    "at": "at_ms",
    "for": "duration_ms",
    "by": "offset_ms",
    "notice": "notice_ms",
    "job": "job_id",
    "to": "target",
    "percent": "percent",
}
_OWN_KEYS: dict[FaultKind, tuple[str, ...]] = {
    "clock-offset": ("for", "by"),
    "unavailable": ("for", "notice"),
    "move-load": ("job", "to"),
    "remove-load": ("job",),
    "rework": ("job", "to"),
    "adjust": ("job", "for"),
    "drift": ("for", "percent"),
}
_MOST_DRIFT_PERCENT = 1000


def read_faults(texts: Iterable[str], line: Line) -> list[Fault]:
    """The faults in time order. Raises InputError."""
    return sorted((_read_fault(text, line) for text in texts), key=lambda fault: fault.at_ms)


def read_kinds(text: str) -> list[FaultKind]:
    return [
        one_of(word.strip(), ALL_FAULT_KINDS, "--random-kinds", "kind of fault") for word in text.split(",")
    ]


def _read_fault(text: str, line: Line) -> Fault:
    flag = f"--fault {text!r:.80}"
    first, *pairs = (part.strip() for part in text.split(","))
    kind: FaultKind = one_of(first, ALL_FAULT_KINDS, flag, "kind of fault")
    fields: dict[str, Any] = {}
    for pair in pairs:
        key, _, value = (part.strip() for part in pair.partition("="))
        one_of(key, ("on", "at", *_OWN_KEYS.get(kind, ("for",))), flag, f"key for {kind}")
        if _FIELDS[key] in fields:
            raise _mistake(flag, f"{key} is given twice")
        fields[_FIELDS[key]] = _read_value(kind, key, value, line, flag)
    return Fault(kind, **{"at_ms": 0, **fields})


def _read_value(kind: FaultKind, key: str, value: str, line: Line, flag: str) -> str | float:
    if key == "on":
        what = "place for a load" if kind in BY_HAND else f"equipment for {kind}"
        return str(one_of(value, equipment_for(kind, line), flag, what))
    if key == "to":
        return str(one_of(value, line.station, flag, "station"))
    if key == "job":
        if not is_id(value):
            raise _mistake(flag, f"{value!r:.80} is no job id")
        return value
    try:
        number = float(value)
    except ValueError:
        number = math.nan
    unit, most = ("a number", _MOST_DRIFT_PERCENT) if key == "percent" else ("seconds", MAX_DURATION_S)
    least = {"by": -most, "percent": -100, "for": 0.001}.get(key, 0)
    if not least <= number <= most:
        raise _mistake(flag, f"{key} must be {unit} from {least} to {most}, not {value!r:.80}")
    return number if key == "percent" else to_ms(number)


def one_of(word: str, known: Iterable[str], flag: str, what: str) -> Any:
    choices = list(known)
    if word not in choices:
        hint = suggest(word, choices) or f"choose from {', '.join(choices)}"
        raise _mistake(flag, f"unknown {what}: {word!r:.80}", hint)
    return word


def _mistake(flag: str, cause: str, hint: str = "") -> InputError:
    return InputError([Mistake((flag,), cause, hint)])
