"""Annealing with plain insertion, in which no job gives way to another. It has two kinds of step.

One changes the order: a job moves or two swap, and the jobs from there on are inserted again. This is the
swarm's search space, and it settles what a local repair cannot, such as which jobs go first.

The other shakes a few jobs out and inserts them again after a random delay or with a soak stretched. Where
free windows leave only scraps of time, that finds the packings which earliest insertion shuts out.
"""

from typing import NamedTuple

import numpy as np

from controller.model.units import NEVER_MS
from controller.scheduling.insertion.insert import Bench, clear, insert_next
from controller.scheduling.jit.kernels import Ints, Table, inlined, kernel
from controller.scheduling.jit.rng import below, exponential, shuffle, uniform
from controller.scheduling.search.annealing import (
    FAILURE_COST,
    Draft,
    Stint,
    accept_trial,
    cost_of,
    job_cost,
    move_within,
    open_trial,
)
from controller.scheduling.tables.job_tables import Batch, score_of
from controller.scheduling.tables.line_tables import NONE
from controller.scheduling.tables.timelines import book

# Of shaken jobs: those chosen for ending last, those delayed, and those with a soak stretched.
_LAST_SHARE, _DELAY_SHARE, _STRETCH_SHARE = 0.1, 0.3, 0.3


class Shake(NamedTuple):
    """How the jobs are shaken. With no jobs to shake, the steps change the order."""

    most_jobs: int = 0
    grain_ms: int = 1  # All soaks and moves are multiples of this, so no other delay could make a tight fit.
    delay_ms: int = 0
    blur_ms: int = 0  # In the choice of jobs that are near each other.


