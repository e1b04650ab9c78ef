"""The speed profiles of drives that ramp. Each gives a run as a chain of short straight pieces."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Literal, get_args

from controller.model.line import Rail

Profile = Literal["trapezoid-early", "trapezoid-in-time", "s-curve-early", "s-curve-in-time"]
# `mixed` draws one of those for each run. `erratic` stops and starts at top speed, anywhere in the envelope.
Drive = Profile | Literal["mixed", "erratic"]
PROFILES: tuple[Profile, ...] = get_args(Profile)
DRIVES: tuple[Drive, ...] = (*PROFILES, "mixed", "erratic")

# From the start of the run: the time in ms, and the share of the distance that is covered by then.
Corner = tuple[int, float]

_PIECES_IN_A_RAMP = 8
_CREEP_MM = 20
_MOST_BURSTS = 3


@dataclass(frozen=True, slots=True)
class Run:
    rail: Rail
    loaded: bool
    distance_mm: int
    least_ms: int
    allowed_ms: int  # No less than `least_ms`.

    @property
    def top_speed_mm_ms(self) -> float:
        return (self.rail.loaded_speed_um_s if self.loaded else self.rail.speed_um_s) / 1e6

    @property
    def flat_out_ms(self) -> int:
        return math.ceil(self.distance_mm / self.top_speed_mm_ms)


def corners_of(run: Run, drive: Drive, random: Random) -> list[Corner]:
    """The last corner is the arrival."""
    if drive == "erratic":
        return _erratic(run, random)
    profile = random.choice(PROFILES) if drive == "mixed" else drive
    duration_ms = run.least_ms if profile.endswith("early") else run.allowed_ms
    return _ramped(run, duration_ms, _s_curve if profile.startswith("s-curve") else _even_ramp)


def _even_ramp(time_share: float) -> float:
    """How much of a ramp's length is covered, from standstill, in this share of its time."""
    return time_share**2


def _s_curve(time_share: float) -> float:
    """The same for a speed that rises smoothly, with no jolt at either end."""
    return 2 * time_share**3 - time_share**4


def _ramped(run: Run, duration_ms: int, ramp: Callable[[float], float]) -> list[Corner]:
    """The ramps are the gentlest that make `least_ms`, so they also fit a measured run."""
    distance, top_speed = run.distance_mm, run.top_speed_mm_ms
    settle_ms = max(0, min(run.rail.settle_ms, run.least_ms - run.flat_out_ms))
    quickest_ms, moving_ms = run.least_ms - settle_ms, duration_ms - settle_ms
    # k is 1/acceleration + 1/braking.
    if quickest_ms >= 2 * distance / top_speed:
        k = quickest_ms**2 / (2 * distance)
    else:
        k = max(0.0, 2 * (quickest_ms - distance / top_speed) / top_speed)
    speed = 2 * distance / (moving_ms + math.sqrt(max(0.0, moving_ms**2 - 2 * k * distance)))
    acceleration, braking = run.rail.ramps_um_s2 or (1, 1)
    rise_ms = k * speed * braking / (acceleration + braking)
    fall_ms = k * speed - rise_ms
    shares = [piece / _PIECES_IN_A_RAMP for piece in range(_PIECES_IN_A_RAMP + 1)]
    rising = [(rise_ms * share, speed * rise_ms / 2 * ramp(share)) for share in shares]
    falling = [(moving_ms - fall_ms * s, distance - speed * fall_ms / 2 * ramp(s)) for s in reversed(shares)]
    before_creep = 1 - min(_CREEP_MM, distance / 10, top_speed * settle_ms / 2) / distance
    corners = {round(time_ms): before_creep * mm / distance for time_ms, mm in rising + falling}
    corners[duration_ms] = 1.0
    return [corner for corner in sorted(corners.items()) if corner[0] > 0]


def _erratic(run: Run, random: Random) -> list[Corner]:
    """Two runs in three follow an edge of the envelope: all the waiting comes first, or all of it last."""
    spare_ms = max(0, run.allowed_ms - run.flat_out_ms)
    bursts = random.randint(1, _MOST_BURSTS)
    edge_ms = random.choice((0, spare_ms, None))
    waited_ms = sorted(random.randint(0, spare_ms) if edge_ms is None else edge_ms for _ in range(bursts))
    driven_ms = [0, *sorted(random.randint(0, run.flat_out_ms) for _ in range(bursts - 1)), run.flat_out_ms]
    corners = {
        waited_ms[burst] + driving_ms: driving_ms / run.flat_out_ms
        for burst in range(bursts)
        for driving_ms in driven_ms[burst : burst + 2]
    }
    corners[max(run.least_ms, *corners)] = 1.0
    return [corner for corner in sorted(corners.items()) if corner[0] > 0]
