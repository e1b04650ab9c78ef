"""The anytime search. Budgets are counted in work, or by a clock that the test holds."""

from dataclasses import replace
from itertools import count, pairwise, permutations
from random import Random

import pytest

from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Line, Station
from controller.model.situation import Margins, Situation
from controller.scheduling.planner import plan_jobs
from controller.scheduling.settings import Budget, SearchSettings
from controller.verification import verify
from tests.support.planning import example, verified_plan
from tests.support.random_lines import random_fixed_line, random_jobs, random_railed_line

ONE_TANK = Line("one-tank", (), (Station("T", "p"),), (FixedTimeHoist("H", 0, 0),))


def visits(plan):
    return [job_plan.visits for job_plan in plan.jobs]


def starts_s(plan):
    return {job_plan.job.id: job_plan.start_ms / 1000 for job_plan in plan.jobs}


def soak(name, seconds, **terms):
    return Job(name, (Step("p", 1000 * seconds),), **terms)


@pytest.mark.parametrize(
    ("line", "order", "work", "most_s"),
    [
        ("chang-zhang-1", "chang-zhang-1", 20, 36),
        ("chang-zhang-2", "chang-zhang-2", 600, 120),
        ("phillips-unger-1", "phillips-unger-20", 200, 11_150),
        ("phillips-unger-2", "phillips-unger-20", 600, 6450),
        ("pcb-copper", "pcb-copper-a30", 600, 13_900),
        ("pcb-copper", "pcb-copper-mix30", 1200, 17_000),
    ],
)
def test_the_shipped_examples_beat_the_published_method(line, order, work, most_s):
    assert verified_plan(*example(line, order), work=work, workers=2).makespan_ms <= 1000 * most_s


def test_a_long_run_of_like_jobs_goes_at_the_optimal_cycle():
    line, jobs = example("phillips-unger-1", "phillips-unger-20")
    plan = verified_plan(line, [replace(jobs[0], id=f"J{number}") for number in range(300)], work=200)
    assert plan.jobs[250].start_ms - plan.jobs[50].start_ms <= 200 * 514_000


def test_a_seed_and_a_work_budget_repeat_exactly_on_any_number_of_threads():
    line, jobs = example("pcb-copper", "pcb-copper-mix30")
    one, four, other = (
        verified_plan(line, jobs[:12], work=120, seed=seed, workers=workers)
        for seed, workers in [(7, 1), (7, 4), (8, 1)]
    )
    assert visits(one) == visits(four) != visits(other)


def test_it_is_never_worse_than_the_swarm():
    for seed in range(8):
        line = random_railed_line(seed) if seed % 2 else random_fixed_line(seed)
        jobs = random_jobs(line, seed, 5)
        paper = verified_plan(line, jobs, work=None, method="paper", seed=seed)
        assert verified_plan(line, jobs, work=250, seed=seed).makespan_ms <= paper.makespan_ms


@pytest.mark.parametrize("types", [1, 2, 8])
def test_random_lines_pass_the_verifier_and_gain(types):
    gains = 0
    for seed in range(24):
        line = random_railed_line(seed) if seed % 4 else random_fixed_line(seed, like_hoists=False)
        some = random_jobs(line, seed, types)
        jobs = [replace(some[number % types], id=f"J{number}") for number in range(16 if types < 8 else 8)]
        situation = Situation(margins=Margins(2000, 500) if seed % 3 == 0 else Margins())
        plain_ms = verified_plan(line, jobs, situation).makespan_ms
        best_ms = verified_plan(line, jobs, situation, work=30, seed=seed).makespan_ms
        assert best_ms <= plain_ms
        gains += best_ms < plain_ms
    assert gains >= 6


