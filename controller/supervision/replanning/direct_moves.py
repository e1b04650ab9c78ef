"""Has the verifier judge moves that no planner made: put-downs and swaps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from controller.model.job import Job, Step
from controller.model.line import Line
from controller.model.plan import JobPlan, Plan, Visit
from controller.model.situation import Situation
from controller.model.units import NEVER_MS
from controller.supervision.state import Action, LineState
from controller.supervision.state.route_changes import step_to_run
from controller.verification import verify


def passes_verifier(state: LineState, line: Line, actions: Sequence[Action]) -> bool:
    """A refusal raises an alarm. The rails that the actions use must be at rest."""
    plans = [_plan_of(state, line, action) for action in actions if action.kind == "transfer"]
    moving = {plan.job.id for plan in plans}
    taken = {t.station for t in state.jobs.in_line.values() if t.station and t.id not in moving}
    for station in taken | {c.action.target for c in state.commands.values() if c.moves_load}:
        plans.append(JobPlan(Job(f"in {station}", (Step(""),)), (Visit(station, 0, NEVER_MS, None),), 1))
    rails = [row for row in line.hoists_by_rail.values() if actions[0].equipment in [h.id for h in row]]
    rows = {h.id: [(state.now_ms, state.equipment.position_mm(h.id))] for row in rails for h in row}
    committed = {hoist: np.array(path) for hoist, path in rows.items()}
    for action in actions:
        if action.stroke:
            rows[action.equipment] += action.stroke.corners(action.start_ms, action.end_ms)
    plan = Plan(tuple(plans), {hoist: np.array(path) for hoist, path in rows.items()})
    situation = Situation(0, committed=committed)
    violations = verify(
        replace(line, carriers=None), [p.job for p in plans], plan, situation, overstays_allowed=True
    )
    if violations:
        state.own_faults["move_refused"] = f"the verifier refused a rescue move: {violations[0]}"
    return not violations


def _plan_of(state: LineState, line: Line, action: Action) -> JobPlan:
    tracked = state.jobs[action.job_id]
    step = Step("") if tracked.hook else step_to_run(line, tracked, action.step - 1)
    source = Visit(action.source, tracked.entered_ms[-1], action.start_ms, action.equipment)
    job = replace(tracked.job, steps=(step, Step(line.station[action.target].process)))
    return JobPlan(job, (source, Visit(action.target, action.end_ms, action.end_ms, None)), 1)
