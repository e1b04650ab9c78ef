"""Reads the ends of a report's period."""

from contextlib import suppress
from datetime import date, datetime, time, timedelta, tzinfo

from adapters.files.dates import parse_zone, with_zone
from controller.model.mistakes import InputError, Mistake


def read_zone(name: str) -> tzinfo:
    try:
        return parse_zone(name)
    except ValueError as error:
        raise InputError([Mistake(("--timezone",), str(error))]) from None


def read_period(first: str | None, last: str | None, zone: tzinfo) -> tuple[int | None, int | None]:
    """Epoch ms. A bare date stands for its whole day, at either end."""
    from_ms = None if first is None else _read_end("--from", first.strip(), zone, days_after=0)
    until_ms = None if last is None else _read_end("--to", last.strip(), zone, days_after=1)
    if from_ms is not None and until_ms is not None and until_ms <= from_ms:
        raise InputError([Mistake(("--to",), f"{last!r} is not after --from {first!r}")])
    return from_ms, until_ms


def _read_end(flag: str, text: str, zone: tzinfo, days_after: int) -> int:
    try:
        moment = _midnight(text, zone, days_after) or datetime.fromisoformat(text)
    except ValueError:
        hint = "write 2030-01-31, 2030-01-31T14:00 or 2030-01-31T14:00+08:00"
        raise InputError([Mistake((flag,), f"cannot read the date {text!r:.80}", hint)]) from None
    if not 1970 <= moment.year <= 2200:
        raise InputError([Mistake((flag,), f"{text!r} must lie between the years 1970 and 2200")])
    try:
        return round((moment if moment.tzinfo else with_zone(moment, zone)).timestamp() * 1000)
    except ValueError as error:
        raise InputError([Mistake((flag,), f"{text!r} {error}")]) from None


def _midnight(text: str, zone: tzinfo, days_after: int) -> datetime | None:
    with suppress(ValueError, OverflowError):
        return datetime.combine(date.fromisoformat(text) + timedelta(days=days_after), time(), zone)
    return None
