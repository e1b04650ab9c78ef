"""Translates between the line's clock and the PLC's, which is only a counter and is never set."""

from collections import deque
from itertools import pairwise

from adapters.plc.codes import CLOCK_PERIOD_MS, since_ms

# In real time, so each is multiplied by the time scale.
_SPAN_MS = 2000
_NOISE_MS = 1
_MOST_DRIFT = 0.1


class PlcClock:
    """A reading is older than its answer by some unknown delay, so the least difference seen is the truest.

    That least is taken afresh over each span of two seconds, which follows the drift of the PLC's crystal.
    """

    def __init__(self, tick: int, now_ms: int, time_scale: float) -> None:
        self._span_ms, self._noise_ms = _SPAN_MS * time_scale, _NOISE_MS * time_scale
        self._tick = self._counted_ms = tick  # The second never starts again.
        self._offset_ms = now_ms - tick
        self._span_began_ms = now_ms
        self._least_ms = deque([self._offset_ms], maxlen=5)  # By span. The last is still open.

    def see(self, tick: int, now_ms: int) -> None:
        self._counted_ms += since_ms(tick, self._tick)
        self._tick = tick
        offset_ms = now_ms - self._counted_ms
        if abs(now_ms - self._span_began_ms) >= self._span_ms:
            self._span_began_ms = now_ms
            self._least_ms.append(offset_ms)
        self._least_ms[-1] = min(self._least_ms[-1], offset_ms)
        best_ms = min(list(self._least_ms)[-2:])
        if (
            abs(best_ms - self._offset_ms) > self._noise_ms
        ):  # Moves that touch in the plan should still touch.
            self._offset_ms = best_ms

    @property
    def wrong_rate(self) -> float | None:
        """How fast the PLC's clock runs against the line's, if it has been far out for three spans."""
        drifts = [(b - a) / self._span_ms for a, b in pairwise(list(self._least_ms)[:-1])]
        if len(drifts) == 3 and (min(drifts) > _MOST_DRIFT or max(drifts) < -_MOST_DRIFT):
            return 1 - sorted(drifts)[1]
        return None

    def tick_at(self, time_ms: int) -> int:
        return (time_ms - self._offset_ms) % CLOCK_PERIOD_MS

    def time_ms(self, tick: int) -> int:
        return self._counted_ms + since_ms(tick, self._tick) + self._offset_ms

    def corrected_ms(self, counted_ms: int, tick: int) -> int:
        """A time that was counted from an earlier translation, unless the clocks have drifted since."""
        time_ms = self.time_ms(tick)
        return counted_ms if abs(time_ms - counted_ms) <= 10 * self._noise_ms else time_ms
