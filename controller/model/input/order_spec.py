"""An order as it stands in a file and on the bus."""

import json
from typing import Annotated, Self

from pydantic import AwareDatetime, BeforeValidator, Field, field_validator, model_validator

from controller.model.input.fields import (
    MAX_EPOCH_MS,
    MAX_JOBS_PER_ORDER,
    MAX_MEASURED_VALUES,
    MAX_STEPS_PER_JOB,
    EpochMs,
    Id,
    Label,
    Name,
    Number,
    Seconds,
    Spec,
    Text,
    check_pair,
)
from controller.model.job import Step
from controller.model.units import to_ms

SETPOINT_PREFIX = "setpoint_"
# What is left of a command's 1 KB after its other fields.
MAX_SETPOINT_BYTES = 600


def _refuse_bare_number(value: object) -> object:
    if isinstance(value, int | float) or (isinstance(value, str) and "-" not in value[1:]):
        raise ValueError("give a date and time such as 2030-01-31T14:00:00Z, or use the _s or _ms field")
    return value


DateTime = Annotated[AwareDatetime, BeforeValidator(_refuse_bare_number)]


class StepSpec(Spec):
    """One soak."""

    process: Name
    min_s: Seconds = 0
    max_s: Seconds | None = None
    drip_s: Seconds = 0
    setpoints: dict[Name, Number] = {}
    critical: bool = Field(False, strict=True, description="A rescue takes loads out of these steps first.")
    description: Text = ""
    stations: list[Id] | None = Field(None, min_length=1, description="Only these stations of the process.")
    until_done: bool = Field(False, strict=True, description="The soak ends on a signal.")
    expected_s: Seconds | None = Field(None, description="When that signal is expected. By default `min_s`.")
    limits: dict[Name, Annotated[tuple[Number, Number], BeforeValidator(check_pair)]] = Field(
        {}, max_length=MAX_MEASURED_VALUES, description="The least and most of measured values."
    )

    @field_validator("limits")
    @classmethod
    def _limits_rise(cls, limits: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        for name, (least, most) in limits.items():
            if least > most:
                raise ValueError(f"the limits of {name} run backward; write [{most:g}, {least:g}]")
        return limits

    @field_validator("setpoints")
    @classmethod
    def _fit_in_a_command(cls, setpoints: dict[str, float]) -> dict[str, float]:
        if len(json.dumps(setpoints)) + len(SETPOINT_PREFIX) * len(setpoints) > MAX_SETPOINT_BYTES:
            raise ValueError(
                f"they take more than the {MAX_SETPOINT_BYTES} bytes that a command has room for"
            )
        return setpoints

    @model_validator(mode="after")
    def _window_is_open(self) -> Self:
        if self.max_s is not None and self.min_s > self.max_s:
            raise ValueError(f"min_s ({self.min_s:g}) is above max_s ({self.max_s:g})")
        if self.expected_s is not None:
            if not self.until_done:
                raise ValueError("expected_s goes with until_done = true")
            if not to_ms(self.min_s) <= to_ms(self.expected_s) <= to_ms(self.max_s):
                raise ValueError(f"expected_s ({self.expected_s:g}) must lie between min_s and max_s")
        return self

    def to_step(self) -> Step:
        return Step(
            process=self.process,
            min_ms=to_ms(self.min_s),
            max_ms=to_ms(self.max_s),
            drip_ms=to_ms(self.drip_s),
            setpoints=tuple(self.setpoints.items()),
            critical=self.critical,
            stations=tuple(self.stations or ()),
            until_done=self.until_done,
            expected_ms=to_ms(self.expected_s or 0),
            limits=tuple((name, *bounds) for name, bounds in self.limits.items()),
        )


Steps = Annotated[list[StepSpec], Field(min_length=1, max_length=MAX_STEPS_PER_JOB)]


class Timing(Spec):
    """Each time has three spellings: seconds from time zero, epoch milliseconds, or a date with a zone."""

    earliest_start_s: Seconds | None = None
    earliest_start_ms: EpochMs | None = None
    earliest_start: DateTime | None = None
    due_s: Seconds | None = None
    due_ms: EpochMs | None = None
    due: DateTime | None = None
    priority: int | None = Field(None, strict=True, ge=1, le=1000, description="The weight of lateness.")

    @model_validator(mode="after")
    def _one_spelling_each(self) -> Self:
        for name in ("earliest_start", "due"):
            given = [key for key in (name, f"{name}_s", f"{name}_ms") if getattr(self, key) is not None]
            if len(given) > 1:
                raise ValueError(f"give only one of {' and '.join(given)}")
            if not 0 <= (self.epoch_ms(name, 0) or 0) <= MAX_EPOCH_MS:
                raise ValueError(f"{name} must lie between the years 1970 and 2200")
        return self

    def epoch_ms(self, name: str, zero_epoch_ms: int) -> int | None:
        """The time `earliest_start` or `due`, whichever way it was spelt."""
        if (seconds := getattr(self, f"{name}_s")) is not None:
            return zero_epoch_ms + to_ms(seconds)
        if (moment := getattr(self, name)) is not None:
            return to_ms(moment.timestamp())
        spelt_in_ms: int | None = getattr(self, f"{name}_ms")
        return spelt_in_ms


class JobSpec(Timing):
    """One load, or `quantity` like loads named `<job_id>-1`, `<job_id>-2` and so on."""

    job_id: Id
    recipe: Name | None = None
    steps: Steps | None = None
    quantity: int = Field(1, strict=True, ge=1, le=MAX_JOBS_PER_ORDER)
    description: Text = ""
    carrier: Label = Field("", description="The flight bar or rack, for the record.")
    lot: Label = ""
    part: Label = ""

    @model_validator(mode="after")
    def _recipe_or_steps(self) -> Self:
        if (self.recipe is None) == (self.steps is None):
            raise ValueError("give either recipe or steps")
        return self

    @property
    def load_ids(self) -> list[str]:
        if self.quantity == 1:
            return [self.job_id]
        return [f"{self.job_id}-{number}" for number in range(1, self.quantity + 1)]


class OrderSpec(Timing):
    """An order. Its times and priority hold for each job that has none of its own."""

    order_id: Id
    jobs: list[JobSpec] = Field(min_length=1, max_length=MAX_JOBS_PER_ORDER)
    description: Text = ""
