"""Reads the ends of a report's period."""

from contextlib import suppress
from datetime import date, datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from controller.model.mistakes import InputError, Mistake


def read_zone(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        hint = "write a name such as Europe/Berlin or Asia/Shanghai"
        raise InputError([Mistake(("--zone",), f"unknown time zone {name!r:.80}", hint)]) from None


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
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            cause = f"{text!r} falls in a change of the clocks in {zone}"
            raise InputError([Mistake((flag,), cause, "add its offset, such as +01:00")])
    if not 1970 <= moment.year <= 2200:
        raise InputError([Mistake((flag,), f"{text!r} must lie between the years 1970 and 2200")])
    return round(moment.timestamp() * 1000)


def _midnight(text: str, zone: tzinfo, days_after: int) -> datetime | None:
    with suppress(ValueError, OverflowError):
        return datetime.combine(date.fromisoformat(text) + timedelta(days=days_after), time(), zone)
    return None
