"""Each railed hoist's path, derived from the loaded moves. A rail's hoists are done from the lowest up."""

from collections.abc import Iterable, Sequence
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from controller.model.line import Line, Rail, RailedHoist
from controller.model.physics import cruise_table_ms, move_phases, run_ms
from controller.model.plan import HoistPath, JobPlan
from controller.model.situation import Situation, Stand
from controller.model.units import NEVER_MS
from controller.scheduling.motion.empty_travel import Neighbours, Track, fill_track

# One row a move: the hoist's number, then the four track rows of lift, departure, arrival and lowering done.
_Moves = NDArray[np.int64]
_MOVE_COLUMNS = 13
_EMPTY_LINE = Situation()
_moves_of_plan: WeakKeyDictionary[JobPlan, tuple[Line, _Moves]] = WeakKeyDictionary()


class NoPaths(Exception):
    """The hoists cannot make these moves at these times."""


def derive_paths(
    line: Line, job_plans: Iterable[JobPlan], situation: Situation = _EMPTY_LINE
) -> dict[str, HoistPath]:
    """Paths that go on from the committed ones, make every unsettled move and honour the stands."""
    if not line.rails:
        return {}
    moves = np.concatenate([_as_moves([]), *(_loaded_moves(line, plan) for plan in job_plans)])
    paths: dict[str, HoistPath] = {}
    for rail in line.rails:
        hoists = line.hoists_by_rail[rail.id]
        own_moves = [moves[moves[:, 0] == line.hoists.index(hoist)] for hoist in hoists]
        paths |= _rail_paths(line, rail, own_moves, situation)
    return paths


def committed_path(hoist: RailedHoist, situation: Situation) -> HoistPath:
    return situation.committed.get(hoist.id, np.array([[situation.start_ms, hoist.home_mm]], np.int64))


def stands_ahead(line: Line, hoist: RailedHoist, situation: Situation) -> list[Stand]:
    """The hoist's stands in order, each from when the hoist can be there."""
    free_ms, at_mm = map(int, committed_path(hoist, situation)[-1])
    stands = []
    for stand in sorted((s for s in situation.stands if s.hoist == hoist.id), key=lambda s: s.start_ms):
        arrive_ms = free_ms + run_ms(line, hoist.rail, at_mm, stand.position_mm)
        if arrive_ms < stand.end_ms:
            stands.append(Stand(hoist.id, stand.position_mm, max(stand.start_ms, arrive_ms), stand.end_ms))
            free_ms, at_mm = stand.end_ms, stand.position_mm
    return stands


def warm_up() -> None:
    """Compile or load the kernels."""
    hoists = tuple(RailedHoist(f"H{place}", "rail", place, (0, 1), 0, 0) for place in range(2))
    derive_paths(Line("warm-up", (Rail("rail", 1, 1, 1),), (), hoists), ())


def _as_moves(rows: Sequence[tuple[int, ...]]) -> _Moves:
    return np.array(rows, np.int64).reshape(-1, _MOVE_COLUMNS)


def _loaded_moves(line: Line, plan: JobPlan) -> _Moves:
    cached = _moves_of_plan.get(plan)
    if cached and cached[0] is line:
        return cached[1]
    numbers = {hoist.id: number for number, hoist in enumerate(line.hoists)}
    rows = []
    for index in range(max(plan.settled - 1, 0), len(plan.visits) - 1):
        visit, following = plan.visits[index : index + 2]
        hoist = line.hoist[visit.hoist or ""]
        if isinstance(hoist, RailedHoist):
            source, target = line.station[visit.station], line.station[following.station]
            from_mm, to_mm = source.position_mm[hoist.rail], target.position_mm[hoist.rail]
            phases = move_phases(line, hoist, source, target, plan.job.steps[index].drip_ms)
            lift = (visit.leave_ms, from_mm, 1, visit.leave_ms + phases.depart_ms, from_mm, 1)
            lower = (following.enter_ms - phases.lower_ms, to_mm, 1, following.enter_ms, to_mm, 0)
            rows.append((numbers[hoist.id], *lift, *lower))
    moves = _as_moves(rows)
    _moves_of_plan[plan] = line, moves
    return moves


def _rail_paths(line: Line, rail: Rail, moves: list[_Moves], situation: Situation) -> dict[str, HoistPath]:
    hoists = line.hoists_by_rail[rail.id]
    committed = [committed_path(hoist, situation) for hoist in hoists]
    committed_until_ms = max((int(path[-1, 0]) for path in committed), default=0)
    tracks = [_bound_track(line, hoist, own, situation) for hoist, own in zip(hoists, moves, strict=True)]
    _end_endless_stands(tracks)
    for place, track in enumerate(tracks):
        track[:, 1] -= place * rail.clearance_mm
    paths = {}
    for place, hoist in enumerate(hoists):
        shift_mm = place * rail.clearance_mm
        history, ahead = np.split(tracks[place], [len(committed[place]) - 1])
        others = _neighbours(tracks, place, rail, situation.margins.move_ms)
        reach_mm = [end_mm - shift_mm for end_mm in line.usable_reach_mm[hoist.id]]
        _forgive_estimates(others, ahead[0], reach_mm, committed_until_ms)
        ahead = fill_track(ahead, others)
        tracks[place] = np.concatenate([history, ahead])
        _check_own_limits(hoist, rail, ahead[:, :2] + (0, shift_mm))
        if place and (clash_ms := _first_clash_ms(tracks[place - 1], tracks[place], committed_until_ms)) >= 0:
            raise NoPaths(f"{hoists[place - 1].id} and {hoist.id} come too close at {clash_ms} ms")
        paths[hoist.id] = tracks[place][:, :2] + (0, shift_mm)
    return paths


