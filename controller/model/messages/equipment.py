"""Messages between the controller and the gateways. Times are epoch milliseconds, UTC."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from controller.model.input.fields import MAX_MEASURED_VALUES, EpochMs, Id, Metres, Name, Number, Text


class Message(BaseModel):
    """Unknown keys are ignored, so that either side can add fields."""

    model_config = ConfigDict(frozen=True, populate_by_name=True, serialize_by_alias=True)


class Command(Message):
    command_id: Id
    equipment: Id
    epoch: int = Field(description="Refuse a command whose epoch is below the highest seen.")
    start_ms: EpochMs = Field(description="Never start earlier.")
    end_ms: EpochMs
    expires_ms: EpochMs = Field(description="Never start later.")


class Transfer(Command):
    """Lift a load, let it drip, carry it and lower it."""

    kind: Literal["transfer"] = "transfer"
    job_id: Id
    source: Id = Field(alias="from", description="A station, or the hoist itself for a load on its hook.")
    target: Id = Field(alias="to")
    from_m: Metres | None = Field(None, description="Null for a fixed-time hoist.")
    to_m: Metres | None = None
    drip_ms: int = 0
    min_soak_until_ms: EpochMs | None = Field(None, description="When the shortest soak in `from` is over.")
    lift_ms: int | None = Field(None, description="The planned lift. Null for a fixed-time hoist.")
    lower_ms: int | None = Field(None, description="The planned lowering. Null for a fixed-time hoist.")
    min_soak_ms: int | None = Field(
        None, description="The shortest soak in `from`, from the load's true arrival."
    )


class Travel(Command):
    """Go empty, to arrive by `end_ms`. Go evenly unless the rail has ramps, settling or measured runs."""

    kind: Literal["travel"] = "travel"
    from_m: Metres
    to_m: Metres


class Treat(Command):
    """Treat a load from when it arrives until it leaves. Each setpoint is a key `setpoint_<name>`."""

    model_config = ConfigDict(extra="allow")

    kind: Literal["treat"] = "treat"
    job_id: Id
    step: int
    min_ms: int = Field(description="The shortest soak.")
    max_ms: int | None = Field(None, description="The longest soak.")
    loads: bool = Field(False, description="The load enters the line here, at `start_ms`, with no hoist.")
    unloads: bool = Field(False, description="The load leaves the line here, with no hoist.")
    until_done: bool = Field(False, description="Report `done` when the signal that ends the soak comes.")


class Cancel(Command):
    """Withdraw a command unless it has started. The answer is a report on that command."""

    kind: Literal["cancel"] = "cancel"
    cancels: Id


HoistCommand = Annotated[Transfer | Travel | Cancel, Field(discriminator="kind")]
TankCommand = Annotated[Treat | Cancel, Field(discriminator="kind")]

ReportState = Literal["accepted", "started", "done", "completed", "failed", "cancelled"]


class Report(Message):
    """How far a command has got."""

    command_id: Id
    state: ReportState
    time_ms: EpochMs = Field(description="When it got there. A repeated report keeps its first time.")
    started_ms: EpochMs | None = Field(None, description="When it started, if it did.")
    reason: Text = Field("", description="Why it failed.")
    position_m: Metres | None = Field(None, description="Where a railed hoist stands after a failure.")
    load: Id | None = Field(None, description="The job left on the hook after a failure.")
    lift_ms: int | None = Field(
        None, description="How long a completed transfer's lift took, without the drip."
    )
    run_ms: int | None = Field(
        None, description="How long a completed move's run took, standstill to standstill."
    )
    lower_ms: int | None = Field(None, description="How long a completed transfer's lowering took.")


class Period(Message):
    from_ms: EpochMs
    until_ms: EpochMs | None = Field(None, description="Null means until further notice.")

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.until_ms is not None and self.until_ms <= self.from_ms:
            raise ValueError("until_ms must be after from_ms")
        return self


class Status(Message):
    """Sent on each change, as a heartbeat, and whenever the controller comes online."""

    state: Literal["ready", "fault", "manual", "offline"] = Field(description="Busy equipment is `ready`.")
    time_ms: EpochMs = Field(description="The gateway's clock when it sent this.")
    reason: Text = ""
    unavailable: tuple[Period, ...] = Field((), max_length=256)
    position_m: Metres | None = Field(None, description="A railed hoist's position.")
    load: Id | None = Field(None, description="The job on the hook or in the tank.")
    occupied: bool | None = Field(
        None, description="A tank's load sensor. Null for a buffer, or with no sensor."
    )
    measured: dict[Name, Number] = Field({}, max_length=MAX_MEASURED_VALUES, description="Readings, by name.")
    simulated: bool = Field(False, description="No real equipment is behind this gateway.")
