"""Plans a batch of jobs on a line, around what is already booked there."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Line, Station
from controller.model.mistakes import InputError, Mistake
from controller.model.plan import JobPlan, Plan
from controller.model.situation import Situation
from controller.scheduling.batch import Score, visits_of
from controller.scheduling.compiled import all_cached
from controller.scheduling.effort import Effort
from controller.scheduling.first_plan import first_plan
from controller.scheduling.impossible import explain_impossible, why_unplaced
from controller.scheduling.paths import derive_paths
from controller.scheduling.settings import Budget, SearchSettings
from controller.scheduling.swarm import swarm_order

__all__ = ["Planned", "explain_impossible", "is_compiled", "plan_jobs", "warm_up"]


@dataclass(frozen=True, slots=True)
class Planned:
    plan: Plan
    unplaced: Mapping[str, str]  # The reason, by job id.


def plan_jobs(
    line: Line,
    jobs: Sequence[Job],
    situation: Situation = Situation(),  # noqa: B008
    settings: SearchSettings = SearchSettings(),  # noqa: B008
    budget: Budget = Budget(),  # noqa: B008
    *,
    flexible: bool = False,
    sequence: Sequence[str] | None = None,
    on_progress: Callable[[int], None] | None = None,
) -> Planned:
    """The plan holds the booked jobs, then the new ones in the order given."""
    with Effort(budget, settings.workers) as effort:
        problem, schedule = first_plan(line, _in_sequence(jobs, sequence), situation, effort)
        if sequence is None and len(set(problem.batch.jobs["type"].tolist())) > 1:

            def report(score: Score) -> None:
                if on_progress:
                    on_progress(score.end_ms)

            order = swarm_order(problem, settings.swarm, settings.seed, effort, 1.0, report)
            if order is not None:
                schedule = min(schedule, problem.inserted(order), key=problem.score)
    found = zip(problem.entries, visits_of(problem.numbering, problem.batch, schedule), strict=True)
    plans = {entry.job.id: JobPlan(entry.job, visits) for entry, visits in found if visits}
    job_plans = (*situation.booked, *(plans[job.id] for job in jobs if job.id in plans))
    unplaced = {job.id: why_unplaced(line, job) for job in jobs if job.id not in plans}
    return Planned(Plan(job_plans, derive_paths(line, job_plans, situation)), unplaced)


def _in_sequence(jobs: Sequence[Job], sequence: Sequence[str] | None) -> Sequence[Job]:
    if sequence is None:
        return jobs
    by_id = {job.id: job for job in jobs}
    if sorted(sequence) != sorted(by_id):
        raise InputError([Mistake(("sequence",), "must name every job of the order exactly once")])
    return [by_id[job_id] for job_id in sequence]


def warm_up() -> None:
    """Compile every kernel, or load it from the cache."""
    line = Line("warm-up", (), (Station("T", "p"),), (FixedTimeHoist("H", 1, 1),))
    plan_jobs(line, [Job(f"J{n}", (Step("p", n), Step("p", n))) for n in range(1, 4)], budget=Budget(work=5))


def is_compiled() -> bool:
    """Whether the kernels are in the cache, so that warming up will be quick."""
    return all_cached()
