"""An accepted job: its plan, where its load is, and what has happened to it. The journal stores it."""

from dataclasses import dataclass, replace
from typing import Literal

from controller.model.job import Job, Step
from controller.model.line import Station
from controller.model.messages.plant import Deviation, JobMessage, JobState, StepRecord
from controller.model.plan import Visit
from controller.model.units import NEVER_MS, Window
from controller.supervision.state.lifecycle import JOB_STATES, JobRow
from controller.supervision.state.records import Record


@dataclass(frozen=True, slots=True)
class Place:
    """Where a load is. A failed move leaves it `hung` on its hoist."""

    kind: Literal["outside", "station", "carried", "hung"] = "outside"
    equipment: str | None = None
    missing: bool = False  # It should be there, but a sensor or a hoist did not find it.


@dataclass(eq=False)
class TrackedJob(Record):
    job: Job  # Its steps include detours, and a cancelled load's way out.
    order_id: str
    serial: int
    received_ms: int
    description: str = ""

    # The plan keeps its own times, so that it stays valid while the actual ones jitter around it.
    visits: tuple[Visit, ...] = ()
    revision: int = 0
    cause: str = ""
    first_plan: tuple[Window, ...] = ()  # For each step that is no detour.
    waiting_for: str = ""

    place: Place = Place()
    entered_ms: tuple[int, ...] = ()
    left_ms: tuple[int, ...] = ()
    deviations: tuple[Deviation, ...] = ()

    held: bool = False
    cancelling: bool = False
    exit_chosen: bool = False
    outcome: JobState | None = None
    finished_ms: int = 0

    @property
    def id(self) -> str:
        return self.job.id

    @property
    def entered(self) -> int:
        """The number of steps that the load has begun."""
        return len(self.entered_ms)

    @property
    def station(self) -> str | None:
        return self.place.equipment if self.place.kind == "station" else None

    @property
    def hook(self) -> str | None:
        return self.place.equipment if self.place.kind == "hung" else None

    @property
    def steps_ahead(self) -> tuple[Step, ...]:
        """Those of the recipe that the load has not begun."""
        return tuple(step for step in self.job.steps[self.entered :] if not step.detour)

    @property
    def stranded(self) -> bool:
        return bool(self.visits) and self.visits[-1].leave_ms >= NEVER_MS

    @property
    def end_ms(self) -> int | None:
        if self.outcome:
            return self.finished_ms
        return self.visits[-1].leave_ms if self.visits and not self.stranded else None

    @property
    def lost_its_plan(self) -> bool:
        return bool(self.revision and self.waiting_for)

    @property
    def row(self) -> JobRow:
        if self.outcome:
            return JobRow(self.outcome, when="outcome")
        return next(row for row in JOB_STATES if getattr(self, row.when))

    def set_aside(self, waiting_for: str, cause: str = "") -> None:
        """Take the plan from a job that has not started. With nothing to wait for, it is planned again."""
        if self.visits or self.waiting_for != waiting_for:
            self.visits, self.waiting_for, self.cause = (), waiting_for, cause or self.cause

    def finish(self, outcome: JobState, time_ms: int) -> None:
        self.outcome, self.finished_ms, self.waiting_for = outcome, time_ms, ""
        self.place, self.visits = Place(), self.visits[: self.entered]

    def arrival_ms(self, index: int) -> int:
        """When the load entered that step, or is planned to."""
        return self.entered_ms[index] if index < self.entered else self.visits[index].enter_ms

    def strand_after(self, count: int) -> None:
        """Keep the first visits only, with no way on from the last of them."""
        last = replace(self.visits[count - 1], leave_ms=NEVER_MS, hoist=None)
        self.visits = (*self.visits[: count - 1], last)

    def go_next_to(self, station: Station, leave_ms: int, enter_ms: int, hoist: str | None) -> None:
        """Replace the rest of the plan by one visit, for the next step or as a detour."""
        count = self.entered
        rest = self.steps_ahead
        detour = () if rest and rest[0].process == station.process else (Step(station.process, detour=True),)
        self.job = replace(self.job, steps=(*self.job.steps[:count], *detour, *rest))
        left = replace(self.visits[count - 1], leave_ms=leave_ms, hoist=hoist)
        self.visits = (*self.visits[: count - 1], left, Visit(station.id, enter_ms, NEVER_MS, None))

    def deviate(self, kind: str, time_ms: int, amount_ms: int = 0, detail: str = "") -> None:
        step = self.entered - 1
        fields = {"kind": kind, "step": step, "station": self.visits[step].station, "time_ms": time_ms}
        self.deviations += (Deviation.model_validate(fields | {"amount_ms": amount_ms, "detail": detail}),)

    def enter(self, time_ms: int) -> None:
        self.place = Place("station", self.visits[self.entered].station)
        self.entered_ms += (time_ms,)
        if self.job.steps[self.entered - 1].detour:
            self.deviate("detour", time_ms, detail="waited off its route")

    def leave(self, time_ms: int) -> int:
        """End the present soak and record how it missed its window. Returns the overstay."""
        step = self.job.steps[self.entered - 1]
        soak_ms = max(0, time_ms - self.entered_ms[-1])
        self.left_ms += (self.entered_ms[-1] + soak_ms,)
        self.place = Place("carried", self.visits[self.entered - 1].hoist)
        if soak_ms < step.min_ms:
            self.deviate("understay", time_ms, step.min_ms - soak_ms)
        if soak_ms > step.max_ms:
            self.deviate("overstay", time_ms, soak_ms - step.max_ms)
        return max(0, soak_ms - step.max_ms)

    def message(self, now_ms: int) -> JobMessage:
        return JobMessage(
            job_id=self.id,
            order_id=self.order_id,
            state=self.row.state,
            revision=self.revision,
            cause=self.cause,
            waiting_for=self.waiting_for or self.row.waiting_for,
            recipe=self.job.recipe,
            description=self.description,
            priority=self.job.priority,
            due_ms=self.job.due_ms,
            promised_end_ms=self.first_plan[-1][1] if self.first_plan else None,
            end_ms=self.end_ms,
            location=None if self.place.missing else self.place.equipment,
            received_ms=self.received_ms,
            updated_ms=now_ms,
            steps=self._step_records(),
            deviations=self.deviations,
        )

    def _step_records(self) -> tuple[StepRecord, ...]:
        records = []
        first_plan = iter(self.first_plan)
        for index, (step, visit) in enumerate(zip(self.job.steps, self.visits, strict=False)):
            planned = None if step.detour else next(first_plan, None)
            entered_ms = self.entered_ms[index] if index < self.entered else None
            left_ms = self.left_ms[index] if index < len(self.left_ms) else None
            enter_ms = self.arrival_ms(index)
            leave_ms = max(enter_ms, visit.leave_ms) if left_ms is None else left_ms
            records.append(
                StepRecord(
                    process=step.process,
                    station=visit.station,
                    enter_ms=enter_ms,
                    leave_ms=finite(leave_ms),
                    hoist=visit.hoist,
                    min_ms=step.min_ms,
                    max_ms=finite(step.max_ms),
                    setpoints=dict(step.setpoints),
                    critical=step.critical,
                    detour=step.detour,
                    planned_enter_ms=planned[0] if planned else None,
                    planned_leave_ms=planned[1] if planned else None,
                    actual_enter_ms=entered_ms,
                    actual_leave_ms=left_ms,
                )
            )
        return tuple(records)


def finite(time_ms: int) -> int | None:
    return time_ms if time_ms < NEVER_MS else None
