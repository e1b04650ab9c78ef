"""One hoist's travel along straight lines, between the things that it is bound to do.

Positions here are less one clearance for each hoist below, so hoists only have to keep their order. The taut
string past the neighbours shows where the hoist must turn. Each stretch between turns then becomes as few
full-speed runs as possible, each as late as is safe. The string itself is kept only where nothing else fits.
"""

from typing import NamedTuple

import numpy as np

from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Ints, allocating_inner, allocating_kernel, inner
from controller.scheduling.motion.duties import Track
from controller.scheduling.motion.gaps import cruise_ms
from controller.scheduling.motion.taut_string import Point, Posts, resting_mm, taut_string
from controller.scheduling.motion.windows import first_from

# A hoist that gives way goes straight on to its next move, unless that is further off than this.
_LONGEST_EARLY_MS = 600_000


class Neighbours(NamedTuple):
    """What the other hoists on the rail do."""

    tracks: Track  # End to end.
    spans: Ints  # For each track: its first row, its end row, and its place less this hoist's.
    posts: Posts  # The rows of all tracks.
    speed_um_s: int
    margin_ms: int


class _Deadline(NamedTuple):
    hard_ms: int
    with_margin_ms: int
    far_mm: int  # Where the neighbour's segment that sets the deadline leads.


@allocating_kernel
def fill_track(own: Track, others: Neighbours) -> Track:
    """The hoist's whole path. Where the hoist cannot make it in time, the path is too steep."""
    path = [(own[0, 0], own[0, 1])]
    for row in range(len(own)):
        start = (own[row, 0], own[row, 1])
        _extend(path, start)
        if own[row, 2]:
            continue
        is_last = row == len(own) - 1
        end_ms = NEVER_MS if is_last else own[row + 1, 0]
        posts = others.posts[_first_after(others.posts, start[0]) : _first_after(others.posts, end_ms - 1)]
        if is_last and not len(posts):
            break
        end = (posts[-1, 0] + 1, resting_mm(start[1], posts)) if is_last else (end_ms, own[row + 1, 1])
        _travel(path, taut_string(start, end, posts), others, not is_last)
    rows = np.empty((len(path), 3), np.int64)
    for row in range(len(path)):
        rows[row, 0], rows[row, 1], rows[row, 2] = path[row][0], path[row][1], 1
    return rows


@allocating_inner
def _travel(path: list[Point], corners: list[Point], others: Neighbours, ends_at_move: bool) -> None:
    last = len(corners) - 1
    waits_long = ends_at_move and corners[last][0] - corners[last - 1][0] > _LONGEST_EARLY_MS
    first = 0
    while first < last:
        direction = np.sign(corners[first + 1][1] - corners[first][1])
        turn = first + 1
        while turn < last - waits_long and direction * (corners[turn + 1][1] - corners[turn][1]) > 0:
            turn += 1
        if not _add_runs(path, corners[first], corners[turn], others):
            for corner in range(first, turn):
                if not _add_runs(path, corners[corner], corners[corner + 1], others):
                    _extend(path, corners[corner])
                    _extend(path, corners[corner + 1])
        first = turn


@allocating_inner
def _add_runs(path: list[Point], start: Point, end: Point, others: Neighbours) -> bool:
    """Go one way from start to end in full-speed runs, stopping on the way rather than losing the margin."""
    kept = len(path)
    for attempt in range(2):
        here = start
        while here[1] != end[1]:
            depart_ms, stop_mm = _next_run(here, end, others, attempt == 0)
            if stop_mm == here[1]:
                break
            _extend(path, (depart_ms, here[1]))
            here = (depart_ms + cruise_ms(stop_mm - here[1], others.speed_um_s), stop_mm)
            _extend(path, here)
        if here[1] == end[1]:
            return True
        while len(path) > kept:
            path.pop()
    return False


