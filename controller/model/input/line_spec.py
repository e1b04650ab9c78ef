"""The parts of a line as they stand in its file. line_checks.py puts them together."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, StrictBool, field_validator, model_validator

from controller.model.input.fields import (
    MAX_DURATION_S,
    MAX_STEPS_PER_JOB,
    Id,
    Metres,
    Name,
    Seconds,
    Spec,
    Text,
    check_pair,
)
from controller.model.line import FixedTimeHoist, Rail, RailedHoist, Station
from controller.model.units import ALWAYS, NEVER_MS, Window, to_mm, to_ms

MAX_RAILS = 32
MAX_HOISTS = 64
MAX_STATIONS = 1000
MAX_CARRIERS = 10_000
MAX_SPEED_M_S = 100


Speed = Annotated[float, Field(strict=True, ge=0.001, le=MAX_SPEED_M_S, allow_inf_nan=False)]
Ramp = Annotated[float, Field(strict=True, ge=0.001, le=100, allow_inf_nan=False)]
FreeWindow = Annotated[tuple[Seconds, Annotated[float, Field(strict=True)]], BeforeValidator(check_pair)]


class RailSpec(Spec):
    id: Id
    name: Text = ""
    description: Text = ""
    speed_m_s: Speed
    loaded_speed_m_s: Speed | None = None
    clearance_m: Annotated[Metres, Field(ge=0)]
    acceleration_m_s2: Ramp | None = None
    braking_m_s2: Ramp | None = None
    settle_s: Seconds = 0
    stop_at_stations: StrictBool = False

    @model_validator(mode="after")
    def _loaded_is_no_faster(self) -> Self:
        if (self.loaded_speed_m_s or 0) > self.speed_m_s:
            raise ValueError(f"loaded_speed_m_s is above speed_m_s ({self.speed_m_s:g})")
        return self

    def to_rail(self) -> Rail:
        loaded_m_s = self.loaded_speed_m_s or self.speed_m_s
        ramps_um_s2 = [round(m_s2 * 1e6) for m_s2 in (self.acceleration_m_s2, self.braking_m_s2) if m_s2]
        return Rail(
            id=self.id,
            speed_um_s=round(self.speed_m_s * 1e6),
            loaded_speed_um_s=round(loaded_m_s * 1e6),
            clearance_mm=to_mm(self.clearance_m),
            ramps_um_s2=(ramps_um_s2[0], ramps_um_s2[-1]) if ramps_um_s2 else None,
            settle_ms=to_ms(self.settle_s),
            stop_at_stations=self.stop_at_stations,
        )


class EquipmentSpec(Spec):
    id: Id
    name: Text = ""
    description: Text = ""
    free_s: list[FreeWindow] | None = None

    @field_validator("free_s")
    @classmethod
    def _windows_are_apart(
        cls, windows: list[tuple[float, float]] | None
    ) -> list[tuple[float, float]] | None:
        for start_s, end_s in windows or ():
            if math.isnan(end_s) or end_s < start_s:
                raise ValueError(f"the window [{start_s:g}, {end_s:g}] must end after it starts, or at inf")
        for earlier, later in pairwise(sorted(windows or ())):
            if later[0] < earlier[1]:
                raise ValueError(f"the windows that start at {earlier[0]:g} and {later[0]:g} overlap")
        return windows

    @property
    def free(self) -> tuple[Window, ...]:
        if self.free_s is None:
            return ALWAYS
        return tuple(
            sorted((to_ms(a), NEVER_MS if b > 10 * MAX_DURATION_S else to_ms(b)) for a, b in self.free_s)
        )


class StationSpec(EquipmentSpec):
    process: Name
    position_m: Metres | dict[str, Metres] | None = None
    buffer: StrictBool = False
    safe: StrictBool = False
    lift_s: Seconds | None = None
    lower_s: Seconds | None = None
    drip_s: Seconds = 0
    run_s: dict[str, Seconds] = {}
    loaded_run_s: dict[str, Seconds] = {}
    manual: StrictBool = False
    recovery_s: Seconds = 0

    def to_station(self, rail_ids: Sequence[str]) -> Station:
        if isinstance(self.position_m, dict):
            position_mm = {rail: to_mm(metres) for rail, metres in self.position_m.items()}
        else:
            position_mm = {} if self.position_m is None else dict.fromkeys(rail_ids, to_mm(self.position_m))
        return Station(
            id=self.id,
            process=self.process,
            position_mm=position_mm,
            buffer=self.buffer,
            safe=self.safe,
            free=self.free,
            name=self.name,
            lift_ms=None if self.lift_s is None else to_ms(self.lift_s),
            lower_ms=None if self.lower_s is None else to_ms(self.lower_s),
            drip_ms=to_ms(self.drip_s),
            run_ms={other: to_ms(run_s) for other, run_s in self.run_s.items()},
            loaded_run_ms={other: to_ms(run_s) for other, run_s in self.loaded_run_s.items()},
            manual=self.manual,
            recovery_ms=to_ms(self.recovery_s),
        )


class RailedHoistSpec(EquipmentSpec):
    rail: Id
    home_m: Metres
    reach_m: Annotated[tuple[Metres, Metres], BeforeValidator(check_pair)]
    lift_s: Seconds
    lower_s: Seconds

    def to_hoist(self) -> RailedHoist:
        reach_mm = (to_mm(self.reach_m[0]), to_mm(self.reach_m[1]))
        lift_ms, lower_ms = to_ms(self.lift_s), to_ms(self.lower_s)
        return RailedHoist(
            self.id, self.rail, to_mm(self.home_m), reach_mm, lift_ms, lower_ms, self.free, self.name
        )


class FixedTimeHoistSpec(EquipmentSpec):
    approach_s: Seconds
    transfer_s: Seconds

    def to_hoist(self) -> FixedTimeHoist:
        return FixedTimeHoist(self.id, to_ms(self.approach_s), to_ms(self.transfer_s), self.free, self.name)


# The two specs below leave their lists' items unread. Each item is read by itself, so that a mistake in one
# hides nothing in the others.
class RecipeSpec(Spec):
    id: Name
    name: Text = ""
    description: Text = ""
    steps: list[object] = Field(min_length=1, max_length=MAX_STEPS_PER_JOB)


class LineSpec(Spec):
    id: Id
    name: Text = ""
    description: Text = ""
    carriers: int | None = Field(None, strict=True, ge=1, le=MAX_CARRIERS)
    rails: list[object] = Field([], max_length=MAX_RAILS)
    stations: list[object] = Field(min_length=1, max_length=MAX_STATIONS)
    hoists: list[object] = Field(min_length=1, max_length=MAX_HOISTS)
    recipes: list[object] = []
