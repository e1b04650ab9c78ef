"""What is remembered from one order to the next, and the choice of a pattern for each new job."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import groupby

from controller.model.job import Job
from controller.model.line import Line, RailedHoist
from controller.model.plan import JobPlan, Plan
from controller.model.situation import Margins, Situation
from controller.scheduling.motion.paths import derive_paths
from controller.scheduling.search.budget_meter import Effort
from controller.scheduling.search.first_plan import first_plan
from controller.scheduling.settings import Budget
from controller.scheduling.slots.pattern import Mix, Route, SlotPattern, find_pattern
from controller.scheduling.slots.train import Train, board
from controller.scheduling.tables.job_tables import visits_of

RECENT_JOBS = 24
_QUICK_WORK = 15  # For a first pattern, while an order waits for its reply.
_SHORTEST_RUN = 3  # Where like jobs come in runs this long on average, the next is expected to be alike.
_LARGEST_BATCH = 12  # A larger one has its own followers in view, and is left to the search.
_PATTERNS_KEPT = 64

Key = tuple[Hashable, Mix]  # The terms on which a pattern holds, and its mix.


@dataclass(frozen=True, eq=False)
class Slots:
    recent: tuple[tuple[Route, int], ...] = ()  # The latest jobs, each with the time at which it came.
    ordered: int = 0  # How many there have been in all.
    patterns: Mapping[Key, SlotPattern | None] = field(default_factory=dict)  # None: insertion is as good.
    mix: Mix = ()  # To be followed while recipes alternate. Empty if insertion does better.
    train: Train | None = None

    @property
    def comes_in_runs(self) -> bool:
        runs = sum(1 for _ in groupby(route for route, _ in self.recent))
        return runs == 1 or len(self.recent) >= _SHORTEST_RUN * runs

    def has_run_for(self, count: int) -> bool:
        """Whether so many of the latest jobs are alike, or all if there were fewer."""
        return len({route for route, _ in self.recent[-count:]}) == 1

    def knowing(self, patterns: Mapping[Key, SlotPattern | None]) -> "Slots":
        return replace(self, patterns=dict([*self.patterns.items(), *patterns.items()][-_PATTERNS_KEPT:]))


@lru_cache(maxsize=16)
def terms_of(line: Line, margins: Margins) -> Hashable:
    """All that a pattern depends on and that changes while a line runs."""
    stations = tuple(station.id for station in line.stations if station.free)
    hoists = tuple((h.id, bool(h.free), isinstance(h, RailedHoist) and h.reach_mm) for h in line.hoists)
    return stations, hoists, line.carriers, margins


def plan_in_slots(
    line: Line, jobs: Sequence[Job], situation: Situation, slots: Slots
) -> tuple[Plan | None, Slots]:
    """The booked jobs and the new ones, or no plan if these jobs are better left to `plan_jobs`."""
    if len(jobs) > (_LARGEST_BATCH if situation.booked else 1):
        return None, replace(slots, train=None)
    recent = (*slots.recent, *((job.steps, situation.start_ms) for job in jobs))[-RECENT_JOBS:]
    slots = replace(slots, recent=recent, ordered=slots.ordered + len(jobs))
    booked = situation.booked
    if len({job.priority for job in jobs}) > 1:
        return None, slots
    placing = slots
    for job in jobs:
        job_plan, placing = place_in_slot(line, job, replace(situation, booked=booked), placing)
        if job_plan is None:
            return None, replace(placing, train=slots.train)
        booked = (*booked, job_plan)
    return Plan(booked, derive_paths(line, booked, situation)), placing


def place_in_slot(line: Line, job: Job, situation: Situation, slots: Slots) -> tuple[JobPlan | None, Slots]:
    mix = (job.steps,) if slots.comes_in_runs else slots.mix
    key = terms_of(line, situation.margins), mix
    if slots.comes_in_runs and key not in slots.patterns:
        with Effort(Budget(work=_QUICK_WORK), 1, None) as effort:
            slots = slots.knowing({key: find_pattern(line, situation.margins, mix, effort)})
    pattern = slots.patterns.get(key)
    if pattern is None or job.steps not in mix:
        return None, slots
    train = slots.train.without_leavers(situation.booked) if slots.train else None
    train = train if train and train.pattern is pattern else None
    # Starting a train behind other recipes leaves a gap, which only a long run pays back.
    if (
        not train
        and situation.booked
        and slots.comes_in_runs
        and not slots.has_run_for(pattern.turns_in_line)
    ):
        return None, slots
    boarded = board(line, job, situation, train or Train(pattern))
    if boarded is None or _only_insertion_is_on_time(line, boarded[0], situation):
        return None, slots
    return boarded[0], replace(slots, train=boarded[1])


def _only_insertion_is_on_time(line: Line, plan: JobPlan, situation: Situation) -> bool:
    """Only a due time that can still be met is worth the slots that insertion would spoil."""
    due_ms = plan.job.due_ms
    if due_ms is None or plan.end_ms <= due_ms:
        return False
    plain = inserted(line, plan.job, situation)
    return plain is not None and plain.end_ms <= due_ms


def inserted(line: Line, job: Job, situation: Situation) -> JobPlan | None:
    with Effort(Budget(work=0), 1, None) as effort:
        problem, schedule = first_plan(line, [job], situation, effort)
    found = visits_of(problem.numbering, problem.batch, schedule)
    return JobPlan(job, found[0]) if found and found[0] else None
