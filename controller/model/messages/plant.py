"""Messages between the controller, the MES and operators. Times are epoch milliseconds, UTC."""

from typing import Literal, Self

from pydantic import Field, model_validator

from controller.model.input.fields import EpochMs, Id, Label, Metres, Name, Seconds, Spec, Text
from controller.model.messages.equipment import Message, Period

Action = Literal[
    "cancel",
    "hold",
    "resume",
    "pause",
    "disable",
    "enable",
    "maintenance",
    "moved",
    "removed",
    "loaded",
    "unloaded",
    "done",
    "adjust",
    "reload",
    "acknowledge",
]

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
    "loaded": ("job_id",),
    "unloaded": ("job_id",),
    "done": ("job_id",),
    "adjust": ("job_id",),
    "reload": (),
    "acknowledge": ("alarm_id",),
}
_OPTIONAL: dict[Action, tuple[str, ...]] = {
    "resume": ("job_id",),
    "disable": ("position_m",),
    "moved": ("step", "since_ms"),
    "loaded": ("equipment", "carrier"),
    "adjust": ("step", "min_s", "max_s", "priority", "due_ms"),
}
_WITH_ANY_ACTION = ("request_id", "action", "reason", "by")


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
    by: Label = Field("", description="Who asks. On `requests/<user>` the topic's name replaces it.")
    step: int | None = Field(None, strict=True, ge=0, description="Index into the job's steps, from 0.")
    since_ms: EpochMs | None = Field(None, description="When a moved load was put in. By default now.")
    carrier: Label | None = None
    min_s: Seconds | None = None
    max_s: Seconds | None = None
    priority: int | None = Field(None, strict=True, ge=1, le=1000)
    due_ms: EpochMs | None = None
    alarm_id: Name | None = None

    @model_validator(mode="after")
    def _fits_its_action(self) -> Self:
        for name in type(self).model_fields:
            given = name not in _WITH_ANY_ACTION and getattr(self, name) is not None
            if name in _NEEDED[self.action] and not given:
                raise ValueError(f"{name} is needed for {self.action}")
            if given and name not in _NEEDED[self.action] + _OPTIONAL.get(self.action, ()):
                raise ValueError(f"{name} does not go with {self.action}")
        if self.from_ms is not None and self.until_ms is not None and self.until_ms <= self.from_ms:
            raise ValueError("until_ms must be after from_ms")
        if self.action == "adjust":
            changes_soak = self.min_s is not None or self.max_s is not None
            if changes_soak != (self.step is not None):
                raise ValueError("step goes with min_s or max_s, and they with it")
            if not changes_soak and self.priority is None and self.due_ms is None:
                raise ValueError("adjust needs step with min_s or max_s, or priority, or due_ms")
        return self

    @property
    def origin(self) -> str:
        """For the record: who asked for what, and why."""
        asked = f"{self.by or 'an operator'} sent {self.action}"
        return f"{asked}: {self.reason}" if self.reason else asked


class Promise(Message):
    job_id: Id
    end_ms: int | None = Field(description="Null while the job waits.")
    late_ms: int = 0


class MovedPromise(Message):
    job_id: Id
    end_ms: int | None = Field(description="Its new end. Null if it now waits.")
    slip_ms: int | None = Field(description="How much later that is. Below zero it is sooner.")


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
    moved_jobs: tuple[MovedPromise, ...] = Field((), description="Accepted jobs that made room for these.")
    old_recipe_jobs: tuple[Id, ...] = Field((), description="Unstarted jobs that a reload has not changed.")


JobState = Literal[
    "waiting", "scheduled", "running", "held", "cancelling", "completed", "cancelled", "aborted"
]
FINISHED_STATES: tuple[JobState, ...] = ("completed", "cancelled", "aborted")


class Measured(Message):
    """One value over one soak. All three are null for a value that has limits but was never reported."""

    min: float | None = None
    max: float | None = None
    mean: float | None = None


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
    until_done: bool = False
    done_ms: int | None = Field(None, description="When the signal that ends the soak came.")
    limits: dict[str, tuple[float, float]] = {}
    measured: dict[str, Measured] = {}


class Deviation(Message):
    kind: Literal[
        "overstay",
        "understay",
        "detour",
        "hung",
        "tank_fault",
        "moved",
        "removed",
        "cancelled",
        "no_signal",
        "rework",
        "limit",
    ]
    step: int = Field(description="Index into the job's steps.")
    station: Id
    time_ms: int
    amount_ms: int = Field(0, description="How far outside the window, or how long on the hook.")
    detail: str = ""
    cause: str = Field("", description="What led to it, such as a fault or a person's request.")


class Change(Message):
    """A request that was carried out for a job."""

    time_ms: int
    action: Action
    by: str = ""
    text: str
    reason: str = ""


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
    recipe_revision: str = Field("", description="Names the recipe's content when the job was accepted.")
    carrier: str = ""
    lot: str = ""
    part: str = ""
    changes: tuple[Change, ...] = ()
    simulated: bool = Field(False, description="Simulated equipment took part.")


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
    caused_by: str | None = Field(None, description="The `alarm_id` of its root cause.")
    acknowledged_by: str | None = None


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


class Roster(Message):
    """The jobs whose topics the controller holds. A broker may lose retained messages, or keep stale ones."""

    time_ms: int
    job_ids: tuple[Id, ...]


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
