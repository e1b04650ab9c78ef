"""One run of `hoistline simulate`: notes on standard error as it goes, and a summary at the end."""

import json
import sys
from threading import Event

from adapters.mqtt.access import BrokerAccess
from adapters.simulator.flags import PlantFlags
from adapters.simulator.live import LivePlant
from adapters.simulator.summary import clock_text, summary_json, summary_lines
from controller.model.line import Line
from controller.model.units import to_ms


def simulate(
    line: Line, access: BrokerAccess, flags: PlantFlags, loads: int | None, as_json: bool, stopped: Event
) -> bool:
    """Returns whether the run was free of violations. Raises InputError."""

    def note(text: str) -> None:
        print(f"{clock_text(live.elapsed_ms)} {text}", file=sys.stderr, flush=True)

    def done() -> bool:
        all_out = loads is not None and judge.tally.unloaded + judge.tally.removed >= loads
        return stopped.is_set() or all_out or live.elapsed_ms >= to_ms(flags.duration_s)

    live = LivePlant(line, access, flags.settings(line), flags.faults(line), note)
    judge = live.plant.judge
    judge.on_violation = lambda violation: note(f"VIOLATION {violation}")
    note(f"simulating {line.id} on {access.url}")
    with live:
        live.run(done)
    if as_json:
        print(json.dumps(summary_json(live.plant, live.elapsed_ms)))
    else:
        print("\n".join(summary_lines(live.plant, live.elapsed_ms)))
    return not judge.counts
