"""Builds the timelines of a situation: free windows, less what is booked and committed."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from controller.model import physics
from controller.model.line import FixedTimeHoist, RailedHoist
from controller.model.plan import JobPlan
from controller.model.situation import Situation
from controller.model.units import NEVER_MS, Window
from controller.scheduling.jit.kernels import Ints, Table, table
from controller.scheduling.motion.duties import committed_path, committed_speeds_um_s, stands_ahead
from controller.scheduling.motion.envelopes import drive_of
from controller.scheduling.tables.claims import HOLD
from controller.scheduling.tables.job_tables import Batch
from controller.scheduling.tables.line_tables import NONE, Numbering, no_known_gaps
from controller.scheduling.tables.timelines import Timelines, book_uses

PLANNED_ANEW = -NEVER_MS  # As the leave of a booked visit: the stay is part of the batch, so is not booked.


class _Uses(NamedTuple):
    numbering: Numbering
    rows: Ints  # Of a list's number, a start, an end or a kind, and the index of the visit.
    longest_move_ms: int


_known_uses: WeakKeyDictionary[JobPlan, _Uses] = WeakKeyDictionary()
_NO_USES = np.empty((0, 4), np.int64)


def timelines_of(numbering: Numbering, situation: Situation, batch: Batch, visits: Counter[str]) -> Timelines:
    """All that is booked. The lists have room for the batch, which makes so many visits to each process."""
    booked = [_uses_of(numbering, plan) for plan in situation.booked]
    longest_ms = max([int(batch.moves["duration_ms"].max(initial=0)), *(u.longest_move_ms for u in booked)])
    room = [visits[station.process] for station in numbering.stations]
    room += [len(batch.steps) * isinstance(hoist, FixedTimeHoist) for hoist in numbering.hoists]
    room += [len(batch.steps) for _ in numbering.line.rails]
    uses = np.concatenate(
        [_NO_USES, *(plan.rows for plan in booked), _carrier_uses(numbering, situation, len(room))]
    )
    timelines = _timelines(numbering, situation, uses, longest_ms, [*room, len(batch.jobs)])
    if not situation.margins.move_ms and not batch.moves["duration_ms"].any():
        hoists = timelines.equipment.hoists
        hoists["never_busy"] = (hoists["rail"] == NONE) & (hoists["approach_ms"] == 0)
    return timelines


def settled_timelines(numbering: Numbering, situation: Situation) -> Timelines:
    """Only what a repair cannot move: the uses whose end is a fact too, unlike a load's present stay."""
    facts = [_NO_USES]
    for plan in situation.booked:
        if plan.settled:
            rows = _uses_of(numbering, plan).rows
            facts.append(rows[rows[:, 3] < plan.settled - (plan.settled < len(plan.job.steps))])
    uses = np.concatenate(facts)
    uses[uses[:, 1] <= situation.start_ms, 1] = 1 - NEVER_MS
    recipes = {id(plan.job.steps): plan.job.steps for plan in situation.booked}
    drip_ms = max((step.drip_ms for steps in recipes.values() for step in steps), default=0)
    return _timelines(numbering, situation, uses, physics.longest_move_ms(numbering.line) + drip_ms, 0)


def _carrier_uses(numbering: Numbering, situation: Situation, number: int) -> Ints:
    rows = [
        (number, -NEVER_MS if plan.settled else plan.start_ms, plan.end_ms + situation.margins.move_ms, 0)
        for plan in (() if numbering.line.carriers is None else situation.booked)
        if plan.end_ms > PLANNED_ANEW
    ]
    return np.array(rows, np.int64).reshape(-1, 4)


def _timelines(
    numbering: Numbering, situation: Situation, uses: Ints, longest_move_ms: int, room: list[int] | int
) -> Timelines:
    free = [_open_ended(item.free, situation.start_ms) for item in (*numbering.stations, *numbering.hoists)]
    free += [[] for _ in range(len(numbering.line.rails) + 1)]
    sizes = np.array([len(windows) for windows in free], np.int64)
    lengths = sizes + np.bincount(uses[:, 0], minlength=len(free)) + room + 1
    first = np.cumsum(lengths) - lengths
    rows = np.empty((lengths.sum(), 2), np.int64)
    for row, windows in zip(first.tolist(), free, strict=True):
        if windows:
            rows[row : row + len(windows)] = windows
    equipment = numbering.equipment._replace(
        hoists=numbering.equipment.hoists.copy(), known_gaps=no_known_gaps()
    )
    equipment.hoists["ready_ms"] = situation.start_ms
    sway_ms = longest_move_ms + numbering.crossing_ms + situation.margins.move_ms * len(numbering.hoists) + 1
    holds, runs_ms = _holds(numbering, situation, sway_ms, equipment.hoists)
    carriers = NONE if numbering.line.carriers is None else numbering.line.carriers
    timelines = Timelines(equipment, rows, first, first + sizes, holds, runs_ms, sway_ms, carriers)
    book_uses(timelines, uses[np.argsort(uses[:, 1], kind="stable")])
    return timelines


