"""Puts values into the form that the specs expect, whichever way a person or a spreadsheet wrote them.

A value that is still wrong is left for its spec to refuse.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, time, tzinfo
from functools import lru_cache
from typing import Any, TypeVar

from adapters.files.dates import DATE_ORDERS, date_readings, with_zone
from adapters.files.measures import measure_readings
from adapters.files.numbers import number_readings, whole_if_possible
from adapters.files.priorities import KNOWN_WORDS, weight_of
from adapters.files.problems import note
from controller.model.mistakes import Mistake, Place

ValueT = TypeVar("ValueT")

_IDS = ("id", "order_id", "job_id", "recipe", "process", "rail", "station", "stations", "hoist")
_TEXTS = frozenset({"description", "carrier", "lot", "part"})
_NAMES = frozenset({*_IDS, "carrier", "lot", "part"})
_FLAGS = frozenset({"buffer", "safe", "critical", "manual", "until_done", "stop_at_stations"})
_NUMBERS = frozenset({"quantity", "priority", "carriers", "setpoints", "limits", "path"})
_DATES = frozenset({"earliest_start", "due", "start"})
_OWN_KEYS = frozenset({"setpoints", "position_m", "limits", "run_s", "loaded_run_s"})  # Users name the keys.
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}
_NO_LIMIT = ("inf", "+inf", "infinity", "\u221e", "none", "no limit", "unlimited")
_BLANKS = " \t\n\xa0\u3000\u200b\u2009\u202f\ufeff"


@dataclass(frozen=True, slots=True)
class Spelling:
    """What is known of how a file writes its numbers and dates."""

    zone: tzinfo | None = None
    date_order: str | None = None
    point_is_decimal: bool = True  # False where 1.500 may as well mean 1500.


@lru_cache(maxsize=1024)
def squash(key: str) -> str:
    """`Job ID`, `jobId` and `job_id` all become `jobid`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", key[:100])).casefold()


def trim(text: str) -> str:
    return text.strip(_BLANKS)


def tidy(
    data: dict[str, Any], keys: Iterable[str], spelling: Spelling
) -> tuple[dict[str, Any], list[Mistake]]:
    """A copy with the known `keys` and their values in standard form, and what was ambiguous."""
    walk = _Walk({squash(key): key for key in keys})
    copy = walk.table(data, ())
    _settle_numbers(walk, spelling)
    _settle_dates(walk, spelling)
    return copy, walk.mistakes


def with_new_places(mistakes: list[Mistake], later: Iterable[Mistake]) -> list[Mistake]:
    """A value that `tidy` found unclear is left as text, and its spec need not refuse it a second time."""
    reported = {mistake.place for mistake in mistakes}
    return mistakes + [mistake for mistake in later if mistake.place not in reported]


@dataclass(frozen=True, slots=True)
class _Pending:
    """A value whose reading may depend on the others of its kind."""

    place: Place
    key: str
    text: str
    put: Callable[[object], None]


@dataclass(slots=True)
class _Walk:
    keys: Mapping[str, str]
    numbers: list[_Pending] = field(default_factory=list)
    dates: list[_Pending] = field(default_factory=list)
    mistakes: list[Mistake] = field(default_factory=list)

    def table(self, data: dict[str, Any], place: Place) -> dict[str, Any]:
        copy: dict[str, Any] = {}
        for written, value in data.items():
            key = self.keys.get(squash(written), written)
            if key in copy:
                self.mistakes.append(Mistake((*place, written), f"gives {key} a second time", "keep one"))
            self._put(copy, key, key, value, (*place, key))
        return copy

    def _put(self, holder: Any, slot: str | int, key: str, value: object, place: Place) -> None:
        """`key` is the nearest of our keys above the value, and says what kind of value it is."""
        holder[slot] = value
        is_number = key.endswith(("_s", "_m", "_ms", "_s2")) or key in _NUMBERS
        if isinstance(value, dict) and key not in _OWN_KEYS:
            holder[slot] = self.table(value, place)
        elif isinstance(value, dict | list):
            holder[slot] = value.copy()
            for inner, item in value.items() if isinstance(value, dict) else enumerate(value):
                self._put(holder[slot], inner, key, item, (*place, inner))
        elif type(value) is int and value.bit_length() > 1000:  # Too long to be a float, or to be printed.
            holder[slot] = math.inf
        elif key == "max_s" and (
            value == math.inf or (isinstance(value, str) and trim(value).lower() in _NO_LIMIT)
        ):
            holder[slot] = None
        elif isinstance(value, str) and key == "priority" and not number_readings(value):
            holder[slot] = weight_of(trim(value)) or value
            if holder[slot] is value:
                hint = f"give a weight from 1 to 1,000, the most urgent highest, or {KNOWN_WORDS}"
                self.mistakes.append(Mistake(place, f"{value[:40]!r} is no priority", hint))
        elif isinstance(value, str | time) and (is_number or key in _DATES):
            pending = _Pending(
                place, key, trim(str(value)), lambda settled: holder.__setitem__(slot, settled)
            )
            (self.numbers if is_number else self.dates).append(pending)
        elif isinstance(value, str) and key in _FLAGS:
            holder[slot] = _TRUTHS.get(trim(value).lower(), value)
        elif value is None and key in _TEXTS:
            holder[slot] = ""
        elif key in _NAMES and type(value) in (str, int):
            holder[slot] = trim(str(value))
        elif is_number and isinstance(value, float):
            holder[slot] = whole_if_possible(value)


