"""What a tank measures: each setpoint of the running treat, with noise and perhaps a drift."""

from random import Random

from controller.model.input.fields import MAX_MEASURED_VALUES
from controller.model.input.order_spec import SETPOINT_PREFIX
from controller.model.messages.equipment import Treat
from controller.model.units import Window

NOISE_SHARE = 0.005
_DIGITS = 5


class Meters:
    def __init__(self, random: Random) -> None:
        self._random = random
        self._drift: tuple[Window, float] = ((0, 0), 0.0)

    def drift(self, period: Window, percent: float) -> None:
        """The readings creep away, by this much at the period's end, and are then put right."""
        self._drift = period, percent / 100

    def read(self, treat: Treat, now_ms: int) -> dict[str, float]:
        (from_ms, until_ms), share = self._drift
        drifted = 1 + share * (now_ms - from_ms) / (until_ms - from_ms) if now_ms < until_ms else 1
        readings = {}
        for name, setpoint in list(setpoints_of(treat).items())[:MAX_MEASURED_VALUES]:
            value = setpoint * drifted * (1 + self._random.uniform(-NOISE_SHARE, NOISE_SHARE))
            readings[name] = float(f"{value:.{_DIGITS}g}")
        return readings


def setpoints_of(treat: Treat) -> dict[str, float]:
    return {
        key.removeprefix(SETPOINT_PREFIX): value
        for key, value in (treat.model_extra or {}).items()
        if key.startswith(SETPOINT_PREFIX) and isinstance(value, int | float)
    }
