"""Drives that do anything their envelopes allow, and a check of paths against them."""

from itertools import pairwise

import numpy as np

from controller.model.plan import Plan
from controller.model.situation import Margins, Situation
from controller.scheduling.motion.paths import derive_paths
from controller.verification import verify
from tests.support.planning import situation_at
from tests.support.random_lines import line_of_buffers, packed_moves


def check_packed_line(seed, keys, rng):
    """Moves at the very ends of their gaps must have paths, also once a part is committed.

    Returns the least that true positions leave beyond the clearance, in mm.
    """
    line, margins = line_of_buffers(seed, keys=keys), Margins(move_ms=rng.choice((0, 500)))
    plans = tuple(packed_moves(line, rng, rng.choice((0, margins.move_ms))))
    plan = Plan(plans, derive_paths(line, plans, Situation(margins=margins)))
    assert verify(line, [p.job for p in plans], plan) == [], seed
    for now_ms in sorted(
        rng.randint(min(p.start_ms for p in plans), plan.makespan_ms) for _ in range(3) if plans
    ):
        situation = situation_at(line, plan, now_ms, margins)
        plan_now = Plan(situation.booked, derive_paths(line, situation.booked, situation))
        assert verify(line, [], plan_now, situation) == [], (seed, now_ms)
    return min(spare_mm(line, plan, rng) for _ in range(3))


def spare_mm(line, plan, rng):
    least_mm = np.inf
    for rail in line.rails:
        driven = [_driven(line, rail, hoist, plan, rng) for hoist in line.hoists_by_rail[rail.id]]
        for low, high in pairwise(driven):
            times_ms = np.concatenate([low[0], high[0]])
            least_mm = min(
                least_mm, (np.interp(times_ms, *high) - np.interp(times_ms, *low)).min() - rail.clearance_mm
            )
    return least_mm


def _driven(line, rail, hoist, plan, rng):
    """Each run goes at top speed, and stands for all its spare time at one random place, often an end."""
    moves = [
        (a.leave_ms, b.enter_ms) for job in plan.jobs for a, b in pairwise(job.visits) if a.hoist == hoist.id
    ]
    picks_its_profile = (
        rail.ramps_um_s2 or rail.settle_ms or any(s.run_ms or s.loaded_run_ms for s in line.stations)
    )
    path = plan.paths[hoist.id].tolist()
    points = path[:1]
    for (start_ms, from_mm), (end_ms, to_mm) in pairwise(path):
        if from_mm != to_mm and picks_its_profile:
            loaded = any(low_ms <= start_ms < high_ms for low_ms, high_ms in moves)
            dash_ms = abs(to_mm - from_mm) * 1e6 / (rail.loaded_speed_um_s if loaded else rail.speed_um_s)
            share = rng.choice((0, 1, rng.random()))
            rest_mm = from_mm + share * (to_mm - from_mm)
            points += [(start_ms + share * dash_ms, rest_mm), (end_ms - (1 - share) * dash_ms, rest_mm)]
        points.append((end_ms, to_mm))
    return np.array(points, float).T
