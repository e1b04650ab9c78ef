"""What `submit` and `request` share: send a message, print its reply, and exit by its status."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from adapters.cli.broker_options import BrokerOptions
from adapters.cli.terminal import counted, printable, table, tell

if TYPE_CHECKING:
    from adapters.mqtt.access import BrokerAccess
    from adapters.mqtt.topics import Topics
    from controller.model.input.order_spec import OrderSpec
    from controller.model.line import Line
    from controller.model.messages.plant import Reply, Request

DEFAULT_TIMEOUT_S = 20
_EXIT_REJECTED = 1
_EXIT_NO_ANSWER = 3

AsJson = Annotated[bool, typer.Option("--json", help="Print only the reply, as JSON.")]
Timeout = Annotated[
    int, typer.Option("--timeout", metavar="S", min=1, max=86_400, help="How long to wait for the reply.")
]


def send_and_print(
    line: "Line",
    messages: "Sequence[OrderSpec | Request]",
    bus: BrokerOptions,
    timeout_s: float,
    as_json: bool,
) -> None:
    """One after the other. A rejection does not stop the rest."""
    from adapters.mqtt.asking import NoAnswer
    from adapters.mqtt.failures import BrokerUnreachable
    from adapters.mqtt.topics import Topics

    access = bus.access()
    rejected = False
    for number, message in enumerate(messages):
        try:
            reply, note = _ask(access, Topics(line, access.root), message, timeout_s)
        except (BrokerUnreachable, NoAnswer) as error:
            left = len(messages) - number - 1
            tell(f"error: {error}" + (f". {counted(left, 'later order')} not sent" if left else ""))
            raise typer.Exit(_EXIT_NO_ANSWER) from None
        print(reply.model_dump_json() if as_json else "\n" * bool(number) + describe(reply), flush=True)
        if note:
            tell(f"note: {note}")
        rejected |= reply.status == "rejected"
    if rejected:
        raise typer.Exit(_EXIT_REJECTED)


def _ask(
    access: "BrokerAccess", topics: "Topics", message: "OrderSpec | Request", timeout_s: float
) -> tuple["Reply", str]:
    """The reply, and what its reader should know besides."""
    from adapters.mqtt.asking import Forbidden, ask
    from adapters.mqtt.repeats import RepeatWatch
    from adapters.mqtt.topics import is_user_name
    from controller.model.messages.plant import Request

    if not isinstance(message, Request):
        repeats = RepeatWatch(topics, message)
        reply = ask(access, topics, message, timeout_s, repeats=repeats)
        return reply, repeats.note_on(reply)
    try:
        return ask(access, topics, message, timeout_s), ""
    except Forbidden:  # A person's login may write only under its own name.
        user = access.username or message.by
        if not is_user_name(user):
            raise
        return ask(access, topics, message, timeout_s, user), ""


def describe(reply: "Reply") -> str:
    from controller.model.input.ids import written_id

    subject = f"Order {written_id(reply.order_id)}" if reply.order_id else f"Request {reply.request_id}"
    headline = f"{subject} {reply.status}"
    if reply.promised_end_ms is not None:
        headline += f": {counted(len(reply.jobs), 'job')}, done by {_moment(reply.promised_end_ms)}"
    if reply.reason:
        headline += f": {reply.reason}"
    if not reply.jobs:
        return printable(headline)
    rows = [
        (
            written_id(promise.job_id),
            "waiting" if promise.end_ms is None else _moment(promise.end_ms),
            f"{promise.late_ms / 1000:.0f} s" if promise.late_ms else "",
        )
        for promise in reply.jobs
    ]
    columns = 3 if reply.late_jobs else 2
    listing = table(("Job", "Promised end", "Late by")[:columns], [row[:columns] for row in rows], right=[2])
    return f"{printable(headline)}\n\n{listing}"


def _moment(epoch_ms: int) -> str:
    try:
        return datetime.fromtimestamp(epoch_ms / 1000, UTC).astimezone().strftime("%Y-%m-%d %H:%M:%S %Z")
    except (ValueError, OverflowError, OSError):
        return f"{epoch_ms} ms"
