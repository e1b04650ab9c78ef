"""Turns an order into the jobs of one line."""

from itertools import islice

from controller.model.input.cross_checks import step_names_its_stations
from controller.model.input.fields import MAX_DURATION_S, MAX_ID_LENGTH, MAX_JOBS_PER_ORDER
from controller.model.input.order_spec import JobSpec, OrderSpec
from controller.model.job import Job, Step, revision_of
from controller.model.line import Line
from controller.model.mistakes import MOST_MISTAKES, InputError, Mistake, Place, suggest


def jobs_of(order: OrderSpec, line: Line, zero_epoch_ms: int = 0, zero_ms: int = 0) -> tuple[Job, ...]:
    """One job a load. Time zero is the date `zero_epoch_ms`, and is `zero_ms` in the jobs' times."""
    loads = sum(spec.quantity for spec in order.jobs)
    if loads > MAX_JOBS_PER_ORDER:
        raise InputError(
            [Mistake(("jobs",), f"{loads} loads are more than the {MAX_JOBS_PER_ORDER} allowed")]
        )
    jobs: dict[str, Job] = {}
    mistakes: list[Mistake] = []
    for index, spec in enumerate(order.jobs):
        place = ("jobs", index)
        steps = _steps_of(spec, line, place, mistakes)
        times_ms: dict[str, int] = {}
        for name in ("earliest_start", "due"):
            epoch_ms = spec.epoch_ms(name, zero_epoch_ms)
            if epoch_ms is None:
                epoch_ms = order.epoch_ms(name, zero_epoch_ms)
            if epoch_ms is not None:
                times_ms[name] = epoch_ms - zero_epoch_ms + zero_ms
                if abs(epoch_ms - zero_epoch_ms) > MAX_DURATION_S * 1000:
                    mistakes.append(Mistake((*place, name), "lies more than a year away", "check its unit"))
        earliest_ms = max(0, times_ms.get("earliest_start", 0))
        priority = spec.priority or order.priority or 1
        if len(spec.load_ids[-1]) > MAX_ID_LENGTH:
            mistakes.append(
                Mistake((*place, "job_id"), f"with its load number it is over {MAX_ID_LENGTH} long")
            )
        if used := next((job_id for job_id in spec.load_ids if job_id in jobs), None):
            mistakes.append(Mistake((*place, "job_id"), f"{used!r} is already used in this order"))
        revision = revision_of(steps) if spec.recipe else ""
        for job_id in spec.load_ids:
            jobs[job_id] = Job(
                id=job_id,
                steps=steps,
                recipe=spec.recipe,
                earliest_ms=earliest_ms,
                due_ms=times_ms.get("due"),
                priority=priority,
                recipe_revision=revision,
                carrier=spec.carrier,
                lot=spec.lot,
                part=spec.part,
            )
    if mistakes:
        raise InputError(mistakes)
    return tuple(jobs.values())


def _steps_of(spec: JobSpec, line: Line, place: Place, mistakes: list[Mistake]) -> tuple[Step, ...]:
    if spec.recipe is not None:
        if spec.recipe not in line.recipes:
            hint = suggest(spec.recipe, line.recipes) if len(mistakes) < MOST_MISTAKES else ""
            hint = hint or f"the line has: {', '.join(islice(line.recipes, 20)) or 'none'}"
            mistakes.append(Mistake((*place, "recipe"), f"unknown recipe {spec.recipe!r}", hint))
        return line.recipes.get(spec.recipe, ())
    steps = tuple(step.to_step() for step in spec.steps or ())
    for number, step in enumerate(steps):
        if len(mistakes) > MOST_MISTAKES:
            break
        if step.process not in line.stations_by_process:
            cause = f"no tank has the process {step.process!r}"
            hint = suggest(step.process, line.stations_by_process)
            mistakes.append(Mistake((*place, "steps", number, "process"), cause, hint))
        mistakes += step_names_its_stations(line, step, (*place, "steps", number))
    return steps
