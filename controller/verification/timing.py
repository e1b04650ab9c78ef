"""The verifier's own reckoning of how long a hoist takes. It must not call `model/physics.py`."""

from bisect import bisect_left
from functools import lru_cache

from controller.model.job import Step
from controller.model.line import Line, Rail, RailedHoist, Station


@lru_cache(maxsize=16)
def rails_with_envelopes(line: Line) -> frozenset[str]:
    """The rails whose drives pick their own profiles: those with ramps, settling or measured runs."""
    measured = {
        rail_id
        for station in line.stations
        for other in station.run_ms.keys() | station.loaded_run_ms.keys()
        for rail_id in station.position_mm.keys() & line.station[other].position_mm.keys()
    }
    return frozenset(measured | {rail.id for rail in line.rails if rail.ramps_um_s2 or rail.settle_ms})


@lru_cache(maxsize=1 << 14)
def least_run_ms(line: Line, rail_id: str, from_mm: int, to_mm: int, loaded: bool = False) -> int:
    """Between two places. Where stations share a place, the run may be that of any of them."""
    origins, targets = (
        [station for station in line.stations if station.position_mm.get(rail_id) == place_mm]
        for place_mm in (from_mm, to_mm)
    )
    runs_ms = [
        direct_run_ms(line, rail_id, origin, target, loaded) for origin in origins for target in targets
    ]
    return min(runs_ms, default=_driving_ms(line.rail[rail_id], abs(to_mm - from_mm), loaded))


def direct_run_ms(line: Line, rail_id: str, origin: Station, target: Station, loaded: bool = False) -> int:
    distance_mm = abs(target.position_mm[rail_id] - origin.position_mm[rail_id])
    for station, other in ((origin, target), (target, origin)):
        measured_ms = station.loaded_run_ms if loaded else station.run_ms
        if other.id in measured_ms:
            return measured_ms[other.id]
    driving_ms = _driving_ms(line.rail[rail_id], distance_mm, loaded)
    if loaded and (target.id in origin.run_ms or origin.id in target.run_ms):
        return max(driving_ms, direct_run_ms(line, rail_id, origin, target))
    return driving_ms


@lru_cache(maxsize=1 << 14)
def _driving_ms(rail: Rail, distance_mm: int, loaded: bool) -> int:
    """Found backward from the model's formula: the first millisecond by which the drive gets that far."""
    speed_um_s = rail.loaded_speed_um_s if loaded else rail.speed_um_s

    def gets_there(time_ms: int) -> bool:
        if rail.ramps_um_s2 is None:
            return speed_um_s * time_ms >= distance_mm * 10**6
        # Ramping up and braking to a stop within the time peaks at a speed of time * product / total.
        product, total = rail.ramps_um_s2[0] * rail.ramps_um_s2[1], sum(rail.ramps_um_s2)
        if time_ms * product <= 1000 * speed_um_s * total:
            return time_ms**2 * product >= 2 * total * distance_mm * 10**9
        cruising = 2 * product * speed_um_s * time_ms - 1000 * speed_um_s**2 * total
        return cruising >= 2 * product * distance_mm * 10**6

    return bisect_left(range(2**40), True, key=gets_there) + (rail.settle_ms if distance_mm else 0)


def carrying_ms(line: Line, hoist: RailedHoist, origin: Station, target: Station) -> int:
    return direct_run_ms(line, hoist.rail, origin, target, loaded=True)


def dripping_ms(station: Station | None, step: Step) -> int:
    return station.drip_ms if station and station.drip_ms > step.drip_ms else step.drip_ms


def raising_ms(hoist: RailedHoist, station: Station | None, step: Step) -> int:
    """Lift and drip."""
    lift_ms = station.lift_ms if station and station.lift_ms is not None else hoist.lift_ms
    return lift_ms + dripping_ms(station, step)


def lowering_ms(hoist: RailedHoist, station: Station | None) -> int:
    return station.lower_ms if station and station.lower_ms is not None else hoist.lower_ms
