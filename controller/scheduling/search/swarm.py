"""The particle swarm over job order of Chang and Zhang (2008).

A particle has one number for each job, and the jobs are inserted in the order of these numbers. All random
numbers are drawn outside the threads, so the result does not depend on how many there are.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from controller.scheduling.insertion.insert import Bench, insert_in_order
from controller.scheduling.insertion.problem import Problem
from controller.scheduling.jit.kernels import Ints, Table, kernel
from controller.scheduling.search.budget_meter import Effort
from controller.scheduling.settings import SwarmSettings
from controller.scheduling.tables.job_tables import Score, empty_schedule, score_of

_TICKS_BETWEEN_CHECKS = 5_000_000  # Of the budget, in one thread.
_UNSCORED = (np.iinfo(np.int64).max, 0, 0)


def orders_of(positions: Table) -> Ints:
    """Jobs go in by rising value, ties by position."""
    return np.argsort(positions, axis=-1, kind="stable")


def swarm_order(
    problem: Problem,
    settings: SwarmSettings,
    seed: int,
    effort: Effort,
    on_better: Callable[[Score], None],
) -> Ints | None:
    """The best order found within the budget, or None if there was no time to try one."""
    random = np.random.default_rng(seed % 2**64)
    shape = settings.particles, len(problem.entries)
    positions, velocities = random.uniform(0, 4, shape), random.uniform(-4, 4, shape)
    own_best, own_fitness = positions.copy(), [_UNSCORED] * settings.particles
    best, best_fitness = positions[0].copy(), _UNSCORED
    for iteration in range(settings.iterations + 1):
        if iteration:
            fallen = (iteration - 1) / max(1, settings.iterations - 1)
            velocities *= settings.inertia_start + (settings.inertia_end - settings.inertia_start) * fallen
            velocities += settings.own_pull * random.random(shape) * (own_best - positions)
            velocities += settings.swarm_pull * random.random(shape) * (best - positions)
            positions += velocities
        scores = _scores(problem, orders_of(positions), effort)
        for particle, (failed, lateness, end_ms, total_ms) in enumerate(scores):
            fitness = failed, lateness, end_ms
            if fitness < own_fitness[particle]:
                own_best[particle], own_fitness[particle] = positions[particle], fitness
            if fitness < best_fitness:
                best, best_fitness = positions[particle].copy(), fitness
                on_better(Score(*fitness, total_ms))
        if len(scores) < settings.particles:
            break
    return None if best_fitness == _UNSCORED else orders_of(best)


def _scores(problem: Problem, orders: Ints, effort: Effort) -> list[list[int]]:
    """The scores of as many orders as the budget allows."""
    scores = np.empty((len(orders), len(Score._fields)), np.int64)
    each_lane = max(1, _TICKS_BETWEEN_CHECKS // max(1, problem.insertion_ticks))
    at_once, lanes, done = effort.lanes * each_lane, min(effort.workers, len(orders)), 0
    if not effort.counts_work:
        at_once = lanes * each_lane
    schedules = [empty_schedule(problem.batch) for _ in range(lanes)]
    while done < len(orders) and effort.lane_ticks_left() > 3 * problem.insertion_ticks:
        count = min(at_once, len(orders) - done)
        cuts = [done + count * lane // lanes for lane in range(lanes + 1)]
        tasks = [
            partial(score_orders, problem.bench(lane), orders[first:end], scores[first:end], schedules[lane])
            for lane, (first, end) in enumerate(pairwise(cuts))
        ]
        effort.ticks += sum(effort.run(tasks))
        done += count
    scored: list[list[int]] = scores[:done].tolist()
    return scored


@kernel
def score_orders(bench: Bench, orders: Ints, scores: Ints, schedule: Table) -> int:
    """Returns the ticks that it took."""
    before = bench.reachable.ticks[0]
    for particle in range(len(orders)):
        insert_in_order(bench, orders[particle], 0, orders.shape[1], schedule, False)
        for field, value in enumerate(score_of(bench.batch.jobs, schedule)):
            scores[particle, field] = value
    return int(bench.reachable.ticks[0] - before)
