"""Builds the timelines of a situation: free windows, less what is booked and committed."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from controller.model.line import FixedTimeHoist, RailedHoist
from controller.model.physics import travel_ms
from controller.model.plan import JobPlan
from controller.model.situation import Situation
from controller.model.units import NEVER_MS, Window
from controller.scheduling.jit.kernels import Ints, Table, table
from controller.scheduling.tables.job_tables import Batch
from controller.scheduling.tables.line_tables import NONE, Numbering, no_known_gaps
from controller.scheduling.tables.timelines import HOLD, Timelines, book_uses

PLANNED_ANEW = -NEVER_MS  # As the leave of a booked visit: the stay is part of the batch, so is not booked.


class _Uses(NamedTuple):
    numbering: Numbering
    rows: Ints
    longest_move_ms: int


_known_uses: WeakKeyDictionary[JobPlan, _Uses] = WeakKeyDictionary()


def timelines_of(numbering: Numbering, situation: Situation, batch: Batch, visits: Counter[str]) -> Timelines:
    """The lists have room for the batch, which makes so many visits to each process."""
    booked = [_uses_of(numbering, plan) for plan in situation.booked]
    uses = np.concatenate([np.empty((0, 3), np.int64), *(plan.rows for plan in booked)])
    longest_ms = max([int(batch.moves["duration_ms"].max(initial=0)), *(u.longest_move_ms for u in booked)])
    margins_ms = situation.margins.move_ms * len(numbering.hoists)
    holds = _holds(numbering, situation, longest_ms + margins_ms + 1)

    free = [_open_ended(item.free, situation.start_ms) for item in (*numbering.stations, *numbering.hoists)]
    free += [[] for _ in numbering.line.rails]
    sizes = np.array([len(windows) for windows in free], np.int64)
    new_uses = [visits[station.process] for station in numbering.stations]
    new_uses += [len(batch.steps) * isinstance(hoist, FixedTimeHoist) for hoist in numbering.hoists]
    new_uses += [len(batch.steps) for _ in numbering.line.rails]
    room = sizes + np.bincount(uses[:, 0], minlength=len(free)) + new_uses + 1
    first = np.cumsum(room) - room
    rows = np.empty((room.sum(), 2), np.int64)
    for row, windows in zip(first.tolist(), free, strict=True):
        if windows:
            rows[row : row + len(windows)] = windows

    equipment = numbering.equipment._replace(
        hoists=_hoists(numbering, situation, batch), known_gaps=no_known_gaps()
    )
    sway_ms = longest_ms + numbering.crossing_ms + margins_ms + 1
    timelines = Timelines(equipment, rows, first, first + sizes, holds, sway_ms)
    book_uses(timelines, uses[np.argsort(uses[:, 1], kind="stable")])
    return timelines


def _open_ended(free: tuple[Window, ...], start_ms: int) -> list[Window]:
    """A window that is already open starts long ago, so that no margin is kept from its start."""
    windows: list[Window] = []
    for low_ms, high_ms in sorted(free):
        if high_ms >= start_ms and not (windows and high_ms < windows[-1][1]):
            windows.append((-NEVER_MS if low_ms <= start_ms else low_ms, high_ms))
    return windows


def _hoists(numbering: Numbering, situation: Situation, batch: Batch) -> Table:
    hoists = numbering.equipment.hoists.copy()
    hoists["ready_ms"] = situation.start_ms
    for hoist, path in situation.committed.items():
        if hoist in numbering.hoist_number and len(path):
            hoists["ready_ms"][numbering.hoist_number[hoist]] = max(situation.start_ms, path[-1, 0])
    if not situation.margins.move_ms and not batch.moves["duration_ms"].any():
        hoists["never_busy"] = (hoists["rail"] == NONE) & (hoists["approach_ms"] == 0)
    return hoists


def _holds(numbering: Numbering, situation: Situation, busy_ms: int) -> Table:
    rows = []
    for number, hoist in enumerate(numbering.hoists):
        if not isinstance(hoist, RailedHoist):
            continue
        speed_um_s = numbering.line.rail[hoist.rail].speed_um_s
        stations_mm = numbering.equipment.position_mm[numbering.equipment.hoists[number]["rail"]]
        some_mm = int(stations_mm[np.abs(stations_mm).argmax()])
        for start_ms, end_ms, from_mm, to_mm in _stretches(hoist, situation):
            # A hoist may stand beyond the last station, where the crossing time does not cover it.
            away_ms = travel_ms(max(abs(from_mm - some_mm), abs(to_mm - some_mm)), speed_um_s)
            sway_ms = busy_ms + numbering.crossing_ms + away_ms
            rows.append((number, start_ms, end_ms - start_ms, from_mm, to_mm, sway_ms))
    return table(rows, HOLD)


def _stretches(hoist: RailedHoist, situation: Situation) -> Iterator[tuple[int, int, int, int]]:
    path = situation.committed.get(hoist.id)
    points = [[situation.start_ms, hoist.home_mm]] if path is None or not len(path) else path.tolist()
    points.append([max(situation.start_ms, points[-1][0]), points[-1][1]])
    for (start_ms, from_mm), (end_ms, to_mm) in pairwise(points):
        if end_ms >= situation.start_ms:
            yield start_ms, end_ms, from_mm, to_mm
    for stand in situation.stands:
        if stand.hoist == hoist.id and stand.end_ms >= situation.start_ms:
            yield stand.start_ms, stand.end_ms, stand.position_mm, stand.position_mm


def _uses_of(numbering: Numbering, plan: JobPlan) -> _Uses:
    known = _known_uses.get(plan)
    if known is None or known.numbering is not numbering:
        known = _known_uses[plan] = _list_uses(numbering, plan)
    return known


def _list_uses(numbering: Numbering, plan: JobPlan) -> _Uses:
    stations, hoists = len(numbering.stations), len(numbering.hoists)
    rows: list[tuple[int, int, int]] = []
    lower_ms = longest_ms = 0
    for index, (visit, step) in enumerate(zip(plan.visits, plan.job.steps, strict=False)):
        station, taken_ms = numbering.station_number[visit.station], visit.enter_ms - lower_ms
        lift_ms, lower_ms = handling_ms(numbering, visit.hoist, step.drip_ms)
        if not numbering.stations[station].buffer and visit.leave_ms != PLANNED_ANEW:
            rows.append((station, taken_ms, max(taken_ms, visit.leave_ms + lift_ms)))
        number = numbering.hoist_number.get(visit.hoist or "")
        if number is None or index + 1 == len(plan.visits):
            continue
        hoist, after = numbering.hoists[number], plan.visits[index + 1]
        if isinstance(hoist, FixedTimeHoist):
            called_ms = visit.leave_ms - hoist.approach_ms
            rows.append((stations + number, called_ms, max(called_ms, after.enter_ms)))
        elif index + 1 >= plan.settled:  # A settled move is part of the hoist's committed path.
            kind = numbering.kind(number, station, numbering.station_number[after.station], step.drip_ms)
            rail = numbering.line.rails.index(numbering.line.rail[hoist.rail])
            rows.append((stations + hoists + rail, visit.leave_ms, kind))
            longest_ms = max(longest_ms, after.enter_ms - visit.leave_ms)
    return _Uses(numbering, np.array(rows, np.int64).reshape(-1, 3), longest_ms)


def handling_ms(numbering: Numbering, hoist_id: str | None, drip_ms: int) -> tuple[int, int]:
    """For how long a move takes up the station that it leaves, and the one that it enters."""
    hoist = numbering.line.hoist.get(hoist_id or "")
    if isinstance(hoist, RailedHoist):
        return hoist.lift_ms + drip_ms, hoist.lower_ms
    if hoist is not None or hoist_id is None or not numbering.line.rails:
        return 0, 0
    # The hoist has failed and left the line, so its times are not known. Those of the slowest stand in.
    hoists = numbering.equipment.hoists
    return int(hoists["lift_ms"].max(initial=0)) + drip_ms, int(hoists["lower_ms"].max(initial=0))
