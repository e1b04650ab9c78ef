"""The optional keys of a line hold in every planner. The verifier judges each plan."""

from dataclasses import replace

import pytest

from controller.model.job import Job, Step
from controller.model.line import Line, Rail, RailedHoist, Station
from controller.model.situation import Margins
from tests.support.planning import situation_at, verified_plan
from tests.support.random_lines import KEYS, random_fixed_line, random_jobs, random_railed_line


def small_line(rail=None, **changes):
    """Tanks a, b and c stand 5 m apart. A move to the next takes 2 + 5 + 3 s."""
    stations = [Station(n, n, {"r": 5000 * place}, **changes.get(n, {})) for place, n in enumerate("abc")]
    hoist = RailedHoist("H", "r", 0, (0, 10_000), 2000, 3000)
    return Line("line", (rail or Rail("r", 1_000_000, 1_000_000, 1000),), tuple(stations), (hoist,))


def times_s(job_plan):
    return [(visit.enter_ms / 1000, visit.leave_ms / 1000) for visit in job_plan.visits]


def test_a_stations_own_times_replace_the_hoists_and_the_longer_drip_wins():
    line = small_line(a={"lift_ms": 7000, "drip_ms": 4000}, b={"lower_ms": 1000, "drip_ms": 4000})
    job = Job("J", (Step("a", drip_ms=1000), Step("b", drip_ms=6000), Step("c")))
    assert times_s(verified_plan(line, [job]).jobs[0]) == [(0, 0), (17, 17), (33, 33)]


@pytest.mark.parametrize("keys", [*((key,) for key in KEYS), KEYS], ids="+".join)
def test_random_lines_are_planned_searched_and_replanned(keys):
    for seed in range(16):
        line = (random_railed_line if seed % 4 else random_fixed_line)(seed, keys=keys)
        jobs = random_jobs(line, seed, keys=keys)
        jobs += tuple(replace(jobs[0], id=f"like-{number}") for number in range(seed % 2 * 8))
        plan = verified_plan(line, jobs, work=8, seed=seed)
        situation = situation_at(
            line,
            plan,
            plan.makespan_ms // 3,
            Margins(seed % 3 * 500, seed % 3 * 250),
        )
        new = [replace(job, id=f"new-{job.id}") for job in random_jobs(line, seed + 100, 2, keys=keys)]
        verified_plan(line, new, situation, work=6, seed=seed, flexible=True)
