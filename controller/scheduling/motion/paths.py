"""Each railed hoist's path, derived from the loaded moves. A rail's hoists are done from the lowest up."""

from collections.abc import Iterable, Iterator

import numpy as np

from controller.model.line import Line, Rail, RailedHoist
from controller.model.physics import cruise_table_ms
from controller.model.plan import HoistPath, JobPlan
from controller.model.situation import Situation
from controller.scheduling.motion.duties import NoPaths, Track, committed_path, tracks_of
from controller.scheduling.motion.empty_travel import Neighbours, fill_track
from controller.scheduling.motion.envelopes import Drive, drive_of
from controller.scheduling.motion.paths_in_runs import paths_in_runs

__all__ = ["NoPaths", "derive_paths", "warm_up"]

_EMPTY_LINE = Situation()


def derive_paths(
    line: Line, job_plans: Iterable[JobPlan], situation: Situation = _EMPTY_LINE
) -> dict[str, HoistPath]:
    """Paths that go on from the committed ones, make every unsettled move and honour the stands."""
    paths: dict[str, HoistPath] = {}
    for rail_id, tracks in tracks_of(line, job_plans, situation).items() if line.rails else ():
        if hoists := line.hoists_by_rail[rail_id]:
            derive = paths_in_runs if drive_of(line, hoists[0].id).trail_ms else _straight_paths
            paths |= zip((hoist.id for hoist in hoists), derive(line, hoists, tracks, situation), strict=True)
    return paths


def warm_up() -> None:
    """Compile or load the kernels."""
    hoists = tuple(RailedHoist(f"H{place}", "rail", place, (0, 1), 0, 0) for place in range(2))
    for settle_ms in (0, 1):
        derive_paths(Line("warm-up", (Rail("rail", 1, 1, 1, settle_ms=settle_ms),), (), hoists), ())


def _straight_paths(
    line: Line, hoists: tuple[RailedHoist, ...], tracks: list[Track], situation: Situation
) -> Iterator[HoistPath]:
    drive, committed = drive_of(line, hoists[0].id), [committed_path(hoist, situation) for hoist in hoists]
    committed_until_ms = max((int(path[-1, 0]) for path in committed), default=0)
    for place, track in enumerate(tracks):
        track[:, 1] -= place * drive.clearance_mm
    for place, hoist in enumerate(hoists):
        shift_mm = place * drive.clearance_mm
        history, ahead = np.split(tracks[place], [len(committed[place]) - 1])
        others = _neighbours(tracks, place, drive, situation.margins.move_ms)
        reach_mm = [end_mm - shift_mm for end_mm in line.usable_reach_mm[hoist.id]]
        _forgive_estimates(others, ahead[0], reach_mm, committed_until_ms)
        ahead = fill_track(ahead, others)
        tracks[place] = np.concatenate([history, ahead])
        _check_own_limits(hoist, drive, ahead[:, :2] + (0, shift_mm))
        if place and (clash_ms := _first_clash_ms(tracks[place - 1], tracks[place], committed_until_ms)) >= 0:
            raise NoPaths(f"{hoists[place - 1].id} and {hoist.id} come too close at {clash_ms} ms")
        yield tracks[place][:, :2] + (0, shift_mm)


def _neighbours(tracks: list[Track], place: int, drive: Drive, margin_ms: int) -> Neighbours:
    """The finished path below stands for all the hoists below. Those above have only their bound rows yet."""
    places = [other - place for other in range(max(place - 1, 0), len(tracks)) if other != place]
    sizes = np.array([len(tracks[place + apart]) for apart in places], np.int64)
    rows = np.concatenate([np.empty((0, 3), np.int64), *(tracks[place + apart] for apart in places)])
    spans = np.column_stack([sizes.cumsum() - sizes, sizes.cumsum(), np.array(places, np.int64)])
    posts = rows.copy()
    posts[:, 2] = np.repeat(np.sign(spans[:, 2]), sizes)
    in_order = posts.take(np.argsort(posts[:, 0], kind="stable"), axis=0)
    return Neighbours(rows, spans, in_order, drive.speed_um_s, margin_ms)


def _forgive_estimates(others: Neighbours, start: Track, reach_mm: list[int], until_ms: int) -> None:
    """Committed paths are estimates and may conflict. A hoist then gives way as fast and as far as it can."""
    posts = others.posts[: np.searchsorted(others.posts[:, 0], until_ms, side="right")]
    range_mm = np.clip(posts[:, 0] - start[0], 0, 2**31) * others.speed_um_s // 1_000_000
    low_mm = np.maximum(start[1] - range_mm, min(reach_mm[0], start[1]))
    high_mm = np.minimum(start[1] + range_mm, max(reach_mm[1], start[1]))
    posts[:, 1] = np.clip(posts[:, 1], low_mm, high_mm)


def _check_own_limits(hoist: RailedHoist, drive: Drive, path: HoistPath) -> None:
    times_ms, positions_mm = path[:, 0], path[:, 1]
    too_fast = np.diff(times_ms) < cruise_table_ms(np.diff(positions_mm), drive.speed_um_s)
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
