"""A job's state, plan and record, as they are published."""

from collections.abc import Iterator

from controller.model.messages.plant import JobMessage, Measured, StepRecord
from controller.supervision.state.tracked_job import TrackedJob, finite


def job_message(tracked: TrackedJob, now_ms: int) -> JobMessage:
    job, row = tracked.job, tracked.row
    return JobMessage(
        job_id=job.id,
        order_id=tracked.order_id,
        state=row.state,
        revision=tracked.revision,
        cause=tracked.cause,
        waiting_for=tracked.waiting_for or ("" if tracked.held else tracked.delayed_by) or row.waiting_for,
        recipe=job.recipe,
        description=tracked.description,
        priority=job.priority,
        due_ms=job.due_ms,
        promised_end_ms=tracked.promised_end_ms,
        end_ms=tracked.end_ms,
        location=None if tracked.place.missing else tracked.place.equipment,
        received_ms=tracked.received_ms,
        updated_ms=now_ms,
        steps=tuple(_step_records(tracked)),
        deviations=tracked.deviations,
        recipe_revision=job.recipe_revision,
        carrier=job.carrier,
        lot=job.lot,
        part=job.part,
        changes=tracked.changes,
        simulated=tracked.simulated,
    )


def _step_records(tracked: TrackedJob) -> Iterator[StepRecord]:
    first_plan = iter(tracked.first_plan)
    for index, (step, visit) in enumerate(zip(tracked.job.steps, tracked.visits, strict=False)):
        planned = None if step.detour else next(first_plan, None)
        enter_ms, begun = tracked.arrival_ms(index), index < tracked.entered
        left_ms = tracked.left_ms[index] if index < len(tracked.left_ms) else None
        measured = {name: Measured() for name, _, _ in step.limits if begun}
        for name, readings in tracked.readings.get(index, {}).items():
            measured[name] = Measured(min=readings.least, max=readings.most, mean=round(readings.mean, 6))
        yield StepRecord(
            process=step.process,
            station=visit.station,
            enter_ms=enter_ms,
            leave_ms=finite(max(enter_ms, visit.leave_ms) if left_ms is None else left_ms),
            hoist=visit.hoist,
            min_ms=step.min_ms,
            max_ms=finite(step.max_ms),
            setpoints=dict(step.setpoints),
            critical=step.critical,
            detour=step.detour,
            planned_enter_ms=planned[0] if planned else None,
            planned_leave_ms=planned[1] if planned else None,
            actual_enter_ms=enter_ms if begun else None,
            actual_leave_ms=left_ms,
            until_done=step.until_done,
            done_ms=tracked.done_ms.get(index),
            limits={name: (least, most) for name, least, most in step.limits},
            measured=measured,
        )