def shake_for(batch: Batch, pace_ms: int) -> Shake:
    limits_ms = batch.steps["max_ms"][batch.steps["max_ms"] < NEVER_MS]
    grain_ms = np.gcd.reduce(np.concatenate([batch.steps["min_ms"], limits_ms, batch.moves["duration_ms"]]))
    return Shake(most_jobs=5, grain_ms=max(1, int(grain_ms)), delay_ms=pace_ms // 2, blur_ms=3 * pace_ms)


def likely_orders(batch: Batch, order: Ints, first: int) -> list[Ints]:
    """Orders to start from: as it is, the longest jobs first, and the most urgent first."""
    jobs = batch.jobs[order[first:]]
    length_ms = batch.steps["min_ms"][jobs["first"]] + batch.steps["rest_ms"][jobs["first"]]
    keys = [(-length_ms, jobs["earliest_ms"])]
    if (jobs["due_ms"] < NEVER_MS).any():
        keys += [(-length_ms, jobs["due_ms"] - length_ms), (jobs["due_ms"], -jobs["weight"])]
    return [order.copy(), *(np.concatenate([order[:first], order[first:][np.lexsort(key)]]) for key in keys)]


@kernel
def reorder(bench: Bench, rng: Table, draft: Draft, stint: Stint, shake: Shake) -> int:
    """Returns the ticks that it took."""
    jobs, ticks = bench.batch.jobs, bench.reachable.ticks
    began = ticks[0]
    while ticks[0] < began + stint.ticks:
        ticks[0] += 200 + 3 * len(draft.current)
        open_trial(draft)
        if shake.most_jobs:
            first = _shake_out(jobs, rng, draft, stint, shake)
        else:
            first = _permute(jobs, rng, draft, stint)
        cost_below = cost_of(jobs, draft.current, stint.haste) + stint.temperature_ms * exponential(rng)
        cost_below += FAILURE_COST * score_of(jobs, draft.current).failed
        if first != NONE and _insert_from(bench, rng, draft, shake, first, stint.haste, cost_below):
            accept_trial(jobs, draft)
    return int(ticks[0] - began)


@inlined
def _permute(jobs: Table, rng: Table, draft: Draft, stint: Stint) -> int:
    """Returns the first place that changed, or NONE."""
    order, free = draft.trial_order, stint.end - stint.first
    one, other = stint.first + below(rng, free), stint.first + below(rng, free)
    if jobs[order[one]]["peers"] == jobs[order[other]]["peers"]:
        return NONE
    if uniform(rng) < 0.5:
        order[one], order[other] = order[other], order[one]
    else:
        move_within(order, one, other)
    return min(one, other)


@inlined
def _shake_out(jobs: Table, rng: Table, draft: Draft, stint: Stint, shake: Shake) -> int:
    """Put a few jobs at the end of the order: some that start near each other, or that end last."""
    order, free = draft.trial_order, stint.end - stint.first
    first = stint.end - min(free, 2 + below(rng, shake.most_jobs - 1))
    centre_ms = draft.current[jobs[order[stint.first + below(rng, free)]]["first"]]["leave_ms"]
    for end in range(stint.end, first, -1):
        wants_last, nearest, nearest_ms = uniform(rng) < _LAST_SHARE, stint.first, np.inf
        for place in range(stint.first, end):
            job = jobs[order[place]]
            away_ms = abs(draft.current[job["first"]]["leave_ms"] - centre_ms)
            away_ms = -draft.current[job["last"]]["leave_ms"] if wants_last else away_ms
            blurred_ms = away_ms + shake.blur_ms * uniform(rng)
            if blurred_ms < nearest_ms:
                nearest, nearest_ms = place, blurred_ms
        move_within(order, nearest, end - 1)
    shuffle(rng, order, first, stint.end)
    return first


@inlined
def _insert_from(
    bench: Bench, rng: Table, draft: Draft, shake: Shake, first: int, haste: float, cost_below: float
) -> bool:
    """Keep the jobs before a place in the trial order and insert the rest. False once it costs too much."""
    clear(bench)
    cost, last_ms = 0.0, 0
    for place, number in enumerate(draft.trial_order):
        job = bench.batch.jobs[number]
        if place >= first:
            _insert_shaken(bench, rng, draft, shake, first, number)
        elif draft.trial[job["first"]]["station"] != NONE:
            book(bench.timelines, job, bench.batch.steps, draft.trial)
            bench.latest[job["type"]] = number
        end_ms = draft.trial[job["last"]]["leave_ms"]
        if draft.trial[job["first"]]["station"] == NONE:
            cost += FAILURE_COST
        else:
            cost += job_cost(job, draft.trial[job["first"]]["leave_ms"], end_ms, haste)
            cost, last_ms = cost + FAILURE_COST * (end_ms > job["deadline_ms"]), max(last_ms, end_ms)
        bench.reachable.ticks[0] += 40 * (job["last"] + 1 - job["first"])
        if cost + last_ms >= cost_below:
            return False
    return True


@inlined
def _insert_shaken(bench: Bench, rng: Table, draft: Draft, shake: Shake, first: int, number: int) -> None:
    job, floor_ms = bench.batch.jobs[number], 0
    step = bench.batch.steps[job["first"] + below(rng, job["last"] - job["first"])]
    min_ms = step["min_ms"]
    if shake.most_jobs:
        bench.latest[job["type"]] = NONE
        if uniform(rng) < _DELAY_SHARE:  # To about when one of the shaken jobs used to start.
            other = bench.batch.jobs[draft.trial_order[first + below(rng, len(draft.order) - first)]]
            floor_ms = draft.current[other["first"]]["leave_ms"] + _grains_ms(rng, shake, 2 * shake.delay_ms)
            floor_ms -= shake.delay_ms // shake.grain_ms * shake.grain_ms
        if uniform(rng) < _STRETCH_SHARE:
            step["min_ms"] += _grains_ms(rng, shake, min(step["max_ms"] - min_ms, shake.delay_ms))
    insert_next(bench, number, draft.trial, floor_ms)
    step["min_ms"] = min_ms


@inlined
def _grains_ms(rng: Table, shake: Shake, most_ms: int) -> int:
    return shake.grain_ms * below(rng, most_ms // shake.grain_ms + 1)
