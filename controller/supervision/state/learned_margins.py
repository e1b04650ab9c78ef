"""Sizes the margins to how late the hoists really run, so that a punctual line pays for no jitter."""

from collections.abc import Collection
from dataclasses import replace

from controller.model.situation import Margins
from controller.supervision.state.line_state import LineState

_FEWEST_STALLS_IGNORED = 2
_STEP_MS = 500


def margins_in_force(state: LineState) -> Margins:
    least = state.policy.margins
    learned_ms = min(state.record.learned_margin_ms, state.policy.max_learned_margin_ms)
    return replace(least, soak_ms=max(least.soak_ms, learned_ms), move_ms=max(least.move_ms, learned_ms))


def note_overrun(state: LineState, overrun_ms: int) -> None:
    """Take in how much longer than commanded a hoist's move took."""
    overruns_ms = state.equipment.overruns_ms
    overruns_ms.append(overrun_ms)
    jitter_ms, learned_ms = _jitter_ms(overruns_ms), state.record.learned_margin_ms
    # Between two loads a hoist makes two moves, a travel and a transfer, and both may run late.
    wanted_ms = min(round(2 * jitter_ms / _STEP_MS) * _STEP_MS, state.policy.max_learned_margin_ms)
    # Only a clear change counts, so that the margins do not flap.
    has_halved = 2 * wanted_ms <= learned_ms and len(overruns_ms) == overruns_ms.maxlen
    if wanted_ms == learned_ms or not (has_halved or 4 * wanted_ms > 5 * learned_ms):
        return
    before, state.record.learned_margin_ms = margins_in_force(state), wanted_ms
    margins = margins_in_force(state)
    if margins == before:
        return
    state.add_event(
        "margins_changed",
        f"Plans now keep {margins.soak_ms / 1000:g} s in soaks and {margins.move_ms / 1000:g} s between "
        f"moves, as most moves end within {jitter_ms / 1000:.1f} s of their time",
    )
    if wanted_ms > learned_ms:
        _plan_anew(state, "the margins were widened for hoists that run late")


def _jitter_ms(overruns_ms: Collection[int]) -> int:
    """The overrun that nine moves in ten stay within. The rest are stalls, which a repair deals with."""
    ordinary_ms = sorted(overruns_ms)[: -max(_FEWEST_STALLS_IGNORED, len(overruns_ms) // 10)]
    return max([0, *ordinary_ms])


def _plan_anew(state: LineState, cause: str) -> None:
    """Retiming is not enough: the longest soaks keep a tight plan from being stretched."""
    state.disturb(cause)
    under_way = state.jobs_under_way()
    for job_id in [job_id for job_id in state.jobs.booked if job_id not in under_way]:
        state.jobs[job_id].set_aside("", cause)
