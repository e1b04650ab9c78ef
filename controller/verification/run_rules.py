"""The rules for a rail whose drives pick their own profiles, or stop only at stations.

On such a rail each sloped piece of a path is one run. The drive may be anywhere in the run's envelope:
between leaving at once at top speed, and arriving just in time at top speed.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from controller.model.plan import JobPlan
from controller.verification.path_rules import HoistTrack, open_part
from controller.verification.timing import direct_run_ms, least_run_ms
from controller.verification.uses import ARRIVE, DEPART, END, SOURCE, START, TARGET
from controller.verification.violation import Rule, Violation, metres, seconds

Floats = NDArray[np.float64]
_FLOAT_NOISE_MM = 1e-3


def stops_only_at_stations(track: HoistTrack) -> Iterator[Violation]:
    path = open_part(track)
    stops = path[1:][np.diff(path[:, 1]) != 0]
    for time_ms, position_mm in stops[~np.isin(stops[:, 1], track.line.station_places_mm[track.rail.id])]:
        text = f"stops at {metres(position_mm)}, but on its rail hoists stop only at stations"
        yield track.violation(Rule.STOP, time_ms, text)


def runs_take_their_time(track: HoistTrack) -> Iterator[Violation]:
    """A loaded run is one piece too. Its time is judged with its move."""
    path, moves = open_part(track), track.moves
    pieces = np.flatnonzero(np.diff(path[:, 1]))
    start_ms, end_ms = path[pieces, 0], path[pieces + 1, 0]
    move = np.searchsorted(moves[:, DEPART], start_ms, side="right") - 1
    depart_ms, arrive_ms = (np.append(moves[:, column], -1)[move] for column in (DEPART, ARRIVE))
    loaded = start_ms < arrive_ms
    for piece in np.flatnonzero(loaded & (start_ms == depart_ms) & (end_ms < arrive_ms - track.slack_ms)):
        yield track.violation(Rule.RUN, end_ms[piece], "its loaded run is broken into pieces")
    empty = pieces[~loaded]
    ends, which = np.unique(path[empty, 1] * 2**32 + (path[empty + 1, 1] + 2**31), return_inverse=True)
    runs_ms = [
        least_run_ms(track.line, track.rail.id, end >> 32, end % 2**32 - 2**31) for end in ends.tolist()
    ]
    needed_ms, given_ms = np.array(runs_ms, np.int64)[which], (end_ms - start_ms)[~loaded]
    for piece in np.flatnonzero(given_ms < needed_ms - track.slack_ms):
        (time_ms, from_mm), (_, to_mm) = path[empty[piece] : empty[piece] + 2]
        text = (
            f"the run from {metres(from_mm)} to {metres(to_mm)} takes {seconds(needed_ms[piece])}, "
            f"but its path gives it {seconds(given_ms[piece])}"
        )
        yield track.violation(Rule.RUN, time_ms, text)


def no_detour_is_a_short_cut(track: HoistTrack) -> Iterator[Violation]:
    moves, stations = track.moves, track.line.stations
    pairs, which = np.unique(moves[:-1, TARGET] * len(stations) + moves[1:, SOURCE], return_inverse=True)
    ends = [(stations[pair // len(stations)], stations[pair % len(stations)]) for pair in pairs.tolist()]
    needed_ms = np.array([direct_run_ms(track.line, track.rail.id, *end) for end in ends], np.int64)[which]
    given_ms = moves[1:, START] - moves[:-1, END]
    for gap in np.flatnonzero((given_ms >= 0) & (given_ms < needed_ms)):
        origin, target = ends[which[gap]]
        text = (
            f"the direct run from {origin.id} to {target.id} takes {seconds(needed_ms[gap])}, "
            f"but its moves are only {seconds(given_ms[gap])} apart"
        )
        yield track.violation(Rule.RUN, moves[gap + 1, START], text)


def envelopes_keep_clear(
    left: HoistTrack, right: HoistTrack, plans: Sequence[JobPlan]
) -> Iterator[Violation]:
    """The left hoist's highest edge against the right one's lowest. The gap is least at a corner."""
    zero_ms = min(left.free_from_ms, right.free_from_ms)
    high, low = _edge(left, 1, zero_ms, plans), _edge(right, -1, zero_ms, plans)
    times_ms = np.sort(np.concatenate([high[0], low[0]]))
    gap_mm = np.interp(times_ms, *low) - np.interp(times_ms, *high)
    too_close = (gap_mm < left.rail.clearance_mm - left.slack_mm - _FLOAT_NOISE_MM) & (times_ms > 0)
    for first, stop in np.flatnonzero(np.diff(too_close, prepend=False, append=False)).reshape(-1, 2):
        worst = first + np.argmin(gap_mm[first:stop])
        how = f"come within {metres(gap_mm[worst])} of" if gap_mm[worst] >= 0 else "run through"
        text = (
            f"may {how} {right.hoist.id}, as each drive picks its own profile; "
            f"the rail's clearance is {metres(left.rail.clearance_mm)}"
        )
        yield left.violation(Rule.CLEARANCE, zero_ms + round(times_ms[worst]), text)


def _edge(track: HoistTrack, side: int, zero_ms: int, plans: Sequence[JobPlan]) -> tuple[Floats, Floats]:
    """The times and positions of the farthest that the hoist can be toward one side."""
    times_ms, places_mm = (track.path - [zero_ms, 0]).astype(np.float64).T
    pieces = np.flatnonzero(np.diff(places_mm))
    steps_mm = places_mm[pieces + 1] - places_mm[pieces]
    speed_um_s = np.where(
        _are_loaded(track, pieces, plans), track.rail.loaded_speed_um_s, track.rail.speed_um_s
    )
    dash_ms = np.minimum(np.abs(steps_mm) * 1e6 / speed_um_s, times_ms[pieces + 1] - times_ms[pieces])
    toward = side * steps_mm > 0
    corner_ms = np.where(toward, times_ms[pieces] + dash_ms, times_ms[pieces + 1] - dash_ms)
    corner_mm = np.where(toward, places_mm[pieces + 1], places_mm[pieces])
    return np.insert(times_ms, pieces + 1, corner_ms), np.insert(places_mm, pieces + 1, corner_mm)


def _are_loaded(track: HoistTrack, pieces: NDArray[np.intp], plans: Sequence[JobPlan]) -> NDArray[np.bool_]:
    """A committed piece counts as loaded if a settled move between the same places spans its middle."""
    path, rail_id, stations = track.path, track.rail.id, track.line.station
    loaded = np.isin(path[pieces, 0], track.moves[:, DEPART])
    middle_ms = (path[pieces, 0] + path[pieces + 1, 0]) // 2
    for plan in plans:
        for here, there in pairwise(plan.visits[: plan.settled]):
            if here.hoist == track.hoist.id and here.station in stations and there.station in stations:
                loaded |= (
                    (path[pieces, 1] == stations[here.station].position_mm.get(rail_id))
                    & (path[pieces + 1, 1] == stations[there.station].position_mm.get(rail_id))
                    & (here.leave_ms <= middle_ms)
                    & (middle_ms <= there.enter_ms)
                )
    return loaded
