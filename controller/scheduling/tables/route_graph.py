"""Every way through a job's steps, as a layered graph with no times in it.

A vertex is a load arriving at a station or about to leave it. Soaks lead from arrivals to departures, and
moves from departures to the next step's arrivals. On a line with only fixed-time hoists, the tanks of a
process and like hoists are pooled, as in the paper.

A job's own moves must keep clear of each other: a hand-over takes time, and so does a return to a hoist. An
arrival therefore remembers the recent moves that could still be in the way, and each soak carries the least
time that clears them. On a single rail only the last move can matter, since clearing it clears all before it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from controller.model import physics
from controller.model.job import Step
from controller.model.line import FixedTimeHoist, RailedHoist
from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Ints, Table, record, table
from controller.scheduling.tables.claims import Claim, move_gap
from controller.scheduling.tables.line_tables import Numbering

# An edge joins two vertices. A first and an end bound a range of stations or hoists, any of which will do.
SOAK = record("source", "target", "first_station", "end_station", "lower_ms", "overhang_ms", "least_ms")
MOVE = record(
    *("source", "target", "first_hoist", "end_hoist", "first_from", "end_from", "first_to", "end_to"),
    *("kind", "duration_ms"),
)

_MOST_HISTORIES = 6  # For one station and hoist. The ones that remember least are kept.

Pool = tuple[int, int]  # A range of station or hoist numbers.


class Stage(NamedTuple):
    """As much of a step as shapes the graph, so that jobs which differ only in long soaks share one."""

    process: str
    stations: tuple[str, ...]
    drip_ms: int
    min_ms: int
    max_ms: int


class _Recent(NamedTuple):
    hoist: int
    station: int  # Where its move ended.
    ago_ms: int


class _Vertex(NamedTuple):
    step: int
    departs: bool
    stations: Pool
    hoists: Pool  # That brought the load, or that takes it on.
    history: tuple[_Recent, ...]


_Edge = tuple[_Vertex, _Vertex, tuple[int, ...]]
_NO_POOL = (0, 0)


@dataclass(frozen=True, eq=False)
class RouteGraph:
    """Vertex 0 is the start and the last vertex is the end. Edges are in the order of their targets."""

    soaks: Table
    moves: Table
    layers: Ints  # For each step: its first and end soak, its first and end move, and its quickest move.
    vertices: int


def stage_of(numbering: Numbering, step: Step, window_ms: tuple[int, int]) -> Stage:
    memory_ms = _memory_ms(numbering)
    min_ms, max_ms = window_ms
    max_ms = max_ms if max_ms < memory_ms else NEVER_MS
    return Stage(step.process, step.stations, step.drip_ms, min(min_ms, memory_ms), max_ms)


@lru_cache(maxsize=256)
def route_graph(
    numbering: Numbering, stages: tuple[Stage, ...], margin_ms: int, start: int | None
) -> RouteGraph:
    """The margin is that of a hand-over. `start` is the station of a load that is in its first step."""
    builder = _Builder(numbering, stages, margin_ms)
    first_pools = builder.station_pools(0) if start is None else [(start, start + 1)]
    arrivals = [_Vertex(0, False, pool, _NO_POOL, ()) for pool in first_pools]
    layers: list[list[_Edge]] = []
    for _ in stages:
        layers.append([edge for arrival in arrivals for edge in builder.soaks(arrival)])
        layers.append([edge for departure in _targets(layers[-1]) for edge in builder.moves(departure)])
        arrivals = _least_burdened(_targets(layers[-1]))
    return _numbered(_without_dead_ends(layers[:-1]))


def _memory_ms(numbering: Numbering) -> int:
    """For how long a move can be in the way of one that is not the next."""
    line = numbering.line
    one_rail = len(line.rails) == 1 and all(isinstance(hoist, RailedHoist) for hoist in line.hoists)
    return 0 if one_rail else numbering.crossing_ms


class _Builder:
    def __init__(self, numbering: Numbering, stages: Sequence[Stage], margin_ms: int) -> None:
        self.numbering, self.line, self.stages, self.margin_ms = numbering, numbering.line, stages, margin_ms
        self.memory_ms = _memory_ms(numbering)
        self.all_fixed = all(isinstance(hoist, FixedTimeHoist) for hoist in numbering.hoists)
        self.hoist_pools = [(n, n + 1) for n, hoist in enumerate(numbering.hoists) if hoist.free]
        if self.all_fixed and all(stage.min_ms >= self.memory_ms for stage in stages[1:-1]):
            some = numbering.stations[0]
            phases = [physics.move_phases(self.line, hoist, some, some, 0) for hoist in numbering.hoists]
            self.hoist_pools = _pools(range(len(phases)), phases.__getitem__)

    def station_pools(self, step: int) -> list[Pool]:
        stations, stage = self.numbering.stations, self.stages[step]
        allowed = self.line.stations_for(Step(stage.process, stations=stage.stations))
        numbers = [self.numbering.station_number[station.id] for station in allowed]
        usable = [number for number in numbers if stations[number].free]
        if self.all_fixed and usable:  # A closed tank has no free window, so it may lie within a pool.
            return _pools((n for n in numbers if usable[0] <= n <= usable[-1]), lambda n: stations[n].drip_ms)
        return [(number, number + 1) for number in usable]

    def soaks(self, arrival: _Vertex) -> Iterator[_Edge]:
        step, stage = arrival.step, self.stages[arrival.step]
        station, hoists = self.numbering.stations[arrival.stations[0]], self.numbering.hoists
        lower_ms = physics.lower_ms(hoists[arrival.hoists[0]], station) if step else 0
        if step == len(self.stages) - 1:
            yield arrival, _Vertex(step, True, _NO_POOL, _NO_POOL, ()), (*arrival.stations, lower_ms, 0, 0)
            return
        for pool in self.hoist_pools:
            if not self._reaches(pool, arrival.stations):
                continue
            overhang_ms = physics.overhang_ms(hoists[pool[0]], station, stage.drip_ms)
            for least_ms in self._soak_choices_ms(arrival, pool[0]):
                others = tuple(recent for recent in arrival.history if recent.hoist != pool[0])
                departure = _Vertex(step, True, arrival.stations, pool, self._aged(others, least_ms))
                yield arrival, departure, (*arrival.stations, lower_ms, overhang_ms, least_ms)

    def moves(self, departure: _Vertex) -> Iterator[_Edge]:
        step, hoist, source = departure.step, departure.hoists[0], departure.stations[0]
        if step == len(self.stages) - 1:
            return
        for pool in self.station_pools(step + 1):
            if self._reaches(departure.hoists, pool):
                kind, duration_ms, *_ = self.numbering.move(hoist, source, pool[0], self.stages[step].drip_ms)
                history = (*self._aged(departure.history, duration_ms), _Recent(hoist, pool[0], 0))
                arrival = _Vertex(step + 1, False, pool, departure.hoists, history)
                yield departure, arrival, (*departure.hoists, *departure.stations, *pool, kind, duration_ms)

    def _reaches(self, hoists: Pool, stations: Pool) -> bool:
        return self.line.reaches(self.numbering.hoists[hoists[0]], self.numbering.stations[stations[0]])

    def _soak_choices_ms(self, arrival: _Vertex, hoist: int) -> list[int]:
        """The shortest soak that lets this hoist go on, and a longer one if that helps a later move."""
        stage, station = self.stages[arrival.step], arrival.stations[0]
        least_ms = stage.min_ms
        for before, left, ago_ms in arrival.history:
            clearing_ms = _clearing_ms(self.numbering, before, left, hoist, station, self.margin_ms)
            least_ms = max(least_ms, clearing_ms - ago_ms)
        if least_ms > stage.max_ms:
            return []
        left_ms = [self.memory_ms - recent.ago_ms for recent in arrival.history if recent.hoist != hoist]
        patient_ms = min(stage.max_ms, max(left_ms, default=0))
        return [least_ms, patient_ms] if patient_ms > least_ms else [least_ms]

    def _aged(self, history: tuple[_Recent, ...], by_ms: int) -> tuple[_Recent, ...]:
        aged = (recent._replace(ago_ms=recent.ago_ms + by_ms) for recent in history)
        return tuple(recent for recent in aged if recent.ago_ms < self.memory_ms)


@lru_cache(maxsize=1 << 14)
def _clearing_ms(
    numbering: Numbering, before: int, left: int, hoist: int, station: int, margin_ms: int
) -> int:
    """How long after one hoist has left a load at a station another, or the same, may lift it from one."""
    first, second = numbering.move(before, left, left, 0), numbering.move(hoist, station, station, 0)
    claims = Claim(before, first.kind, 0, margin_ms, 0, 0), Claim(hoist, second.kind, 0, margin_ms, 0, 0)
    return move_gap(numbering.equipment, *claims)[1] - first.duration_ms


def _pools(numbers: Iterable[int], key: Callable[[int], object]) -> list[Pool]:
    """The runs of successive numbers that are alike."""
    runs = (list(run) for _, run in groupby(enumerate(numbers), lambda at: (at[1] - at[0], key(at[1]))))
    return [(run[0][1], run[-1][1] + 1) for run in runs]


def _targets(edges: Sequence[_Edge]) -> list[_Vertex]:
    return list(dict.fromkeys(target for _, target, _ in edges))


def _least_burdened(arrivals: Sequence[_Vertex]) -> list[_Vertex]:
    groups: dict[tuple[Pool, Pool], list[_Vertex]] = {}
    for arrival in sorted(arrivals, key=lambda v: (len(v.history), -sum(r.ago_ms for r in v.history))):
        groups.setdefault((arrival.stations, arrival.hoists), []).append(arrival)
    return sorted(arrival for group in groups.values() for arrival in group[:_MOST_HISTORIES])


def _without_dead_ends(layers: list[list[_Edge]]) -> list[list[_Edge]]:
    for index in reversed(range(len(layers) - 1)):
        leading_on = {source for source, _, _ in layers[index + 1]}
        layers[index] = [edge for edge in layers[index] if edge[1] in leading_on]
    return layers


def _numbered(layers: list[list[_Edge]]) -> RouteGraph:
    numbers: dict[_Vertex, int] = {}
    soaks: list[tuple[int, ...]] = []
    moves: list[tuple[int, ...]] = []
    ranges: list[int] = []
    for index, edges in enumerate([*layers, []]):
        rows = moves if index % 2 else soaks
        for target in _targets(edges):
            numbers[target] = len(numbers) + 1
        numbered = [(numbers.get(source, 0), numbers[target], *fields) for source, target, fields in edges]
        ranges += [len(rows), len(rows) + len(edges)]
        if index % 2:
            ranges.append(min((row[-1] for row in numbered), default=0))
        rows += sorted(numbered, key=lambda row: row[1])
    by_step = np.array(ranges, np.int64).reshape(-1, 5)
    return RouteGraph(table(soaks, SOAK), table(moves, MOVE), by_step, len(numbers) + 1)
