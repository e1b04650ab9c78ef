"""Orders rigid jobs as a travelling salesman would.

When no soak has any slack, each job can follow another after a fixed delay at the soonest. An order is then a
tour through the jobs, and its makespan is about the sum of the delays. In a no-wait flow shop it is exactly
that. The tour is improved by exchanging neighbouring stretches of it, and kicked when that no longer helps.
"""

from typing import NamedTuple

import numpy as np

from controller.model.units import NEVER_MS
from controller.scheduling.insertion.problem import Problem
from controller.scheduling.jit.kernels import Ints, Table, copy_rows, inlined, inner, kernel
from controller.scheduling.jit.rng import below, exponential
from controller.scheduling.tables.job_tables import is_placed

_LONGEST_KICKED_STRETCH = 6


class Tours(NamedTuple):
    delays_ms: Ints  # From one job's start to another's. The last index is the empty line, before and after.
    current: Ints
    trial: Ints
    best: Ints
    spare: Ints


def tours_of(problem: Problem, alone: Table, order: Ints) -> Tours | None:
    """None unless the jobs are rigid and free to go in any order. `alone` gives each its own shape."""
    jobs, steps, count = problem.batch.jobs, problem.batch.steps, len(order)
    inner_steps = np.delete(steps, np.concatenate([jobs["first"], jobs["last"]]))
    is_rigid = (inner_steps["min_ms"] == inner_steps["max_ms"]).all()
    if not is_rigid or count < 3 or problem.started or not is_placed(problem.batch, alone).all():
        return None
    owners = np.repeat(np.arange(count), jobs["last"] + 1 - jobs["first"])
    starts_ms = (alone["leave_ms"] - steps["min_ms"])[jobs["first"]][owners]
    enter_ms, leave_ms = np.maximum(0, alone["enter_ms"] - starts_ms), alone["leave_ms"] - starts_ms
    delays_ms = np.zeros((count + 1, count + 1), np.int64)
    for stations in problem.line.stations_by_process.values():
        rows = np.flatnonzero(alone["station"] == problem.numbering.station_number[stations[0].id])
        if len(rows) and len(stations) == 1 and not stations[0].buffer:
            taken_ms, gone_ms = np.full(count + 1, NEVER_MS), np.zeros(count + 1, np.int64)
            np.minimum.at(taken_ms, owners[rows], enter_ms[rows])
            np.maximum.at(gone_ms, owners[rows], leave_ms[rows] + stations[0].recovery_ms)
            np.maximum(delays_ms, gone_ms[:, None] - taken_ms, out=delays_ms)
    delays_ms[:count, count] = leave_ms[jobs["last"]]
    tour = np.array([count, *order, count], np.int64)
    return Tours(delays_ms, tour, tour.copy(), tour.copy(), tour.copy())


@kernel
def improve_tour(tours: Tours, rng: Table, ticks: int) -> int:
    """Returns the ticks that it took."""
    jobs, used = len(tours.current) - 2, 0
    while used < ticks:
        copy_rows(tours.current, tours.trial)
        for _ in range(2):
            first = below(rng, jobs - 1)
            second = first + 1 + below(rng, min(_LONGEST_KICKED_STRETCH, jobs - first - 1))
            _exchange(tours, first, second, second + 1 + below(rng, jobs - second))
        used += _descend(tours, ticks)
        length_ms, current_ms = _length_ms(tours, tours.trial), _length_ms(tours, tours.current)
        if length_ms <= current_ms * (1 + 0.05 * exponential(rng) / jobs):
            copy_rows(tours.trial, tours.current)
        if length_ms < _length_ms(tours, tours.best):
            copy_rows(tours.trial, tours.best)
    return used


@inner
def _descend(tours: Tours, ticks: int) -> int:
    """Take exchanges that shorten the trial tour, until there are none or the ticks are spent."""
    tour, delays_ms, last = tours.trial, tours.delays_ms, len(tours.trial) - 2
    used, first, idle = 100, 0, 0
    while idle < last and used < ticks:
        first, idle = (first + 1) % (last - 1), idle + 1
        for second in range(first + 1, last):
            a, b, c, d = tour[first], tour[first + 1], tour[second], tour[second + 1]
            gain_ms = delays_ms[a, b] + delays_ms[c, d] - delays_ms[a, d]
            used += 3 + (last - second) * (gain_ms > 0)
            for third in range(second + 1, last + 1 if gain_ms > 0 else 0):
                e, f = tour[third], tour[third + 1]
                if gain_ms + delays_ms[e, f] > delays_ms[e, b] + delays_ms[c, f]:
                    _exchange(tours, first, second, third)
                    idle = 0
                    break
    return used


@inner
def _exchange(tours: Tours, first: int, second: int, third: int) -> None:
    """Swap the stretch after `first` up to `second` with the one from there up to `third`."""
    copy_rows(tours.trial, tours.spare)
    for step in range(third - first):
        tours.trial[first + 1 + step] = tours.spare[first + 1 + (second - first + step) % (third - first)]


@inlined
def _length_ms(tours: Tours, tour: Ints) -> int:
    length_ms = 0
    for place in range(len(tour) - 1):
        length_ms += tours.delays_ms[tour[place], tour[place + 1]]
    return length_ms
