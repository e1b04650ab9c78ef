"""What one simulated shift consists of. Everything that is not given is drawn from the seed."""

import functools
from dataclasses import dataclass, field, replace
from random import Random

from adapters.files.lines import read_line
from adapters.simulator.faults import ALL_FAULT_KINDS, FAULT_KINDS, RECIPE_KINDS
from adapters.simulator.plant import PlantSettings
from controller.model.situation import Margins
from controller.supervision.policy import Policy
from tests.simulation.real_lines import random_ramped_line, random_real_line, with_manual_dock
from tests.support.random_lines import random_fixed_line, random_jobs, random_railed_line

REQUEST_KINDS = ("cancel", "hold", "pause", "disable", "maintenance")
HOST_KINDS = ("restart", "outage")
MESSAGE_KINDS = ("lose", "double", "reorder")
ALL_KINDS = ("jitter", *FAULT_KINDS, *REQUEST_KINDS, *HOST_KINDS, *MESSAGE_KINDS)
PEOPLE_KINDS = ("late", "signals", *RECIPE_KINDS)  # A shift with any of these runs on one of REAL_LINES.

SHIPPED_LINES = ("pcb-copper", "phillips-unger-1", "phillips-unger-2", "chang-zhang-2")
LINES = (*SHIPPED_LINES, "random-railed", "random-fixed")
_LINE_WEIGHTS = (4, 1, 2, 1, 5, 1)
REAL_LINES = ("zinc-rack", "nickel-rack", "manual-dock", "random-real")
_REAL_LINE_WEIGHTS = (3, 2, 2, 3)
ORDERINGS = ("spread", "at-once")
HOUR_MS = 3_600_000
LATE_MS, SIGNAL_SPREAD_MS = 120_000, 120_000
_LOADS_IN_LINE = 8  # Orders come fast enough to keep about this many loads under way.
_MOST_LOADS_AN_HOUR = 10  # In a shift of a given length. Quick lines would otherwise take all the run time.

_shipped_line = functools.cache(read_line)
_MADE_LINES = {
    "random-railed": random_railed_line,
    "random-fixed": random_fixed_line,
    "random-ramped": random_ramped_line,
    "random-real": random_real_line,
    "manual-dock": lambda seed: with_manual_dock("phillips-unger-2"),
}


@dataclass(frozen=True)
class Scenario:
    seed: int
    line_name: str | None = None
    flexible: bool | None = None
    kinds: tuple[str, ...] = ALL_KINDS
    hours: float | None = None  # By default, as long as `loads` take to be ordered.
    loads: int = 12
    ordering: str = ORDERINGS[0]
    faults_per_load: float = 0.5
    message_fault_share: float = 0.01
    jitter_ms: int = 2000
    drive: str = PlantSettings().drive
    margins: Margins = field(default_factory=lambda: Policy().margins)
    lead_ms: int = Policy().lead_ms
    heartbeat_ms: int = 60_000
    work: int = 5

    def random(self, purpose):
        """A stream of its own for each purpose, so that switching one thing off leaves the others alike."""
        return Random(f"{purpose} {self.seed}")

    @functools.cached_property
    def line(self):
        has_people = self.chosen(PEOPLE_KINDS)
        lines = (REAL_LINES, _REAL_LINE_WEIGHTS) if has_people else (LINES, _LINE_WEIGHTS)
        name = self.line_name or self.random("line").choices(*lines)[0]
        line = _MADE_LINES[name](self.seed) if name in _MADE_LINES else _shipped_line(name)
        if has_people and self.random("carriers").random() < 0.5:
            return replace(line, carriers=self.random("few carriers").randint(2, 5))
        return line

    @functools.cached_property
    def plant(self):
        return PlantSettings(
            self.seed,
            self.jitter_ms if "jitter" in self.kinds else 0,
            drive=self.drive,
            late_ms=LATE_MS if "late" in self.kinds else 0,
            buttons="late" not in self.kinds or self.random("buttons").random() < 0.6,
            signal_spread_ms=SIGNAL_SPREAD_MS if "signals" in self.kinds else 0,
        )

    @functools.cached_property
    def routes(self):
        """The step lists that orders choose from, by name."""
        if self.line.recipes:
            return dict(self.line.recipes)
        jobs = random_jobs(self.line, self.seed, 5, plain=self.line.id in SHIPPED_LINES)
        return {job.id: job.steps for job in jobs}

    @functools.cached_property
    def policy(self):
        flexible = self.random("policy").random() < 0.5 if self.flexible is None else self.flexible
        return Policy(
            lead_ms=self.lead_ms, flexible=flexible, silence_ms=3 * self.heartbeat_ms, margins=self.margins
        )

    @functools.cached_property
    def load_ms(self):
        """Roughly how long one load takes."""
        move_ms = 25_000 if self.line.rails else 3000
        return max(sum(step.min_ms + move_ms for step in steps) for steps in self.routes.values())

    @property
    def ms_between_loads(self):
        at_least_ms = HOUR_MS // _MOST_LOADS_AN_HOUR if self.hours else 10_000
        return max(self.load_ms // min(2 * _LOADS_IN_LINE, len(self.line.stations) // 2 + 1), at_least_ms)

    @property
    def length_ms(self):
        return (
            round(self.hours * HOUR_MS) if self.hours else self.loads * self.ms_between_loads + self.load_ms
        )

    def chosen(self, family):
        return tuple(kind for kind in family if kind in self.kinds)

    def per_hour(self, family):
        """The family's share of all faults."""
        striking = self.chosen((*ALL_FAULT_KINDS, *REQUEST_KINDS, *HOST_KINDS))
        share = len(self.chosen(family)) / max(1, len(striking))
        return share * self.faults_per_load * HOUR_MS / self.ms_between_loads

    def __str__(self):
        return f"seed {self.seed} on {self.line.id}, {'flexible' if self.policy.flexible else 'fixed'}"
