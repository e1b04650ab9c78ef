"""One straight piece of a hoist's motion."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Leg:
    """The hoist goes at an even speed, and then stands at `to_mm`."""

    start_ms: int
    from_mm: int
    end_ms: int
    to_mm: int

    def position_mm(self, time_ms: int) -> float:
        if time_ms >= self.end_ms:
            return self.to_mm
        return self.from_mm + self.velocity_mm_ms * (time_ms - self.start_ms)

    @property
    def velocity_mm_ms(self) -> float:
        if self.end_ms == self.start_ms:
            return 0.0
        return (self.to_mm - self.from_mm) / (self.end_ms - self.start_ms)


def standing(time_ms: int, position_mm: int) -> Leg:
    return Leg(time_ms, position_mm, time_ms, position_mm)
