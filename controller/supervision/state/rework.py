"""Sends a load to another step of its recipe. The steps that it has been through stay on its record."""

from dataclasses import replace

from controller.model.job import Step
from controller.model.line import Station
from controller.supervision.state.tracked_job import TrackedJob


def recipe_index(tracked: TrackedJob, index: int) -> int:
    """The place in the recipe of one of the job's steps. For a detour, that of the step after it."""
    count = sum(not step.detour for step in tracked.job.steps[:index])
    return next((to + count - at for at, to in reversed(tracked.jumps) if at <= count), count)


def _recipe(tracked: TrackedJob) -> tuple[Step, ...]:
    """With what was adjusted."""
    steps = dict(enumerate(tracked.recipe_steps))
    if not (tracked.recipe_steps and tracked.exit_chosen):
        steps |= {
            recipe_index(tracked, n): step for n, step in enumerate(tracked.job.steps) if not step.detour
        }
    return tuple(steps.values())


def steps_that_fit(tracked: TrackedJob, station: Station) -> list[int]:
    return [index for index, step in enumerate(_recipe(tracked)) if step.process == station.process]


def how_to_name_step(tracked: TrackedJob) -> str:
    """For a load whose step is unclear. Its steps ahead are not published, so nobody could count them."""
    steps = tracked.job.steps
    process = steps[tracked.entered - 1].process
    fitting = [str(n) for n, step in enumerate(steps) if step.process == process and not step.detour]
    if not fitting:
        return "its recipe has no step there, so move it on by hand"
    return f"send moved again with step {' or '.join(fitting)}"


def go_on_from(tracked: TrackedJob, index: int) -> None:
    """Make that step of the recipe the load's next, followed by all the rest."""
    if index == recipe_index(tracked, tracked.entered):
        return
    recipe, past = _recipe(tracked), tracked.job.steps[: tracked.entered]
    kept = sum(not step.detour for step in past)
    if promised := tracked.first_plan:
        indices = (recipe_index(tracked, n) for n, step in enumerate(tracked.job.steps) if not step.detour)
        by_index = dict(zip(indices, promised, strict=False))
        ahead = (by_index.get(n, promised[0]) for n in range(index, len(recipe)))
        tracked.first_plan = (*promised[:kept], *ahead)
    tracked.recipe_steps, tracked.jumps = recipe, (*tracked.jumps, (kept, index))
    tracked.job, tracked.exit_chosen = replace(tracked.job, steps=(*past, *recipe[index:])), False
