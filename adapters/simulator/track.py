"""The motion of the hoists on one rail, and the PLC's collision interlock.

Between two events every hoist is on one straight leg, and a ramp is a chain of short ones. Whenever a leg
changes, the moment at which two neighbours would come too close is worked out again.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

from adapters.simulator.drives import Corner
from adapters.simulator.event_queue import Action, EventQueue, Timer
from adapters.simulator.judge import Judge
from adapters.simulator.leg import Leg, standing
from controller.model.line import Line, RailedHoist

INTERLOCK_WAIT_MS = 10_000
# The interlock lets rounding pass, and sets a hoist that it stops back to the full clearance.
INTERLOCK_TOLERANCE_MM = 2


@dataclass(slots=True)
class _Trip:
    goal_mm: int
    speed_mm_ms: float
    arrived: Action
    gave_up: Action
    legs: deque[tuple[int, int]]  # Those to come, as goal and duration. After a stop it goes on evenly.
    ramps: bool
    was_stopped: bool = False


@dataclass(eq=False, slots=True)
class _Carriage:
    hoist: RailedHoist
    leg: Leg
    trip: _Trip | None = None
    blocked_by: "_Carriage | None" = None
    timer: Timer = field(default_factory=Timer)


class Track:
    def __init__(self, line: Line, rail: str, agenda: EventQueue, judge: Judge, interlock: bool) -> None:
        self._agenda = agenda
        self._judge = judge
        self._interlock = interlock
        self._clearance_mm = line.rail[rail].clearance_mm
        self._carriages = {
            hoist.id: _Carriage(hoist, standing(agenda.now_ms, hoist.home_mm))
            for hoist in line.hoists_by_rail[rail]
        }
        self._pairs = list(pairwise(self._carriages.values()))
        self._next_stop = Timer()

    def position_mm(self, hoist: str) -> int:
        return round(self._carriages[hoist].leg.position_mm(self._agenda.now_ms))

    def drive(
        self, hoist: str, goal_mm: int, corners: Sequence[Corner], arrived: Action, gave_up: Action
    ) -> None:
        carriage, from_mm = self._carriages[hoist], self.position_mm(hoist)
        legs = deque(
            (from_mm + round(share * (goal_mm - from_mm)), time_ms - before_ms)
            for (before_ms, _), (time_ms, share) in pairwise([(0, 0.0), *corners])
        )
        speed_mm_ms = abs(goal_mm - from_mm) / max(1, corners[-1][0])
        carriage.trip = _Trip(goal_mm, speed_mm_ms, arrived, gave_up, legs, ramps=len(legs) > 1)
        self._go(carriage, *legs.popleft())

    def halt(self, hoist: str) -> None:
        carriage = self._carriages[hoist]
        carriage.trip = carriage.blocked_by = None
        self._stand(carriage, self.position_mm(hoist))

    def _go(self, carriage: _Carriage, to_mm: int, duration_ms: int) -> None:
        now_ms = self._agenda.now_ms
        carriage.blocked_by = None
        carriage.timer.cancel()
        carriage.timer = self._agenda.after(duration_ms, partial(self._end_leg, carriage))
        self._set_leg(carriage, Leg(now_ms, self.position_mm(carriage.hoist.id), now_ms + duration_ms, to_mm))

    def _stand(self, carriage: _Carriage, position_mm: int) -> None:
        carriage.timer.cancel()
        self._set_leg(carriage, standing(self._agenda.now_ms, position_mm))

    def _end_leg(self, carriage: _Carriage) -> None:
        trip, position_mm = carriage.trip, carriage.leg.to_mm
        assert trip is not None
        if trip.legs:
            self._go(carriage, *trip.legs.popleft())
        elif position_mm == trip.goal_mm:
            self.halt(carriage.hoist.id)
            trip.arrived()
        else:
            self._go(carriage, trip.goal_mm, math.ceil(abs(trip.goal_mm - position_mm) / trip.speed_mm_ms))

    def _set_leg(self, carriage: _Carriage, leg: Leg) -> None:
        carriage.leg = leg
        self._judge.leg_began(carriage.hoist, leg)
        if self._interlock and self._pairs:
            for follower in self._carriages.values():
                if follower.blocked_by is carriage:
                    self._follow(follower, carriage)
            self._plan_next_stop()

    def _plan_next_stop(self) -> None:
        self._next_stop.cancel()
        stop_ms, place = min((self._too_close_ms(*pair), place) for place, pair in enumerate(self._pairs))
        if stop_ms < math.inf:
            stop = partial(self._stop_pair, *self._pairs[place])
            self._next_stop = self._agenda.at(math.floor(stop_ms), stop, last=True)

    def _too_close_ms(self, left: _Carriage, right: _Carriage) -> float:
        """When two neighbours come too close, if they do before either changes its leg."""
        closing_mm_ms = left.leg.velocity_mm_ms - right.leg.velocity_mm_ms
        if closing_mm_ms <= 0:
            return math.inf
        now_ms = self._agenda.now_ms
        gap_mm = right.leg.position_mm(now_ms) - left.leg.position_mm(now_ms)
        in_ms = (gap_mm - self._clearance_mm + INTERLOCK_TOLERANCE_MM) / closing_mm_ms
        legs_end_ms = min(c.leg.end_ms for c in (left, right) if c.leg.velocity_mm_ms)
        return now_ms + max(0.0, in_ms) if now_ms + in_ms < legs_end_ms else math.inf

    def _stop_pair(self, left: _Carriage, right: _Carriage) -> None:
        for carriage, obstacle, direction in ((left, right, 1), (right, left, -1)):
            if carriage.leg.velocity_mm_ms * direction > 0:
                self._stop(carriage, obstacle, direction)

    def _stop(self, carriage: _Carriage, obstacle: _Carriage, direction: int) -> None:
        trip = carriage.trip
        assert trip is not None
        # Behind a hoist that ramps, each of its short legs would count as a stop.
        if not (trip.was_stopped and (trip.ramps or (obstacle.trip and obstacle.trip.ramps))):
            self._judge.interlock_stopped(carriage.hoist.id, obstacle.hoist.id)
        trip.was_stopped = True
        trip.legs.clear()
        self._stand(carriage, self._stopping_place_mm(carriage, obstacle, direction))
        carriage.blocked_by = obstacle
        carriage.timer = self._agenda.after(INTERLOCK_WAIT_MS, partial(self._give_up, carriage))
        self._follow(carriage, obstacle)

    def _stopping_place_mm(self, carriage: _Carriage, obstacle: _Carriage, direction: int) -> int:
        """At the full clearance, unless that means backing into the hoist behind. Signs follow the travel."""
        here_mm = self.position_mm(carriage.hoist.id) * direction
        others_mm = [self.position_mm(hoist) * direction for hoist in self._carriages]
        behind_mm = [other_mm + self._clearance_mm for other_mm in others_mm if other_mm < here_mm]
        clear_mm = self.position_mm(obstacle.hoist.id) * direction - self._clearance_mm
        return min(here_mm, max(clear_mm, carriage.leg.from_mm * direction, *behind_mm)) * direction

    def _follow(self, carriage: _Carriage, leader: _Carriage) -> None:
        """Go on behind a neighbour that is moving away, no faster than it does."""
        assert carriage.trip is not None
        position_mm, goal_mm = carriage.leg.to_mm, carriage.trip.goal_mm
        direction = 1 if goal_mm > position_mm else -1
        leader_mm_ms = leader.leg.velocity_mm_ms * direction
        to_mm = min(goal_mm * direction, leader.leg.to_mm * direction - self._clearance_mm) * direction
        distance_mm = (to_mm - position_mm) * direction
        if leader_mm_ms > 0 and distance_mm > 0:
            self._go(carriage, to_mm, math.ceil(distance_mm / min(leader_mm_ms, carriage.trip.speed_mm_ms)))

    def _give_up(self, carriage: _Carriage) -> None:
        trip = carriage.trip
        assert trip is not None
        self.halt(carriage.hoist.id)
        trip.gave_up()
