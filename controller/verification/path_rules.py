"""The rules for the paths of railed hoists."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controller.model.line import Line, Rail, RailedHoist
from controller.model.plan import HoistPath
from controller.model.situation import Stand
from controller.verification.geometry import are_rows_of, bounds_mm, legs_not_followed
from controller.verification.timing import least_run_ms
from controller.verification.uses import ARRIVE, DEPART, END, FROM_MM, START, TO_MM, Rows
from controller.verification.violation import Rule, Violation, metres, seconds

_PHASES = ("stand for lift and drip", "travel at the loaded speed", "stand for lowering")


@dataclass(frozen=True, eq=False)
class HoistTrack:
    """One hoist's path, and what it is judged against."""

    line: Line
    hoist: RailedHoist
    rail: Rail
    path: HoistPath
    committed: HoistPath | None
    free_from_ms: int
    slack_mm: int  # How far rounding may have moved a point. Zero for an exact path.
    moves: Rows  # The loaded moves that are not settled, in time order.
    job_id: Callable[[int], str]  # Of a move, by its place in `moves`.

    @property
    def slack_ms(self) -> int:
        return min(self.slack_mm, 1)

    def violation(self, rule: Rule, time_ms: int, text: str) -> Violation:
        """Names the job that the hoist carries at the time, or else is on its way to fetch."""
        upcoming = int(np.searchsorted(self.moves[:, END], time_ms))
        job_id = self.job_id(upcoming) if upcoming < len(self.moves) else None
        return Violation(rule, job_id, self.hoist.id, int(time_ms), text)


def time_runs_forward(track: HoistTrack) -> Iterator[Violation]:
    for row in np.flatnonzero(np.diff(track.path[:, 0]) < 0):
        text = f"its path goes back in time, to {seconds(track.path[row + 1, 0])}"
        yield track.violation(Rule.PATH, track.path[row, 0], text)


def starts_at_home(track: HoistTrack) -> Iterator[Violation]:
    if track.committed is not None:
        return
    path, home_mm = track.path, track.hoist.home_mm
    rest = np.array([[min(path[0, 0], track.free_from_ms) - 1, home_mm], [track.free_from_ms, home_mm]])
    if len(legs_not_followed(path, rest[:1], rest[1:], track.slack_mm)):
        text = f"does not start from its home at {metres(home_mm)}"
        yield Violation(Rule.HOME, None, track.hoist.id, track.free_from_ms, text)


def keeps_its_commitments(track: HoistTrack) -> Iterator[Violation]:
    committed = track.committed
    if committed is None or np.array_equal(track.path[: len(committed)], committed):
        return
    ends = np.concatenate([committed[1:], committed[-1:]])
    for leg in legs_not_followed(track.path, committed, ends, 0)[:1]:
        text = "leaves the path that it is committed to"
        yield Violation(Rule.FACTS, None, track.hoist.id, int(committed[leg, 0]), text)


def stays_in_reach(track: HoistTrack) -> Iterator[Violation]:
    (low_mm, high_mm), path = track.hoist.reach_mm, open_part(track)
    outside = (path[1:, 1] < low_mm) | (path[1:, 1] > high_mm)
    for time_ms, position_mm in path[1:][outside & (np.diff(path[:, 1]) != 0)]:
        text = f"goes to {metres(position_mm)}, out of its reach of {metres(low_mm)} to {metres(high_mm)}"
        yield track.violation(Rule.REACH, time_ms, text)


