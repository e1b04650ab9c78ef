"""What goes into the supervisor and what comes out."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Protocol

from controller.model.job import Job
from controller.model.line import Line
from controller.model.messages.equipment import Cancel, Report, Status, Transfer, Travel, Treat
from controller.model.messages.plant import Event, JobMessage, Overview, PathsMessage, Reply, Request
from controller.model.mistakes import Mistake

if TYPE_CHECKING:
    from controller.scheduling.slots.study import Lesson, Study
    from controller.supervision.planning_task import Outcome, Task

Subject = Literal["order", "request"]


@dataclass(frozen=True, slots=True)
class OrderReceived:
    order_id: str
    digest: str
    jobs: tuple[Job, ...]
    descriptions: tuple[str, ...]
    spec_indices: tuple[int, ...]  # For each job, its place in the order as it was sent.
    retained: bool = False


@dataclass(frozen=True, slots=True)
class RequestReceived:
    request: Request
    digest: str
    retained: bool = False
    reread: Line | tuple[Mistake, ...] | None = None  # For `reload`: the line file, or what is wrong with it.


@dataclass(frozen=True, slots=True)
class InputRefused:
    subject: Subject
    reply: Reply
    digest: str = ""


@dataclass(frozen=True, slots=True)
class StatusReceived:
    equipment: str
    status: Status


@dataclass(frozen=True, slots=True)
class ReportReceived:
    equipment: str
    report: Report


@dataclass(frozen=True, slots=True)
class GatewayGarbled:
    equipment: str
    cause: str
    is_status: bool = False


@dataclass(frozen=True, slots=True)
class PlanningFinished:
    outcome: "Outcome"


@dataclass(frozen=True, slots=True)
class StudyFinished:
    lesson: "Lesson"


@dataclass(frozen=True, slots=True)
class LinkChanged:
    """The broker connection came or went. A supervisor starts with it down."""

    connected: bool
    cause: str = "the broker connection was lost"


@dataclass(frozen=True, slots=True)
class HostTrouble:
    """A fault that only the service can see. An empty cause means that it is over."""

    code: Literal["disk_full", "disk_stalled", "host_stalled", "clock_stepped", "second_controller"]
    cause: str


Input = (
    OrderReceived
    | RequestReceived
    | InputRefused
    | StatusReceived
    | ReportReceived
    | GatewayGarbled
    | PlanningFinished
    | StudyFinished
    | LinkChanged
    | HostTrouble
)

Outgoing = Transfer | Travel | Treat | Cancel | Reply | JobMessage | Event | Overview | PathsMessage


@dataclass(frozen=True, slots=True)
class Store:
    """Keep a piece of live state for the next start, or with no body forget it."""

    key: str
    body: str | None


@dataclass(frozen=True, slots=True)
class Remember:
    """Keep an order's or request's id for good. An order has no reply until it is planned."""

    subject: Subject
    id: str
    digest: str
    reply: Reply | None


@dataclass(frozen=True, slots=True)
class Publish:
    """Send a message, once every Store and Remember that came with it is durable."""

    message: Outgoing
    due_ms: int | None = None  # A command's release time, on its first sending.


@dataclass(frozen=True, slots=True)
class ClearJob:
    """Clear a finished job's retained topic."""

    job_id: str


@dataclass(frozen=True, slots=True)
class StartPlanning:
    """Run the task beside the loop and hand back PlanningFinished. It supersedes any task still running."""

    task: "Task"


@dataclass(frozen=True, slots=True)
class StartStudy:
    """Run it beside the loop and beside planning, and hand back StudyFinished. It supersedes only a study."""

    study: "Study"


@dataclass(frozen=True, slots=True)
class Measure:
    name: Literal["order_latency_ms", "overstay_ms"]
    value: int


Effect = Store | Remember | Publish | ClearJob | StartPlanning | StartStudy | Measure


class Archive(Protocol):
    """Looks up history, which the supervisor does not hold. It sees all effects returned so far."""

    def recall(self, subject: Subject, id: str) -> Remember | None: ...

    def has_job(self, job_id: str) -> bool:
        """Whether a JobMessage with this id was ever published."""
