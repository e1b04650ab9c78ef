"""Turns the flags of `simulate` and `trial` into a plant's settings and faults."""

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from random import Random

from adapters.simulator.fault_flags import read_faults, read_kinds
from adapters.simulator.faults import FAULT_KINDS, Fault, random_faults
from adapters.simulator.plant import PlantSettings
from controller.model.input.fields import MAX_DURATION_S
from controller.model.line import Line
from controller.model.mistakes import InputError, Mistake
from controller.model.units import to_ms

MAX_JITTER_S = 3600
MAX_FAULTS_AN_HOUR = 3600


@dataclass(frozen=True, slots=True)
class PlantFlags:
    """It and its methods raise InputError."""

    fault_texts: Sequence[str] = ()
    jitter_s: float = 0
    faults_an_hour: float = 0
    random_kinds: str | None = None
    seed: int = 0
    duration_s: float | None = None

    def __post_init__(self) -> None:
        check_ranges(
            ("--jitter", self.jitter_s, MAX_JITTER_S),
            ("--random-faults", self.faults_an_hour, MAX_FAULTS_AN_HOUR),
            ("--duration", self.duration_s or 0, MAX_DURATION_S),
        )

    def settings(self, line: Line) -> PlantSettings:
        return PlantSettings(self.seed, to_ms(self.jitter_s))

    def faults(self, line: Line) -> Iterable[Fault]:
        """In time order, and endless if some are random."""
        kinds = FAULT_KINDS if self.random_kinds is None else read_kinds(self.random_kinds)
        if self.random_kinds and not self.faults_an_hour:
            raise InputError([Mistake(("--random-kinds",), "has no effect alone", "add --random-faults N")])
        drawn = random_faults(Random(f"faults {self.seed}"), self.faults_an_hour, kinds)
        return heapq.merge(read_faults(self.fault_texts, line), drawn, key=lambda fault: fault.at_ms)


def check_ranges(*limits: tuple[str, float, float]) -> None:
    """Each is a flag, its value and the most that it may be."""
    mistakes = [
        Mistake((flag,), f"must be from 0 to {most}, not {value:g}")
        for flag, value, most in limits
        if not 0 <= value <= most
    ]
    if mistakes:
        raise InputError(mistakes)
