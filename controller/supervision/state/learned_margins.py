"""Learns how late the hoists really run, so that a punctual line pays for no jitter.

Small lateness is absorbed as commands go out, which costs only the time that is really lost. Wider margins
cost more, since a tight cycle may no longer fit them. So they widen only where absorbing is not enough.
"""

from collections.abc import Sequence
from dataclasses import replace

from controller.model.job import Step
from controller.model.situation import Margins
from controller.model.units import NEVER_MS
from controller.supervision.state.line_state import LineState

_USUAL_JITTER_MS = 2000  # Allowed for from the first late move, until enough have been seen.
_FIRST_MOVES, _ENOUGH_MOVES = 3, 30
_NEAR_MISSES_BORNE, _NEAR_MISSES_COUNT_FOR_MS = 2, 3_600_000
_STEP_MS = 500


def margins_in_force(state: LineState) -> Margins:
    least = state.policy.margins
    learned_ms = min(state.record.learned_margin_ms, state.policy.max_learned_margin_ms)
    return replace(least, soak_ms=max(least.soak_ms, learned_ms), move_ms=max(least.move_ms, learned_ms))


def with_reserve(state: LineState, step: Step) -> Step:
    """The step with a shorter longest soak, so that a repair changes the order before drift breaks it.

    The reserve is one late move, or up to five where they fit in an eighth of the window.
    """
    jitter_ms, window_ms = state.record.jitter_ms, step.max_ms - step.min_ms
    reserve_ms = max(min(jitter_ms, window_ms // 4), min(5 * jitter_ms, window_ms // 8))
    if not reserve_ms or step.max_ms >= NEVER_MS or step.until_done:
        return step
    return replace(step, max_ms=step.max_ms - reserve_ms)


def _jitter_bound_ms(state: LineState, ordinary_ms: Sequence[int]) -> int:
    """The overrun to allow for, given those seen in rising order."""
    worst_ms = max(ordinary_ms[: len(ordinary_ms) - len(ordinary_ms) // 100], default=0)
    if worst_ms <= state.policy.noise_ms:
        return 0 if len(ordinary_ms) >= _FIRST_MOVES else state.record.jitter_ms
    bound_ms = worst_ms * 9 // 8 if len(ordinary_ms) >= _ENOUGH_MOVES else max(worst_ms, _USUAL_JITTER_MS)
    return min(bound_ms, state.policy.max_learned_margin_ms)


def note_soak(state: LineState, spare_ms: int) -> None:
    """Take in how long before its longest time a soak ended. Only what lateness explains is a near miss."""
    equipment, jitter_ms = state.equipment, state.record.jitter_ms
    if -2 * jitter_ms <= spare_ms < jitter_ms // 2 and not state.incident:
        recent = (ms for ms in equipment.near_misses_ms if ms > state.now_ms - _NEAR_MISSES_COUNT_FOR_MS)
        equipment.near_misses_ms = [*recent, state.now_ms][-_NEAR_MISSES_BORNE - 1 :]


def note_overrun(state: LineState, overrun_ms: int) -> None:
    """Take in how much longer than commanded a hoist's move took. Stalls are left to a repair."""
    equipment, most_ms = state.equipment, state.policy.max_learned_margin_ms
    equipment.overruns_ms.append(overrun_ms)
    ordinary_ms = sorted(max(0, ms) for ms in equipment.overruns_ms if ms <= most_ms)
    state.record.jitter_ms = _jitter_bound_ms(state, ordinary_ms)
    cannot_absorb = _has_narrow_window(state, late_moves=1)
    if len(ordinary_ms) < (_FIRST_MOVES if cannot_absorb else _ENOUGH_MOVES):
        return
    mean_ms, learned_ms = sum(ordinary_ms) / len(ordinary_ms), state.record.learned_margin_ms
    # Between two loads a hoist makes two moves, a travel and a transfer, and both may run late.
    usual_ms, ample_ms = (
        min(round(2 * late_ms / _STEP_MS) * _STEP_MS, most_ms)
        for late_ms in (mean_ms, max(mean_ms, ordinary_ms[len(ordinary_ms) * 9 // 10]))
    )
    does_harm = len(equipment.near_misses_ms) > _NEAR_MISSES_BORNE or mean_ms > _USUAL_JITTER_MS * 3 / 4
    if any(len(row) > 1 for row in state.line.hoists_by_rail.values()):
        does_harm |= _has_narrow_window(state, late_moves=2)  # A hoist waits for its late neighbour too.
    if cannot_absorb:
        ample_ms = min(2 * state.record.jitter_ms, most_ms)
    wanted_ms = ample_ms if cannot_absorb else usual_ms if does_harm else 0
    # Only a clear change counts, so that the margins do not flap.
    if 4 * wanted_ms > 5 * learned_ms:
        _change_margins(state, wanted_ms, mean_ms)
    elif 2 * ample_ms <= learned_ms and len(equipment.overruns_ms) == equipment.overruns_ms.maxlen:
        _change_margins(state, ample_ms, mean_ms)


def _has_narrow_window(state: LineState, late_moves: int) -> bool:
    """Whether a load in the line has a soak that cannot absorb so many: it keeps a quarter in hand."""
    least_ms = 4 * late_moves * state.record.jitter_ms
    steps = (step for tracked in state.jobs.in_line.values() for step in tracked.job.steps[:-1])
    return any(step.max_ms - step.min_ms < least_ms for step in steps)


def _change_margins(state: LineState, wanted_ms: int, mean_ms: float) -> None:
    before, state.record.learned_margin_ms = margins_in_force(state), wanted_ms
    state.equipment.near_misses_ms = []
    margins = margins_in_force(state)
    if margins == before:
        return
    state.add_event(
        "margins_changed",
        f"Plans now keep {margins.soak_ms / 1000:g} s in soaks and {margins.move_ms / 1000:g} s between "
        f"moves, as moves end {mean_ms / 1000:.1f} s late on average",
    )
    if margins.move_ms > before.move_ms:
        # Retiming is not enough: the longest soaks keep a tight plan from being stretched.
        cause = "the margins were widened for hoists that run late"
        state.disturb(cause)
        under_way = state.jobs_under_way()
        for job_id in [job_id for job_id in state.jobs.booked if job_id not in under_way]:
            state.jobs[job_id].set_aside("", cause)
