"""Which steps end on a word: a person's at a manual station, or a signal such as amp-hours reached."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from controller.model.job import Step
from controller.model.line import Line
from controller.model.physics import longest_move_ms
from controller.supervision.policy import Policy
from controller.supervision.state.route_changes import step_to_run
from controller.supervision.state.tracked_job import TrackedJob

_LAST_CALL_MS = 5000


def is_attended(line: Line, steps: Sequence[Step], index: int) -> bool:
    """Whether a person may have to act in this step."""
    step = steps[index]
    needs_a_word = step.until_done or index in (0, len(steps) - 1)
    return needs_a_word and not step.detour and any(station.manual for station in line.stations_for(step))


def awaits_word(line: Line, tracked: TrackedJob, index: int) -> bool:
    """Whether the load may not leave this step of its plan until a word has come."""
    station = line.station.get(tracked.visits[index].station)
    at_an_end = index == len(tracked.job.steps) - 1 or index == tracked.entered == 0
    return bool(station and station.manual and at_an_end) or step_to_run(line, tracked, index).until_done


def word_due_ms(policy: Policy, tracked: TrackedJob, index: int) -> int:
    """When a punctual word comes."""
    step = tracked.job.steps[index]
    if index == tracked.entered == 0:
        return tracked.arrival_ms(0)
    expected_ms = step.expected_ms - policy.word_ms if step.until_done else 0
    return tracked.arrival_ms(index) + max(step.min_ms, expected_ms)


def last_call_ms(step: Step) -> int:
    """The soak from which a load leaves with no word, so that it is out by its longest soak."""
    return step.max_ms - min(_LAST_CALL_MS, (step.max_ms - step.min_ms) // 4)


@lru_cache(maxsize=256)
def with_time_for_words(line: Line, policy: Policy, steps: tuple[Step, ...]) -> tuple[Step, ...]:
    """Lengthen the planned soaks, so that a punctual word is in before a command that waits for it is due."""
    padded = list(steps)
    for index, step in enumerate(steps):
        is_last, attended = index == len(steps) - 1, is_attended(line, steps, index)
        extra_ms = policy.word_ms if attended or step.until_done or (is_last and line.carriers) else 0
        if is_last and (attended or step.until_done) and not all(s.buffer for s in line.stations_for(step)):
            extra_ms += longest_move_ms(line)  # The next load sets out only once this one is off.
        if extra_ms:
            padded[index] = replace(step, expected_ms=min(step.planned_min_ms + extra_ms, last_call_ms(step)))
    return tuple(padded)
