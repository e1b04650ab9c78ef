"""Lays a batch out as repeating cycles: one run for each type of job, or one mix of all types."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from random import Random

import numpy as np

from controller.model.units import NEVER_MS
from controller.scheduling.insertion.insert import Bench, insert_in_order
from controller.scheduling.insertion.problem import Problem
from controller.scheduling.insertion.shift_and_book import book_block
from controller.scheduling.jit.kernels import Ints, Table
from controller.scheduling.search.cyclic.min_period import TICKS, search_cycle
from controller.scheduling.search.cyclic.pattern import (
    Cycle,
    choose_rotas,
    laps_for,
    pattern_of,
    rows_of,
    unroll,
)
from controller.scheduling.tables.line_tables import NONE

_FEWEST_COPIES = 4
_MOST_JOBS = 4  # In one pattern.
_MOST_WAYS = 600  # Visits in a pattern times hoists. The table of gaps grows with its square.
_SETUP_TICKS_PER_VISIT = 60_000
_PATIENCE = 12  # Complete searches with no gain, after which a block is left as it is.


@dataclass
class Block:
    """Jobs that are to follow one cycle, a row for each copy of its pattern."""

    jobs: Ints
    cycle: Cycle | None = None
    attempts: int = 0
    in_vain: int = 0
    settled_rotas: set[object] = field(default_factory=set)

    @property
    def is_settled(self) -> bool:
        return self.in_vain >= _PATIENCE


def layouts_of(problem: Problem, order: Sequence[int]) -> list[list[Block]]:
    """The ways to divide these jobs into blocks. Jobs that are in no block are inserted afterwards."""
    runs: dict[int, list[int]] = {}
    for number in order:
        runs.setdefault(int(problem.batch.jobs[number]["type"]), []).append(number)
    long_runs = [run for run in runs.values() if len(run) >= _FEWEST_COPIES]
    if 2 * sum(map(len, long_runs)) < len(order) or not long_runs:
        return []
    layouts = [[Block(np.array(run).reshape(-1, 1)) for run in long_runs]]
    shares = [round(len(run) / min(map(len, long_runs))) for run in long_runs] if len(long_runs) > 1 else [2]
    copies = min(len(run) // share for run, share in zip(long_runs, shares, strict=True))
    if sum(shares) <= _MOST_JOBS and copies >= 2 * _FEWEST_COPIES:
        columns = [
            np.reshape(run[: copies * share], (copies, share))
            for run, share in zip(long_runs, shares, strict=True)
        ]
        layouts.append([Block(np.hstack(columns))])
    hoists = len(problem.numbering.hoists)
    return [
        blocks
        for blocks in layouts
        if all(len(rows_of(problem, b.jobs[0])) * hoists <= _MOST_WAYS for b in blocks)
    ]


def shorten(problem: Problem, bench: Bench, block: Block, random: Random, rng: Table) -> int:
    """Try once for a better cycle, with a new choice of tanks. Returns the ticks that it took."""
    jobs = block.jobs[0].tolist()
    steps = problem.batch.steps[rows_of(problem, jobs)]
    least_ms = _least_period_ms(problem, jobs)
    most_ms = block.cycle.period_ms if block.cycle else 1.5 * least_ms
    rotas = choose_rotas(problem, jobs, random.uniform(max(least_ms, 0.8 * most_ms), most_ms), random)
    block.attempts += 1
    block.in_vain += 1
    if rotas in block.settled_rotas:
        return _SETUP_TICKS_PER_VISIT * len(steps) // 4
    pattern = pattern_of(problem, bench.timelines.equipment, jobs, rotas, len(block.jobs))
    laps, edges = laps_for(pattern, rng)
    alone_ms = int(steps["min_ms"].sum()) + len(steps) * bench.timelines.sway_ms
    below_ms = block.cycle.total_ms if block.cycle else len(block.jobs) * alone_ms
    forks = min(2000 * block.attempts, 400_000 // len(steps))
    period_ms, total_ms, complete = search_cycle(pattern, laps, edges, least_ms, below_ms, forks)
    if period_ms != NONE:
        block.cycle, block.in_vain = Cycle(rotas, period_ms, total_ms, laps.best), 0
    if complete:
        block.settled_rotas.add(rotas)
    elif period_ms == NONE:
        block.in_vain -= 1
    return _SETUP_TICKS_PER_VISIT * len(steps) + int(laps.counts[TICKS])


def _least_period_ms(problem: Problem, jobs: Sequence[int]) -> int:
    """Each process's tanks must hold one copy's soaks, and the hoists must make its moves."""
    line, soaks_ms, moves_ms = problem.line, dict.fromkeys(problem.line.stations_by_process, 0), 0
    for number in jobs:
        entry = problem.entries[number]
        for step, (min_ms, _) in zip(entry.job.steps, entry.windows_ms, strict=True):
            soaks_ms[step.process] += min_ms
        rest_ms = int(problem.batch.steps[problem.batch.jobs[number]["first"]]["rest_ms"])
        moves_ms += rest_ms - sum(min_ms for min_ms, _ in entry.windows_ms[1:])
    tanks_ms = [
        soaks_ms[process] // len(stations)
        for process, stations in line.stations_by_process.items()
        if not any(station.buffer for station in stations)
    ]
    return max(1, moves_ms // max(1, len(line.hoists)), *tanks_ms)


def laid_out(
    problem: Problem, bench: Bench, blocks: Sequence[Block], order: Ints, present: Table
) -> Table | None:
    """The started jobs stay as they are at present. Each block goes in as early as it can, then the rest."""
    schedule, booked = present.copy(), order[: problem.started]
    if not book_block(bench, booked, schedule, 0, True):
        return None
    for block in blocks:
        if block.cycle:
            unroll(problem, block.cycle, block.jobs.ravel().tolist(), schedule)
            if book_block(bench, block.jobs.ravel(), schedule, NEVER_MS, False):
                booked = np.concatenate([booked, block.jobs.ravel()])
    rest = np.concatenate([booked, order[~np.isin(order, booked)]])
    insert_in_order(bench, rest, len(booked), len(rest), schedule, False)
    return schedule
