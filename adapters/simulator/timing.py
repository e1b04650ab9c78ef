"""The simulator's own reckoning of how long a hoist takes. It must not call `model/physics.py`."""

import math
from fractions import Fraction
from functools import lru_cache

from controller.model.line import FixedTimeHoist, Hoist, Line, Rail, Station
from controller.model.messages.equipment import Transfer, Travel
from controller.model.units import to_mm

# Commands give whole millimetres, so part of a longer travel at an even speed may be rounded up by one.
ROUNDING_MM = 1


def quickest_phases_ms(line: Line, hoist: Hoist, command: Transfer | Travel) -> tuple[int, int, int, int]:
    """Lift, drip, run and lowering. A load already on the hook has no lift and no drip."""
    source = line.station.get(command.source) if isinstance(command, Transfer) else None
    target = line.station.get(command.target) if isinstance(command, Transfer) else None
    drip_ms = max(command.drip_ms, source.drip_ms) if isinstance(command, Transfer) and source else 0
    if isinstance(hoist, FixedTimeHoist):
        return 0, 0, hoist.transfer_ms + drip_ms if source else 0, 0
    assert command.from_m is not None and command.to_m is not None
    loaded = isinstance(command, Transfer)
    run_ms = _run_ms(line, hoist.rail, to_mm(command.from_m), to_mm(command.to_m), loaded)
    lift_ms = 0 if source is None else hoist.lift_ms if source.lift_ms is None else source.lift_ms
    lower_ms = hoist.lower_ms if target is None or target.lower_ms is None else target.lower_ms
    return lift_ms, drip_ms, run_ms, lower_ms if loaded else 0


@lru_cache(maxsize=64)
def picks_own_profile(line: Line, rail_id: str) -> bool:
    """Whether the rail has ramps, settling or measured runs. On any other, hoists go at an even speed."""
    rail, here = line.rail[rail_id], {s.id for s in line.stations if rail_id in s.position_mm}
    measured = any(here & {*line.station[name].run_ms, *line.station[name].loaded_run_ms} for name in here)
    return bool(rail.ramps_um_s2 or rail.settle_ms or measured)


@lru_cache(maxsize=4096)
def _run_ms(line: Line, rail_id: str, from_mm: int, to_mm: int, loaded: bool) -> int:
    rail, distance_mm = line.rail[rail_id], abs(to_mm - from_mm)
    if not loaded and not picks_own_profile(line, rail_id):
        distance_mm -= ROUNDING_MM
    if distance_mm <= 0:
        return 0
    by_formula_ms = _formula_ms(rail, distance_mm, loaded)
    starts, ends = (
        [station for station in line.stations if station.position_mm.get(rail_id) == place_mm]
        for place_mm in (from_mm, to_mm)
    )
    between_ms = (_between_ms(start, end, loaded, by_formula_ms) for start in starts for end in ends)
    return min(between_ms, default=by_formula_ms)


def _between_ms(start: Station, end: Station, loaded: bool, by_formula_ms: int) -> int:
    empty_ms = start.run_ms.get(end.id, end.run_ms.get(start.id))
    if not loaded:
        return by_formula_ms if empty_ms is None else empty_ms
    unmeasured_ms = max(empty_ms or 0, by_formula_ms)
    return start.loaded_run_ms.get(end.id, end.loaded_run_ms.get(start.id, unmeasured_ms))


def _formula_ms(rail: Rail, distance_mm: int, loaded: bool) -> int:
    """In exact fractions of millimetres and milliseconds, so that rounding up never differs by one."""
    speed = Fraction(rail.loaded_speed_um_s if loaded else rail.speed_um_s, 10**6)
    ramp_times = [speed / Fraction(um_s2, 10**9) for um_s2 in rail.ramps_um_s2 or ()]
    ramps_length = speed * sum(ramp_times) / 2
    if distance_mm >= ramps_length:
        return math.ceil(sum(ramp_times) + (distance_mm - ramps_length) / speed) + rail.settle_ms
    # Top speed is not reached, and the ramps' length goes with the square of their time.
    time_squared = sum(ramp_times) ** 2 * distance_mm / ramps_length
    return math.isqrt(math.ceil(time_squared) - 1) + 1 + rail.settle_ms
