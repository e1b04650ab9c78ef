"""Ruin and recreate on an elastic schedule, under annealing.

A step takes a few jobs out, lets the rest fall to their earliest times, and squeezes the jobs in again,
perhaps in other places or after a delay. The same step builds a schedule from nothing: jobs are added one by
one, and after each the last few are rebuilt, so that a job's place is chosen with its followers in view.
"""

from typing import NamedTuple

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
from controller.scheduling.search.elastic.clashes import Scene
from controller.scheduling.tables.line_tables import NONE

_TRIES_TO_ADD = 24


class Style(NamedTuple):
    """How the steps are drawn."""

    pace_ms: int  # About the time from one load to the next.
    longest_run: int = 3  # Of neighbouring jobs taken out together.
    far_share: float = 0.3  # Of steps that move one job far, or swap two.
    shuffle_share: float = 0.5  # Of runs that go back in another order.
    delay_share: float = 0.2  # Of jobs that are held back by up to a pace.
    eager_share: float = 0.2  # Of jobs that take the first place that is good enough.
    branches: int = 300
    noise: float = 0.3  # In the ranking of branches, against the sway of a move.
    loose_jobs: int = 4  # How many jobs before the first one taken out may still slide.


@kernel
def rebuild(scene: Scene, tree: Tree, draft: Draft, stint: Stint, style: Style) -> int:
    """Add the last job of the stint if it has no place yet, then anneal. Returns the ticks that it took."""
    counts, jobs = scene.network.counts[0], scene.batch.jobs
    counts["ticks"] = tries = 0
    while tries < _TRIES_TO_ADD:
        adding = _is_out(jobs, draft.current, draft.order[stint.end - 1])
        if not adding and counts["ticks"] >= stint.ticks:
            break
        counts["ticks"] += 500 + 5 * len(draft.current)
        open_trial(draft)
        first, cost_below = stint.end - 1, np.inf
        if not adding:
            first, tries = _ruin(jobs, tree.dice, draft, stint, style), 0
            cost_below = cost_of(jobs, draft.current, stint.haste) + stint.temperature_ms * exponential(
                tree.dice
            )
        if _recreate(scene, tree, draft, stint, style, first, cost_below, tries):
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
def _ruin(jobs: Table, dice: Table, draft: Draft, stint: Stint, style: Style) -> int:
    """Take jobs out of the trial and put them in their new order. Returns the first place touched."""
    order, free = draft.trial_order, stint.end - stint.first
    one, other = stint.first + below(dice, free), stint.first + below(dice, free)
    if jobs[order[one]]["peers"] != jobs[order[other]]["peers"] and uniform(dice) < style.far_share:
        _take_out(jobs, draft, one)
        if uniform(dice) < 0.5:
            _take_out(jobs, draft, other)
            order[one], order[other] = order[other], order[one]
        else:
            move_within(order, one, other)
        return min(one, other)
    count = 1 + below(dice, style.longest_run)
    first = stint.first + below(dice, free + count - 1) - count + 1
    first, end = max(first, stint.first), min(first + count, stint.end)
    for place in range(first, end):
        _take_out(jobs, draft, place)
    if uniform(dice) < style.shuffle_share:
        shuffle(dice, order, first, end)
    return first


@inlined
def _recreate(
    scene: Scene,
    tree: Tree,
    draft: Draft,
    stint: Stint,
    style: Style,
    first: int,
    cost_below: float,
    tries: int,
) -> bool:
    """Squeeze in the jobs that are out. After failed tries they start later and get more branches."""
    jobs, dice, sway_ms = scene.batch.jobs, tree.dice, scene.timelines.sway_ms
    cut_ms = _cut_ms(jobs, draft, first - style.loose_jobs)
    cost_below -= costs_before(jobs, draft.trial, stint.haste, cut_ms - sway_ms)[
        0
    ]  # The network omits these.
    for place in range(first, stint.end):
        number = draft.trial_order[place]
        if not _is_out(jobs, draft.trial, number):
            continue
        if not loosen(scene, draft.trial, cut_ms):
            return False
        delay_ms = int(style.pace_ms * (1.5**tries - 1))
        if cost_below < np.inf and uniform(dice) < style.delay_share:
            delay_ms = int(style.pace_ms * uniform(dice))
        floor_ms = _floor_ms(scene, draft, place, cut_ms) + delay_ms
        noise_ms, eager = style.noise * sway_ms * uniform(dice), uniform(dice) < style.eager_share
        aim = Aim(floor_ms, cost_below, stint.haste, noise_ms, style.branches * (1 + tries), eager)
        if not squeeze_in(scene, tree, number, aim, draft.trial):
            return False
    return True


@inlined
def _cut_ms(jobs: Table, draft: Draft, place: int) -> int:
    if place < 0 or jobs[draft.order[place]]["started"]:
        return 0
    return int(draft.current[jobs[draft.order[place]]["first"]]["enter_ms"])


@inlined
def _floor_ms(scene: Scene, draft: Draft, place: int, cut_ms: int) -> int:
    """A job starts after the cut, and after the job before it in the order."""
    job = scene.batch.jobs[draft.trial_order[place]]
    floor_ms = max(
        job["floor_ms"], max(cut_ms, job["earliest_ms"]) + scene.batch.steps[job["first"]]["min_ms"]
    )
    if place:
        before = scene.batch.jobs[draft.trial_order[place - 1]]
        if not before["started"] and draft.trial[before["first"]]["leave_ms"] >= cut_ms:
            floor_ms = max(floor_ms, scene.network.nodes[before["first"]]["time_ms"])
    return int(floor_ms)


@inner
def _sort_by_start(jobs: Table, draft: Draft, end: int) -> None:
    order = draft.trial_order
    for place in range(1, end):
        for hole in range(place, 0, -1):
            before, job = jobs[order[hole - 1]], jobs[order[hole]]
            if (
                before["started"]
                or draft.trial[before["first"]]["leave_ms"] <= draft.trial[job["first"]]["leave_ms"]
            ):
                break
            order[hole], order[hole - 1] = order[hole - 1], order[hole]
