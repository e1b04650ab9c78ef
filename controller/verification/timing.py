"""The verifier's own reckoning of how long a hoist takes. It must not call `model/physics.py`."""

from controller.model.job import Step
from controller.model.line import Line, RailedHoist, Station


def least_run_ms(line: Line, rail_id: str, from_mm: int, to_mm: int, loaded: bool = False) -> int:
    rail = line.rail[rail_id]
    speed_um_s = rail.loaded_speed_um_s if loaded else rail.speed_um_s
    whole_ms, rest = divmod(abs(to_mm - from_mm) * 1_000_000, speed_um_s)
    return whole_ms + (rest > 0)


def carrying_ms(line: Line, hoist: RailedHoist, origin: Station, target: Station) -> int:
    return least_run_ms(
        line, hoist.rail, origin.position_mm[hoist.rail], target.position_mm[hoist.rail], True
    )


def dripping_ms(station: Station | None, step: Step) -> int:
    return station.drip_ms if station and station.drip_ms > step.drip_ms else step.drip_ms


def raising_ms(hoist: RailedHoist, station: Station | None, step: Step) -> int:
    """Lift and drip."""
    lift_ms = station.lift_ms if station and station.lift_ms is not None else hoist.lift_ms
    return lift_ms + dripping_ms(station, step)


def lowering_ms(hoist: RailedHoist, station: Station | None) -> int:
    return station.lower_ms if station and station.lower_ms is not None else hoist.lower_ms
