"""Ruin and recreate on an elastic schedule, under annealing.

A step takes a few jobs out, lets the rest fall to their earliest times, and squeezes the jobs in again,
perhaps in other places or after a delay. The same step builds a schedule from nothing: jobs are added one by
one, and after each the last few are rebuilt, so that a job's place is chosen with its followers in view.
"""

import numpy as np

from controller.scheduling.jit.kernels import Table, inlined, inner, kernel
from controller.scheduling.jit.rng import below, exponential, shuffle, uniform
from controller.scheduling.search.annealing import (
    Draft,
    Stint,
    accept_trial,
    cost_of,
    costs_before,
    move_within,
    open_trial,
)
from controller.scheduling.search.elastic.branch_and_bound import Aim, Tree, squeeze_in
from controller.scheduling.search.elastic.build_network import loosen
from controller.scheduling.search.elastic.clashes import Workspace
from controller.scheduling.tables.line_tables import NONE

_TRIES_TO_ADD = 24
_LONGEST_RUN = 3  # Of neighbouring jobs taken out together.
_FAR_SHARE = 0.3  # Of steps that move one job far, or swap two.
_SHUFFLE_SHARE = 0.5  # Of runs that go back in another order.
_DELAY_SHARE = 0.2  # Of jobs that are held back by up to a pace.
_EAGER_SHARE = 0.2  # Of jobs that take the first place that is good enough.
_BRANCHES = 300
_NOISE = 0.3  # In the ranking of branches, against the sway of a move.
_LOOSE_JOBS = 4  # How many jobs before the first one taken out may still slide.


@kernel
def rebuild(space: Workspace, tree: Tree, draft: Draft, stint: Stint) -> int:
    """Add the last job of the stint if it has no place yet, then anneal. Returns the ticks that it took."""
    counts, jobs = space.network.counts[0], space.batch.jobs
    counts["ticks"] = tries = 0
    while tries < _TRIES_TO_ADD:
        adding = _is_out(jobs, draft.current, draft.order[stint.end - 1])
        if not adding and counts["ticks"] >= stint.ticks:
            break
        counts["ticks"] += 500 + 5 * len(draft.current)
        open_trial(draft)
        first, cost_below = stint.end - 1, np.inf
        if not adding:
            first, tries = _ruin(jobs, tree.rng, draft, stint), 0
            slack = stint.temperature_ms * exponential(tree.rng)
            cost_below = cost_of(jobs, draft.current, stint.haste) + slack
        if _recreate(space, tree, draft, stint, first, cost_below, tries):
            _sort_by_start(jobs, draft, stint.end)
            accept_trial(jobs, draft)
        tries += adding
    return int(counts["ticks"])


@inlined
def _is_out(jobs: Table, schedule: Table, number: int) -> bool:
    return bool(schedule[jobs[number]["first"]]["station"] == NONE)


@inlined
def _take_out(jobs: Table, draft: Draft, place: int) -> None:
    draft.trial[jobs[draft.trial_order[place]]["first"]]["station"] = NONE


@inner
def _ruin(jobs: Table, rng: Table, draft: Draft, stint: Stint) -> int:
    """Take jobs out of the trial and put them in their new order. Returns the first place touched."""
    order, free = draft.trial_order, stint.end - stint.first
    one, other = stint.first + below(rng, free), stint.first + below(rng, free)
    if jobs[order[one]]["peers"] != jobs[order[other]]["peers"] and uniform(rng) < _FAR_SHARE:
        _take_out(jobs, draft, one)
        if uniform(rng) < 0.5:
            _take_out(jobs, draft, other)
            order[one], order[other] = order[other], order[one]
        else:
            move_within(order, one, other)
        return min(one, other)
    count = 1 + below(rng, _LONGEST_RUN)
    first = stint.first + below(rng, free + count - 1) - count + 1
    first, end = max(first, stint.first), min(first + count, stint.end)
    for place in range(first, end):
        _take_out(jobs, draft, place)
    if uniform(rng) < _SHUFFLE_SHARE:
        shuffle(rng, order, first, end)
    return first


@inlined
def _recreate(
    space: Workspace, tree: Tree, draft: Draft, stint: Stint, first: int, cost_below: float, tries: int
) -> bool:
    """Squeeze in the jobs that are out. After failed tries they start later and get more branches."""
    jobs, rng, sway_ms = space.batch.jobs, tree.rng, space.timelines.sway_ms
    cut_ms = _cut_ms(jobs, draft, first - _LOOSE_JOBS)
    left_out, _ = costs_before(jobs, draft.trial, stint.haste, cut_ms - space.memory_ms)  # Of the network.
    cost_below -= left_out
    for place in range(first, stint.end):
        number = draft.trial_order[place]
        if not _is_out(jobs, draft.trial, number):
            continue
        if not loosen(space, draft.trial, cut_ms):
            return False
        delay_ms = int(stint.pace_ms * (1.5**tries - 1))
        if cost_below < np.inf and uniform(rng) < _DELAY_SHARE:
            delay_ms = int(stint.pace_ms * uniform(rng))
        floor_ms = _floor_ms(space, draft, place, cut_ms) + delay_ms
        noise_ms, eager = _NOISE * sway_ms * uniform(rng), uniform(rng) < _EAGER_SHARE
        aim = Aim(floor_ms, cost_below, stint.haste, noise_ms, _BRANCHES * (1 + tries), eager)
        if not squeeze_in(space, tree, number, aim, draft.trial):
            return False
    return True


@inlined
def _cut_ms(jobs: Table, draft: Draft, place: int) -> int:
    if place < 0 or jobs[draft.order[place]]["started"]:
        return 0
    return int(draft.current[jobs[draft.order[place]]["first"]]["enter_ms"])


@inlined
def _floor_ms(space: Workspace, draft: Draft, place: int, cut_ms: int) -> int:
    """A job starts after the cut, and after the job before it in the order."""
    job = space.batch.jobs[draft.trial_order[place]]
    first_soak_ms = space.batch.steps[job["first"]]["min_ms"]
    floor_ms = max(job["floor_ms"], max(cut_ms, job["earliest_ms"]) + first_soak_ms)
    if place:
        before = space.batch.jobs[draft.trial_order[place - 1]]
        if not before["started"] and draft.trial[before["first"]]["leave_ms"] >= cut_ms:
            floor_ms = max(floor_ms, space.network.nodes[before["first"]]["time_ms"])
    return int(floor_ms)


@inner
def _sort_by_start(jobs: Table, draft: Draft, end: int) -> None:
    order = draft.trial_order
    for place in range(1, end):
        for hole in range(place, 0, -1):
            before, job = jobs[order[hole - 1]], jobs[order[hole]]
            starts_ms = draft.trial[before["first"]]["leave_ms"], draft.trial[job["first"]]["leave_ms"]
            if before["started"] or starts_ms[0] <= starts_ms[1]:
                break
            order[hole], order[hole - 1] = order[hole - 1], order[hole]
