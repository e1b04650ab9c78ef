"""Remembers the plans from before equipment dropped out, so that its return brings back their order."""

from collections.abc import Mapping

from controller.model.line import Line
from controller.model.plan import JobPlan
from controller.supervision.state import LineState

_FORGET_AFTER_MS = 3_600_000  # By then the line has settled into running without it.


class FormerPlans:
    """Held in memory only. After a restart in mid-outage, the waiting jobs are planned anew."""

    def __init__(self) -> None:
        self._plans: Mapping[str, JobPlan] = {}
        self._whole_ms = 0
        self._in_use_then: set[str] = set()
        self._in_use_now: set[str] = set()

    def to_resume(self, line: Line) -> Mapping[str, JobPlan]:
        """Empty unless equipment has come back since the last plan."""
        return self._plans if (_in_use(line) & self._in_use_then) - self._in_use_now else {}

    def note_plan(self, state: LineState, line: Line) -> None:
        if self._in_use_now >= self._in_use_then:
            self._whole_ms = state.now_ms  # An outage counts from its first plan.
        self._in_use_now = _in_use(line)
        is_settled = state.now_ms > self._whole_ms + _FORGET_AFTER_MS and not state.jobs.blocked
        if self._in_use_now >= self._in_use_then or is_settled:
            self._plans, self._in_use_then = dict(state.jobs.booked), self._in_use_now


def _in_use(line: Line) -> set[str]:
    return {hoist.id for hoist in line.hoists if hoist.free} | {s.id for s in line.stations if s.free}
