"""The requests that change what is to be done: `adjust` for one job, and `reload` for the recipes."""

from collections.abc import Sequence
from dataclasses import fields, replace
from datetime import UTC, datetime

from controller.model.job import Job, revision_of
from controller.model.line import Line
from controller.model.messages.plant import Request
from controller.model.mistakes import InputError, Mistake
from controller.model.units import NEVER_MS, to_ms
from controller.scheduling.planner import explain_impossible
from controller.supervision.commands.delivery import withdraw
from controller.supervision.inputs.replies import refusal
from controller.supervision.state import LineState, TrackedJob
from controller.supervision.state.equipment import always_free
from controller.supervision.state.words import last_call_ms


def adjust(state: LineState, tracked: TrackedJob, request: Request) -> str:
    changes = [] if request.step is None else [_adjust_soak(state, tracked, request, request.step)]
    if request.due_ms is not None:
        tracked.job = replace(tracked.job, due_ms=request.due_ms)
        changes.append(
            f"is now due at {datetime.fromtimestamp(request.due_ms / 1000, UTC):%Y-%m-%d %H:%M:%S} UTC"
        )
    if request.priority is not None:
        before, tracked.job = tracked.job.priority, replace(tracked.job, priority=request.priority)
        changes.append(f"has priority {request.priority}, was {before}")
        if state.policy.allows_rush and request.priority > before and _has_a_job_to_pass(state, tracked):
            tracked.set_aside("", "its priority was raised")
    return f"{tracked.id} {' and '.join(changes)}"


def _has_a_job_to_pass(state: LineState, tracked: TrackedJob) -> bool:
    under_way = state.jobs_under_way()
    if tracked.id in under_way or not tracked.visits:
        return False
    waiting = (plan for job_id, plan in state.jobs.booked.items() if job_id not in under_way)
    return any(
        p.job.priority < tracked.job.priority and p.start_ms < tracked.visits[0].enter_ms for p in waiting
    )


def _adjust_soak(state: LineState, tracked: TrackedJob, request: Request, index: int) -> str:
    steps = tracked.job.steps
    if index >= len(steps) or steps[index].detour:
        raise refusal("step", f"the recipe of {tracked.id!r} has no step at {index}", "steps count from 0")
    if index < len(tracked.left_ms):
        raise refusal("step", f"{tracked.id!r} has already left that step, {steps[index].process!r}")
    old = steps[index]
    min_ms = old.min_ms if request.min_s is None else to_ms(request.min_s)
    max_ms = old.max_ms if request.max_s is None else to_ms(request.max_s)
    if min_ms > max_ms:
        cause = f"the shortest soak, {min_ms / 1000:g} s, would be above the longest, {max_ms / 1000:g} s"
        raise refusal("max_s" if request.min_s is None else "min_s", cause, "give both min_s and max_s")
    soaked_ms = state.now_ms - tracked.entered_ms[index] if index < tracked.entered else 0
    if max_ms < min(soaked_ms, old.max_ms):
        raise refusal("max_s", f"{tracked.id!r} has already soaked for {soaked_ms // 1000} s")
    new = replace(old, min_ms=min_ms, max_ms=max_ms)
    if old.expected_ms:
        wanted_ms = max(old.expected_ms, min_ms) if old.until_done else old.expected_ms + min_ms - old.min_ms
        new = replace(new, expected_ms=min(wanted_ms, last_call_ms(new)))
    job = replace(tracked.job, steps=(*steps[:index], new, *steps[index + 1 :]))
    ahead = tuple(step for step in job.steps[index:] if not step.detour)
    found = explain_impossible(state.line, Job("alone", ahead if tracked.entered else job.steps))
    if found and not explain_impossible(state.line, Job("alone", (old, *ahead[1:]))):
        raise refusal("step", found[1])
    tracked.job = job
    _renew_commands(state, tracked, index)
    if index == tracked.entered - 1 and min_ms < old.min_ms:
        state.jobs.hurry([tracked])
    before, after = _window(old.min_ms, old.max_ms), _window(min_ms, max_ms)
    return f"soaks {after} in step {index + 1} ({old.process}), was {before}"


def _renew_commands(state: LineState, tracked: TrackedJob, index: int) -> None:
    """The commands that carry the old times are dropped. New ones follow by themselves."""
    for released in list(state.commands.values()):
        action = released.action
        if action.job_id != tracked.id or action.step != index + (action.kind == "transfer"):
            continue
        if action.kind == "treat" and released.started_ms:
            del state.commands[released.id]
        elif not action.loads:
            withdraw(state, released)


def _window(min_ms: int, max_ms: int) -> str:
    return (
        f"{min_ms / 1000:g} to {max_ms / 1000:g} s" if max_ms < NEVER_MS else f"at least {min_ms / 1000:g} s"
    )


def reload(state: LineState, reread: Line | tuple[Mistake, ...] | None) -> tuple[str, tuple[str, ...]]:
    """Returns the reply's text, and the jobs that have not started and keep an older recipe."""
    if reread is None:
        raise refusal("action", "this controller has no line file to read again")
    if not isinstance(reread, Line):
        raise InputError(list(reread))
    if part := _other_difference(state.line_file, reread):
        cause = f"the file also changes {part}, and reload takes only recipes"
        raise refusal("action", cause, "undo that change, or restart the controller")
    old = state.line_file.recipes
    for name, steps in reread.recipes.items():
        if steps != old.get(name) and (found := explain_impossible(always_free(reread), Job("alone", steps))):
            raise InputError([Mistake(("recipes", name, "steps", found[0]), found[1])])
    state.line_file = replace(state.line_file, recipes=reread.recipes)
    revisions = {name: revision_of(steps) for name, steps in reread.recipes.items()}
    changed = [
        f"{name} is now revision {revisions[name]}" if name in revisions else f"{name} is gone"
        for name in {**old, **revisions}
        if old.get(name) != reread.recipes.get(name)
    ]
    outdated = tuple(
        job.id
        for job in (tracked.job for tracked in state.jobs.values() if not tracked.entered)
        if job.recipe and job.recipe_revision != revisions.get(job.recipe)
    )
    text = f"the recipes were read again: {_some(changed) or 'none has changed'}"
    return text + (
        f". These waiting jobs keep the old revision: {_some(outdated)}" if outdated else ""
    ), outdated


def _some(names: Sequence[str], most: int = 20) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _other_difference(old: Line, new: Line) -> str | None:
    for key in (field.name for field in fields(Line) if field.name not in ("recipes", "name")):
        before, after = getattr(old, key), getattr(new, key)
        if before != after and isinstance(before, tuple):
            return str(
                next((item.id for item in (*after, *before) if (item in before) != (item in after)), key)
            )
        if before != after:
            return key
    return None
