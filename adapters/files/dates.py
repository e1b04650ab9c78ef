"""Reads the usual spellings of a date and time. Unlike a general parser, it never picks a reading."""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from adapters.files.numbers import LONGEST_VALUE

DATE_ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(
    r"\b(?:mon|tue|wed|thu|fri|sat|sun)(?:s|r|rs|day|sday|nesday|rsday|urday)?\b\.?|(?:星期|周)."
)
_OFFSET = r"(?:utc|gmt|z)?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
_TIME = re.compile(
    r"(?P<before>上午|下午)?\s*(?<!\d)(?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:[.,]\d+)?))?"
    rf"\s*(?:(?P<after>[ap])\.?m\b\.?)?\s*(?P<zone>{_OFFSET})"
)
# Other spellings of the time of day, rewritten to the one above.
_REWRITES = (
    (r"^(\d{4})(\d\d)(\d\d)[t ]?(\d\d)(\d\d)(\d\d)?(?![\d:])", r"\1-\2-\3 \4:\5:0\6"),
    (r":0(\d\d)", r":\1"),
    (r"^(\d{4})(\d\d)(\d\d)\b", r"\1-\2-\3"),
    (r"(\d+)[时時点](\d+)分(?:(\d+)秒)", r"\1:\2:\3"),
    (r"(\d+)[时時点](\d+)分?", r"\1:\2"),
    (r"(\d+)[时時点]", r"\1:00"),
    (r"(?<= )(\d\d?) ?h ?(\d\d)\b|(?<= )(\d\d?)\.(\d\d) ?uhr\b", r"\1\3:\2\4"),
    (r"\buhr\b", ""),
    (r"(?<![\d:])(\d\d?)\s*([ap]\.?m\b)", r"\1:00 \2"),
    (r"(?<=\d)t(?=\d)|\bat\b|\bof\b|(?<=\d)(?:st|nd|rd|th)\b", " "),
)


def parse_zone(name: str) -> tzinfo:
    """A zone such as Europe/Berlin, UTC or +08:00. Raises ValueError."""
    with suppress(ValueError, KeyError, OSError):
        offset = re.fullmatch(_OFFSET, name.strip().lower())
        if offset and name.strip():
            return _fixed_zone(offset)
        return ZoneInfo(name)
    raise ValueError(f"{name!r} is no time zone; give one such as Europe/Berlin, UTC or +08:00")


def date_readings(text: str) -> dict[str, datetime]:
    """The moment under each order of day, month and year that fits the text. It may lack a zone."""
    if len(text) > LONGEST_VALUE:
        return {}
    text = _WEEKDAY.sub(" ", unicodedata.normalize("NFKC", text).lower()).strip()
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    clock = _TIME.search(text)
    try:
        time_of_day = _time_of(clock) if clock else time()
    except ValueError:
        return {}
    days = _day_readings(_TIME.sub(" ", text, count=1).strip(" ,"))
    return {order: datetime.combine(day, time_of_day) for order, day in days.items()}


def with_zone(moment: datetime, zone: tzinfo | None) -> datetime:
    """Raises ValueError if the zone is unknown, or its clocks show that time twice or never."""
    if not 1970 <= moment.year < 2200:
        raise ValueError("must lie between the years 1970 and 2200")
    if moment.tzinfo is not None:
        return moment
    if zone is None:
        raise ValueError("has no time zone; add one such as Z or +01:00, or give --timezone")
    first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.utcoffset() != second.utcoffset():
        how = "comes twice" if first.timestamp() < second.timestamp() else "does not exist"
        raise ValueError(f"{how} in {zone}, as the clocks change; add its offset, such as +01:00")
    return first.astimezone(timezone(first.utcoffset() or timedelta()))


def _time_of(clock: re.Match[str]) -> time:
    hour, half = int(clock["hour"]), clock["after"] or clock["before"]
    if half:
        if hour > 12 and half in ("a", "上午"):
            raise ValueError(clock[0])
        hour = hour if hour > 12 else hour % 12 + 12 * (half in ("p", "下午"))
    second, microsecond = divmod(round(float((clock["second"] or "0").replace(",", ".")) * 1e6), 10**6)
    zone = _fixed_zone(clock) if clock["zone"].strip() else None
    return time(hour, int(clock["minute"]), second, microsecond, zone)


def _fixed_zone(found: re.Match[str]) -> tzinfo:
    if not found["sign"]:
        return UTC
    offset = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
    return timezone(-offset if found["sign"] == "-" else offset)


def _day_readings(text: str) -> dict[str, date]:
    parts = re.findall(r"\d+|[^\W\d年月日号년월일]+", text)
    if len(parts) != 3:
        return {}
    words = [part for part in parts if not part.isdecimal()]
    months = [n for n, name in enumerate(_MONTHS.split(), 1) if words and name.startswith(words[0])]
    if words and (len(words) > 1 or len(words[0]) < 3 or not months):
        return {}
    if (len(parts[0]) == 4 and parts[0] not in words) or "年" in text:
        certain = "ymd"
    elif words:
        certain = "mdy" if parts[0] in words else "dmy"
    else:
        certain = ""
    parts = [str(months[0]) if part in words else part for part in parts]
    days = {order: day for order in ([certain] if certain else DATE_ORDERS) if (day := _day(parts, order))}
    if certain and days:  # It reads the same whatever order the file's other dates have.
        return dict.fromkeys(DATE_ORDERS, days[certain])
    return days


def _day(parts: list[str], order: str) -> date | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) in (2, 4) and len(month) <= 2 and len(day) <= 2:
        with suppress(ValueError):
            return date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    return None
