"""The equipment of one line."""

from collections.abc import Mapping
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
            for place, hoist in enumerate(row):
                room_mm = [(place - other) * rail.clearance_mm for other in range(len(row))]
                usable[hoist.id] = (
                    max(row[other].reach_mm[0] + room_mm[other] for other in range(place + 1)),
                    min(row[other].reach_mm[1] + room_mm[other] for other in range(place, len(row))),
                )
        return usable

    def reaches(self, hoist: Hoist, station: Station) -> bool:
        if isinstance(hoist, FixedTimeHoist):
            return True
        low_mm, high_mm = self.usable_reach_mm[hoist.id]
        return hoist.rail in station.position_mm and low_mm <= station.position_mm[hoist.rail] <= high_mm
