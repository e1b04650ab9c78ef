"""A plan as it stands in JSON, in seconds and metres."""

import json
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError, field_validator

from adapters.files.documents import parse_json
from adapters.files.limits import PLAN_LIMIT
from adapters.files.sources import read_bytes
from adapters.files.text import decode
from adapters.files.tidy import Spelling, tidy, with_new_places
from controller.model import plan as model
from controller.model.input.fields import MAX_DURATION_S, Metres
from controller.model.input.ids import id_meant
from controller.model.job import Job, Step
from controller.model.line import Line
from controller.model.mistakes import mistakes_from
from controller.model.units import from_milli, to_ms

_LIMIT_S = 10 * MAX_DURATION_S
Moment = Annotated[float, Field(strict=True, ge=-_LIMIT_S, le=_LIMIT_S, allow_inf_nan=False)]


class _Part(BaseModel):
    # Plans also come from other programs, which may add keys of their own.
    model_config = ConfigDict(extra="ignore", frozen=True)


class PlannedStep(_Part):
    """One soak. `hoist` carries the load out of it, and is None on the last."""

    station: str
    enter_s: Moment
    leave_s: Moment
    hoist: str | None = None


class PlannedJob(_Part):
    """One load. `due_s` and `late_s` are set only if it has a due time."""

    job_id: str
    due_s: Moment | None = None
    late_s: Moment | None = None
    steps: tuple[PlannedStep, ...]


class HoistPath(_Part):
    """A railed hoist's (time in seconds, position in metres), straight between points."""

    hoist: str
    path: tuple[tuple[Moment, Metres], ...] = ()


class Plan(_Part):
    """Where each load is and when. Times count from time zero, whose date is `start` if it has one."""

    makespan_s: Moment | None = None
    solve_s: float | None = None
    lower_bound_s: Moment | None = None
    start: AwareDatetime | None = None
    jobs: tuple[PlannedJob, ...]
    hoists: tuple[HoistPath, ...] = ()

    @field_validator("hoists")
    @classmethod
    def _one_path_each(cls, hoists: tuple[HoistPath, ...]) -> tuple[HoistPath, ...]:
        if len({path.hoist for path in hoists}) < len(hoists):
            raise ValueError("a hoist has two paths")
        return hoists

    def to_json(self) -> str:
        """The form that `hoistline plan --json` prints and `read_plan` reads."""
        return json.dumps(_with_whole_numbers(self.model_dump(mode="json", exclude_unset=True)))


_KEYS = {*Plan.model_fields, *PlannedJob.model_fields, *PlannedStep.model_fields, *HoistPath.model_fields}


def read_plan(source: str | Path, encoding: str | None = None) -> Plan:
    """Read a plan from a JSON file. Raises InputError."""
    path = Path(source)
    document = parse_json(decode(read_bytes(path, PLAN_LIMIT), path, encoding), path, PLAN_LIMIT)
    data, mistakes = tidy(document.data, _KEYS, Spelling())
    try:
        plan = Plan.model_validate(data)
    except ValidationError as error:
        raise document.error(with_new_places(mistakes, mistakes_from(error))) from None
    if mistakes:
        raise document.error(mistakes)
    return plan


def from_model(plan: model.Plan, solve_s: float, start: datetime | None) -> Plan:
    return Plan.model_validate(
        {
            "makespan_s": from_milli(plan.makespan_ms),
            "solve_s": round(solve_s, 3),
            "jobs": [_job_from_model(job_plan) for job_plan in plan.jobs],
            "hoists": [
                {"hoist": hoist, "path": (path / 1000).tolist()} for hoist, path in plan.paths.items()
            ],
        }
        | ({"start": start} if start else {})
    )


def to_model(plan: Plan, line: Line, jobs: Sequence[Job]) -> model.Plan:
    """Times and positions are rounded to whole milliseconds and millimetres."""
    ordered = {job.id: job for job in jobs}
    job_plans = tuple(
        model.JobPlan(
            ordered.get(id_meant(job.job_id[:200])) or _job_not_ordered(job, line),
            tuple(model.Visit(s.station, to_ms(s.enter_s), to_ms(s.leave_s), s.hoist) for s in job.steps),
        )
        for job in plan.jobs
    )
    paths = {h.hoist: np.rint(np.array(h.path) * 1000).astype(np.int64) for h in plan.hoists if h.path}
    return model.Plan(job_plans, paths)


def _job_from_model(plan: model.JobPlan) -> dict[str, Any]:
    steps = [
        {"station": v.station, "enter_s": v.enter_ms / 1000, "leave_s": v.leave_ms / 1000, "hoist": v.hoist}
        for v in plan.visits
    ]
    job: dict[str, Any] = {"job_id": plan.job.id, "steps": steps}
    if (due_ms := plan.job.due_ms) is not None:
        job |= {"due_s": due_ms / 1000, "late_s": max(plan.end_ms - due_ms, 0) / 1000}
    return job


def _job_not_ordered(job: PlannedJob, line: Line) -> Job:
    """Steps that ask for nothing, so that the verifier reports only that the job does not belong."""
    stations = (line.station.get(step.station) for step in job.steps)
    return Job(job.job_id, tuple(Step(station.process if station else "") for station in stations))


def _with_whole_numbers(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_whole_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_whole_numbers(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
