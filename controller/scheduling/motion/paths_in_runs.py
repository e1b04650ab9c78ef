"""The paths of a rail whose hoists go in whole runs. `runs` finds each, past the obstacles listed here."""

from collections.abc import Iterator

import numpy as np

from controller.model.line import Line, RailedHoist
from controller.model.physics import run_table_ms
from controller.model.plan import HoistPath
from controller.model.situation import Situation
from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Ints, table
from controller.scheduling.motion.duties import NoPaths, Track, committed_speeds_um_s
from controller.scheduling.motion.envelopes import Drive, drive_of
from controller.scheduling.motion.runs import OBSTACLE, STOP, Course, fill_runs

_MOST_WINDOWS = 1 << 20
_FROM_MM, _PLACES = 2, 5  # Columns of an obstacle.


def paths_in_runs(
    line: Line, hoists: tuple[RailedHoist, ...], tracks: list[Track], situation: Situation
) -> Iterator[HoistPath]:
    """A hoist keeps clear of the finished paths below it, and of the padded duties of all the others."""
    drives = [drive_of(line, hoist.id) for hoist in hoists]
    speeds_um_s = [committed_speeds_um_s(line, hoist, situation) for hoist in hoists]
    pieces = [_duties(*terms) for terms in zip(drives, tracks, speeds_um_s, strict=True)]
    for place, (hoist, drive) in enumerate(zip(hoists, drives, strict=True)):
        history, own = np.split(tracks[place], [len(speeds_um_s[place]) - 1])
        for other, rows in enumerate(pieces):
            rows[:, _PLACES] = other - place
        others = np.concatenate([pieces[place][:0], *pieces[:place], *pieces[place + 1 :]])
        course = _course(line, hoist, own, others[np.argsort(others[:, 0], kind="stable")], situation)
        path = np.empty((3 * len(own) + 4 * len(others) + 8, 3), np.int64)
        count, stuck = fill_runs(own, course, path)
        if stuck >= 0:
            raise NoPaths(f"{hoist.id} has no clear way on from {own[stuck, 1]} mm at {own[stuck, 0]} ms")
        path = np.concatenate([path[:count], [[NEVER_MS, path[count - 1, 1], 0]]])
        free = np.flatnonzero(path[:-1, 2] == 0)
        # Now that it is known how the hoist leaves its committed path, the pad after that is not needed.
        pieces[place] = np.concatenate(
            [pieces[place][1:], _pieces(path[free], path[free + 1], drive.speed_um_s)]
        )
        yield np.concatenate([history, path[:-1]])[:, :2].copy()


def _duties(drive: Drive, track: Track, committed_um_s: list[int]) -> Ints:
    """The pads after the hoist's duties and before them, then the pieces that it is bound to."""
    speeds_um_s = np.full(len(track), drive.loaded_speed_um_s)
    speeds_um_s[: len(committed_um_s)] = committed_um_s
    bound, ends = np.flatnonzero(track[:, 2]), np.flatnonzero(track[:, 2] == 0)
    done, due = track[ends], track[ends[:-1] + 1]
    after = _pieces(done, np.add(done, (drive.trail_ms, 0, 0)), drive.speed_um_s, is_pad=True)
    before = _pieces(np.subtract(due, (drive.lead_ms, 0, 0)), due, drive.speed_um_s, is_pad=True)
    return np.concatenate([after, before, _pieces(track[bound], track[bound + 1], speeds_um_s[bound])])


def _pieces(starts: Track, ends: Track, speed_um_s: Ints | int, *, is_pad: bool = False) -> Ints:
    rows = np.zeros(len(starts), OBSTACLE)
    rows["start_ms"], rows["from_mm"], rows["end_ms"], rows["to_mm"] = *starts.T[:2], *ends.T[:2]
    rows["speed_um_s"], rows["is_pad"] = speed_um_s, is_pad
    return rows.view(np.int64).reshape(-1, OBSTACLE.itemsize // 8)


def _course(line: Line, hoist: RailedHoist, own: Track, others: Ints, situation: Situation) -> Course:
    drive, (low_mm, high_mm) = drive_of(line, hoist.id), line.usable_reach_mm[hoist.id]
    stops_mm = stations_mm = np.array(line.station_places_mm[hoist.rail], np.int64)
    if not drive.stops_at_stations:  # A hoist gives way just as far as some neighbour needs.
        stops_mm = np.unique(others[:, _FROM_MM] - others[:, _PLACES] * drive.clearance_mm)
    stops_mm = np.union1d(stops_mm[(low_mm <= stops_mm) & (stops_mm <= high_mm)], own[1:, 1])
    places_mm = np.union1d(stops_mm, own[:1, 1])
    runs_ms = run_table_ms(line, hoist.rail, places_mm.tolist(), places_mm.tolist())
    if drive.stops_at_stations or not low_mm <= own[0, 1] <= high_mm:
        runs_ms[:, ~np.isin(places_mm, stops_mm)] = 2 * NEVER_MS
    margin_ms = situation.margins.move_ms
    windows = min(_MOST_WINDOWS, len(places_mm) * (len(others) + 3))
    return Course(
        drive=drive,
        margin_ms=margin_ms,
        sway_ms=(len(line.hoists_by_rail[hoist.rail]) - 1) * (margin_ms + 2 * drive.trail_ms),
        stations_mm=stations_mm,
        places_mm=places_mm,
        runs_ms=runs_ms,
        obstacles=table(others, OBSTACLE),
        near=np.empty(len(others) + 1, np.int64),
        windows=np.empty((windows, 3), np.int64),
        spans=np.empty((len(places_mm), 2), np.int64),
        stops=np.empty(4 * windows, STOP),
        counts=np.zeros(3, np.int64),
    )
