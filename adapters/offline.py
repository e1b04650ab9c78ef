"""Plans and verifies an order on an empty line. The public API and the command line both come here."""

import os
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Literal

from adapters.files.plans import Plan, from_model, to_model
from controller import verification
from controller.model.input.order_spec import OrderSpec
from controller.model.input.order_to_jobs import jobs_of
from controller.model.job import Job
from controller.model.line import Line
from controller.model.mistakes import InputError, Mistake, suggest
from controller.model.routes import route_gap
from controller.model.units import from_milli, to_ms
from controller.scheduling.settings import Budget, SearchSettings, SwarmSettings
from controller.verification import Rule, Violation

DEFAULT_TIME_LIMIT_S = 2.0
_MAX_TIME_LIMIT_S = 7 * 86_400
_PAPER_SWARM = SwarmSettings()
_SWARM_RANGES = {"particles": (1, 10_000), "iterations": (0, 1_000_000)}


class NoPlanError(Exception):
    """The order is well formed, but the line cannot run it. `reasons` gives the cause by job id."""

    def __init__(self, reasons: Mapping[str, str]) -> None:
        self.reasons = dict(reasons)
        super().__init__(self.reasons)

    def __str__(self) -> str:
        jobs_by_reason: dict[str, list[str]] = {}
        for job_id, reason in self.reasons.items():
            jobs_by_reason.setdefault(reason, []).append(job_id)
        return "\n".join(f"no plan for {_some(jobs)}: {reason}" for reason, jobs in jobs_by_reason.items())


