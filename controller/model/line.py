"""The equipment of one line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from controller.model.job import Step
from controller.model.units import ALWAYS, Window


@dataclass(frozen=True, slots=True)
class Rail:
    id: str
    speed_um_s: int
    loaded_speed_um_s: int
    clearance_mm: int
    ramps_um_s2: tuple[int, int] | None = None  # Acceleration and braking. None: speed changes at once.
    settle_ms: int = 0
    stop_at_stations: bool = False  # Its hoists find their place by a flag at each station.


@dataclass(frozen=True, slots=True)
class Station:
    id: str
    process: str
    position_mm: Mapping[str, int] = field(default_factory=dict)  # By rail.
    buffer: bool = False
    safe: bool = False  # A load may wait here past its window without harm.
    free: tuple[Window, ...] = ALWAYS
    name: str = ""
    lift_ms: int | None = None  # These two replace a railed hoist's own.
    lower_ms: int | None = None
    drip_ms: int = 0  # The least drip here.
    run_ms: Mapping[str, int] = field(default_factory=dict)  # Measured, by the other station.
    loaded_run_ms: Mapping[str, int] = field(default_factory=dict)
    manual: bool = False  # A person loads or unloads here, and may be late.
    recovery_ms: int = 0  # From the end of one load's drip to the start of another's lowering.


@dataclass(frozen=True, slots=True)
class RailedHoist:
    id: str
    rail: str
    home_mm: int
    reach_mm: tuple[int, int]
    lift_ms: int
    lower_ms: int
    free: tuple[Window, ...] = ALWAYS
    name: str = ""


@dataclass(frozen=True, slots=True)
class FixedTimeHoist:
    """The hoist of Chang and Zhang (2008): it has no position, and every move takes the same time."""

    id: str
    approach_ms: int
    transfer_ms: int
    free: tuple[Window, ...] = ALWAYS
    name: str = ""


Hoist = RailedHoist | FixedTimeHoist


# Compared and hashed by identity, so that tables built for a line can be cached against it.
@dataclass(frozen=True, eq=False)
class Line:
    id: str
    rails: tuple[Rail, ...]
    stations: tuple[Station, ...]
    hoists: tuple[Hoist, ...]
    recipes: Mapping[str, tuple[Step, ...]] = field(default_factory=dict)
    name: str = ""
    carriers: int | None = None  # The most jobs that may be in the line at once.

    @cached_property
    def rail(self) -> Mapping[str, Rail]:
        return {rail.id: rail for rail in self.rails}

    @cached_property
    def station(self) -> Mapping[str, Station]:
        return {station.id: station for station in self.stations}

    @cached_property
    def hoist(self) -> Mapping[str, Hoist]:
        return {hoist.id: hoist for hoist in self.hoists}

    @cached_property
    def stations_by_process(self) -> Mapping[str, tuple[Station, ...]]:
        groups: dict[str, tuple[Station, ...]] = {}
        for station in self.stations:
            groups[station.process] = (*groups.get(station.process, ()), station)
        return groups

    def stations_for(self, step: Step) -> tuple[Station, ...]:
        """The stations that a step may use."""
        parallel = self.stations_by_process.get(step.process, ())
        return tuple(s for s in parallel if s.id in step.stations) if step.stations else parallel

    @cached_property
    def station_places_mm(self) -> Mapping[str, tuple[int, ...]]:
        """Each rail's distinct station positions, rising."""
        return {
            rail.id: tuple(
                sorted({s.position_mm[rail.id] for s in self.stations if rail.id in s.position_mm})
            )
            for rail in self.rails
        }

    @cached_property
    def hoists_by_rail(self) -> Mapping[str, tuple[RailedHoist, ...]]:
        """Each rail's hoists in the order in which they stand, which never changes."""
        railed = sorted((h for h in self.hoists if isinstance(h, RailedHoist)), key=lambda h: h.home_mm)
        return {rail.id: tuple(h for h in railed if h.rail == rail.id) for rail in self.rails}

    @cached_property
    def usable_reach_mm(self) -> Mapping[str, tuple[int, int]]:
        """Each railed hoist's reach, less the room that its neighbours need to get out of its way."""
        usable = {}
        for rail in self.rails:
            row = self.hoists_by_rail[rail.id]
            stops_mm = self.station_places_mm[rail.id] if rail.stop_at_stations else ()
            lows_mm = _packed_mm([hoist.reach_mm[0] for hoist in row], rail.clearance_mm, stops_mm)
            mirrored_mm = _packed_mm(
                [-hoist.reach_mm[1] for hoist in reversed(row)], rail.clearance_mm, [-mm for mm in stops_mm]
            )
            for hoist, low_mm, high_mm in zip(row, lows_mm, reversed(mirrored_mm), strict=True):
                usable[hoist.id] = (low_mm, -high_mm)
        return usable

    def reaches(self, hoist: Hoist, station: Station) -> bool:
        if isinstance(hoist, FixedTimeHoist):
            return True
        low_mm, high_mm = self.usable_reach_mm[hoist.id]
        return hoist.rail in station.position_mm and low_mm <= station.position_mm[hoist.rail] <= high_mm


def _packed_mm(least_mm: Sequence[int], clearance_mm: int, stops_mm: Sequence[int]) -> list[int]:
    """Where a row of hoists stands when each is as low as it can be, and at a stop if there are any."""
    packed_mm: list[int] = []
    for own_mm in least_mm:
        low_mm = max(own_mm, packed_mm[-1] + clearance_mm) if packed_mm else own_mm
        packed_mm.append(min((mm for mm in stops_mm if mm >= low_mm), default=low_mm))
    return packed_mm
