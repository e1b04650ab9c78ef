"""Exact arithmetic on paths. A position between two millimetres is known by the two around it."""

import numpy as np
from numpy.typing import NDArray

from controller.model.plan import HoistPath

Integers = NDArray[np.int64]


def bounds_mm(path: HoistPath, times_ms: Integers) -> tuple[Integers, Integers]:
    """The position at each time, rounded down and up. The hoist rests before and after its path."""
    before = np.searchsorted(path[:, 0], times_ms, side="right") - 1
    return _between(path.take(before, 0, mode="clip"), path.take(before + 1, 0, mode="clip"), times_ms)


def are_rows_of(path: HoistPath, corners: Integers) -> NDArray[np.bool_]:
    """Which runs of corners, shaped (runs, corners, 2), are rows of the path with nothing between them."""
    first = np.searchsorted(path[:, 0], corners[:, 0, 0], side="right") - 1
    rows = path.take(first[:, None] + np.arange(corners.shape[1]), 0, mode="clip")
    same: NDArray[np.bool_] = np.all(rows == corners, axis=(1, 2))
    return same


def legs_not_followed(path: HoistPath, starts: HoistPath, ends: HoistPath, slack_mm: int) -> Integers:
    """Which straight legs, each from a row of `starts` to a row of `ends`, the path strays from.

    The legs are in time order. Both are straight between rows, so it is enough to compare at every row.
    """
    strays = _off(bounds_mm(path, starts[:, 0]), starts[:, 1], slack_mm)
    strays |= _off(bounds_mm(path, ends[:, 0]), ends[:, 1], slack_mm)
    leg = np.searchsorted(starts[:, 0], path[:, 0], side="left") - 1
    inside = (leg >= 0) & (path[:, 0] < ends[leg, 0])
    leg, rows = leg[inside], path[inside]
    low_mm, high_mm = _between(starts[leg], ends[leg], rows[:, 0])
    strays[leg[(rows[:, 1] < low_mm - slack_mm) | (rows[:, 1] > high_mm + slack_mm)]] = True
    return np.flatnonzero(strays)


def _between(starts: HoistPath, ends: HoistPath, times_ms: Integers) -> tuple[Integers, Integers]:
    span_ms = np.maximum(ends[:, 0] - starts[:, 0], 1)
    gone_mm, rest = np.divmod((ends[:, 1] - starts[:, 1]) * (times_ms - starts[:, 0]), span_ms)
    low_mm = starts[:, 1] + gone_mm
    return low_mm, low_mm + (rest > 0)


def _off(bounds: tuple[Integers, Integers], wanted_mm: Integers, slack_mm: int) -> NDArray[np.bool_]:
    return (bounds[0] < wanted_mm - slack_mm) | (bounds[1] > wanted_mm + slack_mm)
