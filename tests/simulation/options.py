"""The command-line options that describe a scenario."""

import argparse
import shlex

from adapters.simulator.drives import DRIVES
from controller.model.situation import Margins
from tests.simulation.scenario import ALL_KINDS, LINES, ORDERINGS, PEOPLE_KINDS, REAL_LINES, Scenario

_DEFAULT = Scenario(0)
_KINDS = (*ALL_KINDS, *PEOPLE_KINDS)


def add_scenario_options(parser):
    add = parser.add_argument
    add("--line", help=f"a line file, or one of {', '.join((*LINES, *REAL_LINES))}, random-ramped")
    add("--replanning", choices=("fixed", "flexible"))
    add("--only", type=_kinds, default=ALL_KINDS, help=f"none, faults, people, or some of {','.join(_KINDS)}")
    add("--without", type=_kinds, default=(), help="fault kinds to leave out")
    add("--hours", type=float, help="how long orders and faults go on")
    add("--loads", type=int, default=_DEFAULT.loads, help="the same, in loads, if --hours is not given")
    add("--ordering", choices=ORDERINGS, default=_DEFAULT.ordering, help="at-once keeps the line full")
    add("--faults-per-load", type=float, default=_DEFAULT.faults_per_load)
    add("--jitter-ms", type=int, default=_DEFAULT.jitter_ms)
    add("--drive", choices=DRIVES, default=_DEFAULT.drive)
    add("--soak-margin-ms", type=int, default=_DEFAULT.margins.soak_ms)
    add("--move-margin-ms", type=int, default=_DEFAULT.margins.move_ms)
    add("--lead-ms", type=int, default=_DEFAULT.lead_ms)
    add("--heartbeat-ms", type=int, default=_DEFAULT.heartbeat_ms)
    add("--work", type=int, default=_DEFAULT.work, help="the budget of each search")


def scenario_from(options, seed):
    return Scenario(
        seed,
        line_name=options.line,
        flexible=options.replanning and options.replanning == "flexible",
        kinds=tuple(kind for kind in options.only if kind not in options.without),
        hours=options.hours,
        loads=options.loads,
        ordering=options.ordering,
        faults_per_load=options.faults_per_load,
        jitter_ms=options.jitter_ms,
        drive=options.drive,
        margins=Margins(options.soak_margin_ms, options.move_margin_ms, _DEFAULT.margins.overstay_ms),
        lead_ms=options.lead_ms,
        heartbeat_ms=options.heartbeat_ms,
        work=options.work,
    )


def replay_command(scenario):
    given, default = _flags(scenario), _flags(_DEFAULT)
    flags = [str(word) for flag, value in given.items() if value != default[flag] for word in (flag, value)]
    return shlex.join(["python", "-m", "tests.simulation.replay", str(scenario.seed), *flags])


def _flags(scenario):
    return {
        "--line": scenario.line_name,
        "--replanning": {None: None, True: "flexible", False: "fixed"}[scenario.flexible],
        "--only": ",".join(scenario.kinds) or "none",
        "--hours": scenario.hours,
        "--loads": scenario.loads,
        "--ordering": scenario.ordering,
        "--faults-per-load": scenario.faults_per_load,
        "--jitter-ms": scenario.jitter_ms,
        "--drive": scenario.drive,
        "--soak-margin-ms": scenario.margins.soak_ms,
        "--move-margin-ms": scenario.margins.move_ms,
        "--lead-ms": scenario.lead_ms,
        "--heartbeat-ms": scenario.heartbeat_ms,
        "--work": scenario.work,
    }


def _kinds(text):
    groups = {"none": (), "faults": ALL_KINDS, "people": PEOPLE_KINDS}
    kinds = tuple(kind for word in text.split(",") for kind in groups.get(word, (word,)))
    if unknown := set(kinds) - set(_KINDS):
        raise argparse.ArgumentTypeError(f"unknown fault kinds: {', '.join(sorted(unknown))}")
    return kinds
