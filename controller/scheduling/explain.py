"""Why a job has no place."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from controller.model.job import Job
from controller.model.line import Line
from controller.model.plan import JobPlan
from controller.model.routes import route_gap
from controller.model.situation import Margins, Situation
from controller.model.units import ALWAYS, NEVER_MS, from_milli
from controller.scheduling.insertion.problem import Problem
from controller.scheduling.tables.job_tables import entries_of, is_placed


def explain_impossible(line: Line, job: Job) -> tuple[int, str] | None:
    """The index of the step at fault and the cause, if the job cannot run even with the line to itself."""
    if not job.steps:
        return 0, "the job has no steps"
    if gap := route_gap(line, job.steps):
        return gap
    if _runs_alone(line, job):
        return None
    always_free = replace(
        line,
        stations=tuple(replace(station, free=station.free and ALWAYS) for station in line.stations),
        hoists=tuple(replace(hoist, free=hoist.free and ALWAYS) for hoist in line.hoists),
    )
    if _runs_alone(always_free, job):
        index = _first_unreachable(line, job)
        return index, f"no free window of the tanks and hoists lets it through {job.steps[index].process!r}"
    index = max(0, _first_unreachable(always_free, job) - 1)
    step = job.steps[index]
    limit = f"max_s ({from_milli(step.max_ms)} s)"
    return index, f"no hoist can be ready to take the load out of {step.process!r} within {limit}"


def why_unplaced(line: Line, jobs: Sequence[Job], plans: Sequence[JobPlan]) -> dict[str, str]:
    """The reason, by job id. `plans` are those of the jobs that have a place."""
    no_room = "the tanks and hoists that it needs have no free time left for it"
    if line.carriers is not None and sum(plan.end_ms >= NEVER_MS for plan in plans) >= line.carriers:
        no_room = "no carrier is free, and none is due back"
    distinct = {(job.steps, job.earliest_ms): job for job in jobs}
    causes = {key: explain_impossible(line, job) for key, job in distinct.items()}
    reasons = {key: f"step {cause[0] + 1}: {cause[1]}" if cause else no_room for key, cause in causes.items()}
    return {job.id: reasons[job.steps, job.earliest_ms] for job in jobs}


def _first_unreachable(line: Line, job: Job) -> int:
    counts = range(1, len(job.steps))
    too_many = (count for count in counts if not _runs_alone(line, replace(job, steps=job.steps[:count])))
    return next(too_many, len(job.steps)) - 1


def _runs_alone(line: Line, job: Job) -> bool:
    problem = Problem(line, entries_of([job], Margins(), 0), Situation(), counts_carriers=False)
    return bool(is_placed(problem.batch, problem.inserted(np.arange(1)))[0])
