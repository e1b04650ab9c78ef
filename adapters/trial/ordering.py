"""Turns an order file into the orders that an MES would send."""

from itertools import cycle, islice

from controller.model.input.fields import MAX_ID_LENGTH, MAX_JOBS_PER_ORDER
from controller.model.input.order_spec import JobSpec, OrderSpec


def orders_to_send(order: OrderSpec, loads: int | None, one_at_a_time: bool) -> list[OrderSpec]:
    """`loads` cuts the order short, or goes through it again. One at a time, each load is an order."""
    if loads is None and not one_at_a_time:
        return [order]
    singles = _single_loads(order, loads)
    size = 1 if one_at_a_time else MAX_JOBS_PER_ORDER
    return [
        order.model_copy(
            update={"order_id": _numbered(order.order_id, number), "jobs": singles[at : at + size]}
        )
        for number, at in enumerate(range(0, len(singles), size), 1)
    ]


def _single_loads(order: OrderSpec, loads: int | None) -> list[JobSpec]:
    """Where the order lists quantities, its kinds take turns in proportion, as on a line with mixed work."""
    placed = [
        ((number + 0.5) / spec.quantity, job_id, spec)
        for spec in order.jobs
        for number, job_id in enumerate(spec.load_ids)
    ]
    placed.sort(key=lambda item: item[0])
    singles = []
    for number, (_, job_id, spec) in enumerate(islice(cycle(placed), loads or len(placed))):
        round_ = number // len(placed) + 1
        name = job_id if round_ == 1 else _numbered(job_id, round_)
        singles.append(spec.model_copy(update={"job_id": name, "quantity": 1}))
    return singles


def _numbered(name: str, number: int) -> str:
    suffix = f".{number}"
    return name[: MAX_ID_LENGTH - len(suffix)] + suffix
