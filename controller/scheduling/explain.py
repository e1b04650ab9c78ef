"""Why a job has no place."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from controller.model.job import Job
from controller.model.line import Line
from controller.model.routes import route_gap
from controller.model.situation import Margins, Situation
from controller.model.units import ALWAYS, from_milli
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


def why_unplaced(line: Line, jobs: Sequence[Job]) -> dict[str, str]:
    """The reason, by job id."""
    distinct = {(job.steps, job.earliest_ms): job for job in jobs}
    reasons = {key: _reason(line, job) for key, job in distinct.items()}
    return {job.id: reasons[job.steps, job.earliest_ms] for job in jobs}


def _reason(line: Line, job: Job) -> str:
    if impossible := explain_impossible(line, job):
        return f"step {impossible[0] + 1}: {impossible[1]}"
    return "the tanks and hoists that it needs have no free time left for it"


def _first_unreachable(line: Line, job: Job) -> int:
    counts = range(1, len(job.steps))
    too_many = (count for count in counts if not _runs_alone(line, replace(job, steps=job.steps[:count])))
    return next(too_many, len(job.steps)) - 1


def _runs_alone(line: Line, job: Job) -> bool:
    problem = Problem(line, entries_of([job], Margins(), 0), Situation())
    return bool(is_placed(problem.batch, problem.inserted(np.arange(1)))[0])
