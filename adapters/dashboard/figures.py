"""Throughput and the bottleneck, worked out from the published jobs and paths."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from adapters.dashboard.runs import Points, moves_of
from controller.model.job import Job, Step
from controller.model.line import Line
from controller.model.messages.plant import FINISHED_STATES, JobMessage, JobState
from controller.model.plan import JobPlan, Visit
from controller.model.units import NEVER_MS, to_mm
from controller.model.utilisation import Utilisation, utilisation

_HOUR_MS = 3_600_000
_RANKED = 5


@dataclass(frozen=True, slots=True)
class JobSummary:
    state: JobState
    end_ms: int | None
    in_line: bool
    plan: JobPlan | None  # None once finished, and while there is none.

    @property
    def finished(self) -> bool:
        return self.state in FINISHED_STATES


def summarise(line: Line, job: JobMessage) -> JobSummary:
    is_open = job.state not in FINISHED_STATES
    plan = _plan_of(line, job) if is_open and job.steps else None
    return JobSummary(job.state, job.end_ms, is_open and job.location is not None, plan)


def figures(
    line: Line, jobs: Collection[JobSummary], paths: Mapping[str, Points], now_ms: int
) -> dict[str, Any]:
    done_ms = [job.end_ms for job in jobs if job.state == "completed" and job.end_ms is not None]
    planned_ms = [job.end_ms for job in jobs if job.state in ("scheduled", "running") and job.end_ms]
    plans = [job.plan for job in jobs if job.plan and job.plan.start_ms < now_ms + _HOUR_MS]
    until_ms = min(now_ms + _HOUR_MS, _known_until_ms(plans, paths, now_ms))
    paths_mm = {
        hoist: np.array([(time_ms, to_mm(metres)) for time_ms, metres in points], dtype=np.int64)
        for hoist, points in paths.items()
    }
    busiest = (
        _ranking(line, utilisation(line, plans, paths_mm, now_ms, until_ms)) if until_ms > now_ms else []
    )
    return {
        "done_last_hour": sum(end_ms > now_ms - _HOUR_MS for end_ms in done_ms),
        "planned_next_hour": sum(end_ms <= now_ms + _HOUR_MS for end_ms in planned_ms),
        "busiest": [{"name": name, "share": round(share, 2)} for name, share in busiest],
    }


def _known_until_ms(plans: list[JobPlan], paths: Mapping[str, Points], now_ms: int) -> int:
    """When the work ends, or a published path is cut short. After that a busy hoist would look idle."""
    last_lift_ms: dict[str | None, int] = {}
    for plan in plans:
        for visit in plan.visits:
            last_lift_ms[visit.hoist] = max(visit.leave_ms, last_lift_ms.get(visit.hoist, 0))
    cuts_ms = [path[-1][0] for hoist, path in paths.items() if path[-1][0] < last_lift_ms.get(hoist, 0)]
    return min([max((plan.end_ms for plan in plans), default=now_ms), *cuts_ms])


def _ranking(line: Line, shares: Utilisation) -> list[tuple[str, float]]:
    """The bottleneck, then the next busiest hoists and processes. Parallel tanks count together."""
    ranked = {**shares.hoists, "carriers": shares.carriers or 0}
    for process, group in line.stations_by_process.items():
        if not any(station.buffer for station in group):
            name = f"{process} tanks" if len(group) > 1 else f"{group[0].id} {process}"
            tanks = [shares.stations[station.id] for station in group if station.free]
            ranked[name] = sum(tanks) / max(len(tanks), 1)
    return sorted(((n, share) for n, share in ranked.items() if share > 0), key=lambda row: -row[1])[:_RANKED]


def _plan_of(line: Line, job: JobMessage) -> JobPlan:
    steps = tuple(
        Step(step.process, drip_ms=move.drip_ms if move else 0)
        for step, move in zip(job.steps, moves_of(line, job), strict=True)
    )
    visits = tuple(
        Visit(step.station, step.enter_ms, NEVER_MS if step.leave_ms is None else step.leave_ms, step.hoist)
        for step in job.steps
    )
    return JobPlan(Job(job.job_id, steps), visits)