def keeps_to_the_rail_speed(track: HoistTrack) -> Iterator[Violation]:
    path, speed_um_s = open_part(track), track.rail.speed_um_s
    span_ms, length_mm = np.diff(path[:, 0]), np.abs(np.diff(path[:, 1]))
    too_fast = span_ms < -(-length_mm * 1_000_000 // speed_um_s)
    if track.slack_mm:
        too_fast &= _gains_more_than_rounding(
            np.diff(path[:, 1]), span_ms * (speed_um_s / 1e6), track.slack_mm
        )
    for leg in np.flatnonzero(too_fast):
        text = (
            f"travels {metres(length_mm[leg])} in {seconds(span_ms[leg])}, "
            f"faster than the rail's {speed_um_s / 1e6:g} m/s"
        )
        yield track.violation(Rule.SPEED, path[leg, 0], text)


def follows_its_loaded_moves(track: HoistTrack) -> Iterator[Violation]:
    corners = track.moves.take([START, FROM_MM, DEPART, FROM_MM, ARRIVE, TO_MM, END, TO_MM], 1).reshape(
        -1, 4, 2
    )
    doubtful = np.flatnonzero(~are_rows_of(track.path, corners))  # Most paths hold each move as it is.
    if not len(doubtful):
        return
    starts, ends = corners[doubtful, :-1].reshape(-1, 2), corners[doubtful, 1:].reshape(-1, 2)
    legs = legs_not_followed(track.path, starts, ends, track.slack_mm)
    for leg in legs[np.unique(legs // 3, return_index=True)[1]]:
        (start_ms, from_mm), (end_ms, to_mm) = starts[leg], ends[leg]
        where = f"at {metres(to_mm)}" if from_mm == to_mm else f"from {metres(from_mm)} to {metres(to_mm)}"
        text = f"must {_PHASES[leg % 3]} {where} until {seconds(end_ms)}, but its path does not"
        yield Violation(
            Rule.RAILED_MOVE, track.job_id(doubtful[leg // 3]), track.hoist.id, int(start_ms), text
        )


def keeps_its_stands(track: HoistTrack, stands: Sequence[Stand]) -> Iterator[Violation]:
    """A stand that the hoist cannot get to in time holds from when it can be there."""
    free_ms = track.free_from_ms
    at_mm = track.hoist.home_mm if track.committed is None else int(track.committed[-1, 1])
    for stand in sorted((s for s in stands if s.hoist == track.hoist.id), key=lambda s: s.start_ms):
        start_ms = max(
            stand.start_ms, free_ms + least_run_ms(track.line, track.rail.id, at_mm, stand.position_mm)
        )
        if start_ms < stand.end_ms:
            free_ms, at_mm = stand.end_ms, stand.position_mm
            rest = np.array([[start_ms, stand.position_mm], [stand.end_ms, stand.position_mm]])
            if len(legs_not_followed(track.path, rest[:1], rest[1:], track.slack_mm)):
                text = f"must stand at {metres(stand.position_mm)} until {seconds(stand.end_ms)}"
                yield Violation(Rule.STAND, None, track.hoist.id, start_ms, text)


def neighbours_keep_clear(left: HoistTrack, right: HoistTrack) -> Iterator[Violation]:
    """The gap is least at a row of one path, where that position is whole, so rounding the other is exact."""
    (left_ms, left_mm), (right_ms, right_mm) = left.path.T, right.path.T
    times_ms = np.concatenate([left_ms, right_ms])
    gap_mm = np.concatenate(
        [bounds_mm(right.path, left_ms)[0] - left_mm, right_mm - bounds_mm(left.path, right_ms)[1]]
    )
    too_close = gap_mm < left.rail.clearance_mm - left.slack_mm
    too_close &= times_ms > min(left.free_from_ms, right.free_from_ms)
    if not too_close.any():
        return
    order = np.argsort(times_ms, kind="stable")
    times_ms, gap_mm, too_close = times_ms[order], gap_mm[order], too_close[order]
    for first, stop in np.flatnonzero(np.diff(too_close, prepend=False, append=False)).reshape(-1, 2):
        worst = first + np.argmin(gap_mm[first:stop])
        how = f"is only {metres(gap_mm[worst])} from" if gap_mm[worst] >= 0 else "has run through"
        text = f"{how} {right.hoist.id}; the rail's clearance is {metres(left.rail.clearance_mm)}"
        yield left.violation(Rule.CLEARANCE, times_ms[worst], text)


def open_part(track: HoistTrack) -> HoistPath:
    """The path from the last row that is committed."""
    if track.committed is None:
        return track.path
    if np.array_equal(track.path[: len(track.committed)], track.committed):
        return track.path[len(track.committed) - 1 :]
    return np.concatenate([track.committed[-1:], track.path[track.path[:, 0] > track.free_from_ms]])


def _gains_more_than_rounding(
    steps_mm: NDArray[np.int64], allowed_mm: NDArray[np.float64], slack_mm: int
) -> NDArray[np.bool_]:
    """Judges every run of legs together, so that many short legs cannot each claim the slack."""
    gains = np.zeros(len(steps_mm), np.bool_)
    for direction in (1, -1):
        lead_mm = np.concatenate([[0], np.cumsum(direction * steps_mm - allowed_mm)])
        gains |= (lead_mm - np.minimum.accumulate(lead_mm))[1:] > slack_mm
    return gains
