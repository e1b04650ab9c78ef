"""One run of `hoistline simulate`: notes on standard error as it goes, and a summary at the end."""

import json
import sys
from collections.abc import Callable, Iterable
from threading import Event
from typing import Protocol

from adapters.mqtt.access import BrokerAccess
from adapters.simulator.faults import Fault
from adapters.simulator.flags import PlantFlags
from adapters.simulator.live import LivePlant
from adapters.simulator.plant import Plant, PlantSettings
from adapters.simulator.summary import clock_text, summary_json, summary_lines
from controller.model.line import Line
from controller.model.units import to_ms


class RunningPlant(Protocol):
    """A plant that is tied to a clock, and to a broker or a PLC's protocol."""

    plant: Plant

    @property
    def elapsed_ms(self) -> int: ...

    def run(self, done: Callable[[], bool]) -> None: ...

    def __enter__(self) -> object: ...

    def __exit__(self, *_: object) -> None: ...


PlantMaker = Callable[
    [Line, BrokerAccess, PlantSettings, Iterable[Fault], Callable[[str], None]], RunningPlant
]


def simulate(
    line: Line,
    access: BrokerAccess,
    flags: PlantFlags,
    loads: int | None,
    as_json: bool,
    stopped: Event,
    make_plant: PlantMaker = LivePlant,
) -> bool:
    """Returns whether the run was free of violations. Raises InputError."""

    def note(text: str) -> None:
        print(f"{clock_text(live.elapsed_ms)} {text}", file=sys.stderr, flush=True)

    def done() -> bool:
        all_out = loads is not None and judge.tally.unloaded + judge.tally.removed >= loads
        return stopped.is_set() or all_out or live.elapsed_ms >= to_ms(flags.duration_s)

    live = make_plant(line, access, flags.settings(line), flags.faults(line), note)
    judge = live.plant.judge
    judge.on_violation = lambda violation: note(f"VIOLATION {violation}")
    with live:
        live.run(done)
    if as_json:
        print(json.dumps(summary_json(live.plant, live.elapsed_ms)))
    else:
        print("\n".join(summary_lines(live.plant, live.elapsed_ms)))
    return not judge.counts
