"""A line as it stands in its file."""

from pydantic import Field

from controller.model.fields import Id, Metres, Name, Seconds, Spec, Text
from controller.model.line import FixedTimeHoist, Hoist, Line, Rail, RailedHoist, Station
from controller.model.order_spec import Steps
from controller.model.units import ALWAYS, Window, to_mm, to_ms


class RailSpec(Spec):
    id: Id
    speed_m_s: float
    loaded_speed_m_s: float | None = None
    clearance_m: Metres


class EquipmentSpec(Spec):
    id: Id
    name: Text = ""
    description: Text = ""
    free_s: list[tuple[float, float]] | None = None

    @property
    def free(self) -> tuple[Window, ...]:
        return ALWAYS if self.free_s is None else tuple(sorted((to_ms(a), to_ms(b)) for a, b in self.free_s))


class StationSpec(EquipmentSpec):
    process: Name
    position_m: Metres | dict[str, Metres] | None = None
    buffer: bool = False
    safe: bool = False


class RailedHoistSpec(EquipmentSpec):
    rail: Id
    home_m: Metres
    reach_m: tuple[Metres, Metres]
    lift_s: Seconds
    lower_s: Seconds


class FixedTimeHoistSpec(EquipmentSpec):
    approach_s: Seconds
    transfer_s: Seconds


class RecipeSpec(Spec):
    id: Name
    description: Text = ""
    steps: Steps


class LineSpec(Spec):
    id: Id
    name: Text = ""
    description: Text = ""
    rails: list[RailSpec] = []
    stations: list[StationSpec] = Field(min_length=1)
    hoists: list[RailedHoistSpec | FixedTimeHoistSpec] = Field(min_length=1)
    recipes: list[RecipeSpec] = []

    def to_line(self) -> Line:
        rails = tuple(
            Rail(
                r.id,
                round(r.speed_m_s * 1e6),
                round((r.loaded_speed_m_s or r.speed_m_s) * 1e6),
                to_mm(r.clearance_m),
            )
            for r in self.rails
        )
        stations = tuple(
            Station(s.id, s.process, self._positions_mm(s), s.buffer, s.safe, s.free, s.name)
            for s in self.stations
        )
        recipes = {r.id: tuple(step.to_step() for step in r.steps) for r in self.recipes}
        return Line(self.id, rails, stations, tuple(map(_to_hoist, self.hoists)), recipes, self.name)

    def _positions_mm(self, station: StationSpec) -> dict[str, int]:
        if isinstance(station.position_m, dict):
            return {rail: to_mm(metres) for rail, metres in station.position_m.items()}
        return {} if station.position_m is None else {self.rails[0].id: to_mm(station.position_m)}


def _to_hoist(spec: RailedHoistSpec | FixedTimeHoistSpec) -> Hoist:
    if isinstance(spec, FixedTimeHoistSpec):
        return FixedTimeHoist(spec.id, to_ms(spec.approach_s), to_ms(spec.transfer_s), spec.free, spec.name)
    reach_mm = (to_mm(spec.reach_m[0]), to_mm(spec.reach_m[1]))
    lift_ms, lower_ms = to_ms(spec.lift_s), to_ms(spec.lower_s)
    return RailedHoist(
        spec.id, spec.rail, to_mm(spec.home_m), reach_mm, lift_ms, lower_ms, spec.free, spec.name
    )
