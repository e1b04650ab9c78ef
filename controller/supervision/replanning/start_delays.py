"""Says why a job starts no sooner, where a limit of the line or its maintenance is the reason."""

from collections.abc import Iterable

from controller.model.line import Line
from controller.model.physics import longest_move_ms
from controller.model.plan import JobPlan
from controller.model.units import NEVER_MS
from controller.model.waits import why_waiting
from controller.supervision.state import LineState, TrackedJob
from controller.supervision.state.learned_margins import margins_in_force


def explain_starts(state: LineState, line: Line, replanned: Iterable[TrackedJob]) -> None:
    waiting = [job for job in replanned if job.id in state.jobs.booked and not (job.entered or job.postponed)]
    if not waiting:
        return
    limits = why_waiting(line, list(state.jobs.booked.values()), margins_in_force(state).move_ms)
    reopening = {
        id: [end_ms for _, end_ms in periods if end_ms < NEVER_MS]
        for id, equipment in state.equipment.items()
        if (periods := equipment.unavailable(state.now_ms))
    }
    for tracked in waiting:
        plan, limit = state.jobs.booked[tracked.id], limits.get(tracked.id, "")
        if limit.startswith("a carrier") and line.carriers != state.line.carriers:
            limit = f"room in the line, which has a safe place and a carrier for {line.carriers} loads"
        is_later = plan.start_ms > max(state.now_ms, plan.job.earliest_ms) + state.policy.grace_ms
        tracked.delayed_by = (_maintenance(line, plan, reopening) or limit) if is_later else ""


def _maintenance(line: Line, plan: JobPlan, reopening: dict[str, list[int]]) -> str:
    """Equipment that the job uses just after it reopens, or cannot do without."""
    for visit, step in zip(plan.visits if reopening else (), plan.job.steps, strict=False):
        for id, use_ms in ((visit.station, visit.enter_ms), (visit.hoist or "", visit.leave_ms)):
            only_one = id == visit.station and len(line.stations_for(step)) == 1
            for end_ms in reopening.get(id, ()):
                if end_ms <= use_ms and (only_one or use_ms - end_ms < 4 * longest_move_ms(line)):
                    return f"the end of the maintenance of {id}"
    return ""
