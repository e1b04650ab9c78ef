"""The shipped examples as jobs, and planning whose result is always verified."""

from pathlib import Path

import numpy as np

from adapters.files.lines import read_line
from controller.model.input.order_spec import OrderSpec
from controller.model.input.order_to_jobs import jobs_of
from controller.model.plan import JobPlan, Plan
from controller.model.situation import Margins, Situation
from controller.scheduling.planner import plan_jobs
from controller.scheduling.settings import Budget, SearchSettings
from controller.scheduling.tables.claims import Claim, move_gap
from controller.verification import verify

ORDERS = Path(__file__).resolve().parents[2] / "config" / "orders"


def example(line_name, order_name=None):
    line = read_line(line_name)
    order = OrderSpec.model_validate_json((ORDERS / f"{order_name or line_name}.json").read_text())
    return line, jobs_of(order, line)


def verified_plan(line, jobs, situation=None, *, work=0, method="best", seed=0, workers=1, **options):
    """A plan in which every job has a place. With no work it is plain insertion."""
    situation = situation or Situation()
    settings = SearchSettings(method, seed, workers=workers)
    planned = plan_jobs(line, jobs, situation, settings, Budget(work=work), **options)
    assert planned.unplaced == {}
    assert [str(violation) for violation in verify(line, jobs, planned.plan, situation)] == []
    return planned.plan


def gap_between(numbering, first, second, margins_ms=(0, 0), *, same_job=False, drips_ms=(0, 0)):
    """The gap between two moves, each given as the ids of its hoist, source and target."""
    claims = []
    for job, ((hoist, *ends), margin_ms, drip_ms) in enumerate(
        zip((first, second), margins_ms, drips_ms, strict=True)
    ):
        number = numbering.hoist_number[hoist]
        kind = numbering.kind(number, *map(numbering.station_number.get, ends), drip_ms)
        claims.append(Claim(number, kind, 0 if same_job else job, margin_ms, 0, 0))
    return move_gap(numbering.equipment, *claims)


def situation_at(line, plan, now_ms, margins=None):
    """The line at a moment of a plan that has run exactly. Whatever has begun is settled or committed."""
    booked = [_begun(line, job_plan, now_ms) for job_plan in plan.jobs if job_plan.end_ms > now_ms]
    committed = {hoist: _committed(path, hoist, booked, now_ms) for hoist, path in plan.paths.items()}
    return Situation(now_ms, tuple(booked), committed, (), margins or Margins())


def _begun(line, plan, now_ms):
    moves = plan.visits[:-1]
    begun = sum(
        visit.leave_ms - getattr(line.hoist[visit.hoist], "approach_ms", 0) < now_ms for visit in moves
    )
    return JobPlan(plan.job, plan.visits, begun + 1) if begun or plan.start_ms < now_ms else plan


def _committed(path, hoist, booked, now_ms):
    """The path up to the end of the hoist's settled moves, or of the travel that is under way."""
    ends_ms = [
        plan.visits[index].enter_ms
        for plan in booked
        for index in range(1, plan.settled)
        if plan.visits[index - 1].hoist == hoist
    ]
    until_ms = max([now_ms, *ends_ms])
    after = int(np.searchsorted(path[:, 0], until_ms))
    if after == len(path) or (after and path[after - 1, 1] == path[after, 1]):
        return np.vstack([path[:after], [until_ms, path[after - 1, 1]]])
    return path[: after + 1]


def one_by_one(line, jobs, every_ms, new_budget, *, flexible, margins=None, settings=None):
    """Order the jobs one at a time on a line that runs exactly to plan. Returns each one's last plan."""
    plan, latest = Plan(()), {}
    for number, job in enumerate(jobs):
        situation = situation_at(line, plan, number * every_ms, margins)
        plan = plan_jobs(
            line, [job], situation, settings or SearchSettings(), new_budget(), flexible=flexible
        ).plan
        assert [str(violation) for violation in verify(line, [job], plan, situation)] == []
        latest |= {job_plan.job.id: job_plan for job_plan in plan.jobs}
    return list(latest.values())


def load_pace_ms(job_plans):
    """The mean time from one load's end to the next, once the first quarter have filled the line."""
    ends_ms = sorted(job_plan.end_ms for job_plan in job_plans)[len(job_plans) // 4 :]
    return (ends_ms[-1] - ends_ms[0]) / (len(ends_ms) - 1)
