"""The published method, against the paper's figures and against a transcription of its equations."""

from itertools import permutations

import numpy as np
import pytest

from controller.scheduling.planner import plan_jobs
from controller.scheduling.search.swarm import orders_of
from controller.scheduling.settings import SearchSettings, SwarmSettings
from tests.support.paper_method import Placed, insert_all
from tests.support.planning import example, verified_plan
from tests.support.random_lines import random_fixed_line, random_jobs

MATRIX = [
    [4, 9, 15, 20, 24, 30, 34],
    [21, 27, 32, 37, 41, 46, 49],
    [11, 17, 24, 29, 33, 38, 40],
    [39, 43, 48, 54, 58, 64, 67],
    [42, 49, 54, 58, 62, 67, 70],
    [48, 55, 61, 65, 70, 74, 77],
    [69, 75, 80, 85, 89, 95, 98],
    [70, 77, 83, 88, 92, 98, 101],
    [96, 103, 107, 111, 115, 120, 123],
    [97, 104, 109, 113, 117, 121, 123],
]


def as_in_paper(job_plan):
    visits = job_plan.visits
    x = [*(visit.enter_ms for visit in visits), job_plan.end_ms]
    return Placed(x, [visit.station for visit in visits], [visit.hoist for visit in visits[:-1]])


def rows_s(name, order):
    sequence = [f"J{number}" for number in order]
    plan = verified_plan(*example(name), sequence=sequence)
    by_id = {job_plan.job.id: as_in_paper(job_plan).x for job_plan in plan.jobs}
    return [[time_ms / 1000 for time_ms in by_id[job_id]] for job_id in sequence]


def test_the_six_orders_of_example_1():
    ends_s = [max(map(max, rows_s("chang-zhang-1", order))) for order in permutations((1, 2, 3))]
    assert ends_s == [37, 37, 37, 36, 37, 36]


def test_the_schedule_of_example_1():
    assert rows_s("chang-zhang-1", (3, 2, 1)) == [[7, 15, 23, 25], [20, 26, 31, 36], [20, 27, 32, 36]]


def test_the_matrix_of_example_2():
    assert rows_s("chang-zhang-2", (2, 8, 3, 6, 10, 9, 1, 4, 5, 7)) == MATRIX


def test_the_order_printed_beside_the_matrix_ends_later():
    assert max(map(max, rows_s("chang-zhang-2", (10, 9, 3, 1, 8, 6, 2, 5, 4, 7)))) == 125


def test_a_particle_orders_jobs_by_value_then_position():
    assert (orders_of(np.array([2.40, 1.71, -0.89, 3.10, -2.34, -1.20])) + 1).tolist() == [5, 6, 3, 2, 1, 4]
    assert orders_of(np.array([1.0, 0.0, 1.0, 0.0])).tolist() == [1, 3, 0, 2]


def test_the_kernel_gives_the_times_and_windows_of_the_equations():
    compared = 0
    for seed in range(600):
        line = random_fixed_line(seed)
        jobs = random_jobs(line, seed, 8, plain=True)
        # The equations overlook that a hoist needs its approach time between a job's own moves.
        jobs = [job for job in jobs if min(step.min_ms for step in job.steps) >= line.hoists[0].approach_ms]
        assert list(map(as_in_paper, verified_plan(line, jobs).jobs)) == insert_all(line, jobs), seed
        compared += len(jobs)
    assert compared > 3000


def test_the_swarm_finds_the_optimum_of_example_1():
    settings = SearchSettings("paper", swarm=SwarmSettings(particles=10, iterations=10))
    assert plan_jobs(*example("chang-zhang-1"), settings=settings).plan.makespan_ms == 36_000


@pytest.mark.parametrize("seed", range(3))
def test_the_swarm_does_as_published_on_example_2_with_any_number_of_threads(seed):
    one, three = (
        verified_plan(*example("chang-zhang-2"), work=None, method="paper", seed=seed, workers=workers)
        for workers in (1, 3)
    )
    assert 123_000 <= one.makespan_ms <= 125_000
    assert [job.visits for job in one.jobs] == [job.visits for job in three.jobs]
