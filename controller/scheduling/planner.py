"""Plans a batch of jobs on a line, around what is already booked there."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from controller.model.job import Job, Step
from controller.model.line import Line, Rail, RailedHoist, Station
from controller.model.mistakes import InputError, Mistake
from controller.model.plan import JobPlan, Plan
from controller.model.situation import Margins, Situation
from controller.scheduling.explain import explain_impossible, why_unplaced
from controller.scheduling.free_booked import free_booked, replan_rest
from controller.scheduling.insertion.problem import Problem
from controller.scheduling.jit.kernels import Table
from controller.scheduling.motion import paths
from controller.scheduling.search.bounds import place_each_alone
from controller.scheduling.search.budget_meter import DEFAULT_WORK, Effort
from controller.scheduling.search.first_plan import first_plan
from controller.scheduling.search.makespan_bound import makespan_bound_ms
from controller.scheduling.search.portfolio import improve
from controller.scheduling.search.swarm import swarm_order
from controller.scheduling.settings import Budget, SearchSettings, SwarmSettings
from controller.scheduling.tables.job_tables import Score, entries_of, visits_of

__all__ = ["Planned", "explain_impossible", "least_makespan_ms", "plan_jobs", "replan_rest", "warm_up"]

_SWARM_SHARE = 0.3  # Of the budget, at most, when the search goes on from its plan.
_FIXED_SHARE = 0.3  # Of the budget, for the new jobs alone, when booked jobs may move afterwards.
# What it takes after the search to turn a schedule into a plan with paths.
_FINISH_S, _FINISH_S_PER_VISIT, _FINISH_S_PER_BOOKED_JOB = 0.01, 1e-5, 2e-5

_EMPTY_LINE, _SETTINGS, _BUDGET = Situation(), SearchSettings(), Budget()


@dataclass(frozen=True, slots=True)
class Planned:
    plan: Plan
    unplaced: Mapping[str, str]  # The reason, by job id.


def plan_jobs(
    line: Line,
    jobs: Sequence[Job],
    situation: Situation = _EMPTY_LINE,
    settings: SearchSettings = _SETTINGS,
    budget: Budget = _BUDGET,
    *,
    flexible: bool = False,
    end_by_ms: Mapping[str, int] | None = None,
    sequence: Sequence[str] | None = None,
    on_progress: Callable[[int], None] | None = None,
) -> Planned:
    """The plan holds the booked jobs, the same objects where unchanged, then the new ones in the order given.

    `flexible` lets `best` move booked jobs, but not past their due times or their `end_by_ms`, which is by
    job id. `sequence` inserts the jobs in that order with no search. `on_progress` is told the end of each
    better schedule.
    """

    def on_better(score: Score) -> None:
        if on_progress:
            on_progress(score.end_ms)

    with Effort(budget, settings.workers, DEFAULT_WORK if settings.method == "best" else None) as effort:
        visits = sum(len(job.steps) for job in jobs)
        effort.keep_back(
            _FINISH_S + _FINISH_S_PER_VISIT * visits + _FINISH_S_PER_BOOKED_JOB * len(situation.booked)
        )
        problem, schedule = first_plan(line, _in_sequence(jobs, sequence), situation, effort)
        searches = sequence is None and effort.allows_search and len(problem.entries) > 0
        flexible = flexible and searches and settings.method == "best" and len(situation.booked) > 0
        if searches and len(problem.entries) > 1:
            on_better(problem.score(schedule))
            with effort.part(_FIXED_SHARE if flexible else 1):
                schedule = _search(problem, schedule, settings, effort, on_better)
        found = (
            flexible and _with_booked_moved(problem, schedule, end_by_ms or {}, settings, effort, on_better)
        ) or _job_plans(problem, schedule)
    plans = {plan.job.id: plan for plan in found}
    booked = [plans.get(plan.job.id, plan) for plan in situation.booked] if flexible else situation.booked
    job_plans = (*booked, *(plans[job.id] for job in jobs if job.id in plans))
    unplaced = why_unplaced(line, [job for job in jobs if job.id not in plans], job_plans)
    return Planned(Plan(job_plans, paths.derive_paths(line, job_plans, situation)), unplaced)


def least_makespan_ms(line: Line, jobs: Sequence[Job]) -> int:
    """No plan for these jobs on the empty line ends sooner."""
    return makespan_bound_ms(line, entries_of(jobs, Margins(), 0))


def _in_sequence(jobs: Sequence[Job], sequence: Sequence[str] | None) -> Sequence[Job]:
    by_id = {job.id: job for job in jobs}
    if sequence is not None and sorted(sequence) != sorted(by_id):
        raise InputError([Mistake(("sequence",), "must name every job of the order exactly once")])
    return jobs if sequence is None else [by_id[job_id] for job_id in sequence]


def _search(
    problem: Problem,
    schedule: Table,
    settings: SearchSettings,
    effort: Effort,
    on_better: Callable[[Score], None],
) -> Table:
    alone, score = place_each_alone(problem, effort), problem.score(schedule)

    def on_particle(found: Score) -> None:
        if found[:3] < score[:3]:
            on_better(found)

    if len(set(problem.batch.jobs["peers"].tolist())) > 1:
        with effort.part(_SWARM_SHARE if settings.method == "best" else 1):
            order = swarm_order(problem, settings.swarm, settings.seed, effort, on_particle)
        if order is not None:
            schedule = min(schedule, problem.inserted(order), key=problem.score)
    if settings.method == "paper":
        return schedule
    return improve(problem, schedule, alone, settings.seed, effort, on_better)


def _with_booked_moved(
    problem: Problem,
    schedule: Table,
    end_by_ms: Mapping[str, int],
    settings: SearchSettings,
    effort: Effort,
    on_better: Callable[[Score], None],
) -> list[JobPlan]:
    """The new jobs and the booked ones that were freed, or none if moving those gains nothing."""
    freed = free_booked(problem, schedule, end_by_ms) if effort.spent() < 1 else None
    if freed is None:
        return []
    alone = place_each_alone(freed.problem, effort)
    better = improve(freed.problem, freed.present, alone, settings.seed, effort, on_better)
    return list(freed.job_plans(better)) if freed.is_gain(better) else []


def _job_plans(problem: Problem, schedule: Table) -> Iterable[JobPlan]:
    found = zip(problem.entries, visits_of(problem.numbering, problem.batch, schedule), strict=True)
    return [JobPlan(entry.job, visits) for entry, visits in found if visits]


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, by planning a batch that calls for every method."""
    stations = tuple(Station(name, name, {"rail": 1000 * place}) for place, name in enumerate("abc"))
    hoist = RailedHoist("H", "rail", 0, (0, 2000), 1000, 1000)
    line = Line("warm-up", (Rail("rail", 1_000_000, 1_000_000, 1000),), stations, (hoist,))
    recipes = [tuple(Step(name, soak_ms, soak_ms) for name in "abc") for soak_ms in (5000, 9000)]
    jobs = [Job(f"J{number}", recipes[number % 2]) for number in range(8)]
    plan_jobs(line, jobs, settings=replace(_SETTINGS, swarm=SwarmSettings(2, 1)), budget=Budget(work=40))
    paths.warm_up()
