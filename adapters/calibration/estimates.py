"""Turns many timings of one thing into one figure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median_low

FEWEST_SAMPLES = 3
TOLERANCE_MS = 100  # Smaller differences are not corrected.
_OUTLIER_MS = 2500  # A timing this far from the median is put down to a fault.


@dataclass(frozen=True, slots=True)
class Estimate:
    samples: int  # Those that count.
    ms: int | None = None  # None if they are too few.
    at_most: bool = False  # The hoist took the time that it was given, and may be able to do it in less.
    doubt_ms: int = 0  # Where timings scatter, even the quickest was late by up to this much.

    def error_ms(self, figure_ms: float) -> float:
        """By how much a figure is too long. It is 0 if nothing speaks against the figure."""
        if self.ms is None:
            return 0
        if figure_ms >= self.ms:
            return figure_ms - self.ms
        return 0 if self.at_most else min(0, figure_ms - self.ms + self.doubt_ms)

    def contradicts(self, figure_ms: int) -> bool:
        return abs(self.error_ms(figure_ms)) > TOLERANCE_MS


def estimate(
    times_ms: Sequence[int],
) -> Estimate:
    """A machine is never early by chance, but often late. So the figure is near the quick end."""
    middle_ms = median_low(times_ms) if times_ms else 0
    sound_ms = sorted(ms for ms in times_ms if abs(ms - middle_ms) <= _OUTLIER_MS)
    if len(sound_ms) < FEWEST_SAMPLES:
        return Estimate(len(sound_ms))
    # A lone timing far below the rest is a clock that was set, not a quick move.
    is_lone = sound_ms[1] - sound_ms[0] > sound_ms[-1] - sound_ms[1] + TOLERANCE_MS
    quickest_ms = sound_ms[max(is_lone, len(sound_ms) // 15) :][:FEWEST_SAMPLES]
    return Estimate(len(sound_ms), quickest_ms[0], doubt_ms=quickest_ms[-1] - quickest_ms[0])


def estimate_paced(timings_ms: Sequence[tuple[int, int]], figure_ms: int) -> Estimate:
    """For a move that a gateway may stretch to its allowed time. Each timing is that time and what it took.

    Only a move that was early, or that was late for lack of time, shows what the hoist can do.
    """
    early_ms = [took_ms for allowed_ms, took_ms in timings_ms if took_ms < allowed_ms - TOLERANCE_MS]
    if (early := estimate(early_ms)).ms is not None:
        return early
    # A late move that had time to spare counts only if most such moves took the same.
    middle_ms = median_low([took_ms for _, took_ms in timings_ms]) if timings_ms else 0
    alike = {timing for timing in timings_ms if abs(timing[1] - middle_ms) <= TOLERANCE_MS}
    most_are_alike = 4 * sum(timing in alike for timing in timings_ms) >= 3 * len(timings_ms)
    pressed = [
        (allowed_ms, took_ms)
        for allowed_ms, took_ms in timings_ms
        if allowed_ms <= figure_ms + TOLERANCE_MS
        or (most_are_alike and (allowed_ms, took_ms) in alike and took_ms > allowed_ms + TOLERANCE_MS)
    ]
    found = estimate([took_ms for _, took_ms in pressed])
    if found.ms is None:
        return Estimate(max(found.samples, early.samples))
    return replace(found, at_most=found.ms <= min(pressed)[0] + TOLERANCE_MS)
