"""One run of `hoistline simulate`: notes on standard error as it goes, and a summary at the end."""

import heapq
import json
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from random import Random
from threading import Event

from adapters.mqtt.access import BrokerAccess
from adapters.simulator.fault_flags import read_faults, read_kinds
from adapters.simulator.faults import FAULT_KINDS, Fault, random_faults
from adapters.simulator.live import LivePlant
from adapters.simulator.plant import PlantSettings
from adapters.simulator.summary import clock_text, summary_json, summary_lines
from controller.model.input.fields import MAX_DURATION_S
from controller.model.line import Line
from controller.model.mistakes import InputError, Mistake
from controller.model.units import to_ms

MAX_JITTER_S = 3600
MAX_FAULTS_AN_HOUR = 3600


@dataclass(frozen=True, slots=True)
class RunOptions:
    faults: list[str]
    jitter_s: float
    faults_an_hour: float
    random_kinds: str | None
    seed: int
    loads: int | None
    duration_s: float | None
    as_json: bool


def simulate(line: Line, access: BrokerAccess, options: RunOptions, stopped: Event) -> bool:
    """Returns whether the run was free of violations. Raises InputError."""
    _check_numbers(options)

    def note(text: str) -> None:
        print(f"{clock_text(live.elapsed_ms)} {text}", file=sys.stderr, flush=True)

    def done() -> bool:
        all_out = options.loads is not None and judge.tally.unloaded + judge.tally.removed >= options.loads
        return stopped.is_set() or all_out or live.elapsed_ms >= to_ms(options.duration_s)

    settings = PlantSettings(options.seed, to_ms(options.jitter_s))
    live = LivePlant(line, access, settings, _faults(line, options), note)
    judge = live.plant.judge
    judge.on_violation = lambda violation: note(f"VIOLATION {violation}")
    note(f"simulating {line.id} on {access.url}")
    with live:
        live.run(done)
    if options.as_json:
        print(json.dumps(summary_json(live.plant, live.elapsed_ms)))
    else:
        print("\n".join(summary_lines(live.plant, live.elapsed_ms)))
    return not judge.counts


def _faults(line: Line, options: RunOptions) -> Iterable[Fault]:
    kinds = FAULT_KINDS if options.random_kinds is None else read_kinds(options.random_kinds)
    if options.random_kinds and not options.faults_an_hour:
        raise InputError([Mistake(("--random-kinds",), "has no effect alone", "add --random-faults N")])
    drawn = random_faults(Random(f"faults {options.seed}"), options.faults_an_hour, kinds)
    return heapq.merge(read_faults(options.faults, line), drawn, key=lambda fault: fault.at_ms)


def _check_numbers(options: RunOptions) -> None:
    limits = (
        ("--jitter", options.jitter_s, MAX_JITTER_S),
        ("--random-faults", options.faults_an_hour, MAX_FAULTS_AN_HOUR),
        ("--duration", options.duration_s or 0, MAX_DURATION_S),
    )
    mistakes = [
        Mistake((flag,), f"must be from 0 to {most}, not {value:g}")
        for flag, value, most in limits
        if not 0 <= value <= most
    ]
    if mistakes:
        raise InputError(mistakes)