def _settle_numbers(walk: _Walk, spelling: Spelling) -> None:
    readings = [_number_readings(number, walk.mistakes) for number in walk.numbers]
    marks = _fitting_all(readings, (".", ","))
    for number, options in zip(walk.numbers, readings, strict=True):
        values = _values(options, marks)
        if len(values) > 1 and spelling.point_is_decimal and "," not in number.text and marks != [","]:
            values = [options["."]]
        if len(values) > 1:
            cause = f"{number.text!r} could be {min(values)} or {max(values)}"
            walk.mistakes.append(
                Mistake(number.place, cause, "leave out the thousands mark, or add a decimal place")
            )
        elif values:
            number.put(values[0])


def _number_readings(number: _Pending, mistakes: list[Mistake]) -> dict[str, int | float]:
    try:
        return measure_readings(number.text, number.key)
    except ValueError as error:
        mistakes.append(Mistake(number.place, f"{number.text!r} {error}"))
        return {}


def _settle_dates(walk: _Walk, spelling: Spelling) -> None:
    readings = [date_readings(date.text) for date in walk.dates]
    # Dates with dots are written day first wherever they are used.
    dotted = all(re.match(r"\d\d?\. ?\d|\d{4}", date.text) for date in walk.dates)
    likely = _fitting_all(readings, DATE_ORDERS)
    orders = (
        [spelling.date_order] if spelling.date_order else ["dmy"] if dotted and "dmy" in likely else likely
    )
    for date, options in zip(walk.dates, readings, strict=True):
        try:
            moment = with_zone(_one_moment(date.text, options, orders), spelling.zone)
            date.put(moment.isoformat())
            if date.place[-1] == "due" and moment.time() == time() and ":" not in date.text:
                note("due", "a date with no time of day means 00:00, the start of that day")
        except ValueError as error:
            walk.mistakes.append(Mistake(date.place, f"{date.text[:60]!r} {error}"))
            date.put(None)


def _one_moment(text: str, options: Mapping[str, datetime], orders: list[str]) -> datetime:
    if not options and number_readings(text):
        raise ValueError("is a bare number; write it as a date, or add _s to the name if it is seconds")
    if not options and ":" not in text and measure_readings(text, "_s"):
        raise ValueError("is a duration; write a date, or add _s to the name to count from time zero")
    if not options:
        raise ValueError(
            "is not a whole date; write it as in 2030-01-31 14:00+01:00, with any zone as an offset"
        )
    if not orders and len(set(options.values())) == 1 and len(options) == len(DATE_ORDERS):
        return options["ymd"]
    moments = list(dict.fromkeys(options[order] for order in orders if order in options))
    if not moments:
        other = (
            f"the date order {orders[0]}"
            if orders
            else "the order of day and month in the file's other dates"
        )
        raise ValueError(f"does not fit {other}")
    if len(moments) > 1:
        days = " or ".join(f"{moment.day} {moment:%B %Y}" for moment in moments)
        raise ValueError(f"is ambiguous: it could be {days}; give --date-order, or write the year first")
    return moments[0]


def _fitting_all(readings: list[dict[str, ValueT]], conventions: Iterable[str]) -> list[str]:
    """The conventions under which every readable value of the file can be read."""
    return [c for c in conventions if all(c in options for options in readings if options)]


def _values(options: Mapping[str, ValueT], conventions: list[str]) -> list[ValueT]:
    return list(dict.fromkeys(options[c] for c in conventions or options if c in options))
