"""Adds a station's measured values to the soaks in it, and holds them against each step's limits."""

from controller.model.input.fields import MAX_MEASURED_VALUES
from controller.supervision.state import EquipmentState, LineState, TrackedJob
from controller.supervision.state.readings import Readings

_SAVE_EVERY_MS = 60_000  # A crash loses at most this much of a soak's samples, and never a broken limit.


def take_measurements(state: LineState, equipment: EquipmentState) -> bool:
    """Takes in the latest status. Returns whether the alarms may have to change."""
    status, news = equipment.status, False
    if status is None or not status.measured:
        return False
    for tracked in list(state.jobs.in_line.values()):
        is_in = tracked.station == equipment.id and not tracked.place.missing
        if is_in and status.time_ms >= tracked.entered_ms[-1] and status.time_ms > tracked.sampled_ms:
            news |= _add_sample(state, tracked, status.measured, status.time_ms)
    return news


def _add_sample(state: LineState, tracked: TrackedJob, values: dict[str, float], time_ms: int) -> bool:
    index = tracked.entered - 1
    before = tracked.readings.get(index, {})
    after = before | {
        name: before[name].with_sample(value) if name in before else Readings(value, value, value)
        for name, value in values.items()
        if name in before or len(before) < 2 * MAX_MEASURED_VALUES
    }
    if time_ms // _SAVE_EVERY_MS != tracked.sampled_ms // _SAVE_EVERY_MS:
        state.jobs.save(tracked)
    tracked.readings, tracked.sampled_ms = tracked.readings | {index: after}, time_ms
    breached = False
    for name, least, most in tracked.job.steps[index].limits:
        was_outside = name in before and (before[name].least < least or before[name].most > most)
        if name in values and not least <= values[name] <= most and not was_outside:
            detail = f"{name} was {values[name]:g}, outside {least:g} to {most:g}"
            tracked.deviate(
                "limit", time_ms, f"{tracked.station} measured {name} out of limits", detail=detail
            )
            breached = True
    return breached