def plan(
    line: Line,
    order: OrderSpec,
    *,
    method: Literal["best", "paper"] = "best",
    time_limit_s: float | None = None,
    work: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    swarm: SwarmSettings = _PAPER_SWARM,
    sequence: Sequence[str] | None = None,
    start: datetime | None = None,
    on_progress: Callable[[float], None] | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Plan:
    """A verified plan for the order. Raises InputError or NoPlanError.

    With neither `time_limit_s` nor `work`, "best" searches for 2 s and "paper" runs all its iterations.
    `start` is the date of time zero; for an order with dates it defaults to now. `on_progress` gets each
    better makespan in seconds. Once `should_stop` is true, the search ends with its best plan so far.
    """
    settings = SearchSettings(method, seed, swarm, usable_cores() if workers is None else workers)
    _check_options(settings, time_limit_s, work)
    if time_limit_s is None and work is None:
        time_limit_s = DEFAULT_TIME_LIMIT_S if method == "best" else _MAX_TIME_LIMIT_S
    if start is None and has_dates(order):
        start = datetime.now(UTC).astimezone().replace(microsecond=0)
    jobs = jobs_at(order, line, start)
    _check_sequence(jobs, sequence)
    _check_routes(line, jobs)
    from adapters import kernel_cache  # Loads numba, which reading and verifying do without.
    from controller.scheduling import planner

    kernel_cache.prepare_kernels(kernel_cache.FOR_PLANNING)
    began_s = time.perf_counter()
    budget = Budget(time_limit_s, work, lambda: time.perf_counter() - began_s, should_stop)
    report = (lambda end_ms: on_progress(end_ms / 1000)) if on_progress else None
    planned = planner.plan_jobs(
        line, jobs, settings=settings, budget=budget, sequence=sequence, on_progress=report
    )
    solve_s = time.perf_counter() - began_s
    if planned.unplaced:
        raise NoPlanError(planned.unplaced)
    if broken := verification.verify(line, jobs, planned.plan):
        reason = f"the verifier refused the planner's result, which is a bug in hoistline: {broken[0]}"
        raise NoPlanError({job.id: reason for job in jobs})
    bound_s = from_milli(planner.least_makespan_ms(line, jobs))
    return from_model(planned.plan, solve_s, start).model_copy(update={"lower_bound_s": float(bound_s)})


def verify(line: Line, order: OrderSpec, plan: Plan, *, start: datetime | None = None) -> list[Violation]:
    """Every rule that the plan breaks, in time order. Raises InputError for an order that does not fit."""
    start = start or plan.start
    if start is None and has_dates(order):
        raise InputError([Mistake((), "the order has dates, but the plan has no start", "give --start")])
    jobs = jobs_at(order, line, start)
    judged = to_model(plan, line, jobs)
    found = verification.verify(line, jobs, judged, rounded_paths=True)
    for hoist in sorted(judged.paths.keys() - line.hoist.keys()):
        found.append(Violation(Rule.PATH, None, hoist, None, "has a path, but the line has no such hoist"))
    end_ms = max((visit.leave_ms for job in judged.jobs for visit in job.visits), default=0)
    if plan.makespan_s is not None and to_ms(plan.makespan_s) != end_ms:
        text = f"makespan_s is {plan.makespan_s:.12g}, but the last leave_s is {from_milli(end_ms)}"
        found.append(Violation(Rule.MAKESPAN, None, None, None, text))
    return found


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def has_dates(order: OrderSpec) -> bool:
    keys = ("earliest_start", "earliest_start_ms", "due", "due_ms")
    return any(getattr(spec, key) is not None for spec in (order, *order.jobs) for key in keys)


def jobs_at(order: OrderSpec, line: Line, start: datetime | None) -> tuple[Job, ...]:
    """The order's jobs, with their times counted from `start`."""
    if start is None:
        return jobs_of(order, line)
    if start.tzinfo is None:
        raise InputError([Mistake(("start",), "has no time zone")])
    try:
        return jobs_of(order, line, to_ms(start.timestamp()))
    except InputError as error:
        hint = f"time zero is {start.isoformat()}; set it with --start"
        raise InputError(
            Mistake(m.place, m.cause, hint) if m.place[-1] in ("earliest_start", "due") else m
            for m in error.mistakes
        ) from None


def _check_options(settings: SearchSettings, time_limit_s: float | None, work: int | None) -> None:
    ranges: list[tuple[str, float | None, float, float]] = [
        ("time limit", time_limit_s, 0, _MAX_TIME_LIMIT_S),
        ("work", work, 0, 10**9),
        ("seed", settings.seed, 0, 2**32 - 1),
        ("workers", settings.workers, 1, 1024),
        *(
            (key, getattr(settings.swarm, key), *_SWARM_RANGES.get(key, (0, 10)))
            for key in SwarmSettings.__slots__
        ),
    ]
    mistakes = [
        Mistake((), f"{name} must be from {low} to {high}, not {value}")
        for name, value, low, high in ranges
        if value is not None and not low <= value <= high
    ]
    if settings.method not in ("best", "paper"):
        mistakes.append(Mistake((), f"method must be best or paper, not {settings.method!r}"))
    if mistakes:
        raise InputError(mistakes)


def _check_sequence(jobs: Sequence[Job], sequence: Sequence[str] | None) -> None:
    if sequence is None:
        return
    ids, counts = dict.fromkeys(job.id for job in jobs), Counter(sequence)
    mistakes = []
    if unknown := [job_id for job_id in counts if job_id not in ids]:
        cause = f"names {_some([repr(job_id) for job_id in unknown])}, which the order does not have"
        mistakes.append(Mistake(("sequence",), cause, suggest(unknown[0], ids.keys() - counts.keys())))
    if doubled := [job_id for job_id, count in counts.items() if count > 1]:
        mistakes.append(Mistake(("sequence",), f"names {_some(doubled)} more than once"))
    if missing := [job_id for job_id in ids if job_id not in counts]:
        mistakes.append(Mistake(("sequence",), f"leaves out {_some(missing)}", "name every job once"))
    if mistakes:
        raise InputError(mistakes)


def _check_routes(line: Line, jobs: Sequence[Job]) -> None:
    """Answers at once what would otherwise come out only after the search."""
    gaps = {steps: route_gap(line, steps) for steps in {job.steps for job in jobs}}
    if reasons := {job.id: f"step {gap[0] + 1}: {gap[1]}" for job in jobs if (gap := gaps[job.steps])}:
        raise NoPlanError(reasons)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
