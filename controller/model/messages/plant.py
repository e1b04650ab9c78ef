"""Messages between the controller, the MES and operators. Times are epoch milliseconds, UTC."""

from typing import Literal, Self

from pydantic import Field, model_validator

from controller.model.input.fields import EpochMs, Id, Metres, Spec, Text
from controller.model.messages.equipment import Message, Period

Action = Literal["cancel", "hold", "resume", "pause", "disable", "enable", "maintenance", "moved", "removed"]

_NEEDED: dict[Action, tuple[str, ...]] = {
    "cancel": ("job_id",),
    "hold": ("job_id",),
    "resume": (),
    "pause": (),
    "disable": ("equipment",),
    "enable": ("equipment",),
    "maintenance": ("equipment", "from_ms", "until_ms"),
    "moved": ("job_id", "equipment"),
    "removed": ("job_id",),
}
_OPTIONAL: dict[Action, tuple[str, ...]] = {"resume": ("job_id",), "disable": ("position_m",)}


class Request(Spec):
    """Asks for a change to a job, a piece of equipment, or (`pause`, `resume` with no job) the intake."""

    request_id: Id
    action: Action
    job_id: Id | None = None
    equipment: Id | None = None
    from_ms: EpochMs | None = None
    until_ms: EpochMs | None = None
    position_m: Metres | None = Field(None, description="Where a hoist with no gateway is parked.")
    reason: Text = ""

    @model_validator(mode="after")
    def _fits_its_action(self) -> Self:
        for name in ("job_id", "equipment", "from_ms", "until_ms", "position_m"):
            given = getattr(self, name) is not None
            if name in _NEEDED[self.action] and not given:
                raise ValueError(f"{name} is needed for {self.action}")
            if given and name not in _NEEDED[self.action] + _OPTIONAL.get(self.action, ()):
                raise ValueError(f"{name} does not go with {self.action}")
        if self.from_ms is not None and self.until_ms is not None and self.until_ms <= self.from_ms:
            raise ValueError("until_ms must be after from_ms")
        return self


class Promise(Message):
    job_id: Id
    end_ms: int | None = Field(description="Null while the job waits.")
    late_ms: int = 0


class Reply(Message):
    """The answer to an order or a request. The id is null where none could be read."""

    order_id: str | None = None
    request_id: str | None = None
    status: Literal["accepted", "rejected"]
    reason: str = Field("", description="Why it was rejected, or why an accepted order waits.")
    field: str | None = Field(None, description="The place of the first mistake.")
    promised_end_ms: int | None = None
    jobs: tuple[Promise, ...] = ()
    late_jobs: tuple[Id, ...] = ()


JobState = Literal[
    "waiting", "scheduled", "running", "held", "cancelling", "completed", "cancelled", "aborted"
]
FINISHED_STATES: tuple[JobState, ...] = ("completed", "cancelled", "aborted")


class StepRecord(Message):
    """`enter_ms` and `leave_ms` are the plan as it stands, and become the actual times as reports come in."""

    process: str
    station: Id
    enter_ms: int
    leave_ms: int | None = Field(description="Null while the load has no way on.")
    hoist: Id | None = Field(description="Carries the load out.")
    min_ms: int
    max_ms: int | None
    setpoints: dict[str, float] = {}
    critical: bool = False
    detour: bool = Field(False, description="A wait that a rescue added.")
    planned_enter_ms: int | None = Field(None, description="As first promised.")
    planned_leave_ms: int | None = None
    actual_enter_ms: int | None = None
    actual_leave_ms: int | None = None


class Deviation(Message):
    kind: Literal["overstay", "understay", "detour", "hung", "tank_fault", "moved", "removed", "cancelled"]
    step: int = Field(description="Index into the job's steps.")
    station: Id
    time_ms: int
    amount_ms: int = Field(0, description="How far outside the window, or how long on the hook.")
    detail: str = ""


class JobMessage(Message):
    """A job's state, plan and record."""

    job_id: Id
    order_id: Id
    state: JobState
    revision: int = Field(description="Counts the job's plans. 0 while it has had none.")
    cause: str = Field("", description="Why the plan last changed.")
    waiting_for: str = ""
    recipe: str | None = None
    description: str = ""
    priority: int = 1
    due_ms: int | None = None
    promised_end_ms: int | None = Field(None, description="The end of its first plan.")
    end_ms: int | None = Field(None, description="The end as now planned, or as it happened.")
    location: Id | None = Field(None, description="The station or hoist that has the load.")
    received_ms: int
    updated_ms: int
    steps: tuple[StepRecord, ...] = ()
    deviations: tuple[Deviation, ...] = ()


class Alarm(Message):
    alarm_id: str = Field(description="The code and its subject. It stays the same until the alarm clears.")
    code: str
    level: Literal["warning", "critical"]
    cause: str
    hint: str
    raised_ms: int
    job_id: Id | None = None
    equipment: Id | None = None
    deadline_ms: int | None = None


class Event(Message):
    """One thing that happened. A gap in `number` means: read the retained topics again."""

    number: int
    time_ms: int
    kind: str = Field(
        description="Such as `job_scheduled`, `job_replanned`, `alarm_raised`, `alarm_cleared`."
    )
    text: str
    order_id: Id | None = None
    job_id: Id | None = None
    equipment: Id | None = None
    alarm: Alarm | None = None


class EquipmentView(Message):
    equipment: Id
    usable: bool
    reason: str = ""
    unavailable: tuple[Period, ...] = ()


class Overview(Message):
    """The active alarms, and the controller's view of the equipment."""

    time_ms: int
    paused: bool
    alarms: tuple[Alarm, ...]
    equipment: tuple[EquipmentView, ...]


class PathsMessage(Message):
    """The railed hoists' planned paths for the next hours, as (time_ms, position_m) points."""

    time_ms: int
    paths: dict[str, list[tuple[int, float]]]


class ControllerMessage(Message):
    """The controller's state. A will carries the epoch of its birth, so a stale one can be ignored."""

    state: Literal["online", "offline"]
    epoch: int
    instance: str = Field(description="Names the state directory's journal. It survives restarts.")
    time_ms: int = Field(description="The line's clock. An online controller repeats this message.")
    heartbeat_s: float = Field(2.0, description="Real seconds between repeats.")
    version: str = ""
    time_scale: float = Field(1.0, description="Line seconds to a real second. Above 1 only in simulations.")
    time_origin_ms: int = Field(0, description="The line's clock reads origin + (real - origin) * scale.")
