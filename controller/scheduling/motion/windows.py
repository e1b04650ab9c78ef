"""Sorted lists of time windows, kept as ranges of rows in one array."""

from controller.scheduling.jit.kernels import Ints, inlined, inner

START, END = 0, 1  # The columns of a window.


@inlined
def first_from(rows: Ints, first: int, end: int, column: int, time_ms: int) -> int:
    """The first of the sorted rows whose column is at least `time_ms`, or `end`."""
    while first < end:
        middle = (first + end) >> 1
        if rows[middle, column] < time_ms:
            first = middle + 1
        else:
            end = middle
    return first


@inlined
def shift_rows(rows: Ints, first: int, end: int, by: int) -> None:
    if by > 0:
        for row in range(end - 1, first - 1, -1):
            for column in range(rows.shape[1]):
                rows[row + by, column] = rows[row, column]
    elif by < 0:
        for row in range(first, end):
            for column in range(rows.shape[1]):
                rows[row + by, column] = rows[row, column]


@inner
def cut(rows: Ints, first: int, end: int, low_ms: int, high_ms: int) -> int:
    """Take the open interval out of a list of windows, and return the list's new end."""
    hit = stop = first_from(rows, first, end, END, low_ms + 1)
    while stop < end and rows[stop, START] < high_ms:
        stop += 1
    if hit == stop:
        return end
    start_ms, end_ms = rows[hit, START], rows[stop - 1, END]
    growth = int(start_ms <= low_ms) + int(high_ms <= end_ms) - (stop - hit)
    shift_rows(rows, stop, end, growth)
    if start_ms <= low_ms:
        rows[hit, START], rows[hit, END] = start_ms, low_ms
        hit += 1
    if high_ms <= end_ms:
        rows[hit, START], rows[hit, END] = high_ms, end_ms
    return end + growth
