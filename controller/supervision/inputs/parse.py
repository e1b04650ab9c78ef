"""Turns the bytes of a message into an input. Nothing here raises, whatever the bytes."""

import hashlib
import json
from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from controller.model.input.fields import MAX_MESSAGE_BYTES, MAX_NESTING, Spec
from controller.model.input.order_spec import OrderSpec
from controller.model.input.order_to_jobs import jobs_of
from controller.model.job import Job, Step
from controller.model.line import Line
from controller.model.messages.equipment import Report, Status
from controller.model.messages.plant import Request
from controller.model.mistakes import InputError, Mistake, mistakes_from
from controller.scheduling.planner import explain_impossible
from controller.supervision.inputs.plc_values import decoded, tidied
from controller.supervision.inputs.replies import rejection
from controller.supervision.interface import (
    GatewayGarbled,
    Input,
    InputRefused,
    OrderReceived,
    ReportReceived,
    RequestReceived,
    StatusReceived,
    Subject,
)
from controller.supervision.state.equipment import always_free


def read_order(line: Line, payload: bytes, now_ms: int, retained: bool = False) -> Input:
    document: dict[str, Any] = {}
    digest = ""
    try:
        document = _parse(payload)
        order = OrderSpec.model_validate(document)
        digest = _digest(order)
        jobs = jobs_of(order, line, now_ms, now_ms)
        _refuse_impossible(always_free(line), order, jobs)
    except (InputError, ValidationError) as error:
        return _refused("order", document, error, digest)
    descriptions = tuple(spec.description or order.description for spec in order.jobs for _ in spec.load_ids)
    spec_indices = tuple(index for index, spec in enumerate(order.jobs) for _ in spec.load_ids)
    return OrderReceived(order.order_id, digest, jobs, descriptions, spec_indices, retained)


def read_request(payload: bytes, retained: bool = False, by: str | None = None) -> Input:
    """`by` is a name that the broker vouches for. It replaces the one in the message."""
    document: dict[str, Any] = {}
    try:
        document = _parse(payload)
        request = Request.model_validate(document if by is None else document | {"by": by})
        return RequestReceived(request, _digest(request), retained)
    except (InputError, ValidationError) as error:
        return _refused("request", document, error)


def read_status(equipment: str, payload: bytes) -> Input:
    try:
        return StatusReceived(equipment, Status.model_validate(tidied(_parse(payload, from_plc=True))))
    except (InputError, ValidationError) as error:
        return GatewayGarbled(equipment, f"status: {_mistakes(error)[0]}", is_status=True)


def read_report(equipment: str, payload: bytes) -> Input:
    try:
        return ReportReceived(equipment, Report.model_validate(tidied(_parse(payload, from_plc=True))))
    except (InputError, ValidationError) as error:
        return GatewayGarbled(equipment, f"report: {_mistakes(error)[0]}")


def _refuse_impossible(line: Line, order: OrderSpec, jobs: tuple[Job, ...]) -> None:
    job_by_id = {job.id: job for job in jobs}
    for index, spec in enumerate(order.jobs):
        if found := _impossibility(line, job_by_id[spec.load_ids[0]].steps):
            step, cause = found
            place = ("recipe",) if spec.recipe else ("steps", step)
            raise InputError([Mistake(("jobs", index, *place), cause)])


@lru_cache(maxsize=256)
def _impossibility(line: Line, steps: tuple[Step, ...]) -> tuple[int, str] | None:
    return explain_impossible(line, Job("alone", steps))


def _parse(payload: bytes, from_plc: bool = False) -> dict[str, Any]:
    too_deep = f"the message is nested more than {MAX_NESTING} deep"
    if len(payload) > MAX_MESSAGE_BYTES:
        raise _whole(f"the message has {len(payload)} bytes, and the limit is {MAX_MESSAGE_BYTES} (1 MiB)")
    try:
        document = json.loads(
            decoded(payload) if from_plc else payload,
            object_pairs_hook=_without_doubled_keys,
            parse_float=_whole_if_it_is,
            strict=not from_plc,
        )
        # An escape such as \ud800 parses, but can be neither stored nor published.
        json.dumps(document, ensure_ascii=False).encode()
    except RecursionError:
        raise _whole(too_deep) from None
    except InputError:
        raise
    except UnicodeError:
        raise _whole("the message is not valid UTF-8 text") from None
    except ValueError as error:
        raise _whole(f"the message is not valid JSON: {error}") from None
    if not isinstance(document, dict):
        raise _whole("the message must be a JSON object")
    level: list[Any] = [document]
    for _ in range(MAX_NESTING):
        children = (item.values() if isinstance(item, dict) else item for item in level)
        level = [child for group in children for child in group if isinstance(child, dict | list)]
    if level:
        raise _whole(too_deep)
    return document


def _whole_if_it_is(text: str) -> float:
    """Some senders write every number with a point."""
    number = float(text)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _without_doubled_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise _whole(f"the key {key!r:.80} comes twice in one object")
        document[key] = value
    return document


def _whole(cause: str) -> InputError:
    return InputError([Mistake((), cause)])


def _digest(spec: Spec) -> str:
    """The same for the same content, whatever its spacing, key order and spelling of numbers and defaults."""
    document = spec.model_dump(mode="json", exclude_defaults=True)
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


def _mistakes(error: InputError | ValidationError) -> list[Mistake]:
    return list(error.mistakes) if isinstance(error, InputError) else mistakes_from(error)


def _refused(
    subject: Subject, document: dict[str, Any], error: InputError | ValidationError, digest: str = ""
) -> InputRefused:
    stated_id = document.get(f"{subject}_id")
    reply = rejection(subject, stated_id[:200] if isinstance(stated_id, str) else None, _mistakes(error))
    return InputRefused(subject, reply, digest)