def _bound_track(line: Line, hoist: RailedHoist, moves: _Moves, situation: Situation) -> Track:
    committed = committed_path(hoist, situation)
    history = np.column_stack([committed, np.ones(len(committed), np.int64)])
    history[-1, 2] = 0
    stands = [
        (0, *(stand.start_ms, stand.position_mm, 1) * 3, stand.end_ms, stand.position_mm, 0)
        for stand in stands_ahead(line, hoist, situation)
    ]
    moves = np.concatenate([moves, _as_moves(stands)])
    rows = moves[np.lexsort((moves[:, 10], moves[:, 1])), 1:].reshape(-1, 3)
    track = np.concatenate([history, rows])
    backwards = np.flatnonzero(np.diff(track[len(history) - 1 :, 0]) < 0)
    if len(backwards):
        raise NoPaths(f"{hoist.id} is still busy at {rows[backwards[0], 0]} ms")
    return track


def _end_endless_stands(tracks: list[Track]) -> None:
    """A hoist rests after its last row anyway, and products with NEVER_MS would overflow."""
    last_ms = max((track[:, 0].max(where=track[:, 0] < NEVER_MS, initial=0) for track in tracks), default=0)
    for track in tracks:
        np.minimum(track[:, 0], last_ms + 1, out=track[:, 0])


def _neighbours(tracks: list[Track], place: int, rail: Rail, margin_ms: int) -> Neighbours:
    """The finished path below stands for all the hoists below. Those above have only their bound rows yet."""
    places = [other - place for other in range(max(place - 1, 0), len(tracks)) if other != place]
    sizes = np.array([len(tracks[place + apart]) for apart in places], np.int64)
    rows = np.concatenate([np.empty((0, 3), np.int64), *(tracks[place + apart] for apart in places)])
    spans = np.column_stack([sizes.cumsum() - sizes, sizes.cumsum(), np.array(places, np.int64)])
    posts = rows.copy()
    posts[:, 2] = np.repeat(np.sign(spans[:, 2]), sizes)
    in_order = posts.take(np.argsort(posts[:, 0], kind="stable"), axis=0)
    return Neighbours(rows, spans, in_order, rail.speed_um_s, margin_ms)


def _forgive_estimates(others: Neighbours, start: Track, reach_mm: list[int], until_ms: int) -> None:
    """Committed paths are estimates and may conflict. A hoist then gives way as fast and as far as it can."""
    posts = others.posts[: np.searchsorted(others.posts[:, 0], until_ms, side="right")]
    range_mm = np.clip(posts[:, 0] - start[0], 0, 2**31) * others.speed_um_s // 1_000_000
    low_mm = np.maximum(start[1] - range_mm, min(reach_mm[0], start[1]))
    high_mm = np.minimum(start[1] + range_mm, max(reach_mm[1], start[1]))
    posts[:, 1] = np.clip(posts[:, 1], low_mm, high_mm)


def _check_own_limits(hoist: RailedHoist, rail: Rail, path: HoistPath) -> None:
    times_ms, positions_mm = path[:, 0], path[:, 1]
    too_fast = np.diff(times_ms) < cruise_table_ms(np.diff(positions_mm), rail.speed_um_s)
    if too_fast.any():
        time_ms, position_mm = path[too_fast.argmax() + 1]
        raise NoPaths(f"{hoist.id} cannot be at {position_mm} mm by {time_ms} ms")
    low_mm, high_mm = min(hoist.reach_mm[0], positions_mm[0]), max(hoist.reach_mm[1], positions_mm[0])
    beyond = (positions_mm < low_mm) | (positions_mm > high_mm)
    if beyond.any():
        raise NoPaths(f"{hoist.id} would have to leave its reach at {times_ms[beyond.argmax()]} ms")


def _first_clash_ms(lower: Track, upper: Track, after_ms: int) -> int:
    """The first corner of one path beyond the other, or -1. An overlap that is there at first is let pass."""
    times_ms = np.sort(np.concatenate([lower[:, 0], upper[:, 0]]), kind="stable")
    overlaps = np.interp(times_ms, *lower.T[:2]) > np.interp(times_ms, *upper.T[:2]) + 0.01
    begins = overlaps & np.diff(overlaps, prepend=False) & (times_ms > after_ms)
    return int(times_ms[begins.argmax()]) if begins.any() else -1