def test_a_no_wait_flow_shop_gets_its_best_order():
    random = Random(1)
    line = Line("shop", (), tuple(Station(name, name) for name in "abcd"), (FixedTimeHoist("H", 0, 0),))
    soaks_ms = [[1000 * random.randint(1, 99) for _ in "abcd"] for _ in range(7)]
    jobs = [Job(f"J{n}", tuple(map(Step, "abcd", row, row))) for n, row in enumerate(soaks_ms)]

    def makespan_ms(rows):
        pairs = pairwise(rows)
        return sum(max(sum(a[: k + 1]) - sum(b[:k]) for k in range(4)) for a, b in pairs) + sum(rows[-1])

    assert verified_plan(line, jobs, work=20).makespan_ms == min(map(makespan_ms, permutations(soaks_ms)))


def test_a_job_that_is_due_goes_first():
    plan = verified_plan(ONE_TANK, [soak("A", 10), soak("B", 10), soak("due", 10, due_ms=10_000)], work=20)
    assert starts_s(plan) == {"due": 0, "A": 10, "B": 20}


def test_priority_weighs_lateness():
    jobs = [soak("short", 10, due_ms=0), soak("long", 20, due_ms=0, priority=3)]
    assert starts_s(verified_plan(ONE_TANK, jobs, work=20)) == {"long": 0, "short": 20}


def test_a_higher_priority_with_no_due_time_goes_as_soon_as_it_can():
    plan = verified_plan(ONE_TANK, [soak("A", 10, priority=2), soak("rush", 50, priority=5)], work=20)
    assert starts_s(plan) == {"rush": 0, "A": 50}


def test_lateness_comes_before_the_makespan():
    jobs = [soak("long", 100), soak("due", 10, earliest_ms=20_000, due_ms=30_000)]
    assert starts_s(verified_plan(ONE_TANK, jobs, work=20)) == {"due": 20, "long": 30}


def test_like_jobs_start_in_the_order_given():
    starts = list(
        starts_s(verified_plan(*example("phillips-unger-2", "phillips-unger-20"), work=60)).values()
    )
    assert starts == sorted(starts)


def ticking_budget(limit_s):
    """A clock that gains a hundredth of a second each time that it is read."""
    readings = count()
    return Budget(limit_s, elapsed_s=lambda: next(readings) / 100)


def test_it_keeps_to_the_time_limit():
    line, jobs = example("pcb-copper", "pcb-copper-mix30")
    budget = ticking_budget(3)
    assert verify(line, jobs, plan_jobs(line, jobs, budget=budget).plan) == []
    assert 2.5 < budget.elapsed_s() < 3.3


def test_it_stops_when_it_meets_a_bound():
    budget = ticking_budget(1e6)
    assert (
        plan_jobs(ONE_TANK, [soak(name, 10) for name in "ABCDEFGHIJ"], budget=budget).plan.makespan_ms
        == 100_000
    )
    assert budget.elapsed_s() < 1


def test_it_stops_when_a_small_batch_gains_no_more():
    never_ending = Budget(time_limit_s=3600, elapsed_s=(budget := ticking_budget(0)).elapsed_s)
    assert plan_jobs(*example("chang-zhang-1"), budget=never_ending).plan.makespan_ms == 36_000
    assert budget.elapsed_s() < 1000


def test_a_cancelled_search_gives_its_best_so_far():
    line, jobs = example("phillips-unger-2", "phillips-unger-20")
    ends_ms = []
    budget = Budget(work=10**7, cancelled=lambda: len(ends_ms) > 1)
    plan = plan_jobs(
        line, jobs, settings=SearchSettings(workers=2), budget=budget, on_progress=ends_ms.append
    ).plan
    assert verify(line, jobs, plan) == []
    assert ends_ms == sorted(set(ends_ms), reverse=True)
    assert plan.makespan_ms == ends_ms[-1]


@pytest.mark.parametrize("budget", [Budget(time_limit_s=0), Budget(work=0)])
def test_no_budget_means_plain_insertion(budget):
    line, jobs = example("chang-zhang-2")
    plain = plan_jobs(line, jobs, sequence=[job.id for job in jobs]).plan
    assert visits(plan_jobs(line, jobs, budget=budget).plan) == visits(plain)
