"""Sorts spoiled soaks and interlock stops by cause, and tells which no controller could have avoided.

It goes by what really happened, and counts as unavoidable only what is certain:
- an overstay, if a sudden fault left no hoist with a way to move the load at any time in its window;
- a soak that a failed tank cut short, or that a person ended late at a manual station;
- a stop, if the hoist was already under way when its obstacle failed or was filled by hand.
Loads that fall due together after a stop count as avoidable, though one hoist cannot serve them all.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from adapters.simulator.findings import Disturbance, Stay
from adapters.simulator.plant import Plant
from controller.model.line import Hoist, RailedHoist, Station

# While one of these lasts, the equipment takes no new command. With none named, nothing in the line does.
_STOPPING = {
    *("hoist-failure", "hoist-failure-carrying", "tank-failure", "silence", "disconnect", "reboot"),
    *("refuse", "ignore", "disable", "restart", "outage"),
}
_HARMLESS = ("drift", "pause")  # They hold up no load that is in the line.
_WITHOUT_WARNING = ("hoist-failure", "hoist-failure-carrying", "reboot", "move-load", "rework")
_ON_ITS_WAY_MS = 60_000  # A load that enters a tank so soon after a fault could not have been turned back.
_AFTERMATH_MS = 1_200_000  # For how long a disturbance that is over is still blamed.
_KEPT_MS = 12 * 3_600_000


class Blame(NamedTuple):
    cause: str
    unavoidable: bool = False

    def __str__(self) -> str:
        return f"{self.cause} (unavoidable)" if self.unavoidable else self.cause


@dataclass(slots=True)
class _Seen:
    disturbance: Disturbance
    stood_at_mm: int | None = None  # A stopped hoist's place, noted as its stop ends.


class CauseFinder:
    """Its owner passes each stay on to `stay_ended`. `note` is told each verdict, in words."""

    def __init__(self, plant: Plant, note: Callable[[str], None]) -> None:
        self.soaks: Counter[Blame] = Counter()
        self.stops: Counter[Blame] = Counter()
        self._plant, self._line, self._note = plant, plant.line, note
        self._seen: list[_Seen] = []
        plant.judge.on_disturbance = self._disturbed
        plant.judge.on_interlock = self._stopped

    def stay_ended(self, stay: Stay) -> None:
        if stay.overstay_ms or stay.understay_ms:
            blame = self._blame_overstay(stay) if stay.overstay_ms else self._blame_understay(stay)
            self.soaks[blame] += 1
            self._note(
                f"{stay.job_id} in {stay.station}, {stay.overstay_ms or -stay.understay_ms} ms: {blame}"
            )

    def _disturbed(self, disturbance: Disturbance) -> None:
        if disturbance.kind in _HARMLESS:
            return
        seen, agenda = _Seen(disturbance), self._plant.agenda
        self._seen = [*(s for s in self._seen if s.disturbance.until_ms > agenda.now_ms - _KEPT_MS), seen]
        if disturbance.kind in _STOPPING and (hoist := self._plant.hoists.get(disturbance.equipment or "")):
            agenda.at(disturbance.until_ms, lambda: setattr(seen, "stood_at_mm", hoist.machine.position_mm))

    def _during(self, from_ms: int, until_ms: int) -> list[Disturbance]:
        """The latest to begin comes first."""
        all_seen = (seen.disturbance for seen in self._seen)
        found = (d for d in all_seen if d.from_ms <= until_ms and d.until_ms >= from_ms)
        return sorted(found, key=lambda disturbance: -disturbance.from_ms)

    def _stopped(self, hoist: str, obstacle: str) -> None:
        now_ms, began_ms = self._plant.agenda.now_ms, self._plant.hoists[hoist].machine.began_ms
        near = [
            d for d in self._during(began_ms - _ON_ITS_WAY_MS, now_ms) if d.equipment in (hoist, obstacle)
        ]
        sudden = [d for d in near if d.equipment == obstacle and d.kind in _WITHOUT_WARNING]
        if sudden:
            blame = Blame(sudden[0].kind, began_ms <= sudden[0].from_ms)
        else:
            blame = self._likeliest([*near, *self._during(began_ms, now_ms)])
        self.stops[blame] += 1
        self._note(f"{hoist} stopped for {obstacle}: {blame}")

    def _blame_understay(self, stay: Stay) -> Blame:
        during = self._during(stay.enter_ms, stay.leave_ms)
        if any(d.kind == "tank-failure" and d.equipment == stay.station for d in during):
            return Blame("tank-failure", unavoidable=True)
        own = [d for d in during if d.equipment == stay.station or d.job_id == stay.job_id]
        return self._likeliest([*own, *during])

    def _blame_overstay(self, stay: Stay) -> Blame:
        opens_ms, closes_ms = stay.enter_ms + stay.min_ms, stay.enter_ms + stay.max_ms
        station, tank = self._line.station[stay.station], self._plant.tanks[stay.station]
        if station.manual and tank.will_unload(stay.job_id):
            return Blame("late people", unavoidable=True)
        during = self._during(stay.enter_ms - _ON_ITS_WAY_MS, closes_ms)
        chances_ms = [opens_ms, *(d.until_ms for d in during if opens_ms < d.until_ms < closes_ms)]
        stuck = not any(self._has_way_out(stay, time_ms) for time_ms in chances_ms)
        if stuck and self._has_way_out(stay, stay.enter_ms - _ON_ITS_WAY_MS):
            holding_up = (d for d in self._bearing_on(stay, during) if d.kind in (*_STOPPING, "hoist-delay"))
            longest = max(holding_up, key=lambda disturbance: disturbance.until_ms)
            return Blame(longest.kind, unavoidable=True)
        before = self._during(stay.enter_ms - _AFTERMATH_MS, closes_ms)
        return self._likeliest([*self._bearing_on(stay, during), *self._bearing_on(stay, before)])

    def _bearing_on(self, stay: Stay, disturbances: list[Disturbance]) -> list[Disturbance]:
        """Those that stop something come first."""
        relevant = {None, stay.station, *self._line.hoist, *(s.id for s in self._ways_on(stay))}
        found = (d for d in disturbances if d.equipment in relevant and d.job_id in (None, stay.job_id))
        return sorted(found, key=lambda disturbance: disturbance.kind not in _STOPPING)

    def _likeliest(self, suspects: list[Disturbance]) -> Blame:
        settings = self._plant.hall.settings
        standing = {
            "wrong figures": settings.truth,
            "late people": settings.late_ms,
            "signals": settings.signal_spread_ms,
            "jitter": settings.jitter_ms,
        }
        always = next((cause for cause, present in standing.items() if present), "the plan")
        return Blame(suspects[0].kind if suspects else always)

    def _ways_on(self, stay: Stay) -> Iterator[Station]:
        """The next step's stations, and those that are safe to wait in."""
        process, steps = self._line.station[stay.station].process, self._plant.judge.steps_of(stay.job_id)
        following = {after.process for before, after in pairwise(steps) if before.process == process}
        for station in self._line.stations:
            if station.id != stay.station and (
                station.process in following or station.safe or station.buffer
            ):
                yield station

    def _has_way_out(self, stay: Stay, time_ms: int) -> bool:
        """Other loads are left out of account, since a controller decides where they are."""
        active = [s for s in self._seen if s.disturbance.from_ms <= time_ms < s.disturbance.until_ms]
        stopped = {s.disturbance.equipment: s.stood_at_mm for s in active if s.disturbance.kind in _STOPPING}
        busy = {s.disturbance.equipment for s in active if s.disturbance.kind == "hoist-delay"}
        source = self._line.station[stay.station]
        return None not in stopped and any(
            self._can_serve(hoist, source, stopped) and self._can_serve(hoist, target, stopped)
            for hoist in self._line.hoists
            if hoist.id not in stopped and hoist.id not in busy
            for target in self._ways_on(stay)
            if target.id not in stopped
        )

    def _can_serve(self, hoist: Hoist, station: Station, stopped: dict[str | None, int | None]) -> bool:
        if not (self._line.reaches(hoist, station) and isinstance(hoist, RailedHoist)):
            return self._line.reaches(hoist, station)
        for other in self._line.hoists_by_rail[hoist.rail]:
            if other.id in stopped:
                other_mm = stopped[other.id]
                if other_mm is None:
                    other_mm = self._plant.hoists[other.id].machine.position_mm or 0
                gap_mm = (other_mm - station.position_mm[hoist.rail]) * (
                    1 if other.home_mm > hoist.home_mm else -1
                )
                if gap_mm < self._line.rail[hoist.rail].clearance_mm:
                    return False
        return True
