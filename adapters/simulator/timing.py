"""The simulator's own reckoning of how long a hoist takes. It must not call `model/physics.py`."""

import math
from fractions import Fraction

from controller.model.line import FixedTimeHoist, Hoist, Line
from controller.model.messages.equipment import Transfer, Travel
from controller.model.units import to_mm

# Commands give whole millimetres, so part of a longer travel may be rounded up by one.
ROUNDING_MM = 1


def quickest_phases_ms(line: Line, hoist: Hoist, command: Transfer | Travel) -> tuple[int, int, int]:
    """Raising (lift and drip), travelling and lowering. A load already on the hook needs no raising."""
    carries = isinstance(command, Transfer)
    source = line.station.get(command.source) if isinstance(command, Transfer) else None
    target = line.station.get(command.target) if isinstance(command, Transfer) else None
    drip_ms = max(command.drip_ms, source.drip_ms) if isinstance(command, Transfer) and source else 0
    if isinstance(hoist, FixedTimeHoist):
        return 0, hoist.transfer_ms + drip_ms if source else 0, 0
    assert command.from_m is not None and command.to_m is not None
    rail, distance_mm = line.rail[hoist.rail], abs(to_mm(command.to_m) - to_mm(command.from_m))
    if not carries:
        return 0, math.ceil(Fraction(max(0, distance_mm - ROUNDING_MM) * 10**6, rail.speed_um_s)), 0
    lift_ms = 0 if source is None else hoist.lift_ms if source.lift_ms is None else source.lift_ms
    lower_ms = hoist.lower_ms if target is None or target.lower_ms is None else target.lower_ms
    return lift_ms + drip_ms, math.ceil(Fraction(distance_mm * 10**6, rail.loaded_speed_um_s)), lower_ms
