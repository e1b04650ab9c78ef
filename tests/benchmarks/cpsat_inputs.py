"""What the disjunctive model is built from: the ways to make each move, and bounds on each time."""

from collections import defaultdict
from functools import cache
from itertools import accumulate, pairwise, product, takewhile
from math import gcd
from typing import NamedTuple

import numba
import numpy as np

from controller.model.line import FixedTimeHoist
from controller.model.physics import move_phases, overhang_ms, run_ms
from controller.model.units import NEVER_MS
from controller.scheduling.motion.gaps import NO_GAP, Motion, motion_gap


@numba.njit
def _motion_gap(first, second, places, speed_um_s, clearance_mm):
    return motion_gap(first, second, places, speed_um_s, clearance_mm)


class Way(NamedTuple):
    """One way to make a move. `lift_ms` and `lower_ms` are the parts of it that hold a tank."""

    hoist: str
    source: str
    target: str
    duration_ms: int
    lift_ms: int
    lower_ms: int
    motion: Motion | None


class Inputs:
    def __init__(self, line, plans):
        self.line, self.plans = line, plans
        self.horizon_ms = max(plan.end_ms for plan in plans)
        self.gap_ms = cache(self._gap_ms)
        ways_between = cache(self._ways_between)
        self.ways = {
            plan: [ways_between(a.process, a.drip_ms, b.process) for a, b in pairwise(plan.job.steps)]
            for plan in plans
        }
        self.queues = list(self._queues())
        # Node 0 is time zero. Each job's enter 0, leave 0, enter 1 and so on follow from its first node.
        *firsts, self.nodes = accumulate((2 * len(plan.visits) for plan in plans), initial=1)
        self.first_node = dict(zip(plans, firsts, strict=True))
        self._least_ms = self._longest_paths_ms()
        self.unit_ms = gcd(*(time_ms for time_ms in self._constants_ms() if time_ms < NEVER_MS)) or 1

    def offsets_ms(self, first, second):
        """The least and most time from one node to another."""
        return int(self._least_ms[second, first]), -int(self._least_ms[first, second])

    def home_delay_ms(self, way):
        """The soonest that a move can start, with every hoist coming from its home."""
        hoist = self.line.hoist[way.hoist]
        if way.motion is None:
            return hoist.approach_ms
        row = self.line.hoists_by_rail[hoist.rail]
        homes = (Way(h.id, "", "", 0, 0, 0, Motion(h.home_mm, h.home_mm, 0, 0, 0)) for h in row)
        return max(0, *(self.gap_ms(home, way)[1] for home in homes))

    def _gap_ms(self, first, second):
        hoists = self.line.hoist[first.hoist], self.line.hoist[second.hoist]
        if first.motion is None or second.motion is None or hoists[0].rail != hoists[1].rail:
            return NO_GAP
        rail, row = self.line.rail[hoists[0].rail], self.line.hoists_by_rail[hoists[0].rail]
        places = row.index(hoists[1]) - row.index(hoists[0])
        if places:
            return _motion_gap(first.motion, second.motion, places, rail.speed_um_s, rail.clearance_mm)
        there_ms = run_ms(self.line, rail.id, first.motion.to_mm, second.motion.from_mm)
        back_ms = run_ms(self.line, rail.id, second.motion.to_mm, first.motion.from_mm)
        return -second.duration_ms - back_ms, first.duration_ms + there_ms

    def _ways_between(self, process, drip_ms, next_process):
        line = self.line
        return tuple(
            self._way(hoist, source, target, drip_ms)
            for hoist in line.hoists
            for source in line.stations_by_process[process]
            for target in line.stations_by_process[next_process]
            if line.reaches(hoist, source) and line.reaches(hoist, target)
        )

    def _way(self, hoist, source, target, drip_ms):
        phases, motion = move_phases(self.line, hoist, source, target, drip_ms), None
        if not isinstance(hoist, FixedTimeHoist):
            ends_mm = source.position_mm[hoist.rail], target.position_mm[hoist.rail]
            motion = Motion(*ends_mm, phases.depart_ms, phases.run_ms, phases.lower_ms)
        lift_ms = overhang_ms(hoist, source, drip_ms)
        return Way(hoist.id, source.id, target.id, phases.duration_ms, lift_ms, phases.lower_ms, motion)

    def _queues(self):
        """Like jobs can swap names, so they keep the hint's order. Yields them, and the steps that keep it.

        Those steps are the first run of single tanks, in which no load can pass another.
        """
        alike = defaultdict(list)
        for plan in self.plans:
            alike[plan.job.steps, plan.job.earliest_ms].append(plan)
        for (steps, _), plans in alike.items():
            groups = [self.line.stations_by_process[step.process] for step in steps]
            single = [len(group) == 1 and not group[0].buffer for group in groups]
            first = single.index(True) if any(single) else 0
            plans.sort(key=lambda plan: (plan.visits[first].enter_ms, plan.visits[first].leave_ms))

            def in_order(index, plans=plans, single=single):
                visits = [plan.visits[index] for plan in plans]
                return single[index] and all(a.leave_ms <= b.enter_ms for a, b in pairwise(visits))

            yield plans, list(takewhile(in_order, range(first, len(steps))))

    def _links_ms(self):
        """Two nodes, and the least and most time from the first to the second."""
        for plan, first in self.first_node.items():
            yield 0, first, plan.job.earliest_ms, self.horizon_ms
            for index, step in enumerate(plan.job.steps):
                enter = first + 2 * index
                yield enter, enter + 1, step.min_ms, step.max_ms
                if durations_ms := [way.duration_ms for ways in self.ways[plan][index:][:1] for way in ways]:
                    yield enter + 1, enter + 2, min(durations_ms), max(durations_ms)
                else:
                    yield 0, enter + 1, 0, self.horizon_ms
        for plans, steps in self.queues:
            for (ahead, behind), index in product(pairwise(plans), steps):
                # The tank stays taken while one load is lifted out and the next is lowered in.
                lift_ms = min(
                    (way.lift_ms for ways in self.ways[ahead][index:][:1] for way in ways), default=0
                )
                lower_ms = min(way.lower_ms for way in self.ways[ahead][index - 1]) if index else 0
                leave, enter = self.first_node[ahead] + 2 * index + 1, self.first_node[behind] + 2 * index
                yield leave, enter, lift_ms + lower_ms, NEVER_MS

    def _longest_paths_ms(self):
        """At [b, a]: the least time from node a to node b that the links imply."""
        links = sorted(self._links_ms())
        arcs = [(a, b, least) for a, b, least, _ in links] + [(b, a, -most) for a, b, _, most in links[::-1]]
        least_ms = np.full((self.nodes, self.nodes), -NEVER_MS)
        np.fill_diagonal(least_ms, 0)
        while True:
            before_ms = least_ms.copy()
            for tail, head, length_ms in arcs:
                np.maximum(least_ms[head], least_ms[tail] + length_ms, out=least_ms[head])
            if np.array_equal(least_ms, before_ms):
                return least_ms

    def _constants_ms(self):
        for equipment in (*self.line.stations, *self.line.hoists):
            yield from (edge_ms for window in equipment.free for edge_ms in window)
        for plan in self.plans:
            yield plan.job.earliest_ms
            for step, visit in zip(plan.job.steps, plan.visits, strict=True):
                yield from (step.min_ms, step.max_ms, visit.enter_ms, visit.leave_ms)
        ways = {way for moves in self.ways.values() for options in moves for way in options}
        for way in ways:
            yield from (way.duration_ms, way.lift_ms, way.lower_ms, self.home_delay_ms(way))
            if way.motion:
                yield from (edge_ms for other in ways for edge_ms in self.gap_ms(way, other))
