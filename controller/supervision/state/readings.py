"""A soak's measured values, kept as running totals so that the record does not grow with the samples."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Readings:
    """Of one value during one soak."""

    least: float
    most: float
    mean: float
    count: int = 1

    def with_sample(self, value: float) -> "Readings":
        count = self.count + 1
        mean = self.mean + (value / count - self.mean / count)
        return Readings(min(self.least, value), max(self.most, value), mean, count)
