"""One hoist's travel in whole runs, between the things that it is bound to do.

The neighbours never pass top speed, so a run is clear of them if the hoist may stand at its origin until the
run's lost time is over, and at its goal from the soonest that it can be there. Each place where it may stop
thus has a list of safe windows, and a breadth-first search over those finds the fewest runs. This is the safe
interval planning of robotics.
"""

from typing import NamedTuple

from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Ints, Table, inlined, inner, kernel, record
from controller.scheduling.motion.envelopes import Drive, Envelope, envelope_gap
from controller.scheduling.motion.gaps import Motion
from controller.scheduling.motion.windows import END, START, cut, first_from

# A piece of another hoist's path, or one of its pads. `places` is that hoist's place less this one's.
OBSTACLE = record("start_ms", "end_ms", "from_mm", "to_mm", "speed_um_s", "places", "is_pad")
STOP = record("place", "window", "arrive_ms", "previous")

_SOONEST = 2  # The third column of a safe window: the soonest arrival in it so far.
_NONE = -1
_ATTEMPTS = 6


class Course(NamedTuple):
    """What one hoist has to get through, and room for the search."""

    drive: Drive
    margin_ms: int
    sway_ms: int  # The most by which margins and the hoists between widen an obstacle.
    stations_mm: Ints
    places_mm: Ints  # Where it may stop, rising.
    runs_ms: Ints  # From place to place.
    obstacles: Table  # By start.
    near: Ints  # Those of the present leg.
    windows: Ints
    spans: Ints  # By place: its first and end window, once they are listed.
    stops: Table  # The queue of the search.
    counts: Ints  # Of near obstacles, windows and stops.


class _Leg(NamedTuple):
    start_ms: int
    end_ms: int
    goal: int  # A place. After its last duty a hoist has none, and rests wherever it can stay for good.
    margin_ms: int
    linger_ms: int  # It leaves a place at least this long before that becomes unsafe.
    heeds_pads: bool


_NEAR, _WINDOWS, _STOPS = range(3)


@kernel
def fill_runs(own: Ints, course: Course, path: Ints) -> tuple[int, int]:
    """Write a track with runs wherever it is free. Returns its length, and the row with no way on if any.

    A path that lingers for a pad can be committed at any moment and still keep the gaps. Later attempts
    linger for the lost time only, then give up the margin, then all lingering, then the neighbours' pads.
    """
    obstacles, count, oldest = course.obstacles, 0, 0
    for row in range(len(own)):
        start_ms, end_ms = own[row, 0], own[row + 1, 0] if row + 1 < len(own) else NEVER_MS
        count = _extend(path, count, start_ms, own[row, 1], own[row, 2])
        if own[row, 2]:
            continue
        while oldest < len(obstacles) and obstacles[oldest]["end_ms"] < start_ms - course.sway_ms:
            oldest += 1
        course.counts[_NEAR] = 0
        for number in range(oldest, len(obstacles)):
            if obstacles[number]["start_ms"] > end_ms + course.sway_ms:
                break
            course.near[course.counts[_NEAR]] = number
            course.counts[_NEAR] += obstacles[number]["end_ms"] >= start_ms - course.sway_ms
        goal = _place_of(course, own[row + 1, 1]) if row + 1 < len(own) else _NONE
        for attempt in range(_ATTEMPTS):
            margin_ms = course.margin_ms * min(2, max(0, 3 - attempt)) // 2
            linger_ms = course.drive.lost_ms * (attempt < 4) if attempt else course.drive.trail_ms
            leg = _Leg(start_ms, end_ms, goal, margin_ms, linger_ms, attempt < 5)
            last = _search(course, leg, _place_of(course, own[row, 1]))
            if last != _NONE:
                break
        count = _add_runs(course, leg, last, path, count, len(own) - row) if last != _NONE else _NONE
        if count == _NONE:
            return 0, row
    return count, _NONE


@inner
def _place_of(course: Course, position_mm: int) -> int:
    place = 0
    while course.places_mm[place] != position_mm:
        place += 1
    return place


