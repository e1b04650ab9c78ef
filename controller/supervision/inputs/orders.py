"""Takes orders in, each exactly once, and answers them."""

from controller.model.input.fields import is_id
from controller.model.messages.plant import Promise, Reply
from controller.model.mistakes import Mistake
from controller.supervision.inputs.replies import id_reused, rejection, retained_refused
from controller.supervision.interface import Archive, InputRefused, Measure, OrderReceived, Publish, Remember
from controller.supervision.state.line_state import Floor, OpenOrder
from controller.supervision.state.tracked_job import TrackedJob

_MAX_COPIES_ANSWERED = 100
_REPLIES_AT_A_TIME = 50


def take_order(floor: Floor, archive: Archive, order: OrderReceived) -> None:
    known = archive.recall("order", order.order_id)
    if known and known.digest == order.digest:
        _answer_again(floor, known)
    elif known:
        _reject(floor, id_reused("order", order.order_id))
    elif order.retained:
        _reject(floor, retained_refused("order", order.order_id))
    elif mistakes := _obstacles(floor, archive, order):
        _reject(floor, rejection("order", order.order_id, mistakes))
    else:
        _accept(floor, order)


def refuse_input(floor: Floor, archive: Archive, refused: InputRefused) -> None:
    """An order that was once accepted keeps its answer, even if the line file has changed since."""
    stated_id = refused.reply.order_id or refused.reply.request_id
    known = archive.recall(refused.subject, stated_id) if stated_id else None
    if known and known.digest == refused.digest:
        _answer_again(floor, known)
    elif refused.subject == "order":
        _reject(floor, refused.reply)
    else:
        floor.effects.append(Publish(refused.reply))


def _answer_again(floor: Floor, known: Remember) -> None:
    if known.reply:
        floor.effects.append(Publish(known.reply))
    elif pending := floor.orders.get(known.id):
        pending.copies = min(pending.copies + 1, _MAX_COPIES_ANSWERED)


def _reject(floor: Floor, reply: Reply) -> None:
    floor.effects.append(Publish(reply))
    order_id = reply.order_id if reply.order_id and is_id(reply.order_id) else None
    floor.tell(
        "order_rejected",
        f"Order {order_id or 'with no valid id'} rejected: {reply.reason}",
        order_id=order_id,
    )


def _obstacles(floor: Floor, archive: Archive, order: OrderReceived) -> list[Mistake]:
    if cause := floor.host_troubles.get("disk_full"):
        return [
            Mistake((), f"intake has stopped: {cause}", "send it again when the disk_full alarm has cleared")
        ]
    if len(floor.jobs) + len(order.jobs) > floor.policy.max_backlog_jobs:
        cause = f"the backlog would pass its limit of {floor.policy.max_backlog_jobs} jobs"
        return [Mistake(("jobs",), cause, "send it again later")]
    return [
        Mistake(("jobs", index, "job_id"), f"{job.id!r} is already used")
        for job, index in zip(order.jobs, order.spec_indices, strict=True)
        if job.id in floor.jobs or job.id in floor.finished or archive.has_job(job.id)
    ]


def _accept(floor: Floor, order: OrderReceived) -> None:
    for job, description in zip(order.jobs, order.descriptions, strict=True):
        floor.record.jobs += 1
        floor.file_job(TrackedJob(job, order.order_id, floor.record.jobs, floor.now_ms, description))
        floor.save("job", job.id)
    floor.orders[order.order_id] = OpenOrder(order.digest, [job.id for job in order.jobs], floor.now_ms)
    floor.save("order", order.order_id)
    floor.save("line")
    floor.effects.append(Remember("order", order.order_id, order.digest, None))


def answer_orders(floor: Floor) -> None:
    """Answer in order of arrival, once each job's plan or its reason to wait has been published."""
    for _ in range(_REPLIES_AT_A_TIME):
        order_id, order = next(iter(floor.orders.items()), ("", None))
        if order is None:
            return
        for job_id in order.job_ids:
            if job_id in floor.unannounced or (job_id in floor.queued and not floor.jobs[job_id].revision):
                return
        _answer(floor, order_id, order)
    floor.wake_ms = floor.now_ms


def _answer(floor: Floor, order_id: str, order: OpenOrder) -> None:
    jobs = [tracked for id in order.job_ids if (tracked := floor.jobs.get(id) or floor.finished.get(id))]
    promises = tuple(Promise(job_id=job.id, end_ms=job.end_ms, late_ms=_late_ms(job)) for job in jobs)
    waiting = next((job for job in jobs if job.end_ms is None), None)
    reply = Reply(
        order_id=order_id,
        status="accepted",
        reason=f"{waiting.id} waits: {waiting.waiting_for or 'it is being planned again'}" if waiting else "",
        promised_end_ms=None if waiting else max((job.end_ms or 0 for job in jobs), default=None),
        jobs=promises,
        late_jobs=tuple(promise.job_id for promise in promises if promise.late_ms),
    )
    del floor.orders[order_id]
    floor.save("order", order_id)
    floor.effects.append(Remember("order", order_id, order.digest, reply))
    floor.effects += [Publish(reply)] * order.copies
    floor.effects.append(Measure("order_latency_ms", floor.now_ms - order.received_ms))
    count = f"{len(jobs)} job{'' if len(jobs) == 1 else 's'}"
    floor.tell(
        "order_accepted", f"Order {order_id} accepted with {count}. {reply.reason}".strip(), order_id=order_id
    )


def _late_ms(tracked: TrackedJob) -> int:
    if tracked.end_ms is None or tracked.job.due_ms is None:
        return 0
    return max(0, tracked.end_ms - tracked.job.due_ms)
