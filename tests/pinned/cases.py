"""Seeded plans and shifts whose results are pinned, so that a change of behaviour never goes unnoticed.

python -m tests.pinned.cases            records them again
python -m tests.pinned.cases FOLDER     writes each in full, to compare two commits
"""

import hashlib
import json
import sys
from functools import partial
from pathlib import Path

from adapters import api
from tests.simulation.scenario import Scenario
from tests.simulation.shift import run_shift

PINNED = Path(__file__).with_name("pinned.json")
_ORDERS = {
    "anodising": "anodising-mix40",
    "chang-zhang-1": "chang-zhang-1",
    "chang-zhang-2": "chang-zhang-2",
    "pcb-copper": "pcb-copper-mix30",
    "phillips-unger-1": "phillips-unger-20",
    "phillips-unger-2": "phillips-unger-20",
}
_SHIFT_LINES = ("pcb-copper", "phillips-unger-1", "phillips-unger-2", "chang-zhang-2", "random-railed")


def _plan(line_name, method):
    order = api.read_order(_ORDERS[line_name])
    plan = api.plan(api.read_line(line_name), order, method=method, work=60, seed=1, workers=1)
    steps = [
        f"{job.job_id} {step.station} {step.enter_s} {step.leave_s} {step.hoist}"
        for job in plan.jobs
        for step in job.steps
    ]
    paths = [f"{hoist.hoist} {time_s} {at_m}" for hoist in plan.hoists for time_s, at_m in hoist.path]
    return f"makespan {plan.makespan_s} s", steps + paths


def _shift(line_name, flexible):
    trace = []
    scenario = Scenario(7 + flexible, line_name, flexible, loads=4, faults_per_load=1)
    result = run_shift(scenario, trace.append)
    return f"{result.figures['completed']} loads, {len(result.problems)} problems", trace


CASES = {
    **{f"plan-{line}-{how}": partial(_plan, line, how) for line in _ORDERS for how in ("best", "paper")},
    **{
        f"shift-{line}-{'flexible' if flexible else 'fixed'}": partial(_shift, line, flexible)
        for line in _SHIFT_LINES
        for flexible in (False, True)
    },
}


def outcome(name):
    headline, lines = CASES[name]()
    return f"{headline}, {len(lines)} lines, {hashlib.sha256(repr(lines).encode()).hexdigest()[:16]}"


if __name__ == "__main__":
    if folder := sys.argv[1:] and Path(sys.argv[1]):
        folder.mkdir(parents=True, exist_ok=True)
        for name, case in CASES.items():
            (folder / f"{name}.txt").write_text("\n".join(case()[1]) + "\n")
    else:
        PINNED.write_text(json.dumps({name: outcome(name) for name in CASES}, indent=2) + "\n")
