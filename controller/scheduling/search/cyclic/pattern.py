"""A pattern of jobs that is to be repeated: its tanks, its tables for the cycle search, and its unrolling."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from math import ceil, lcm
from random import Random
from typing import NamedTuple

import numpy as np

from controller.model.physics import handling_ms
from controller.model.units import NEVER_MS
from controller.scheduling.insertion.problem import Problem
from controller.scheduling.jit.kernels import Ints, Table
from controller.scheduling.search.cyclic.min_period import FORK, LAP_EDGE, STOP, WAY, Laps, Pattern
from controller.scheduling.tables.line_tables import NONE, Equipment

_MOST_DEPTH = 512
_MOST_WAITING_PERIODS = 4  # That a job may spend beyond its least time. Without it the search has no end.


class Rota(NamedTuple):
    """Copy n of a visit uses tank n + phase, round and round."""

    tanks: tuple[int, ...]
    phase: int

    def tank(self, copy: int) -> int:
        return self.tanks[(copy + self.phase) % len(self.tanks)]


@dataclass(frozen=True, eq=False)
class Cycle:
    rotas: tuple[Rota, ...]
    period_ms: int
    total_ms: int
    stops: Ints  # Rows of time and hoist.


def rows_of(problem: Problem, jobs: Sequence[int]) -> list[int]:
    spans = problem.batch.jobs[["first", "last"]][list(jobs)].tolist()
    return [row for first, last in spans for row in range(first, last + 1)]


def choose_rotas(problem: Problem, jobs: Sequence[int], period_ms: float, random: Random) -> tuple[Rota, ...]:
    """Give each visit as few tanks as would do at this period, and near ones."""
    steps = [step for number in jobs for step in problem.entries[number].job.steps]
    rows, line, numbering = rows_of(problem, jobs), problem.line, problem.numbering
    needs = []
    for step, min_ms in zip(steps, problem.batch.steps["min_ms"][rows].tolist(), strict=True):
        ways = product(line.hoists, line.stations_for(step))
        handlings_ms = (
            sum(handling_ms(line, hoist.id, tank, step.drip_ms)) + tank.recovery_ms for hoist, tank in ways
        )
        needs.append((min_ms + max(handlings_ms, default=0)) / period_ms)
    rotas: dict[int, Rota] = {}
    for process in Counter(step.process for step in steps):
        stops = [stop for stop, step in enumerate(steps) if step.process == process]
        choices = {stop: _tanks_by_nearness(problem, rows[stop], random) for stop in stops}
        allowed = {n: {numbering.station_number[s.id] for s in line.stations_for(steps[n])} for n in stops}
        for stop in sorted(stops, key=lambda stop: len(allowed[stop])):
            if stop in rotas:
                continue
            taken = {
                tank for rota in rotas.values() for tank in rota.tanks if not numbering.stations[tank].buffer
            }
            count = 1 if numbering.stations[choices[stop][0]].buffer else max(1, ceil(needs[stop]))
            tanks = [tank for tank in choices[stop] if tank not in taken][:count]
            rotas[stop] = Rota(tuple(sorted(tanks)), 0)
            if len(tanks) < count:  # Too few for each visit to have its own, so those that can share.
                sharers = [other for other in stops if allowed[other] & allowed[stop]]
                common = [tank for tank in choices[stop] if all(tank in allowed[other] for other in sharers)]
                if not common:
                    common = choices[stop][:1]
                    sharers = [other for other in rotas if other == stop or common[0] in rotas[other].tanks]
                shared = tuple(sorted(common[: ceil(sum(needs[other] for other in sharers)) + 1]))
                rotas |= {other: Rota(shared, random.randrange(len(shared))) for other in sharers}
    return tuple(rotas[stop] for stop in range(len(steps)))


def _tanks_by_nearness(problem: Problem, row: int, random: Random) -> list[int]:
    batch, step = problem.batch, problem.batch.steps[row]
    soaks = batch.soaks[step["first_soak"] : step["end_soak"]][["first_station", "end_station"]].tolist()
    tanks = sorted({tank for span in soaks for tank in range(*span) if problem.numbering.stations[tank].free})
    buffers = [tank for tank in tanks if problem.numbering.stations[tank].buffer]
    if buffers or len(tanks) == 1:
        return [random.choice(buffers or tanks)]
    before = batch.steps[max(0, row - 1)]
    ways_in, ways_out = (batch.moves[s["first_move"] : s["end_move"]] for s in (before, step))

    def remoteness_ms(tank: int) -> float:
        sides = (
            ways_in["duration_ms"][ways_in["first_to"] == tank],
            ways_out["duration_ms"][ways_out["first_from"] == tank],
        )
        return sum(int(side.min()) for side in sides if len(side)) * random.uniform(1, 1.02) + random.random()

    return sorted(tanks, key=remoteness_ms)


def pattern_of(
    problem: Problem, equipment: Equipment, jobs: Sequence[int], rotas: Sequence[Rota], copies: int
) -> Pattern:
    numbering, rows = problem.numbering, rows_of(problem, jobs)
    owners = [place for place, number in enumerate(jobs) for _ in problem.entries[number].job.steps]
    stops = np.zeros(len(rows), STOP)
    stops["job"], stops["margin_ms"] = owners, problem.batch.jobs["margin_ms"][list(jobs)][owners]
    stops[["min_ms", "max_ms"]] = problem.batch.steps[["min_ms", "max_ms"]][rows]
    stops["turns"], stops["phase"] = [len(rota.tanks) for rota in rotas], [rota.phase for rota in rotas]
    slowest = [max(rota.tanks, key=lambda tank: numbering.stations[tank].recovery_ms) for rota in rotas]
    stops["group"] = [NONE if numbering.stations[tank].buffer else tank for tank in slowest]
    legs = {
        stop: sorted({(here.tank(n), there.tank(n)) for n in range(lcm(len(here.tanks), len(there.tanks)))})
        for stop, (here, there) in enumerate(pairwise(rotas))
        if owners[stop] == owners[stop + 1]
    }
    ways = np.zeros((len(rows), len(numbering.hoists)), WAY)
    kinds = np.full((*ways.shape, max(map(len, legs.values()), default=1)), NONE, np.int64)
    for stop, pairs in legs.items():
        drip_ms = int(problem.batch.steps[rows[stop]]["drip_ms"])
        ends = [numbering.stations[tank] for tank in rotas[stop].tanks + rotas[stop + 1].tanks]
        for number, hoist in enumerate(numbering.hoists):
            if hoist.free and all(problem.line.reaches(hoist, station) for station in ends):
                moves = [numbering.move(number, *pair, drip_ms) for pair in pairs]
                kinds[stop, number, : len(pairs)], durations_ms, overhangs_ms, _ = zip(*moves, strict=True)
                way = ways[stop, number]
                way["usable"], way["overhang_ms"] = 1, max(overhangs_ms)
                way["shortest_ms"], way["longest_ms"] = min(durations_ms), max(durations_ms)
                way["lower_ms"] = way["shortest_ms"] - min(move.duration_ms - move.lower_ms for move in moves)
    return Pattern(
        equipment,
        stops,
        ways,
        kinds,
        np.empty((ways.size, ways.size, 3), np.int64),
        copies,
        problem.base.carriers,
    )


def laps_for(pattern: Pattern, rng: Table) -> tuple[Laps, int]:
    """Room for a search, and how many edges it starts with: those that hold whichever hoists are chosen."""
    stops, ways = pattern.stops, pattern.ways
    firsts = np.flatnonzero(np.diff(stops["job"], prepend=NONE)).tolist()
    edges = [(first, following, 0, 0) for first, following in pairwise(firsts)] + [(firsts[-1], 0, 0, 1)]
    quickest_ms = np.where(ways["usable"], ways["longest_ms"], NEVER_MS).min(axis=1)
    for first, end in pairwise([*firsts, len(stops)]):
        chain = [(n, n + 1, int(quickest_ms[n] + stops[n + 1]["min_ms"]), 0) for n in range(first, end - 1)]
        edges += [*chain, (end - 1, first, -sum(edge[2] for edge in chain), _MOST_WAITING_PERIODS)]
    for place, end in enumerate([*firsts[1:], len(stops)] if pattern.carriers != NONE else ()):
        periods, taker = divmod(
            place + pattern.carriers, len(firsts)
        )  # The job that gets this one's carrier.
        least_ms = int(stops[end - 1]["margin_ms"] + stops[firsts[taker]]["min_ms"])
        edges.append((end - 1, firsts[taker], least_ms, periods))
    room = np.zeros(len(edges) + 2 * _MOST_DEPTH, LAP_EDGE)
    room[: len(edges)] = [(*edge, NONE, 0) for edge in edges]
    laps = Laps(
        edges=room,
        forks=np.zeros(_MOST_DEPTH, FORK),
        options=np.empty((_MOST_DEPTH, max(2, ways.shape[1])), LAP_EDGE),
        times_ms=np.empty((_MOST_DEPTH, len(stops)), np.int64),
        causes=np.empty(len(stops), np.int64),
        hoists=np.empty(len(stops), np.int64),
        counts=np.zeros(2, np.int64),
        best=np.empty((len(stops), 2), np.int64),
        rng=rng,
    )
    return laps, len(edges)


def unroll(problem: Problem, cycle: Cycle, jobs: Sequence[int], schedule: Table) -> None:
    """Write copy after copy into the rows of these jobs, from time zero."""
    numbering, rows = problem.numbering, np.array(rows_of(problem, jobs)).reshape(-1, len(cycle.rotas))
    copies = np.arange(len(rows))
    enter_ms: Ints | None = None
    for stop, ((time_ms, hoist), rota) in enumerate(zip(cycle.stops.tolist(), cycle.rotas, strict=True)):
        step, visits = problem.batch.steps[rows[0, stop]], np.empty(len(rows), schedule.dtype)
        visits["station"] = tanks = [rota.tank(copy) for copy in range(len(rows))]
        visits["hoist"], visits["kind"] = hoist, NONE
        visits["leave_ms"] = leave_ms = time_ms + copies * cycle.period_ms
        visits["enter_ms"] = leave_ms - step["min_ms"] if enter_ms is None else enter_ms
        enter_ms = None
        if hoist != NONE:
            legs = [(tank, cycle.rotas[stop + 1].tank(copy)) for copy, tank in enumerate(tanks)]
            moves = {leg: numbering.move(hoist, *leg, int(step["drip_ms"])) for leg in set(legs)}
            visits["kind"] = [moves[leg].kind for leg in legs]
            enter_ms = leave_ms + np.array([moves[leg].duration_ms for leg in legs])
        schedule[rows[:, stop]] = visits
