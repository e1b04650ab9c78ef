"""Where the hoists will be when their open commands have run, which is what a repair starts from."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise, permutations

import numpy as np

from controller.model.line import Line, RailedHoist
from controller.model.physics import has_envelopes, run_ms
from controller.model.plan import HoistPath
from controller.model.situation import Stand
from controller.model.units import NEVER_MS, Window
from controller.supervision.commands.delivery import is_overdue
from controller.supervision.state import LineState
from controller.supervision.state.learned_margins import margins_in_force

Rows = list[tuple[int, int]]


@dataclass(frozen=True, eq=False)
class Commitments:
    """What the open commands bind the line to."""

    line: Line  # As it can be used.
    unsure: frozenset[str]  # The jobs that cannot be planned.
    committed: Mapping[str, HoistPath]
    stands: tuple[Stand, ...]


def foresee_commitments(
    state: LineState, line: Line, unsure: frozenset[str], foreseen: Mapping[str, Window], start_ms: int
) -> Commitments | None:
    """None while the commands that stand would not leave the hoists clear of each other."""
    committed: dict[str, HoistPath] = {}
    stands: list[Stand] = []
    for rail in line.rails:
        row = line.hoists_by_rail[rail.id]
        paths = [_commanded_rows(state, hoist, foreseen, start_ms) for hoist in row]
        if any(right[-1][1] - left[-1][1] < rail.clearance_mm for left, right in combinations(paths, 2)):
            return None
        for place, hoist in enumerate(row):
            # Nobody knows where on its way an overdue hoist is.
            if any(is_overdue(state, released) for released in state.commands.to(hoist.id)):
                for neighbour in paths[max(0, place - 1) : place + 2]:
                    _stand_until(neighbour, paths[place][-1][0])
        _keep_out_of_the_way(paths, rail.clearance_mm, has_envelopes(line, rail.id))
        stands += _park_for_maintenance(state, line, row, paths)
        committed |= {h.id: np.array(rows, np.int64) for h, rows in zip(row, paths, strict=True)}
    return Commitments(line, unsure, committed, tuple(stands))


def _commanded_rows(
    state: LineState, hoist: RailedHoist, foreseen: Mapping[str, Window], start_ms: int
) -> Rows:
    rows: Rows = []
    for released in state.commands.to(hoist.id):
        if stroke := released.action.stroke:
            for time_ms, position_mm in stroke.corners(*foreseen[released.id]):
                if not rows or time_ms > rows[-1][0]:
                    rows.append((time_ms, position_mm))
                elif position_mm != rows[-1][1]:
                    rows.append((rows[-1][0] + 1, position_mm))
    if not rows or rows[0][0] > state.now_ms:
        rows.insert(0, (state.now_ms, rows[0][1] if rows else state.equipment.position_mm(hoist.id)))
    _stand_until(rows, start_ms)
    return rows


def _stand_until(rows: Rows, time_ms: int) -> None:
    if time_ms > rows[-1][0]:
        rows.append((time_ms, rows[-1][1]))


def _keep_out_of_the_way(paths: list[Rows], clearance_mm: int, envelopes: bool = False) -> None:
    """A hoist is not free while a neighbour's foreseen path still crosses its place."""
    for (place, rows), (other_place, other) in permutations(enumerate(paths), 2):
        limit_mm = rows[-1][1] + (other_place - place) * clearance_mm
        _stand_until(rows, _passed_ms(other, limit_mm, 1 if other_place > place else -1, envelopes))


def _passed_ms(rows: Rows, limit_mm: int, side: int, envelopes: bool) -> int:
    """From when a path that ends on one side of a limit stays there. A drive may be late in its run."""
    for (start_ms, from_mm), (end_ms, to_mm) in reversed(list(pairwise(rows))):
        if (short_mm := side * (limit_mm - from_mm)) > 0:
            return end_ms if envelopes else start_ms - short_mm * (start_ms - end_ms) // abs(to_mm - from_mm)
    return 0


def _park_for_maintenance(
    state: LineState, line: Line, row: tuple[RailedHoist, ...], paths: list[Rows]
) -> list[Stand]:
    """An unavailable hoist stands at home. If it cannot get there in time, it stays where it is."""
    unavailable = (state.equipment[hoist.id].unavailable(state.now_ms) for hoist in row)
    periods = sorted((period, place) for place, own in enumerate(unavailable) for period in own)
    for (start_ms, end_ms), place in periods * len(periods):
        if end_ms < NEVER_MS and not _can_be_home(state, line, row, paths, place, start_ms):
            _stand_until(paths[place], end_ms)
    return [
        Stand(row[place].id, row[place].home_mm, start_ms, end_ms)
        for (start_ms, end_ms), place in periods
        if _can_be_home(state, line, row, paths, place, start_ms)
    ]


def _can_be_home(
    state: LineState, line: Line, row: tuple[RailedHoist, ...], paths: list[Rows], place: int, by_ms: int
) -> bool:
    hoist, rail = row[place], line.rail[row[place].rail]
    low_mm, high_mm = line.usable_reach_mm[hoist.id]
    margin_ms, waited_ms = len(row) * (margins_in_force(state).move_ms + 2), 0
    for other_place, limit_mm in room_for(line, hoist, hoist.home_mm):
        rows, apart = paths[other_place], other_place - place
        if apart and all((position_mm - limit_mm) * apart >= 0 for _, position_mm in rows):
            continue
        clear_ms = max(rows[-1][0], waited_ms) + run_ms(line, rail.id, rows[-1][1], limit_mm)
        if clear_ms + margin_ms > by_ms:
            return False
        waited_ms = clear_ms if has_envelopes(line, rail.id) else 0
    return low_mm <= hoist.home_mm <= high_mm


def room_for(line: Line, hoist: RailedHoist, goal_mm: int) -> list[tuple[int, int]]:
    """The nearest that each hoist of the rail may stand to this one's goal, by its place, farthest first."""
    row, rail = line.hoists_by_rail[hoist.rail], line.rail[hoist.rail]
    place, stops_mm = row.index(hoist), line.station_places_mm[rail.id] if rail.stop_at_stations else ()
    limits_mm = {place: goal_mm}
    for other in sorted(set(range(len(row))) - {place}, key=lambda other: abs(other - place)):
        side = 1 if other > place else -1
        least_mm = side * limits_mm[other - side] + rail.clearance_mm
        limits_mm[other] = side * min(
            (side * mm for mm in stops_mm if side * mm >= least_mm), default=least_mm
        )
    return sorted(limits_mm.items(), key=lambda item: (-abs(item[0] - place), item[0]))
