"""Watches the line and writes down what should never happen.

It keeps its own picture of hoists and loads, from what it is told has physically happened, and trusts neither
the gateways nor the interlock.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import pairwise

from adapters.simulator.event_queue import EventQueue
from adapters.simulator.feasibility import why_impossible
from adapters.simulator.findings import Disturbance, Finding, Stay, Tally, ViolationKind
from adapters.simulator.leg import Leg, standing
from adapters.simulator.recent import Recent
from controller.model.job import Job, Step
from controller.model.line import Line, RailedHoist
from controller.model.messages.equipment import Transfer, Travel, Treat
from controller.model.units import NEVER_MS, Window

# Positions are whole millimetres and times whole milliseconds, so a gap can read this much too small.
COLLISION_TOLERANCE_MM = 3
KEPT_VIOLATIONS = 1000
REMEMBERED_IDS = 2000
REMEMBERED_ORDERED_JOBS = 20_000


@dataclass(slots=True)
class _Soak:
    station: str
    enter_ms: int
    by_hand: bool
    window_ms: Window | None = None
    until_done: bool = False
    signalled: bool = False


@dataclass(slots=True)
class _Known:
    """What the bus has said about a job's windows."""

    steps: tuple[Step, ...] = ()
    by_station: dict[str, Window] = field(default_factory=dict)


