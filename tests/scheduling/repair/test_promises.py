"""After a stop of the whole line, the jobs of a tight plan keep their order and most of their promises."""

import pytest

from adapters.files.lines import read_line
from controller.model.job import Job
from controller.model.situation import Situation
from controller.scheduling.planner import plan_jobs
from controller.scheduling.settings import Budget
from controller.supervision.policy import Policy
from tests.support.disturbances import can_rest, cut, halted
from tests.support.small_line import repaired


def order_of_loading(plans):
    return [plan.job.id for plan in sorted(plans, key=lambda plan: plan.visits[0].leave_ms)]


@pytest.mark.parametrize(("name", "most_slip_s"), [("pcb-copper", 600), ("phillips-unger-2", 1000)])
def test_a_stop_of_two_minutes_drops_no_job(name, most_slip_s):
    line, margins = read_line(name), Policy().margins
    recipes = list(line.recipes.values())
    jobs = [Job(f"J{number}", recipes[number % len(recipes)]) for number in range(16)]
    plan = plan_jobs(line, jobs, Situation(margins=margins), budget=Budget(work=200)).plan
    moments = [cut(line, plan, now_ms, margins) for now_ms in range(500_000, 3_000_000, 410_000)]
    moments = [situation for situation in moments if can_rest(line, situation)]
    assert len(moments) >= 3
    for situation in moments:
        plans = repaired(line, halted(situation, 120_000)).plan.jobs
        waiting = [[plan for plan in each if not plan.settled] for each in (plans, situation.booked)]
        assert order_of_loading(waiting[0]) == order_of_loading(waiting[1])
        slips_ms = [new.end_ms - old.end_ms for new, old in zip(plans, situation.booked, strict=True)]
        assert max(slips_ms) <= 1000 * most_slip_s