@inner
def _next_run(here: Point, end: Point, others: Neighbours, keep_margin: bool) -> Point:
    """When the longest possible run towards the end departs, and where it stops: here, if there is none."""
    if here[0] >= end[0]:
        return here
    direction = np.sign(end[1] - here[1])
    onward = _deadline(here, end, others)
    stop_mm = end[1]
    while direction * (stop_mm - here[1]) > 0:
        stop, duration_ms = (end[0], stop_mm), cruise_ms(stop_mm - here[1], others.speed_um_s)
        pusher = onward if stop_mm == end[1] else _deadline(here, stop, others)
        blocker = _deadline(stop, here, others)
        earliest_ms, latest_ms = -blocker.hard_ms - duration_ms, min(pusher.hard_ms, onward.hard_ms)
        safe_from_ms = min(-blocker.with_margin_ms, end[0]) - duration_ms
        safe_until_ms = max(min(pusher.with_margin_ms, onward.with_margin_ms), here[0])
        if earliest_ms <= latest_ms and (safe_from_ms <= safe_until_ms or not keep_margin):
            # One more margin lets this hoist, or the one that pushes it, arrive early.
            middle_ms = (safe_from_ms + safe_until_ms) // 2
            wanted_ms = max(min(safe_from_ms, middle_ms), safe_until_ms - others.margin_ms)
            return min(max(wanted_ms, earliest_ms), latest_ms), stop_mm
        if _is_between(blocker.far_mm, here[1], stop_mm):
            stop_mm = blocker.far_mm
        elif _is_between(pusher.far_mm, here[1], stop_mm):
            stop_mm = pusher.far_mm
        else:
            break
    return here


@inner
def _deadline(start: Point, end: Point, others: Neighbours) -> _Deadline:
    """The latest departure of one run that keeps ahead of the hoists behind it.

    With the ends swapped time runs backwards, which gives minus the earliest arrival behind those ahead.
    """
    side, clock = np.sign(end[1] - start[1]), 1 if start[0] <= end[0] else -1
    start_ms, end_ms, length_mm = clock * start[0], clock * end[0], abs(end[1] - start[1])
    duration_ms = cruise_ms(length_mm, others.speed_um_s)
    hard_ms = with_margin_ms = end_ms - duration_ms
    far_mm = start[1]
    for span in range(len(others.spans)):
        if others.spans[span, 2] * side > 0:
            continue
        track = others.tracks[others.spans[span, 0] : others.spans[span, 1]]
        margin_ms = abs(others.spans[span, 2]) * others.margin_ms
        first = max(_first_after(track, min(start[0], end[0]) - margin_ms) - 1, 0)
        for row in range(first, len(track)):
            if track[row, 0] > max(start[0], end[0]) + margin_ms:
                break
            other = row + 1 if track[row, 2] and row + 1 < len(track) else row
            one, two = (row, other) if clock > 0 else (other, row)
            near = (clock * track[one, 0], side * (track[one, 1] - start[1]))
            far = (clock * track[two, 0], side * (track[two, 1] - start[1]))
            limit_ms = _latest_ahead_ms(near, far, start_ms, length_mm, duration_ms)
            hard_ms = min(hard_ms, limit_ms)
            if limit_ms - margin_ms < with_margin_ms:
                with_margin_ms, far_mm = limit_ms - margin_ms, track[two, 1]
    return _Deadline(hard_ms, with_margin_ms, far_mm)


@inner
def _latest_ahead_ms(near: Point, far: Point, start_ms: int, length_mm: int, duration_ms: int) -> int:
    """The latest departure of a run from position 0 that stays at or above the segment from near to far."""
    rise_mm = far[1] - near[1]
    if max(near[1], far[1]) <= 0 or (far[0] <= start_ms if rise_mm > 0 else near[0] < start_ms):
        return NEVER_MS
    latest_ms = NEVER_MS
    for end_mm in (near[1], far[1]):
        level_mm = min(max(end_mm, 0), length_mm)
        if rise_mm > 0 and near[1] <= level_mm:
            # Both fractions over one denominator, so that the only rounding is the last.
            reached = (far[0] - near[0]) * (level_mm - near[1]) * length_mm - duration_ms * level_mm * rise_mm
            latest_ms = min(latest_ms, near[0] + reached // (rise_mm * length_mm))
        else:
            latest_ms = min(latest_ms, near[0] + -duration_ms * level_mm // length_mm)
    return latest_ms


@inner
def _first_after(rows: Ints, time_ms: int) -> int:
    return first_from(rows, 0, len(rows), 0, time_ms + 1)


@inner
def _is_between(value: int, one: int, other: int) -> bool:
    return min(one, other) < value < max(one, other)


@allocating_inner
def _extend(path: list[Point], point: Point) -> None:
    if point != path[-1]:
        path.append(point)
