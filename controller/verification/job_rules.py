"""The rules that one job's plan can break by itself."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence

from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Hoist, Line, RailedHoist
from controller.model.plan import JobPlan, Visit
from controller.model.situation import Situation
from controller.model.units import NEVER_MS, Window
from controller.verification.timing import carrying_ms, dripping_ms, lowering_ms, raising_ms
from controller.verification.uses import SETTLED, equipment_at, rows_of
from controller.verification.violation import Rule, Violation, metres, seconds


def every_job_once(
    jobs: Sequence[Job], plans: Sequence[JobPlan], situation: Situation
) -> Iterator[Violation]:
    ordered = {job.id: job for job in jobs}
    booked = {plan.job.id for plan in situation.booked}
    counts = Counter(plan.job.id for plan in plans)
    for job_id in ordered:
        if job_id not in counts:
            yield Violation(Rule.ORDER, job_id, None, None, "is in the order but missing from the plan")
    for job_id, count in counts.items():
        if count > 1:
            yield Violation(Rule.ORDER, job_id, None, None, f"is in the plan {count} times")
        if job_id not in ordered and job_id not in booked:
            yield Violation(Rule.ORDER, job_id, None, None, "is in the plan but not in the order")
    for plan in plans:
        job = ordered.get(plan.job.id, plan.job)
        if job is plan.job or plan.settled:  # A rescue may add steps to a load that is in the line.
            continue
        if job.steps != plan.job.steps or job.earliest_ms > plan.job.earliest_ms:
            yield Violation(Rule.ORDER, job.id, None, None, "is planned with other steps or an earlier start")


def facts_are_kept(plan: JobPlan, booked: JobPlan) -> Iterator[Violation]:
    def facts(of: JobPlan) -> list[object]:
        visits = of.visits[: of.settled]
        if not visits or of.settled == len(of.job.steps):
            return list(visits)
        return [*visits[:-1], visits[-1].station, visits[-1].enter_ms]

    if plan is not booked and facts(plan) != facts(booked):
        yield Violation(Rule.FACTS, plan.job.id, None, None, "changes what has happened or was commanded")


def one_visit_a_step(plan: JobPlan) -> Iterator[Violation]:
    visits, steps = len(plan.visits), len(plan.job.steps)
    stranded = plan.settled and 0 < visits < steps and plan.end_ms >= NEVER_MS
    if not visits or (visits != steps and not stranded):
        text = f"has {visits} steps in the plan but {steps} in the order" if steps else "has no steps"
        yield Violation(Rule.ROUTE, plan.job.id, None, plan.start_ms if visits else None, text)


def stations_have_the_process(line: Line, plan: JobPlan) -> Iterator[Violation]:
    for index in range(plan.settled, len(plan.visits)):
        visit, process = plan.visits[index], plan.job.steps[index].process
        station = line.station.get(visit.station)
        if station is None or station.process != process:
            found = f"this station has {station.process!r}" if station else "the line has no such station"
            text = f"step {index + 1} needs the process {process!r}, but {found}"
            yield Violation(Rule.ROUTE, plan.job.id, visit.station, visit.enter_ms, text)


def steps_use_their_own_stations(plan: JobPlan) -> Iterator[Violation]:
    for index in range(plan.settled, len(plan.visits)):
        visit, allowed = plan.visits[index], plan.job.steps[index].stations
        if allowed and visit.station not in allowed:
            text = f"step {index + 1} may use only {', '.join(allowed)}"
            yield Violation(Rule.ROUTE, plan.job.id, visit.station, visit.enter_ms, text)


def soaks_keep_their_windows(plan: JobPlan, overstays_allowed: bool) -> Iterator[Violation]:
    if plan.settled >= len(plan.job.steps):
        return
    for index in range(max(plan.settled - 1, 0), len(plan.visits)):
        visit, step = plan.visits[index], plan.job.steps[index]
        soak_ms = visit.leave_ms - visit.enter_ms
        may_overstay = plan.settled and (overstays_allowed or visit.leave_ms >= NEVER_MS)
        if soak_ms < step.min_ms:
            limit = f"under its minimum of {seconds(step.min_ms)}"
        elif soak_ms > step.max_ms and not may_overstay:
            limit = f"over its maximum of {seconds(step.max_ms)}"
        else:
            continue
        text = f"step {index + 1} soaks for {seconds(soak_ms)}, {limit}"
        yield Violation(Rule.SOAK, plan.job.id, visit.station, visit.enter_ms, text)


def one_hoist_carries_each_move(line: Line, plan: JobPlan) -> Iterator[Violation]:
    for index, _, here, _ in _open_moves(plan):
        if here.hoist not in line.hoist:
            cause = "no hoist is named" if here.hoist is None else "the line has no such hoist"
            text = f"the load must be carried out of step {index + 1}, but {cause}"
            yield Violation(Rule.CARRY, plan.job.id, here.hoist or here.station, here.leave_ms, text)
    last = plan.visits[-1]
    if last.hoist is not None and plan.settled < len(plan.visits):
        yield Violation(
            Rule.CARRY, plan.job.id, last.hoist, last.leave_ms, "no hoist serves the last step's end"
        )


def railed_moves_take_their_time(line: Line, plan: JobPlan) -> Iterator[Violation]:
    for _, step, here, there in _open_moves(plan):
        hoist = line.hoist.get(here.hoist or "")
        origin, target = line.station.get(here.station), line.station.get(there.station)
        if not isinstance(hoist, RailedHoist) or origin is None or target is None:
            continue
        low_mm, high_mm = hoist.reach_mm
        for station in (origin, target):
            if not low_mm <= station.position_mm.get(hoist.rail, low_mm - 1) <= high_mm:
                text = (
                    f"{station.id} is out of its reach, {metres(low_mm)} to {metres(high_mm)} on {hoist.rail}"
                )
                yield Violation(Rule.REACH, plan.job.id, hoist.id, here.leave_ms, text)
                break
        else:
            needed_ms = raising_ms(hoist, origin, step) + carrying_ms(line, hoist, origin, target)
            needed_ms += lowering_ms(hoist, target)
            if there.enter_ms - here.leave_ms != needed_ms:
                yield _mistimed(Rule.RAILED_MOVE, plan, hoist, here, there, needed_ms)


def fixed_moves_take_their_time(line: Line, plan: JobPlan) -> Iterator[Violation]:
    for _, step, here, there in _open_moves(plan):
        hoist = line.hoist.get(here.hoist or "")
        if isinstance(hoist, FixedTimeHoist):
            needed_ms = hoist.transfer_ms + dripping_ms(line.station.get(here.station), step)
            if there.enter_ms - here.leave_ms != needed_ms:
                yield _mistimed(Rule.FIXED_MOVE, plan, hoist, here, there, needed_ms)


def nothing_starts_too_soon(line: Line, plan: JobPlan, situation: Situation) -> Iterator[Violation]:
    job = plan.job
    if not plan.settled and plan.start_ms < job.earliest_ms:
        text = f"starts before its earliest start, {seconds(job.earliest_ms)}"
        yield Violation(Rule.START, job.id, plan.visits[0].station, plan.start_ms, text)
    for number, start_ms, _ in _open_uses(line, plan):
        equipment = equipment_at(line, number)
        committed = situation.committed.get(equipment.id) if isinstance(equipment, RailedHoist) else None
        if start_ms < situation.start_ms:
            text = f"is used before the plan begins, at {seconds(situation.start_ms)}"
            yield Violation(Rule.START, job.id, equipment.id, start_ms, text)
        elif committed is not None and start_ms < committed[-1, 0]:
            text = f"is bound to its released commands until {seconds(committed[-1, 0])}"
            yield Violation(Rule.ONE_MOVE, job.id, equipment.id, start_ms, text)


def uses_lie_in_free_windows(line: Line, plan: JobPlan) -> Iterator[Violation]:
    for number, start_ms, end_ms in _open_uses(line, plan):
        equipment = equipment_at(line, number)
        if not _inside_one(equipment.free, start_ms, end_ms):
            text = f"is used from {seconds(start_ms)} to {seconds(end_ms)}, which no one free window covers"
            yield Violation(Rule.FREE_WINDOW, plan.job.id, equipment.id, start_ms, text)


def _inside_one(windows: tuple[Window, ...], start_ms: int, end_ms: int) -> bool:
    opened = bisect_right(windows, (start_ms, 2 * NEVER_MS))
    return opened > 0 and end_ms <= windows[opened - 1][1]


def _open_uses(line: Line, plan: JobPlan) -> list[tuple[int, int, int]]:
    """The equipment, start and end of each use that is not settled."""
    return [(row[0], row[1], row[2]) for row in rows_of(line, plan).tolist() if not row[SETTLED]]


def _open_moves(plan: JobPlan) -> Iterator[tuple[int, Step, Visit, Visit]]:
    for index in range(max(plan.settled - 1, 0), len(plan.visits) - 1):
        yield index, plan.job.steps[index], plan.visits[index], plan.visits[index + 1]


def _mistimed(
    rule: Rule, plan: JobPlan, hoist: Hoist, here: Visit, there: Visit, needed_ms: int
) -> Violation:
    text = (
        f"the move from {here.station} to {there.station} takes {seconds(needed_ms)}, "
        f"but the plan gives it {seconds(there.enter_ms - here.leave_ms)}"
    )
    return Violation(rule, plan.job.id, hoist.id, here.leave_ms, text)
