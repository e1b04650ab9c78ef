"""New jobs on a running line, with booked jobs fixed or free to move."""

from dataclasses import replace

import pytest

from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Line, Station
from controller.model.situation import Margins, Situation
from controller.scheduling.free_booked import MOST_FREED_JOBS
from controller.scheduling.planner import replan_rest
from controller.scheduling.settings import Budget
from tests.support.planning import example, load_pace_ms, one_by_one, situation_at, verified_plan
from tests.support.random_lines import random_fixed_line, random_jobs, random_railed_line

ONE_TANK = Line("one-tank", (), (Station("T", "p"),), (FixedTimeHoist("H", 0, 0),))


def soak(name, **terms):
    return Job(name, (Step("p", 10_000),), **terms)


def after(booked_jobs, job, **options):
    booked = verified_plan(ONE_TANK, booked_jobs).jobs
    return booked, verified_plan(
        ONE_TANK, [job], Situation(booked=booked), work=30, flexible=True, **options
    ).jobs


@pytest.mark.parametrize(("method", "flexible"), [("paper", False), ("best", False), ("best", True)])
def test_random_running_lines(method, flexible):
    moved = 0
    for seed in range(32):
        line = (
            random_railed_line(seed, hoists=seed % 5)
            if seed % 5
            else random_fixed_line(seed, like_hoists=False)
        )
        jobs, margins = random_jobs(line, seed, 6), Margins(2000, 500) if seed % 2 else Margins()
        plan = verified_plan(line, jobs, Situation(margins=margins if seed % 4 == 1 else Margins()))
        situation = situation_at(line, plan, plan.makespan_ms // 4, margins)
        new = [replace(job, id=f"new-{job.id}") for job in random_jobs(line, seed + 100, 3)]
        plan = verified_plan(line, new, situation, work=20, method=method, seed=seed, flexible=flexible)
        assert [p.job for p in plan.jobs] == [*(p.job for p in situation.booked), *new]
        moved += sum(now is not before for now, before in zip(plan.jobs, situation.booked, strict=False))
    assert (moved > 0) == flexible


def test_an_urgent_job_overtakes_booked_ones():
    _, (first, second, urgent) = after([soak("A"), soak("B")], soak("urgent", due_ms=10_000))
    assert [plan.start_ms for plan in (urgent, first, second)] == [0, 10_000, 20_000]


def test_no_job_is_pushed_past_its_promise():
    booked, plans = after(
        [soak("A", due_ms=15_000), soak("B", due_ms=30_000)], soak("urgent", due_ms=0, priority=99)
    )
    assert plans[0] is booked[0]
    assert [plan.start_ms for plan in plans] == [0, 20_000, 10_000]


def test_a_job_that_is_already_late_gets_no_later():
    booked, plans = after([soak("A", due_ms=1000)], soak("urgent", due_ms=0, priority=99))
    assert plans[0] is booked[0]


def test_booked_jobs_are_not_moved_for_no_gain():
    booked, plans = after([soak("A"), replace(soak("B"), steps=(Step("p", 3000),))], soak("C"))
    assert plans[:2] == booked


def test_only_a_part_of_a_long_backlog_is_freed():
    line, jobs = example("phillips-unger-1", "phillips-unger-20")
    booked = verified_plan(line, [replace(jobs[0], id=f"B{number}") for number in range(100)]).jobs
    plan = verified_plan(line, jobs[:1], Situation(booked=booked), work=100, flexible=True)
    assert (
        0 < sum(now is not before for now, before in zip(plan.jobs, booked, strict=False)) <= MOST_FREED_JOBS
    )
    assert plan.makespan_ms < booked[-1].end_ms


def test_flexible_replanning_keeps_the_line_full_when_loads_come_one_by_one():
    line, jobs = example("phillips-unger-1", "phillips-unger-20")
    fixed, flexible = (
        load_pace_ms(one_by_one(line, jobs, 400_000, lambda: Budget(work=60), flexible=flexible))
        for flexible in (False, True)
    )
    assert fixed > 700_000
    assert flexible <= 540_000


def test_no_job_is_pushed_past_the_end_that_it_is_given():
    _, plans = after([soak("A"), soak("B")], soak("urgent", due_ms=0, priority=99), end_by_ms={"A": 15_000})
    assert [plan.start_ms for plan in plans] == [0, 20_000, 10_000]


def test_the_rest_of_a_started_job_takes_the_next_gap_among_the_others():
    line = Line(
        "line", (), (Station("IN", "in", buffer=True), Station("T", "p")), (FixedTimeHoist("H", 0, 1000),)
    )
    steps = Step("in", 5000), Step("p", 10_000)
    late, other = verified_plan(line, [Job("late", steps), Job("other", steps)]).jobs
    late = replace(late, job=Job("late", (Step("in", 8000), steps[1])), settled=1)
    moved = replan_rest(line, Situation(6000, (late, other)), "late")
    assert [(visit.enter_ms, visit.leave_ms) for visit in moved.visits] == [(0, 25_000), (26_000, 36_000)]
