"""What each railed hoist is bound to do: its committed path, its stands and its loaded moves."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from controller.model.line import Line, RailedHoist
from controller.model.physics import lower_ms, overhang_ms, run_ms
from controller.model.plan import HoistPath, JobPlan
from controller.model.situation import Situation, Stand
from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Ints
from controller.scheduling.motion.envelopes import drive_of

# Rows of (time_ms, position_mm, bound). The hoist is bound to go straight to the next row, or else is free.
Track = Ints

# A move is the hoist's number, then the four track rows of lift, departure, arrival and lowering done.
_MOVE_COLUMNS = 13
_moves_of_plan: WeakKeyDictionary[JobPlan, tuple[Line, Ints]] = WeakKeyDictionary()


class NoPaths(Exception):
    """The hoists cannot make these moves at these times."""


def tracks_of(line: Line, job_plans: Iterable[JobPlan], situation: Situation) -> dict[str, list[Track]]:
    """By rail, from the lowest hoist up."""
    moves = np.concatenate([_as_moves([]), *(_loaded_moves(line, plan) for plan in job_plans)])
    tracks = {
        rail_id: [
            _bound_track(line, h, moves[moves[:, 0] == line.hoists.index(h)], situation) for h in hoists
        ]
        for rail_id, hoists in line.hoists_by_rail.items()
    }
    for of_rail in tracks.values():
        _end_endless_stands(of_rail)
    return tracks


def committed_speeds_um_s(line: Line, hoist: RailedHoist, situation: Situation) -> list[int]:
    """The top speed from each committed row on. It is the loaded one where a settled move spans a run."""
    drive, points = drive_of(line, hoist.id), committed_path(hoist, situation).tolist()
    speeds_um_s = [drive.speed_um_s] * len(points)
    if not drive.trail_ms or drive.loaded_speed_um_s == drive.speed_um_s:
        return speeds_um_s
    carried = [
        (here, there, [line.station[end.station].position_mm.get(hoist.rail) for end in (here, there)])
        for plan in situation.booked
        for here, there in pairwise(plan.visits[: plan.settled])
        if here.hoist == hoist.id and there.enter_ms >= points[0][0]
    ]
    for row, ((start_ms, from_mm), (end_ms, to_mm)) in enumerate(pairwise(points)):
        for here, there, ends_mm in carried if from_mm != to_mm else ():
            if ends_mm == [from_mm, to_mm] and here.leave_ms <= (start_ms + end_ms) // 2 <= there.enter_ms:
                speeds_um_s[row] = drive.loaded_speed_um_s
    return speeds_um_s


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


def _as_moves(rows: Sequence[tuple[int, ...]]) -> Ints:
    return np.array(rows, np.int64).reshape(-1, _MOVE_COLUMNS)


def _loaded_moves(line: Line, plan: JobPlan) -> Ints:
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
            depart_ms = visit.leave_ms + overhang_ms(hoist, source, plan.job.steps[index].drip_ms)
            lift = (visit.leave_ms, from_mm, 1, depart_ms, from_mm, 1)
            lower = (following.enter_ms - lower_ms(hoist, target), to_mm, 1, following.enter_ms, to_mm, 0)
            rows.append((numbers[hoist.id], *lift, *lower))
    moves = _as_moves(rows)
    _moves_of_plan[plan] = line, moves
    return moves


def _bound_track(line: Line, hoist: RailedHoist, moves: Ints, situation: Situation) -> Track:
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
