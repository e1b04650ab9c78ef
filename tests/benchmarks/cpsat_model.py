"""A disjunctive CP-SAT model of jobs on a line.

Each visit picks a station and each move a hoist. Tanks and hoists are no-overlap resources, with a redundant
cumulative over parallel ones. On a rail, two moves that can meet get a literal for which goes first, and keep
the gap that their hoists and stations need. Times are in the largest unit that divides every constant.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise
from typing import NamedTuple

from ortools.sat.python import cp_model

from controller.model.plan import JobPlan, Visit
from controller.model.units import NEVER_MS
from controller.scheduling.motion.gaps import NO_GAP
from tests.benchmarks.cpsat_inputs import Inputs


class Time(NamedTuple):
    """A variable or linear expression, and its value in the hint."""

    value: object
    hint: int

    def plus(self, other, sign=1):
        if isinstance(other.value, int) and not other.value:
            return self
        return Time(self.value + sign * other.value, self.hint + sign * other.hint)


NO_TIME = Time(0, 0)


@dataclass(eq=False)
class Move:
    start: Time
    node: int
    ways: tuple
    chosen: dict  # A literal for each way.
    hinted: tuple
    hoists: dict  # A literal for each hoist.


class DisjunctiveModel:
    def __init__(self, line, plans):
        self.line, self.inputs, self.model = line, Inputs(line, plans), cp_model.CpModel()
        self.unit_ms, self.horizon = self.inputs.unit_ms, self.inputs.horizon_ms // self.inputs.unit_ms
        self.true = self._variable(1, 1, 1).value
        self.times, self.stations, self.moves = {}, {}, {}
        self.uses, self.pools = defaultdict(list), defaultdict(list)
        self._gaps_ms, self._gap_edge = cache(self._find_gaps_ms), cache(self._new_gap_edge)
        for plan in plans:
            self._add_job(plan)
        self._share_equipment()
        self._keep_like_jobs_in_order()
        railed = [move for moves in self.moves.values() for move in moves if any(w.motion for w in move.ways)]
        for first, second in combinations(railed, 2):
            self._keep_apart(first, second)
        makespan = self._variable(0, self.horizon, self.horizon).value
        self.model.add_max_equality(makespan, [times[-1].value for times in self.times.values()])
        self.model.minimize(makespan)

    def job_plans(self, solver):
        def picked(literals):
            return next(key for key, literal in literals.items() if solver.value(literal))

        for plan, times in self.times.items():
            times_ms = [solver.value(time.value) * self.unit_ms for time in times]
            hoists = [*(picked(move.hoists) for move in self.moves[plan]), None]
            visits = map(Visit, map(picked, self.stations[plan]), times_ms[::2], times_ms[1::2], hoists)
            yield JobPlan(plan.job, tuple(visits))

    def _add_job(self, plan):
        hints_ms = [time_ms for visit in plan.visits for time_ms in (visit.enter_ms, visit.leave_ms)]
        times = self.times[plan] = [
            self._variable(
                *(time_ms // self.unit_ms for time_ms in (*self.inputs.offsets_ms(0, node), hint_ms))
            )
            for node, hint_ms in enumerate(hints_ms, self.inputs.first_node[plan])
        ]
        self.stations[plan] = [
            self._one_of(
                [station.id for station in self.line.stations_by_process[step.process]], visit.station
            )
            for step, visit in zip(plan.job.steps, plan.visits, strict=True)
        ]
        moves = self.moves[plan] = [self._add_move(plan, index) for index in range(len(plan.visits) - 1)]
        for index, step in enumerate(plan.job.steps):
            enter, leave = times[2 * index : 2 * index + 2]
            soak = leave.value - enter.value
            self.model.add_linear_constraint(soak, step.min_ms // self.unit_ms, step.max_ms // self.unit_ms)
            lower = self._by_way(moves[index - 1], lambda way: way.lower_ms) if index else NO_TIME
            lift = self._by_way(moves[index], lambda way: way.lift_ms) if index < len(moves) else NO_TIME
            self._use(self.stations[plan][index], enter.plus(lower, -1), leave.plus(lift), step.min_ms)

    def _add_move(self, plan, index):
        ways, (here, there) = self.inputs.ways[plan][index], plan.visits[index : index + 2]
        hinted = next(way for way in ways if way[:3] == (here.hoist, here.station, there.station))
        hoists = self._one_of(dict.fromkeys(way.hoist for way in ways), here.hoist)
        chosen = self._one_of(ways, hinted)
        for field, literals in enumerate((hoists, *self.stations[plan][index : index + 2])):
            for key, literal in literals.items():
                self.model.add(literal == sum(chosen[way] for way in ways if way[field] == key))
        start, end = self.times[plan][2 * index + 1 : 2 * index + 3]
        move = Move(start, self.inputs.first_node[plan] + 2 * index + 1, ways, chosen, hinted, hoists)
        self.model.add(end.value == start.value + self._by_way(move, lambda way: way.duration_ms).value)
        self.model.add(start.value >= self._by_way(move, self.inputs.home_delay_ms).value)
        approach = self._by_way(move, lambda way: getattr(self.line.hoist[way.hoist], "approach_ms", 0))
        self._use(hoists, start.plus(approach, -1), end, min(way.duration_ms for way in ways))
        return move

    def _use(self, literals, start, end, least_ms):
        size = self._variable(least_ms // self.unit_ms, self.horizon, end.hint - start.hint).value
        span = self._affine(start), size, self._affine(end)
        self.pools[tuple(literals)].append(self.model.new_interval_var(*span, ""))
        for equipment, literal in literals.items():
            self.uses[equipment].append(self.model.new_optional_interval_var(*span, literal, ""))

    def _share_equipment(self):
        buffers = {station.id for station in self.line.stations if station.buffer}
        for equipment in (*self.line.stations, *self.line.hoists):
            edges_ms = [-self.unit_ms, *(edge for window in equipment.free for edge in window), NEVER_MS]
            edges = [min(edge_ms // self.unit_ms, self.horizon + 1) for edge_ms in edges_ms]
            closed = [
                self.model.new_fixed_size_interval_var(start, end - start, "")
                for start, end in zip(edges[::2], edges[1::2], strict=True)
                if end > 0 and start <= self.horizon
            ]
            uses = self.uses[equipment.id]
            for group in [[use] for use in uses if closed] if equipment.id in buffers else [uses]:
                self.model.add_no_overlap(group + closed)
        for pool, uses in self.pools.items():
            if len(pool) > 1 and buffers.isdisjoint(pool):
                self.model.add_cumulative(uses, [1] * len(uses), len(pool))

    def _keep_like_jobs_in_order(self):
        for plans, steps in self.inputs.queues:
            for ahead, behind in pairwise(self.times[plan] for plan in plans):
                for index in steps:
                    self.model.add(ahead[2 * index + 1].value <= behind[2 * index].value)
                if not steps:
                    self.model.add(ahead[0].value <= behind[0].value)

    def _keep_apart(self, first, second):
        if len(first.ways) > len(second.ways):  # There is a constraint for each way of the first.
            first, second = second, first
        least_ms, most_ms = self.inputs.offsets_ms(first.node, second.node)
        offset, goes_first = second.start.plus(first.start, -1), None
        for way, literal in first.chosen.items():
            gaps_ms = self._gaps_ms(way, second.ways)
            if all(least_ms >= high_ms or most_ms <= low_ms for low_ms, high_ms in gaps_ms):
                continue
            low, high = (self._gap_edge(way, second, side).value for side in (0, 1))
            if all(least_ms > low_ms for low_ms, _ in gaps_ms):
                self.model.add(offset.value >= high).only_enforce_if(literal)
            elif all(most_ms < high_ms for _, high_ms in gaps_ms):
                self.model.add(offset.value <= low).only_enforce_if(literal)
            else:
                if goes_first is None:
                    hint = offset.hint >= self._gap_edge(first.hinted, second, 1).hint
                    goes_first = self._variable(0, 1, int(hint)).value
                self.model.add(offset.value >= high).only_enforce_if(literal, goes_first)
                self.model.add(offset.value <= low).only_enforce_if(literal, ~goes_first)

    def _find_gaps_ms(self, way, others):
        return {self.inputs.gap_ms(way, other) for other in others} - {NO_GAP}

    def _new_gap_edge(self, way, move, side):
        """The low (0) or high (1) end of the gap from a way to a move. Moves with that way share it."""

        def edge_ms(other):
            gap_ms = self.inputs.gap_ms(way, other)
            return (-1) ** side * self.inputs.horizon_ms if gap_ms == NO_GAP else gap_ms[side]

        return self._by_way(move, edge_ms)

    def _by_way(self, move, time_ms):
        """A time that depends on which way is chosen."""
        values = {way: time_ms(way) // self.unit_ms for way in move.ways}
        hint = values[move.hinted]
        if len(set(values.values())) == 1:
            return Time(hint, hint)
        time = self.model.new_int_var_from_domain(cp_model.Domain.from_values(list(values.values())), "")
        self.model.add_hint(time, hint)
        self.model.add(time == sum(value * move.chosen[way] for way, value in values.items()))
        return Time(time, hint)

    def _one_of(self, keys, hinted):
        if len(keys) == 1:
            return {hinted: self.true}
        literals = {key: self._variable(0, 1, int(key == hinted)).value for key in keys}
        self.model.add_exactly_one(literals.values())
        return literals

    def _affine(self, time):
        """Intervals take no sum of two variables, so a sum gets a variable of its own."""
        if isinstance(time.value, cp_model.IntVar):
            return time.value
        copy = self._variable(0, self.horizon, time.hint).value
        self.model.add(copy == time.value)
        return copy

    def _variable(self, low, high, hint):
        variable = self.model.new_int_var(low, high, "")
        self.model.add_hint(variable, hint)
        return Time(variable, hint)