def _open_ended(free: tuple[Window, ...], start_ms: int) -> list[Window]:
    """A window that is already open starts long ago, so that no margin is kept from its start."""
    windows: list[Window] = []
    for low_ms, high_ms in sorted(free):
        if high_ms >= start_ms and not (windows and high_ms < windows[-1][1]):
            windows.append((-NEVER_MS if low_ms <= start_ms else low_ms, high_ms))
    return windows


def _holds(numbering: Numbering, situation: Situation, sway_ms: int, hoists: Table) -> tuple[Table, Ints]:
    """The holds and their runs. It also sets when each railed hoist is ready."""
    line, rows, runs_ms = numbering.line, [], [np.empty((0, 2, len(numbering.stations)), np.int64)]
    for number, hoist in enumerate(numbering.hoists):
        if not isinstance(hoist, RailedHoist):
            continue
        hoists[number]["ready_ms"] = max(situation.start_ms, committed_path(hoist, situation)[-1, 0])
        stations_mm = numbering.equipment.position_mm[hoists[number]["rail"]].tolist()
        some_mm, stretches = max(stations_mm, key=abs), list(_stretches(numbering, hoist, situation))
        for start_ms, end_ms, from_mm, to_mm, *envelope in stretches:
            # A hoist may stand beyond the last station, where the crossing time does not cover it.
            away_ms = sway_ms + max(physics.run_ms(line, hoist.rail, some_mm, mm) for mm in (from_mm, to_mm))
            rows.append(
                (number, start_ms, end_ms - start_ms, from_mm, to_mm, *envelope, away_ms, end_ms + away_ms)
            )
        onward_ms = physics.run_table_ms(line, hoist.rail, [held[3] for held in stretches], stations_mm)
        back_ms = physics.run_table_ms(line, hoist.rail, stations_mm, [held[2] for held in stretches])
        runs_ms.append(np.stack([onward_ms, back_ms.T], axis=1))
    return table(rows, HOLD), np.ascontiguousarray(np.concatenate(runs_ms))


def _stretches(numbering: Numbering, hoist: RailedHoist, situation: Situation) -> Iterator[tuple[int, ...]]:
    """Their times and places, then their top speeds and pads."""
    points, drive = committed_path(hoist, situation).tolist(), drive_of(numbering.line, hoist.id)
    points.append([max(situation.start_ms, points[-1][0]), points[-1][1]])
    speeds_um_s = committed_speeds_um_s(numbering.line, hoist, situation)
    for row, ((start_ms, from_mm), (end_ms, to_mm)) in enumerate(pairwise(points)):
        if end_ms >= situation.start_ms:
            yield (
                start_ms,
                end_ms,
                from_mm,
                to_mm,
                speeds_um_s[row],
                0,
                drive.trail_ms * (row + 2 == len(points)),
            )
    for stand in stands_ahead(numbering.line, hoist, situation):
        at_mm = stand.position_mm
        yield stand.start_ms, stand.end_ms, at_mm, at_mm, drive.speed_um_s, drive.lead_ms, drive.trail_ms


def _uses_of(numbering: Numbering, plan: JobPlan) -> _Uses:
    known = _known_uses.get(plan)
    if known is None or known.numbering is not numbering:
        known = _known_uses[plan] = _list_uses(numbering, plan)
    return known


def _list_uses(numbering: Numbering, plan: JobPlan) -> _Uses:
    stations, hoists, longest_ms = len(numbering.stations), len(numbering.hoists), 0
    rows: list[tuple[int, int, int, int]] = []
    stays = list(zip(plan.visits, physics.station_holds(numbering.line, plan), strict=False))
    for index, (visit, (taken_ms, gone_ms)) in enumerate(stays):
        station, number = (
            numbering.station_number[visit.station],
            numbering.hoist_number.get(visit.hoist or ""),
        )
        if not numbering.stations[station].buffer and visit.leave_ms != PLANNED_ANEW:
            if rest_ms := numbering.stations[
                station
            ].recovery_ms:  # The load's own return need not wait for it.
                returns = (taken for v, (taken, _) in stays[index + 1 :] if v.station == visit.station)
                taken_ms, gone_ms = taken_ms - rest_ms, min([gone_ms + rest_ms, *returns])
            rows.append((station, taken_ms, max(taken_ms, gone_ms), index))
        if number is None or index + 1 == len(plan.visits):
            continue
        hoist, after = numbering.hoists[number], plan.visits[index + 1]
        if isinstance(hoist, FixedTimeHoist):
            called_ms = visit.leave_ms - int(numbering.equipment.hoists[number]["approach_ms"])
            rows.append((stations + number, called_ms, max(called_ms, after.enter_ms), index))
        elif index + 1 >= plan.settled:  # A settled move is part of the hoist's committed path.
            target, drip_ms = numbering.station_number[after.station], plan.job.steps[index].drip_ms
            rail_list = stations + hoists + numbering.line.rails.index(numbering.line.rail[hoist.rail])
            rows.append((rail_list, visit.leave_ms, numbering.kind(number, station, target, drip_ms), index))
            longest_ms = max(longest_ms, after.enter_ms - visit.leave_ms)
    return _Uses(numbering, np.array(rows, np.int64).reshape(-1, 4), longest_ms)
