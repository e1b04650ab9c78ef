"""Builds replies."""

from collections.abc import Sequence

from controller.model.messages.plant import Reply
from controller.model.mistakes import InputError, Mistake
from controller.supervision.interface import Subject

_MISTAKES_NAMED = 5
_MAX_TEXT_LENGTH = 400


def refusal(field: str, cause: str, hint: str = "") -> InputError:
    return InputError([Mistake((field,), cause, hint)])


def rejection(subject: Subject, stated_id: str | None, mistakes: Sequence[Mistake]) -> Reply:
    reason = "; ".join(str(mistake)[:_MAX_TEXT_LENGTH] for mistake in mistakes[:_MISTAKES_NAMED])
    if len(mistakes) > _MISTAKES_NAMED:
        reason += f"; and {len(mistakes) - _MISTAKES_NAMED} more"
    return Reply(
        order_id=stated_id if subject == "order" else None,
        request_id=stated_id if subject == "request" else None,
        status="rejected",
        reason=reason,
        field=mistakes[0].field[:_MAX_TEXT_LENGTH] or None,
    )


def id_reused(subject: Subject, stated_id: str) -> Reply:
    cause = f"{stated_id!r} is already used, with other content"
    return rejection(subject, stated_id, [Mistake((f"{subject}_id",), cause)])


def retained_refused(subject: Subject, stated_id: str) -> Reply:
    cause = f"a retained {subject} may be an old one, so it is not carried out"
    return rejection(subject, stated_id, [Mistake((), cause, "publish it without the retain flag")])
