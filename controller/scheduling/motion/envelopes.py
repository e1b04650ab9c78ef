"""Gaps on a rail whose hoists go in whole runs: it has ramps, settling, measured runs or stops at stations.

A run loses up to L against top speed, and the drive may lose it anywhere. So toward a neighbour a move is its
worst *edge*: it comes at once, and goes at the last moment. The hoist also seems to arrive L before its move
and to leave L after it, as it must run there and away. These *pads* make the straight gap safe:

- The lowest hoist can leave each move at once for the lowest place that it will be pushed to, and come back
  just in time. Both runs' edges lie within the pads and top speed. The highest hoist does the same upward.
- A hoist between two others can chase any path of top speed: it waits L, and runs until it meets the path
  again. That keeps within L of the path either way, so each hoist between two moves widens their gap by 2 L.
  It may end the chase L behind, so its own moves have twice the pad before them. It could not keep the pace
  of a slow load, so across it all edges are taken at the empty speed.
"""

from functools import lru_cache
from typing import NamedTuple

from controller.model import physics
from controller.model.line import Line, RailedHoist
from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Ints, inner
from controller.scheduling.motion.gaps import NO_GAP, Gap, Motion, motion_gap

_ROUNDING_MS = 3  # A path rounds each of its runs, where a gap rounds only their sum.


class Drive(NamedTuple):
    """How a hoist moves on its rail. With no pads it goes straight, at any speed up to its top one."""

    speed_um_s: int
    loaded_speed_um_s: int
    clearance_mm: int
    stops_at_stations: int
    lost_ms: int
    lead_ms: int  # The pad before a move.
    trail_ms: int  # The pad after it.


class Envelope(NamedTuple):
    motion: Motion
    speed_um_s: int  # The top speed of its run.
    lead_ms: int
    trail_ms: int


@lru_cache(maxsize=256)
def drive_of(line: Line, hoist_id: str) -> Drive:
    hoist = line.hoist[hoist_id]
    assert isinstance(hoist, RailedHoist)
    rail, row = line.rail[hoist.rail], line.hoists_by_rail[hoist.rail]
    lost_ms = pad_ms = physics.most_lost_ms(line, rail.id)
    if rail.stop_at_stations and len(row) > 1:
        pad_ms = _pad_for_stops_ms(line, row, lost_ms)
    if rail.stop_at_stations or physics.has_envelopes(line, rail.id):
        pad_ms += _ROUNDING_MS
    return Drive(
        speed_um_s=rail.speed_um_s,
        loaded_speed_um_s=rail.loaded_speed_um_s,
        clearance_mm=rail.clearance_mm,
        stops_at_stations=int(rail.stop_at_stations),
        lost_ms=lost_ms,
        lead_ms=pad_ms * (2 if hoist in row[1:-1] else 1),
        trail_ms=pad_ms,
    )


def _pad_for_stops_ms(line: Line, row: tuple[RailedHoist, ...], lost_ms: int) -> int:
    """A hoist that gives way must go on to a station, and later come back from there."""
    rail = line.rail[row[0].rail]
    stops_mm = line.station_places_mm[rail.id]
    beyond_mm = max(
        min(
            (far_mm for stop in stops_mm if (far_mm := side * (stop - mm) - rail.clearance_mm) >= 0),
            default=0,
        )
        for mm in (*stops_mm, *(hoist.home_mm for hoist in row))
        for side in (-1, 1)
    )
    beyond_ms = physics.travel_ms(beyond_mm, rail.speed_um_s)
    if len(row) > 2:
        return lost_ms + (len(row) - 1) * beyond_ms
    # Of two hoists, one does that while the other lifts or lowers. Three pads share what is left over.
    handlings = (physics.lift_ms, physics.lower_ms)
    stations = [station for station in line.stations if rail.id in station.position_mm]
    busy_ms = min((time_ms(h, s) for time_ms in handlings for h in row for s in stations), default=0)
    return max(lost_ms, -(-(2 * beyond_ms + 2 * lost_ms - busy_ms) // 3))


@inner
def envelope_gap(drive: Drive, stations_mm: Ints, first: Envelope, second: Envelope, places: int) -> Gap:
    """As `motion_gap`, for a rail of either kind."""
    if not drive.trail_ms:
        return motion_gap(first.motion, second.motion, places, drive.speed_um_s, drive.clearance_mm)
    side, between = 1 if places > 0 else -1, abs(places) - 1
    one, other = (
        _edge(drive, stations_mm, first, side, between),
        _edge(drive, stations_mm, second, -side, between),
    )
    low_ms, high_ms = motion_gap(one, other, side, drive.speed_um_s, drive.clearance_mm)
    shift_ms, chase_ms = second.lead_ms - first.lead_ms, 2 * between * drive.trail_ms
    return (low_ms + shift_ms - chase_ms, high_ms + shift_ms + chase_ms) if low_ms < high_ms else NO_GAP


@inner
def _edge(drive: Drive, stations_mm: Ints, envelope: Envelope, side: int, between: int) -> Motion:
    """The farthest toward one side that a hoist can be. The upper one stands in for the hoists between."""
    motion = envelope.motion
    from_mm, to_mm = motion.from_mm, motion.to_mm
    for _ in range(between if side < 0 else 0):
        from_mm, to_mm = (
            _next_below_mm(drive, stations_mm, from_mm),
            _next_below_mm(drive, stations_mm, to_mm),
        )
    speed_um_s = drive.speed_um_s if between else envelope.speed_um_s
    dash_ms = min(motion.travel_ms, abs(to_mm - from_mm) * 1_000_000 // speed_um_s)
    late_ms = 0 if side * (to_mm - from_mm) > 0 else motion.travel_ms - dash_ms
    before_ms = envelope.lead_ms + motion.before_ms + late_ms
    after_ms = motion.travel_ms - dash_ms - late_ms + motion.after_ms + envelope.trail_ms
    return Motion(from_mm, to_mm, before_ms, dash_ms, after_ms)


@inner
def _next_below_mm(drive: Drive, stations_mm: Ints, position_mm: int) -> int:
    """The highest place at which the next hoist down can stand."""
    limit_mm, stop_mm = position_mm - drive.clearance_mm, -NEVER_MS
    for station in range(len(stations_mm) if drive.stops_at_stations else 0):
        if stop_mm < stations_mm[station] <= limit_mm:
            stop_mm = stations_mm[station]
    return limit_mm if stop_mm == -NEVER_MS else stop_mm