@inner
def _search(course: Course, leg: _Leg, origin: int) -> int:
    """The stop that ends the leg, or none. Near places are tried first."""
    places, counts = len(course.places_mm), course.counts
    counts[_WINDOWS] = counts[_STOPS] = 0
    for place in range(places):
        course.spans[place, START] = _NONE
    window = _list_windows(course, leg, origin)
    if window == course.spans[origin, END] or course.windows[window, START] > leg.start_ms:
        return _NONE
    if _add_stop(course, leg, origin, window, leg.start_ms, _NONE) or _run(course, leg, 0, leg.goal):
        return int(counts[_STOPS] - 1)
    head = 0
    while head < counts[_STOPS]:
        for step in range(2, 2 * places):
            place, new = (
                course.stops[head]["place"] + (step // 2 if step % 2 else -(step // 2)),
                counts[_STOPS],
            )
            arrived = 0 <= place < places and _run(course, leg, head, place)
            for stop in range(new, counts[_STOPS]):
                arrived = arrived or _run(course, leg, stop, leg.goal)
            if arrived:
                return int(counts[_STOPS] - 1)
        head += 1
    return _NONE


@inner
def _list_windows(course: Course, leg: _Leg, place: int) -> int:
    """Returns the first of the place's safe windows. With no room left it has none."""
    windows, spans, at_mm = course.windows, course.spans, course.places_mm[place]
    if spans[place, START] != _NONE:
        return int(spans[place, START])
    first = end = course.counts[_WINDOWS]
    if first + course.counts[_NEAR] + 1 < len(windows):
        windows[first, START], windows[first, END], end = leg.start_ms, NEVER_MS, first + 1
    standing = Envelope(Motion(at_mm, at_mm, 0, 0, 0), course.drive.speed_um_s, 0, 0)
    for near in range(course.counts[_NEAR]):
        other = course.obstacles[course.near[near]]
        motion = Motion(other["from_mm"], other["to_mm"], 0, other["end_ms"] - other["start_ms"], 0)
        passing, margin_ms = Envelope(motion, other["speed_um_s"], 0, 0), abs(other["places"]) * leg.margin_ms
        low_ms, high_ms = envelope_gap(course.drive, course.stations_mm, passing, standing, -other["places"])
        if low_ms < high_ms and (leg.heeds_pads or not other["is_pad"]):
            end = cut(
                windows,
                first,
                end,
                other["start_ms"] + low_ms - margin_ms,
                other["start_ms"] + high_ms + margin_ms,
            )
    for window in range(first, end):
        windows[window, _SOONEST] = NEVER_MS
    spans[place, START], spans[place, END], course.counts[_WINDOWS] = first, end, end
    return int(first)


@inlined
def _last_departure_ms(course: Course, leg: _Leg, stop: int, place: int) -> tuple[int, int, int]:
    """For the run from a stop to a place. Also the time of that run, and of its distance at top speed."""
    here = course.stops[stop]
    run_ms = course.runs_ms[here["place"], place]
    dash_ms = (
        abs(course.places_mm[place] - course.places_mm[here["place"]]) * 1_000_000 // course.drive.speed_um_s
    )
    return course.windows[here["window"], END] - max(leg.linger_ms, run_ms - dash_ms), run_ms, dash_ms


@inner
def _run(course: Course, leg: _Leg, stop: int, place: int) -> bool:
    """Queue a stop for each safe window of the place that one run can reach. True once one ends the leg."""
    if place in (_NONE, course.stops[stop]["place"]):
        return False
    ready_ms, first = course.stops[stop]["arrive_ms"], _list_windows(course, leg, place)
    latest_ms, run_ms, dash_ms = _last_departure_ms(course, leg, stop, place)
    end = course.spans[place, END]
    for window in range(first_from(course.windows, first, end, END, ready_ms + run_ms), end):
        depart_ms = max(ready_ms, course.windows[window, START] - dash_ms)
        if depart_ms > latest_ms or depart_ms + run_ms > leg.end_ms:
            break
        if _add_stop(course, leg, place, window, depart_ms + run_ms, stop):
            return True
    return False


@inner
def _add_stop(course: Course, leg: _Leg, place: int, window: int, arrive_ms: int, previous: int) -> bool:
    """Unless the window is over by then, or was reached sooner. True if the stop ends the leg."""
    safe, count = course.windows[window], course.counts[_STOPS]
    if arrive_ms > safe[END] or arrive_ms >= safe[_SOONEST] or count == len(course.stops):
        return False
    stop, safe[_SOONEST], course.counts[_STOPS] = course.stops[count], arrive_ms, count + 1
    stop["place"], stop["window"], stop["arrive_ms"], stop["previous"] = place, window, arrive_ms, previous
    return bool(safe[END] >= leg.end_ms and leg.goal in (_NONE, place))


@inner
def _add_runs(course: Course, leg: _Leg, last: int, path: Ints, count: int, rows_to_come: int) -> int:
    """From the last run back, each a margin sooner than it must go. Returns the path's new length."""
    stops, runs, stop = course.stops, 0, last
    while stops[stop]["previous"] != _NONE:
        runs, stop = runs + 1, stops[stop]["previous"]
    if count + 2 * runs + rows_to_come > len(path):
        return _NONE
    deadline_ms, stop = leg.end_ms, last
    for row in range(count + 2 * runs - 2, count - 1, -2):
        place, before = stops[stop]["place"], stops[stop]["previous"]
        latest_ms, run_ms, _ = _last_departure_ms(course, leg, before, place)
        arrive_ms = min(latest_ms + run_ms, deadline_ms, course.windows[stops[stop]["window"], END])
        arrive_ms = max(stops[stop]["arrive_ms"], arrive_ms - course.margin_ms)
        deadline_ms, stop = arrive_ms - run_ms, before
        path[row, 0], path[row, 1] = deadline_ms, course.places_mm[stops[before]["place"]]
        path[row + 1, 0], path[row + 1, 1] = arrive_ms, course.places_mm[place]
    for row in range(count, count + 2 * runs):
        count = _extend(path, count, path[row, 0], path[row, 1], 0)
    return count


@inner
def _extend(path: Ints, count: int, time_ms: int, position_mm: int, bound: int) -> int:
    count -= count > 0 and path[count - 1, 0] == time_ms and path[count - 1, 1] == position_mm
    path[count, 0], path[count, 1], path[count, 2] = time_ms, position_mm, bound
    return count + 1
