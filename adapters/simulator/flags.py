"""Turns the flags of `simulate` and `trial` into a plant's settings and faults."""

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from random import Random

from adapters.files.lines import read_line
from adapters.simulator.drives import DRIVES
from adapters.simulator.fault_flags import one_of, read_faults, read_kinds
from adapters.simulator.faults import FAULT_KINDS, Fault, random_faults
from adapters.simulator.plant import PlantSettings
from adapters.simulator.truth import check_truth
from controller.model.input.fields import MAX_DURATION_S
from controller.model.line import Line
from controller.model.mistakes import InputError, Mistake
from controller.model.units import to_ms

MAX_JITTER_S = MAX_LATE_S = 3600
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
    drive: str = "mixed"
    truth_file: str | None = None
    late_s: float = 0
    no_buttons: bool = False
    signal_spread_s: float = 0

    def __post_init__(self) -> None:
        check_ranges(
            ("--jitter", self.jitter_s, MAX_JITTER_S),
            ("--random-faults", self.faults_an_hour, MAX_FAULTS_AN_HOUR),
            ("--duration", self.duration_s or 0, MAX_DURATION_S),
            ("--late", self.late_s, MAX_LATE_S),
            ("--signal-spread", self.signal_spread_s, MAX_LATE_S),
        )

    def settings(self, line: Line) -> PlantSettings:
        truth = read_line(self.truth_file) if self.truth_file else None
        if truth:
            check_truth(line, truth)
        if (self.late_s or self.no_buttons) and not any(station.manual for station in line.stations):
            flag, hint = "--late" if self.late_s else "--no-buttons", "give a station manual = true"
            raise InputError([Mistake((flag,), "has no effect on a line with no manual station", hint)])
        return PlantSettings(
            seed=self.seed,
            jitter_ms=to_ms(self.jitter_s),
            drive=one_of(self.drive, DRIVES, "--drive", "profile"),
            truth=truth,
            late_ms=to_ms(self.late_s),
            buttons=not self.no_buttons,
            signal_spread_ms=to_ms(self.signal_spread_s),
        )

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