class Judge:
    def __init__(self, line: Line, agenda: EventQueue) -> None:
        self.violations: list[Finding] = []  # The first KEPT_VIOLATIONS.
        self.counts: Counter[ViolationKind] = Counter()
        self.tally = Tally()
        self.disturbed = False  # Once something has gone wrong, interlocks are allowed to act.
        self.on_violation: Callable[[Finding], None] = lambda violation: None
        self.on_stay: Callable[[Stay], None] = lambda stay: None
        self.on_leg: Callable[[str, Leg], None] = lambda hoist, leg: None
        self.on_interlock: Callable[[str, str], None] = lambda hoist, obstacle: None
        self.on_disturbance: Callable[[Disturbance], None] = lambda disturbance: None
        self._line = line
        self._agenda = agenda
        self._legs = {h.id: standing(0, h.home_mm) for h in line.hoists if isinstance(h, RailedHoist)}
        self._colliding: set[str] = set()
        self._occupants: defaultdict[str, list[str]] = defaultdict(list)
        self._freed: dict[str, tuple[int, str]] = {}  # By station: when, and by which job.
        self._soaks: dict[str, _Soak] = {}
        self._places: dict[str, str] = {}
        self._known: Recent[_Known] = Recent(REMEMBERED_ORDERED_JOBS)
        self._loaded: Recent[bool] = Recent(REMEMBERED_IDS)
        self._begun: Recent[bool] = Recent(REMEMBERED_IDS)

    def jobs_ordered(self, jobs: Iterable[Job]) -> None:
        for job in jobs:
            known = self._known.setdefault(job.id, _Known())
            known.steps = known.steps or job.steps

    def steps_of(self, job_id: str) -> tuple[Step, ...]:
        """As ordered, or none if the order was not heard."""
        return self._known.get(job_id, _Known()).steps

    def disturb(
        self,
        kind: str,
        for_ms: int = 0,
        equipment: str | None = None,
        job_id: str | None = None,
        in_ms: int = 0,
    ) -> None:
        self.disturbed, from_ms = True, self._agenda.now_ms + in_ms
        self.on_disturbance(Disturbance(kind, from_ms, from_ms + for_ms, equipment, job_id))

    def move_commanded(self, hoist: str, command: Transfer | Travel) -> None:
        if cause := why_impossible(self._line, hoist, command):
            job_id = command.job_id if isinstance(command, Transfer) else None
            self._record("impossible_command", hoist, job_id, f"{command.command_id}: {cause}")

    def treat_commanded(self, station: str, treat: Treat) -> None:
        self._known.setdefault(treat.job_id, _Known()).by_station[station] = _window_ms(treat)

    def treat_started(self, station: str, treat: Treat) -> None:
        soak = self._soaks.get(treat.job_id)
        if soak and soak.station == station:
            soak.window_ms, soak.until_done = _window_ms(treat), treat.until_done
            steps = self._steps_at(treat.job_id, station)
            barred = steps and all(step.stations and station not in step.stations for step in steps)
            only_waits = self._line.station[station].safe and not treat.min_ms
            if barred and not soak.by_hand and not only_waits:
                self._record("wrong_station", station, treat.job_id, f"no step of {treat.job_id} may use it")

    def signal_came(self, job_id: str) -> None:
        self._soaks[job_id].signalled = True

    def expected_soak_ms(self, station: str, treat: Treat) -> int:
        """A treat does not say when its signal is expected, but the order does, or else the recipes."""
        process = self._line.station[station].process
        in_recipes = (
            step for steps in self._line.recipes.values() for step in steps if step.process == process
        )
        steps = [step for step in self._steps_at(treat.job_id, station) or in_recipes if step.until_done]
        nearest = min(steps, key=lambda step: abs(step.min_ms - treat.min_ms), default=None)
        return max(treat.min_ms, nearest.expected_ms if nearest else 0)

    def move_began(self, hoist: str, command: Transfer | Travel) -> None:
        key = f"{hoist}/{command.command_id}"
        if key in self._begun:
            self._record("repeated_move", hoist, None, f"{command.command_id} was carried out again")
        self._begun[key] = True
        self.tally.transfers += isinstance(command, Transfer)

    def leg_began(self, hoist: RailedHoist, leg: Leg) -> None:
        """Gaps change evenly between two such calls, so looking at each call finds every collision."""
        self._legs[hoist.id] = leg
        self.on_leg(hoist.id, leg)
        self._check_gaps(hoist.rail)

    def interlock_stopped(self, hoist: str, obstacle: str) -> None:
        self.tally.interlock_stops += 1
        self.on_interlock(hoist, obstacle)
        if not self.disturbed:
            self._record("interlock_stop", hoist, None, f"stopped for {obstacle} with no fault to explain it")

    def used_while_unavailable(self, equipment: str, job_id: str) -> None:
        if not self.disturbed:
            self._record("unavailable_use", equipment, job_id, f"used for {job_id} in an unavailable period")

    def station_taken(self, station: str, job_id: str) -> None:
        if not self._line.station[station].buffer:
            self._check_recovery(station, job_id)
            self._occupants[station].append(job_id)
            if len(self._occupants[station]) > 1:
                self._agenda.at(self._agenda.now_ms, lambda: self._check_occupants(station), last=True)

    def station_freed(self, station: str, job_id: str, by_hand: bool = False) -> None:
        if not self._line.station[station].buffer:
            self._occupants[station].remove(job_id)
            if not by_hand:
                self._freed[station] = self._agenda.now_ms, job_id

    def load_put_in(self, station: str, job_id: str) -> None:
        if job_id in self._loaded or job_id in self._places:
            self._record("repeated_move", station, job_id, f"{job_id} was loaded a second time")
        self._loaded[job_id] = True
        self.tally.loaded += 1
        if self._line.carriers is not None:
            self._agenda.at(self._agenda.now_ms, lambda: self._check_carriers(station, job_id), last=True)

    def load_entered(self, station: str, job_id: str, by_hand: bool) -> None:
        self._places[job_id] = station
        self._soaks[job_id] = _Soak(station, self._agenda.now_ms, by_hand)

    def load_left(self, job_id: str, by_hand: bool) -> None:
        if soak := self._soaks.pop(job_id, None):
            stay = self._stay(job_id, soak, by_hand)
            self.tally.soaks += 1
            self.on_stay(stay)
            self._check_stay(stay, over=True)

    def load_hooked(self, hoist: str, job_id: str, taken_for: str) -> None:
        self._places[job_id] = hoist
        if job_id != taken_for:
            self._record("lost_load", hoist, job_id, f"{job_id} was carried off as {taken_for}")

    def load_dropped(self, hoist: str, job_id: str) -> None:
        self._places.pop(job_id, None)
        self._record("lost_load", hoist, job_id, f"{job_id} was lowered where its station is not")

    def load_taken_off(self, job_id: str, by_hand: bool) -> None:
        self._places.pop(job_id, None)
        self._known.pop(job_id, None)
        self.tally.removed += by_hand
        self.tally.unloaded += not by_hand

    def close(self, *, expect_empty: bool = False) -> None:
        """Judge what is still going on at the end of a run."""
        for rail in self._line.rails:
            self._check_gaps(rail.id)
        for job_id, soak in self._soaks.items():
            self._check_stay(self._stay(job_id, soak, by_hand=False), over=False)
        if expect_empty:
            for job_id, place in self._places.items():
                self._record("lost_load", place, job_id, f"{job_id} was left in the line")

    def _check_gaps(self, rail: str) -> None:
        now_ms = self._agenda.now_ms
        for left, right in pairwise(self._line.hoists_by_rail[rail]):
            gap_mm = self._legs[right.id].position_mm(now_ms) - self._legs[left.id].position_mm(now_ms)
            if gap_mm >= self._line.rail[rail].clearance_mm - COLLISION_TOLERANCE_MM:
                self._colliding.discard(left.id)
            elif left.id not in self._colliding:
                self._colliding.add(left.id)
                self._record("collision", left.id, None, f"the gap to {right.id} fell to {gap_mm:.0f} mm")

    def _check_occupants(self, station: str) -> None:
        if len(jobs := self._occupants[station]) > 1:
            self._record("double_occupancy", station, jobs[-1], f"it holds {' and '.join(jobs)}")

    def _check_recovery(self, station: str, job_id: str) -> None:
        freed_ms, last = self._freed.get(station, (-NEVER_MS, job_id))
        rested_ms = self._agenda.now_ms - freed_ms
        if last != job_id and rested_ms < self._line.station[station].recovery_ms:
            self._record("no_recovery", station, job_id, f"{job_id} came {rested_ms / 1000:g} s after {last}")

    def _check_carriers(self, station: str, job_id: str) -> None:
        if len(self._places) > (self._line.carriers or NEVER_MS):
            text = f"{job_id} makes {len(self._places)} loads on {self._line.carriers} carriers"
            self._record("no_carrier", station, job_id, text)

    def _steps_at(self, job_id: str, station: str) -> list[Step]:
        return [step for step in self.steps_of(job_id) if step.process == self._line.station[station].process]

    def _stay(self, job_id: str, soak: _Soak, by_hand: bool) -> Stay:
        low_ms, high_ms = soak.window_ms or self._untreated_window_ms(job_id, soak.station)
        now_ms = self._agenda.now_ms
        by_hand, unsignalled = by_hand or soak.by_hand, soak.until_done and not soak.signalled
        return Stay(job_id, soak.station, soak.enter_ms, now_ms, low_ms, high_ms, by_hand, unsignalled)

    def _untreated_window_ms(self, job_id: str, station: str) -> Window:
        """With no treat running: the last one sent, or else the widest that the order allows here."""
        known = self._known.get(job_id, _Known())
        if station in known.by_station:
            return known.by_station[station]
        steps = self._steps_at(job_id, station)
        return min((s.min_ms for s in steps), default=0), max((s.max_ms for s in steps), default=NEVER_MS)

    def _check_stay(self, stay: Stay, *, over: bool) -> None:
        soaked = f"{stay.job_id} soaked {(stay.leave_ms - stay.enter_ms) / 1000:.3f} s"
        if stay.overstay_ms:
            self._record("overstay", stay.station, stay.job_id, f"{soaked} of at most {stay.max_ms / 1000:g}")
        elif stay.understay_ms and over:
            text = f"{soaked} of at least {stay.min_ms / 1000:g}"
            self._record("understay", stay.station, stay.job_id, text)
        elif stay.left_before_signal and over:
            self._record("unsignalled", stay.station, stay.job_id, f"{soaked} and left before its signal")

    def _record(self, kind: ViolationKind, equipment: str, job_id: str | None, text: str) -> None:
        violation = Finding(kind, self._agenda.now_ms, equipment, job_id, text)
        self.counts[kind] += 1
        if len(self.violations) < KEPT_VIOLATIONS:
            self.violations.append(violation)
        self.on_violation(violation)


def _window_ms(treat: Treat) -> Window:
    return treat.min_ms, NEVER_MS if treat.max_ms is None else treat.max_ms
