"""Takes orders in, each exactly once, and answers them."""

from dataclasses import replace
from itertools import islice

from controller.model.input.fields import is_id
from controller.model.messages.plant import Promise, Reply
from controller.model.mistakes import Mistake
from controller.supervision.inputs.replies import id_reused, rejection, retained_refused
from controller.supervision.interface import (
    Archive,
    InputRefused,
    Measure,
    OrderReceived,
    Publish,
    Remember,
    Subject,
)
from controller.supervision.state import LineState, TrackedJob
from controller.supervision.state.jobs import OpenOrder
from controller.supervision.state.words import with_time_for_words

_MAX_COPIES_ANSWERED = 100
_REPLIES_AT_A_TIME = 50
_MOVES_NAMED = 10


def take_order(state: LineState, archive: Archive, order: OrderReceived) -> None:
    known = archive.recall("order", order.order_id)
    if known and known.digest == order.digest:
        answer_again(state, known)
    elif known:
        _reject(state, id_reused("order", order.order_id))
    elif order.retained:
        _reject(state, retained_refused("order", order.order_id))
    elif mistakes := _obstacles(state, archive, order):
        _reject(state, rejection("order", order.order_id, mistakes))
    else:
        _accept(state, order)


def refuse_input(state: LineState, archive: Archive, refused: InputRefused) -> None:
    """An order that was once accepted keeps its answer, even if the line file has changed since."""
    stated_id = refused.reply.order_id or refused.reply.request_id
    known = archive.recall(refused.subject, stated_id) if stated_id else None
    if known and known.digest == refused.digest:
        answer_again(state, known)
    elif refused.subject == "order":
        _reject(state, refused.reply)
    else:
        state.effects.append(Publish(refused.reply))


def pending_key(subject: Subject, id: str) -> str:
    """No id has a # in it, so a request's key is never an order's."""
    return id if subject == "order" else f"#{id}"


def answer_again(state: LineState, known: Remember) -> None:
    if known.reply:
        state.effects.append(Publish(known.reply))
    elif pending := state.jobs.orders.get(pending_key(known.subject, known.id)):
        pending.copies = min(pending.copies + 1, _MAX_COPIES_ANSWERED)


def _reject(state: LineState, reply: Reply) -> None:
    state.effects.append(Publish(reply))
    order_id = reply.order_id if reply.order_id and is_id(reply.order_id) else None
    text = f"Order {order_id or 'with no valid id'} rejected: {reply.reason}"
    state.add_event("order_rejected", text, order_id=order_id)


def _obstacles(state: LineState, archive: Archive, order: OrderReceived) -> list[Mistake]:
    if cause := state.own_faults.get("disk_full"):
        hint = "send it again when the disk_full alarm has cleared"
        return [Mistake((), f"intake has stopped: {cause}", hint)]
    if len(state.jobs) + len(order.jobs) > state.policy.max_backlog_jobs:
        cause = f"the backlog would pass its limit of {state.policy.max_backlog_jobs} jobs"
        return [Mistake(("jobs",), cause, "send it again later")]
    return [
        Mistake(("jobs", index, "job_id"), f"{job.id!r} is already used")
        for job, index in zip(order.jobs, order.spec_indices, strict=True)
        if job.id in state.jobs or job.id in state.jobs.finished or archive.has_job(job.id)
    ]


def _accept(state: LineState, order: OrderReceived) -> None:
    for job, description in zip(order.jobs, order.descriptions, strict=True):
        state.record.jobs += 1
        job = replace(job, steps=with_time_for_words(state.line, state.policy, job.steps))
        state.jobs.add(TrackedJob(job, order.order_id, state.record.jobs, state.now_ms, description))
    job_ids = tuple(job.id for job in order.jobs)
    state.jobs.orders[order.order_id] = OpenOrder(order.digest, job_ids, state.now_ms)
    state.effects.append(Remember("order", order.order_id, order.digest, None))


def answer_orders(state: LineState) -> None:
    """Answer in order of arrival, once each job's plan or its reason to wait has been published."""
    jobs = state.jobs
    for order_id, order in list(islice(jobs.orders.items(), _REPLIES_AT_A_TIME)):
        unplanned = (jobs[i] for i in order.job_ids if i in jobs.queued)
        if any(order.request_result or not job.revision for job in unplanned):
            return
        if any(job_id in jobs.unannounced for job_id in order.job_ids):
            return
        _answer(state, order_id, order)
    if jobs.orders:
        state.timers.wake_now()


def _answer(state: LineState, order_id: str, order: OpenOrder) -> None:
    jobs = [tracked for id in order.job_ids if (tracked := state.jobs.get(id) or state.jobs.finished.get(id))]
    promises = tuple(Promise(job_id=job.id, end_ms=job.end_ms, late_ms=_late_ms(job)) for job in jobs)
    waiting = next((job for job in jobs if job.end_ms is None), None)
    reply = Reply(
        order_id=order_id,
        status="accepted",
        reason=f"{waiting.id} waits: {waiting.waiting_for or 'it is being planned again'}" if waiting else "",
        promised_end_ms=None if waiting else max((job.end_ms or 0 for job in jobs), default=None),
        jobs=promises,
        late_jobs=tuple(promise.job_id for promise in promises if promise.late_ms),
        moved_jobs=order.moved,
    )
    if order.moved:
        reply = reply.model_copy(
            update={"reason": ". ".join(filter(None, (reply.reason, _who_moved(order))))}
        )
    del state.jobs.orders[order_id]
    if order.request_result:
        reason = ". ".join(filter(None, (order.request_result, reply.reason)))
        reply = reply.model_copy(update={"order_id": None, "request_id": order_id[1:], "reason": reason})
        state.effects += [
            Remember("request", order_id[1:], order.digest, reply),
            *[Publish(reply)] * order.copies,
        ]
        return
    state.effects.append(Remember("order", order_id, order.digest, reply))
    state.effects += [Publish(reply)] * order.copies
    state.effects.append(Measure("order_latency_ms", state.now_ms - order.received_ms))
    count = f"{len(jobs)} job{'' if len(jobs) == 1 else 's'}"
    text = f"Order {order_id} accepted with {count}. {reply.reason}".strip()
    state.add_event("order_accepted", text, order_id=order_id)


def _who_moved(order: OpenOrder) -> str:
    slips = [
        f"{moved.job_id} by {moved.slip_ms / 1000:+.0f} s" if moved.slip_ms else f"{moved.job_id} for now"
        for moved in order.moved[:_MOVES_NAMED]
    ]
    more = f" and {len(order.moved) - _MOVES_NAMED} more" if len(order.moved) > _MOVES_NAMED else ""
    return f"It moves the end of {', '.join(slips)}{more}"


def _late_ms(tracked: TrackedJob) -> int:
    if tracked.end_ms is None or tracked.job.due_ms is None:
        return 0
    return max(0, tracked.end_ms - tracked.job.due_ms)
