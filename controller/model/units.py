"""Files use seconds and metres. Everything inside uses whole milliseconds and millimetres."""

import math
from collections.abc import Iterable

# Stands for "no limit". Sums of a few thousand of these still fit in a 64-bit integer.
NEVER_MS = 2**50

Window = tuple[int, int]
ALWAYS: tuple[Window, ...] = ((0, NEVER_MS),)


def to_ms(seconds: float | None) -> int:
    return NEVER_MS if seconds is None or math.isinf(seconds) else round(seconds * 1000)


def to_mm(metres: float) -> int:
    return round(metres * 1000)


def from_milli(value: int) -> int | float:
    """Seconds or metres for output, whole where possible."""
    return value // 1000 if value % 1000 == 0 else value / 1000


def cut_windows(windows: tuple[Window, ...], periods: Iterable[Window]) -> tuple[Window, ...]:
    """The parts of the windows that lie outside every period."""
    for cut_start, cut_end in periods:
        windows = tuple(
            (low, high)
            for start, end in windows
            for low, high in ((start, min(end, cut_start)), (max(start, cut_end), end))
            if low < high
        )
    return windows


def is_inside(windows: tuple[Window, ...], start_ms: int, end_ms: int) -> bool:
    return any(low_ms <= start_ms and end_ms <= high_ms for low_ms, high_ms in windows)
