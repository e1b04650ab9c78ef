"""A plan as text for people."""

import math
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from adapters.cli.terminal import counted, printable, table
from controller.model.input.ids import written_id
from controller.model.job import Step
from controller.model.line import Line
from controller.model.plan import JobPlan, Plan
from controller.model.units import NEVER_MS, from_milli
from controller.model.utilisation import Utilisation, utilisation
from controller.model.waits import why_waiting

Clock = Callable[[int], str]


def describe_plan(
    line: Line, plan: Plan, solve_s: float, bound_ms: int, start: datetime | None, with_steps: bool
) -> str:
    def clock(time_ms: int) -> str:
        if start is None:
            return _seconds(time_ms)
        moment = start.astimezone(UTC) + timedelta(milliseconds=time_ms)
        return f"{moment.astimezone(start.tzinfo):%Y-%m-%d %H:%M:%S}"

    jobs = sorted(plan.jobs, key=lambda job: job.start_ms)
    busy = utilisation(line, jobs, plan.paths, 0, plan.makespan_ms)
    summary = [f"Time zero: {start.isoformat()}"] if start else []
    summary += [
        f"Makespan: {_seconds(plan.makespan_ms)} s ({timedelta(seconds=round(plan.makespan_ms / 1000))}) "
        f"for {counted(len(jobs), 'job')}, planned in {solve_s:.2f} s and verified",
        _gap(plan.makespan_ms, bound_ms),
        *_lateness(jobs),
        printable(f"Bottleneck: {busy.bottleneck or 'none'}"),
        *_waits(line, jobs),
    ]
    unit = "" if start else " s"
    tables = [_steps(jobs, clock, unit)] if with_steps else []
    return "\n\n".join([*tables, _jobs(jobs, clock, unit), _utilisation(line, busy), "\n".join(summary)])


def _jobs(jobs: list[JobPlan], clock: Clock, unit: str) -> str:
    dated = any(plan.job.due_ms is not None for plan in jobs)
    header = ["Job", "Recipe", f"Start{unit}", f"End{unit}", *([f"Due{unit}", "Late s"] * dated), "Stations"]
    rows = []
    for plan in jobs:
        row = [written_id(plan.job.id), plan.job.recipe or "-", clock(plan.start_ms), clock(plan.end_ms)]
        if dated:
            row.append("-" if plan.job.due_ms is None else clock(plan.job.due_ms))
            row.append(_seconds(_late_ms(plan)) if _late_ms(plan) else "-")
        rows.append([*row, " ".join(visit.station for visit in plan.visits)])
    return table(header, rows, right=range(2, len(header) - 1))


def _steps(jobs: list[JobPlan], clock: Clock, unit: str) -> str:
    header = [
        "Job",
        "Step",
        "Process",
        "Station",
        f"Enter{unit}",
        f"Leave{unit}",
        "Soak s",
        "Window s",
        "Out by",
    ]
    rows = [
        [
            *(written_id(plan.job.id), str(number), step.process, visit.station),
            *(clock(visit.enter_ms), clock(visit.leave_ms), _seconds(visit.leave_ms - visit.enter_ms)),
            *(_window(step), visit.hoist or "-"),
        ]
        for plan in jobs
        for number, (step, visit) in enumerate(zip(plan.job.steps, plan.visits, strict=True), 1)
    ]
    return table(header, rows, right=(1, 4, 5, 6))


def _utilisation(line: Line, busy: Utilisation) -> str:
    """Parallel tanks share a row."""
    rows = [[f"hoist {hoist}", f"{share:.0%}", ""] for hoist, share in busy.hoists.items()]
    for process, stations in line.stations_by_process.items():
        shares = {station.id: busy.stations[station.id] for station in stations if not station.buffer}
        if shares:
            each = (f"{tank} {share:.0%}" if len(shares) > 1 else tank for tank, share in shares.items())
            rows.append([process, f"{sum(shares.values()) / len(shares):.0%}", ", ".join(each)])
    if busy.carriers is not None:
        rows.append([f"carriers ({line.carriers})", f"{busy.carriers:.0%}", ""])
    return table(["Utilisation", "Busy", "Tanks"], rows, right=(1,))


def _gap(makespan_ms: int, bound_ms: int) -> str:
    if makespan_ms <= bound_ms:
        return f"Lower bound: {_seconds(bound_ms)} s, gap 0%: no plan ends sooner"
    gap = math.ceil(1000 * (makespan_ms - bound_ms) / makespan_ms) / 1000
    return f"Lower bound: {_seconds(bound_ms)} s, gap {gap:.1%}: no plan can save more than that"


def _waits(line: Line, jobs: list[JobPlan]) -> list[str]:
    causes = Counter(why_waiting(line, jobs).values())
    return [
        printable(f"Waiting: {counted(count, 'job')} for {cause}") for cause, count in causes.most_common()
    ]


def _lateness(jobs: list[JobPlan]) -> list[str]:
    if all(plan.job.due_ms is None for plan in jobs):
        return []
    late = sorted(filter(_late_ms, jobs), key=_late_ms, reverse=True)
    if not late:
        return ["Late: none"]
    worst = f"{written_id(late[0].job.id)} by {_seconds(_late_ms(late[0]))} s"
    return [f"Late: {counted(len(late), 'job')}, at worst {worst}"]


def _late_ms(plan: JobPlan) -> int:
    return 0 if plan.job.due_ms is None else max(plan.end_ms - plan.job.due_ms, 0)


def _window(step: Step) -> str:
    return f"{_seconds(step.min_ms)} " + (
        "or more" if step.max_ms >= NEVER_MS else f"to {_seconds(step.max_ms)}"
    )


def _seconds(time_ms: int) -> str:
    return str(from_milli(time_ms))
