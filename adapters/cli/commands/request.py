"""`hoistline request`"""

from typing import TYPE_CHECKING, Annotated

import typer

from adapters.cli.broker_options import BrokerOptions, with_broker_options
from adapters.cli.file_options import DateOrder, Encoding, LineArgument, Timezone
from adapters.cli.replies import DEFAULT_TIMEOUT_S, AsJson, Timeout, send_and_print

if TYPE_CHECKING:
    from controller.model.messages.plant import Request

_ACTIONS = "cancel, hold, resume, pause, disable, enable, maintenance, moved or removed."
_FLAGS = {
    "request_id": "--id",
    "action": "ACTION",
    "job_id": "--job",
    "equipment": "--equipment",
    "from_ms": "--from",
    "until_ms": "--until",
    "position_m": "--position",
    "reason": "--reason",
}


@with_broker_options
def command(
    line: LineArgument,
    action: Annotated[str, typer.Argument(metavar="ACTION", help=_ACTIONS)],
    job: Annotated[str | None, typer.Option("--job", metavar="ID", help="The job.")] = None,
    equipment: Annotated[str | None, typer.Option(metavar="ID", help="The tank or hoist.")] = None,
    since: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="When maintenance begins.")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="DATE", help="When maintenance ends.")] = None,
    position: Annotated[
        float | None, typer.Option(metavar="M", help="Where a hoist that is being disabled is parked.")
    ] = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")] = "",
    request_id: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="Give the same id to repeat a request safely.")
    ] = None,
    as_json: AsJson = False,
    timeout: Timeout = DEFAULT_TIMEOUT_S,
    timezone: Timezone = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    *,
    bus: BrokerOptions,
) -> None:
    """Ask a running controller to cancel or hold a job, take equipment out of use, and so on."""
    import uuid

    from adapters.files.lines import read_line

    fields: dict[str, object] = {
        "request_id": request_id or f"request-{uuid.uuid4().hex[:12]}",
        "action": action,
        "job_id": job,
        "equipment": equipment,
        "from_ms": _epoch_ms("--from", since, timezone, date_order),
        "until_ms": _epoch_ms("--until", until, timezone, date_order),
        "position_m": position,
        "reason": reason,
    }
    request = _validated(fields)
    send_and_print(read_line(line, encoding), request, bus, timeout, as_json)


def _epoch_ms(flag: str, text: str | None, timezone: str | None, date_order: str | None) -> int | None:
    from adapters.files.orders import read_start
    from controller.model.mistakes import InputError, Mistake
    from controller.model.units import to_ms

    try:
        moment = read_start(text, timezone, date_order)
    except InputError as error:
        raise InputError([Mistake((), str(error).replace("--start", flag, 1))]) from None
    return to_ms(moment.timestamp()) if moment else None


def _validated(fields: dict[str, object]) -> "Request":
    """Mistakes are told in the flags' names, not the message's."""
    import re

    from pydantic import ValidationError

    from controller.model.messages.plant import Request
    from controller.model.mistakes import InputError, Mistake, mistakes_from

    try:
        return Request.model_validate(fields)
    except ValidationError as error:
        names = re.compile(rf"\b({'|'.join(_FLAGS)})\b")
        texts = (names.sub(lambda found: _FLAGS[found[0]], str(mistake)) for mistake in mistakes_from(error))
        raise InputError(Mistake((), text) for text in texts) from None
