"""Figures that are possible, but far more likely written in the wrong unit. `check` warns of them."""

from collections.abc import Iterator
from itertools import pairwise
from statistics import median

from controller.model.job import Step
from controller.model.line import Line, Rail, RailedHoist
from controller.model.mistakes import Mistake, Place
from controller.model.units import NEVER_MS, from_milli

# Each lies well beyond what a plating line has.
_FASTEST_M_S = 3
_HARDEST_RAMP_M_S2 = 3
_WIDEST_GAP_MM = 100_000
_SLOWEST_HANDLING_MS = 600_000
_LONGEST_SOAK_MS = 24 * 3_600_000
_SHORTEST_USUAL_SOAK_MS = 5000
_SHORTEST_MAIN_SOAK_MS = 60_000


def likely_slips(line: Line) -> Iterator[Mistake]:
    for index, rail in enumerate(line.rails):
        yield from _rail_slips(line, rail, ("rails", index))
    for index, hoist in enumerate(line.hoists):
        if isinstance(hoist, RailedHoist):
            yield from _in_milliseconds(("hoists", index), lift_s=hoist.lift_ms, lower_s=hoist.lower_ms)
    for index, station in enumerate(line.stations):
        place = ("stations", index)
        yield from _in_milliseconds(
            place, lift_s=station.lift_ms, lower_s=station.lower_ms, drip_s=station.drip_ms
        )
        if not line.rails and (station.lift_ms or station.lower_ms):
            cause = "has no effect, as a fixed-time hoist neither lifts nor lowers"
            yield Mistake(
                (*place, "lift_s" if station.lift_ms else "lower_s"), cause, "count it into transfer_s"
            )
    for index, steps in enumerate(line.recipes.values()):
        soaks_ms = [step.min_ms for step in steps if step.min_ms]
        is_short = len(soaks_ms) > 2 and max(soaks_ms) <= _SHORTEST_MAIN_SOAK_MS
        if line.rails and is_short and median(soaks_ms) <= _SHORTEST_USUAL_SOAK_MS:
            cause = f"its longest soak is only {from_milli(max(soaks_ms))} s"
            yield Mistake(
                ("recipes", index, "steps"), cause, 'if these are minutes, write them as in "5 min"'
            )
        for number, step in enumerate(steps):
            yield from _step_slips(step, ("recipes", index, "steps", number))


def _rail_slips(line: Line, rail: Rail, place: Place) -> Iterator[Mistake]:
    if (speed_m_s := rail.speed_um_s / 1e6) > _FASTEST_M_S:
        hint = f'if it is metres a minute, write "{speed_m_s:g} m/min" or {speed_m_s / 60:.3g}'
        yield Mistake((*place, "speed_m_s"), f"{speed_m_s:g} m/s is far faster than a hoist", hint)
    if rail.ramps_um_s2 and (ramp_m_s2 := max(rail.ramps_um_s2) / 1e6) > _HARDEST_RAMP_M_S2:
        key = "braking_m_s2" if rail.ramps_um_s2[1] > rail.ramps_um_s2[0] else "acceleration_m_s2"
        hint = f"if it is the seconds to reach top speed, write {speed_m_s / ramp_m_s2:.3g}"
        yield Mistake((*place, key), f"{ramp_m_s2:g} m/s2 would swing any load", hint)
    yield from _in_milliseconds(place, settle_s=rail.settle_ms)
    gaps_mm = [right - left for left, right in pairwise(line.station_places_mm[rail.id])]
    if gaps_mm and median(gaps_mm) >= _WIDEST_GAP_MM:
        cause = f"its stations are about {median(gaps_mm) / 1000:g} m apart"
        yield Mistake(place, cause, 'if the positions are millimetres, write them as in "1500 mm" or 1.5')
    elif rail.clearance_mm >= _WIDEST_GAP_MM:
        cause = f"{from_milli(rail.clearance_mm)} m is far more than a hoist needs"
        yield Mistake((*place, "clearance_m"), cause, "it is in metres")


def _step_slips(step: Step, place: Place) -> Iterator[Mistake]:
    yield from _in_milliseconds(place, drip_s=step.drip_ms)
    if _LONGEST_SOAK_MS < step.min_ms < NEVER_MS:
        yield _too_long((*place, "min_s"), step.min_ms)
    setpoints = dict(step.setpoints)
    for name, least, most in step.limits:
        if not least <= setpoints.get(name, least) <= most:
            cause = f"the setpoint {setpoints[name]:g} lies outside these limits, so every load will deviate"
            yield Mistake((*place, "limits", name), cause, "correct one of them")


def _in_milliseconds(place: Place, **times_ms: int | None) -> Iterator[Mistake]:
    for key, time_ms in times_ms.items():
        if time_ms and time_ms > _SLOWEST_HANDLING_MS:
            yield _too_long((*place, key), time_ms)


def _too_long(place: Place, time_ms: int) -> Mistake:
    hint = f"if it is milliseconds, write {time_ms / 1e6:g}"
    return Mistake(place, f"{from_milli(time_ms)} s is very long", hint)
