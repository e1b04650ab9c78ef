"""An accepted job: its plan, where its load is, and what has happened to it. The journal stores it."""

from dataclasses import dataclass, field, replace
from typing import Literal

from controller.model.job import Job, Step
from controller.model.line import Station
from controller.model.messages.plant import Change, Deviation, JobState
from controller.model.plan import Visit
from controller.model.units import NEVER_MS, Window
from controller.supervision.state.lifecycle import JOB_STATES, JobRow
from controller.supervision.state.readings import Readings
from controller.supervision.state.records import Record

BEFORE_ENTRY = -1  # In place of a step.


@dataclass(frozen=True, slots=True)
class Place:
    """Where a load is. A failed move leaves it `hung` on its hoist."""

    kind: Literal["outside", "station", "carried", "hung"] = "outside"
    equipment: str | None = None
    missing: bool = False  # It should be there, but a sensor or a hoist did not find it.
    step_unclear: bool = False  # A person put it there, and has yet to say which step that is.


@dataclass(frozen=True, slots=True)
class Postponement:
    """A load is not planned to leave this step sooner, as what it waits for has not come."""

    step: int
    until_ms: int
    since_ms: int = 0  # Set where it waits for other loads, and not for a word of its own.


@dataclass(eq=False)
class TrackedJob(Record):
    hints = ("postponed", "readings", "sampled_ms")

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
    waiting_for: str = ""  # Why it has no complete plan.
    delayed_by: str = ""  # Why its plan has it wait.
    postponed: Postponement | None = None

    place: Place = Place()
    entered_ms: tuple[int, ...] = ()
    left_ms: tuple[int, ...] = ()
    deviations: tuple[Deviation, ...] = ()
    changes: tuple[Change, ...] = ()
    done_ms: dict[int, int] = field(default_factory=dict)  # When the signal came, by step.
    readings: dict[int, dict[str, Readings]] = field(default_factory=dict)  # By step and name.
    sampled_ms: int = 0
    simulated: bool = False

    # After rework: the whole recipe, and for each jump how many of its steps came before, and where it led.
    recipe_steps: tuple[Step, ...] = ()
    jumps: tuple[tuple[int, int], ...] = ()

    called: bool = False  # A person has been asked to put it in.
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
    def promised_end_ms(self) -> int | None:
        return self.first_plan[-1][1] if self.first_plan else None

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
        self.postponed, self.delayed_by = None, ""

    def arrival_ms(self, index: int) -> int:
        """When the load entered that step, or is planned to."""
        return self.entered_ms[index] if index < self.entered else self.visits[index].enter_ms

    def strand_after(self, count: int) -> None:
        """Keep the first visits only, with no way on from the last of them."""
        last = replace(self.visits[count - 1], leave_ms=NEVER_MS, hoist=None)
        self.visits = (*self.visits[: count - 1], last)

    def go_next_to(
        self, station: Station, leave_ms: int, enter_ms: int, hoist: str | None, as_detour: bool = False
    ) -> None:
        """Replace the rest of the plan by one visit, for the next step or as a detour."""
        count, rest = self.entered, self.steps_ahead
        on_route = rest and rest[0].process == station.process and not as_detour
        detour = () if on_route else (Step(station.process, detour=True),)
        left = [replace(visit, leave_ms=leave_ms, hoist=hoist) for visit in self.visits[:count][-1:]]
        self.job = replace(self.job, steps=(*self.job.steps[:count], *detour, *rest))
        self.visits = (*self.visits[:count][:-1], *left, Visit(station.id, enter_ms, NEVER_MS, None))

    def stay_in(self, station: str, since_ms: int) -> None:
        """The present soak goes on, in this station."""
        self.visits = (*self.visits[: self.entered - 1], Visit(station, since_ms, NEVER_MS, None))
        self.place, self.entered_ms = Place("station", station), (*self.entered_ms[:-1], since_ms)

    def undo_entry(self) -> None:
        """Take back the wait in a step that was unclear."""
        index = self.entered - 1
        self.place, self.entered_ms = Place(), self.entered_ms[:-1]
        self.deviations = tuple(d for d in self.deviations if (d.step, d.kind) != (index, "detour"))

    def deviate(self, kind: str, time_ms: int, cause: str, amount_ms: int = 0, detail: str = "") -> None:
        step = self.entered - 1
        fields = {"kind": kind, "step": step, "station": self.visits[step].station, "time_ms": time_ms}
        fields |= {"amount_ms": amount_ms, "detail": detail, "cause": cause}
        self.deviations += (Deviation.model_validate(fields),)

    def enter(self, time_ms: int, cause: str) -> None:
        if not self.postponed or self.postponed.step < self.entered or not self.entered:
            self.postponed, self.delayed_by = None, ""
        self.place = Place("station", self.visits[self.entered].station)
        self.entered_ms += (time_ms,)
        if self.job.steps[self.entered - 1].detour:
            self.deviate("detour", time_ms, cause, detail="waited off its route")

    def leave(self, time_ms: int, cause: str) -> int:
        """End the present soak and record how it missed its window. Returns the overstay."""
        step = self.job.steps[self.entered - 1]
        soak_ms = max(0, time_ms - self.entered_ms[-1])
        self.left_ms += (self.entered_ms[-1] + soak_ms,)
        self.place = Place("carried", self.visits[self.entered - 1].hoist)
        if self.postponed and self.postponed.step < self.entered:
            self.postponed, self.delayed_by = None, ""
        if soak_ms < step.min_ms:
            self.deviate("understay", time_ms, cause, step.min_ms - soak_ms)
        if soak_ms > step.max_ms:
            self.deviate("overstay", time_ms, cause, soak_ms - step.max_ms)
        return max(0, soak_ms - step.max_ms)


def finite(time_ms: int) -> int | None:
    return time_ms if time_ms < NEVER_MS else None
