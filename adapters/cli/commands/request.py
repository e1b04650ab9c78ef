"""`hoistline request`"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from adapters.cli.broker_options import BrokerOptions, with_broker_options
from adapters.cli.file_options import DateOrder, Encoding, LineArgument, Timezone
from adapters.cli.replies import DEFAULT_TIMEOUT_S, AsJson, Timeout, send_and_print

if TYPE_CHECKING:
    from controller.model.messages.plant import Request

_ACTIONS = (
    "For a job: cancel, hold, resume, adjust, loaded, unloaded, done, moved, removed. "
    "For equipment: disable, enable, maintenance. For the line: pause, resume, reload, acknowledge."
)
_FLAGS = {
    "request_id": "--id",
    "action": "ACTION",
    "job_id": "--job",
    "alarm_id": "--alarm",
    "equipment": "--equipment",
    "from_ms": "--from",
    "until_ms": "--until",
    "position_m": "--position",
    "step": "--step",
    "since_ms": "--since",
    "carrier": "--carrier",
    "min_s": "--min",
    "max_s": "--max",
    "priority": "--priority",
    "due_ms": "--due",
    "reason": "--reason",
}


def _field(name: str, metavar: str, text: str) -> Any:
    return typer.Option(_FLAGS[name], metavar=metavar, help=text, rich_help_panel="The request")


@with_broker_options
def command(
    line: LineArgument,
    action: Annotated[str, typer.Argument(metavar="ACTION", help=_ACTIONS)],
    job: Annotated[str | None, _field("job_id", "ID", "The job.")] = None,
    equipment: Annotated[str | None, _field("equipment", "ID", "The station or hoist.")] = None,
    step: Annotated[int | None, _field("step", "N", "adjust, moved: the job's step, from 0.")] = None,
    shortest: Annotated[
        str | None, _field("min_s", "TIME", "adjust: the shortest soak, as 90 or 20min.")
    ] = None,
    longest: Annotated[str | None, _field("max_s", "TIME", "adjust: the longest soak.")] = None,
    priority: Annotated[int | None, _field("priority", "N", "adjust: the new priority.")] = None,
    due: Annotated[str | None, _field("due_ms", "DATE", "adjust: the new due time.")] = None,
    since: Annotated[
        str | None, _field("since_ms", "DATE", "moved: when the load went in, if not now.")
    ] = None,
    carrier: Annotated[str | None, _field("carrier", "TEXT", "loaded: the flight bar or rack.")] = None,
    begins: Annotated[str | None, _field("from_ms", "DATE", "maintenance: when it begins.")] = None,
    until: Annotated[str | None, _field("until_ms", "DATE", "maintenance: when it ends.")] = None,
    position: Annotated[float | None, _field("position_m", "M", "disable: where a hoist is parked.")] = None,
    alarm: Annotated[str | None, _field("alarm_id", "ID", "acknowledge: the alarm's id.")] = None,
    reason: Annotated[str, _field("reason", "TEXT", "Why, for the record.")] = "",
    by: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Who asks, if not the login.", rich_help_panel="The request"),
    ] = None,
    request_id: Annotated[
        str | None, _field("request_id", "ID", "Give the same id to repeat a request safely.")
    ] = None,
    as_json: AsJson = False,
    timeout: Timeout = DEFAULT_TIMEOUT_S,
    timezone: Timezone = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    *,
    bus: BrokerOptions,
) -> None:
    """Tell a running controller of a change: to a job, a load's place, equipment or the recipes."""
    import uuid

    from adapters.files.lines import read_line
    from controller.model.input.ids import id_meant

    dates = {"from_ms": begins, "until_ms": until, "since_ms": since, "due_ms": due}
    fields: dict[str, object] = {
        "request_id": request_id or f"request-{uuid.uuid4().hex[:12]}",
        "action": action,
        "job_id": job and id_meant(job),
        "equipment": equipment,
        "step": step,
        "min_s": _seconds("min_s", shortest),
        "max_s": _seconds("max_s", longest),
        "priority": priority,
        "carrier": carrier,
        "position_m": position,
        "alarm_id": alarm,
        "reason": reason,
        "by": by or bus.username or "",
        **{name: _epoch_ms(name, text, timezone, date_order) for name, text in dates.items()},
    }
    request = _validated(fields)
    send_and_print(read_line(line, encoding), [request], bus, timeout, as_json)


def _epoch_ms(name: str, text: str | None, timezone: str | None, date_order: str | None) -> int | None:
    from adapters.files.orders import read_start
    from controller.model.mistakes import InputError, Mistake
    from controller.model.units import to_ms

    try:
        moment = read_start(text, timezone, date_order)
    except InputError as error:
        raise InputError([Mistake((), str(error).replace("--start", _FLAGS[name], 1))]) from None
    return to_ms(moment.timestamp()) if moment else None


def _seconds(name: str, text: str | None) -> object:
    """A duration is spelt as in a file."""
    from adapters.files.tidy import Spelling, tidy
    from controller.model.mistakes import InputError, Mistake

    if text is None:
        return None
    data, mistakes = tidy({name: text}, (), Spelling())
    if mistakes:
        raise InputError([Mistake((_FLAGS[name],), mistakes[0].cause, mistakes[0].hint)])
    return data.get(name)


def _validated(fields: dict[str, object]) -> "Request":
    """Mistakes are told in the flags' names, not the message's."""
    import re

    from pydantic import ValidationError

    from controller.model.messages.plant import Request
    from controller.model.mistakes import InputError, Mistake, mistakes_from

    try:
        return Request.model_validate(fields)
    except ValidationError as error:
        names = re.compile(rf"\b({'|'.join(_FLAGS)})\b|^by\b")
        texts = (
            names.sub(lambda found: _FLAGS.get(found[0], "--by"), str(mistake))
            for mistake in mistakes_from(error)
        )
        raise InputError(Mistake((), text) for text in texts) from None
