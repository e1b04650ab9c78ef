"""Reads a duration, a length or a speed that is written with its unit, such as `20 min` or `36 m/min`."""

import re
import unicodedata

from adapters.files.numbers import LONGEST_VALUE, number_readings, whole_if_possible

_TIME_UNIT_NAMES = {
    0.001: "ms msec",
    1: "s sec secs second seconds sek sekunde sekunden seg segundos secondes secondi 秒 秒钟 초 сек \" ''",
    60: "m mn min mins minute minutes minuten minuto minutos minuti 分 分钟 分鐘 분 мин '",
    3600: "h hr hrs hour hours std stunde stunden heure heures hora horas ore 小时 小時 時間 시간 ч",
    86_400: "d day days tag tage jour jours dia dias día días giorni 天 일",
}
SECONDS_IN = {name: seconds for seconds, names in _TIME_UNIT_NAMES.items() for name in names.split()}
# By the ending of a key: what each unit is in the key's own.
_UNITS: dict[str, dict[str, float]] = {
    "_m_s2": {"m/s2": 1, "m/s^2": 1, "mm/s2": 0.001, "mm/s^2": 0.001},
    "_m_s": {"m/s": 1, "mm/s": 0.001, "m/min": 1 / 60, "ft/min": 0.3048 / 60, "fpm": 0.3048 / 60},
    "_ms": {"ms": 1},
    "_m": {"m": 1, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254},
    "_s": SECONDS_IN,
}
_TERM = re.compile(r"([.,]?\d(?:[\d.,]| (?=\d))*+(?:e[+-]\d+)?) ?([^\d\s.,:]+)\.?,? ?")
_CLOCK = re.compile(r"(?:(\d+) days?, )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")

Readings = dict[str, int | float]


def measure_readings(text: str, key: str) -> Readings:
    """The value in the unit of `key`, under each decimal mark that fits. Raises ValueError for `20:00`."""
    if len(text) > LONGEST_VALUE:
        return {}
    units = next((units for ending, units in _UNITS.items() if key.endswith(ending)), None)
    if (readings := number_readings(text)) or units is None:
        return readings
    text = unicodedata.normalize("NFKC", text).lower().replace("\u2032", "'")
    if units is not SECONDS_IN:
        number, unit = re.split(r" ?(?=[a-z]|$)", text, maxsplit=1)
        return _sum([(number, units[unit])]) if unit in units else {}
    if clock := _CLOCK.fullmatch(text):
        return _clock_readings(clock)
    return _duration_readings(text)


def _clock_readings(clock: re.Match[str]) -> Readings:
    days, first, second, third = clock.groups()
    if third is None and (int(first) or int(second)):
        raise ValueError(
            f"is ambiguous: it could be minutes and seconds, or hours and minutes; "
            f'write "{int(first)} min {int(second)} s" or "{int(first)} h {int(second)} min"'
        )
    seconds = 86_400 * int(days or 0) + 3600 * int(first) + 60 * int(second)
    return dict.fromkeys(".,", whole_if_possible(seconds + float((third or "0").replace(",", "."))))


def _duration_readings(text: str) -> Readings:
    """Terms in falling units, as in `1 h 30 min`, `1h30` or ISO 8601's `PT1H30M`."""
    if iso := re.fullmatch(r"p(\d+d)?(?:t(.+))?", text):
        text = (iso[1] or "") + (iso[2] or "")
    terms: list[tuple[str, float]] = []
    end = 0
    while (term := _TERM.match(text, end)) and term[2] in SECONDS_IN:
        terms.append((term[1], SECONDS_IN[term[2]]))
        end = term.end()
    if terms and terms[-1][1] in (60, 3600) and re.fullmatch(r"[0-5]\d", text[end:]):
        terms.append((text[end:], terms[-1][1] / 60))
    elif end < len(text):
        return {}
    factors = [factor for _, factor in terms]
    return _sum(terms) if terms and factors == sorted(set(factors), reverse=True) else {}


def _sum(terms: list[tuple[str, float]]) -> Readings:
    readings = [(number_readings(number), factor) for number, factor in terms]
    return {
        mark: whole_if_possible(round(float(sum(values[mark] * factor for values, factor in readings)), 9))
        for mark in ".,"
        if all(mark in values for values, _ in readings)
    }
