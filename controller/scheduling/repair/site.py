"""All that a repair cannot move: free windows, settled uses, committed paths and stands."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from controller.model.line import FixedTimeHoist, RailedHoist
from controller.model.physics import travel_ms
from controller.model.plan import JobPlan
from controller.model.situation import Situation
from controller.model.units import NEVER_MS, Window, cut_windows
from controller.scheduling.jit.checked import inlined, inner
from controller.scheduling.jit.kernels import Ints, Row, Table, record, table
from controller.scheduling.motion.gaps import Motion, motion_gap
from controller.scheduling.motion.paths import committed_path, stands_ahead
from controller.scheduling.repair.harm import ORDINARY, SAFE
from controller.scheduling.tables.build_timelines import handling_ms
from controller.scheduling.tables.line_tables import Equipment, Numbering, motion_of, no_known_gaps
from controller.scheduling.tables.timelines import END, first_from

# A stretch of a railed hoist's path that is fixed. No move that starts after `clear_ms` can clash with it.
_HOLD = record("hoist", "start_ms", "duration_ms", "from_mm", "to_mm", "clear_ms")

# A longer wait for a window or a stand is a change of plan, and no mere delay.
PATIENCE_MS = 120_000


class Site(NamedTuple):
    """Stations and hoists share one numbering here, stations first."""

    equipment: Equipment
    windows: Ints
    first_window: Ints
    holds: Table
    weight: Ints  # Of an overstay, by station.
    is_dry: Ints  # Whether a station is a buffer that is not marked safe.
    start_ms: int
    margin_ms: int
    sway_ms: int  # Moves whose starts are further apart than this never clash.


def site_of(numbering: Numbering, situation: Situation) -> Site:
    settled: defaultdict[int, list[Window]] = defaultdict(list)
    for plan in situation.booked:
        for number, start_ms, end_ms in _settled_uses(numbering, plan) if plan.settled else ():
            settled[number].append((-NEVER_MS if start_ms <= situation.start_ms else start_ms, end_ms))
    free = [
        cut_windows(_windows_ahead(item.free, situation.start_ms), settled[number])
        for number, item in enumerate((*numbering.stations, *numbering.hoists))
    ]
    hoists = numbering.equipment.hoists.copy()
    hoists["ready_ms"] = [
        max(situation.start_ms, committed_path(hoist, situation)[-1, 0])
        if isinstance(hoist, RailedHoist)
        else situation.start_ms + hoist.approach_ms
        for hoist in numbering.hoists
    ]
    return Site(
        numbering.equipment._replace(hoists=hoists, known_gaps=no_known_gaps()),
        np.array([window for windows in free for window in windows], np.int64).reshape(-1, 2),
        np.cumsum([0, *map(len, free)], dtype=np.int64),
        table(list(_holds(numbering, situation)), _HOLD),
        np.array([SAFE if s.safe or s.buffer else ORDINARY for s in numbering.stations], np.int64),
        np.array([s.buffer and not s.safe for s in numbering.stations], np.int64),
        situation.start_ms,
        situation.margins.move_ms,
        _sway_ms(numbering, situation),
    )


def _windows_ahead(free: tuple[Window, ...], start_ms: int) -> tuple[Window, ...]:
    """A window that is already open starts long ago, so that it holds planned times that are in the past."""
    return tuple((-NEVER_MS if low <= start_ms else low, high) for low, high in free if high >= start_ms)


def _settled_uses(numbering: Numbering, plan: JobPlan) -> Iterator[tuple[int, int, int]]:
    """The uses whose end is a fact too. A load's present stay is not one of them."""
    lower_ms = 0
    for index in range(plan.settled - (plan.settled < len(plan.job.steps))):
        visit, taken_ms = plan.visits[index], plan.visits[index].enter_ms - lower_ms
        carrier = visit.hoist if index + 1 < len(plan.visits) else None
        lift_ms, lower_ms = handling_ms(numbering, carrier, plan.job.steps[index].drip_ms)
        if not numbering.line.station[visit.station].buffer:
            yield numbering.station_number[visit.station], taken_ms, max(taken_ms, visit.leave_ms + lift_ms)
        if isinstance(hoist := numbering.line.hoist.get(carrier or ""), FixedTimeHoist):
            number = len(numbering.stations) + numbering.hoist_number[hoist.id]
            yield number, visit.leave_ms - hoist.approach_ms, plan.visits[index + 1].enter_ms


def _holds(numbering: Numbering, situation: Situation) -> Iterator[tuple[int, ...]]:
    line = numbering.line
    for number, hoist in enumerate(numbering.hoists):
        if not isinstance(hoist, RailedHoist):
            continue
        rail, places = line.rail[hoist.rail], len(line.hoists_by_rail[hoist.rail])
        stations_mm = [s.position_mm[rail.id] for s in line.stations if rail.id in s.position_mm]
        points = committed_path(hoist, situation).tolist()
        stretches = [pair for pair in pairwise(points) if pair[1][0] >= situation.start_ms] or [
            points[-1:] * 2
        ]
        for stand in stands_ahead(line, hoist, situation):
            stretches.append(((stand.start_ms, stand.position_mm), (stand.end_ms, stand.position_mm)))
        for (start_ms, from_mm), (end_ms, to_mm) in stretches:
            span_mm = max(from_mm, to_mm, *stations_mm) - min(from_mm, to_mm, *stations_mm)
            away_ms = travel_ms(span_mm + places * rail.clearance_mm, rail.speed_um_s)
            clear_ms = end_ms + away_ms + places * situation.margins.move_ms
            yield number, start_ms, end_ms - start_ms, from_mm, to_mm, clear_ms


def _sway_ms(numbering: Numbering, situation: Situation) -> int:
    recipes = {id(plan.job.steps): plan.job.steps for plan in situation.booked}
    drip_ms = max((step.drip_ms for steps in recipes.values() for step in steps), default=0)
    hoists, crossing_ms = numbering.equipment.hoists, numbering.crossing_ms
    loaded_ms = crossing_ms * hoists["speed_um_s"] // np.maximum(hoists["loaded_speed_um_s"], 1)
    move_ms = hoists["lift_ms"] + loaded_ms + hoists["lower_ms"] + hoists["transfer_ms"]
    return int(move_ms.max(initial=0)) + drip_ms + crossing_ms + len(hoists) * situation.margins.move_ms + 1


@inlined
def hoist_number(site: Site, hoist: int) -> int:
    return len(site.weight) + hoist


@inner
def window_until(site: Site, number: int, end_ms: int) -> int:
    """The first window of a station or hoist that lasts until then, or -1."""
    stop = site.first_window[number + 1]
    window = first_from(site.windows, site.first_window[number], stop, END, min(end_ms, NEVER_MS))
    return window if window < stop else -1


@inner
def hold_gap(site: Site, hold: Row, kind: int) -> tuple[int, int, int]:
    """The open interval of start times that the hold forbids to a move, and the margin to keep from it."""
    number, motion = motion_of(site.equipment, kind)
    holder, hoist = site.equipment.hoists[hold["hoist"]], site.equipment.hoists[number]
    if holder["rail"] != hoist["rail"]:
        return 0, 0, 0
    held = Motion(hold["from_mm"], hold["to_mm"], 0, hold["duration_ms"], 0)
    places = hoist["place"] - holder["place"]
    low_ms, high_ms = motion_gap(held, motion, places, hoist["speed_um_s"], hoist["clearance_mm"], 0)
    return hold["start_ms"] + low_ms, hold["start_ms"] + high_ms, abs(places) * site.margin_ms
