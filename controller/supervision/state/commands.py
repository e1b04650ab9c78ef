"""An action is one thing for a gateway to do. Once released as a command, it is followed until it ends."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from controller.model.messages.equipment import Report, Transfer, Travel, Treat
from controller.supervision.state.lifecycle import COMMAND_STATES
from controller.supervision.state.records import Record, Records, Unsaved


@dataclass(frozen=True, slots=True)
class Stroke:
    """A railed hoist's way during one action. The times count from the action's start."""

    from_mm: int
    to_mm: int
    depart_ms: int
    arrive_ms: int

    def position_mm(self, after_ms: int) -> float:
        if after_ms <= self.depart_ms:
            return self.from_mm
        if after_ms >= self.arrive_ms:
            return self.to_mm
        share = (after_ms - self.depart_ms) / (self.arrive_ms - self.depart_ms)
        return self.from_mm + share * (self.to_mm - self.from_mm)

    def corners(self, start_ms: int, end_ms: int) -> list[tuple[int, int]]:
        """The rows of the hoist's path."""
        times_ms = (start_ms, start_ms + self.depart_ms, start_ms + self.arrive_ms, end_ms)
        return list(zip(times_ms, (self.from_mm, self.from_mm, self.to_mm, self.to_mm), strict=True))


@dataclass(frozen=True, slots=True, eq=False)
class Action:
    kind: Literal["transfer", "travel", "treat"]
    equipment: str
    start_ms: int
    end_ms: int
    job_id: str = ""
    step: int = 0  # The step that the load is brought to, or treated in.
    source: str = ""
    target: str = ""
    stroke: Stroke | None = None
    approach_ms: int = 0
    loads: bool = False
    unloads: bool = False

    @property
    def begin_ms(self) -> int:
        """When the equipment is first needed."""
        return self.start_ms - self.approach_ms

    @property
    def duration_ms(self) -> int:
        return self.end_ms - self.start_ms


@dataclass(eq=False)
class OpenCommand(Record):
    hints = ("sent_ms", "unanswered_since_ms", "repaired_end_ms")

    action: Action
    command: Annotated[Transfer | Travel | Treat, Field(discriminator="kind")]
    serial: int
    needs: tuple[str, ...] = ()  # The commands without which this one must not run.
    report: Report | None = None  # The furthest so far.
    started_ms: int | None = None
    withdrawn: bool = False
    by_hand: bool = False  # A treat at a manual station, which is never overdue.
    orphan: bool = False  # An operator has since said where the load is, so its reports move no job.
    sent_ms: int = 0
    unanswered_since_ms: int | None = None
    repaired_end_ms: int | None = None  # The end that the last repair counted on.
    planned: Action | None = None  # Where `action` has been delayed, the one that the plan knows.

    @property
    def as_planned(self) -> Action:
        return self.planned or self.action

    @property
    def id(self) -> str:
        return self.command.command_id

    @property
    def ended(self) -> bool:
        return self.report is not None and not COMMAND_STATES[self.report.state]

    @property
    def moves_load(self) -> bool:
        """Whether a load's whereabouts hang on this command."""
        brings_in = self.action.loads and self.started_ms is None
        return not self.orphan and (self.action.kind == "transfer" or brings_in)

    @property
    def awaits_cancel(self) -> bool:
        return self.withdrawn and self.started_ms is None

    @property
    def natural_end_ms(self) -> int:
        """When a hoist's command ends if nothing more goes wrong."""
        return (self.started_ms or self.action.start_ms) + self.action.duration_ms


class Commands(Records[OpenCommand]):
    """The open commands, in order of release."""

    def __init__(self, unsaved: Unsaved, epoch: int) -> None:
        super().__init__("command", unsaved)
        self.epoch = epoch

    def to(self, equipment: str) -> list[OpenCommand]:
        return [released for released in self.values() if released.action.equipment == equipment]

    def load_moves(self, job_id: str) -> list[OpenCommand]:
        """Those that bring a job's load somewhere, in the order of its steps."""
        found = (c for c in self.values() if c.action.job_id == job_id and c.moves_load)
        return sorted(found, key=lambda released: released.action.step)
