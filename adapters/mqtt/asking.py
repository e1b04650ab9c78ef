"""Sends one order or request, and waits for its reply."""

import queue
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial

from pydantic import ValidationError

from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.connection import Connection, Received
from adapters.mqtt.failures import LOGIN_REFUSED
from adapters.mqtt.line_clock import read_controller
from adapters.mqtt.repeats import RepeatWatch
from adapters.mqtt.topics import Topics
from controller.model.input.order_spec import OrderSpec
from controller.model.messages.plant import Reply, Request

_CONNECT_WITHIN_S = 5.0
_POLL_S = 0.05
_Heard = queue.SimpleQueue[Received | None]  # None stands for a new connection.


class NoAnswer(Exception):
    """The message was sent, and no reply came. The text is a whole message for the user."""


class Forbidden(NoAnswer):
    """The broker said that this login may not publish the message."""


def ask(
    access: BrokerAccess,
    topics: Topics,
    message: OrderSpec | Request,
    timeout_s: float,
    user: str | None = None,
    repeats: RepeatWatch | None = None,
) -> Reply:
    """A request with a `user` goes out on that user's topic. Raises BrokerUnreachable or NoAnswer.

    The message is sent again whenever a controller comes online, since a broker that holds no session for it
    has dropped the first copy. A repeat is harmless: it gets the same reply.
    """
    if isinstance(message, OrderSpec):
        topic = topics.orders
    else:
        topic = topics.requests if user is None else topics.requests_by(user)
    payload = message.model_dump_json(exclude_defaults=True).encode()
    heard: _Heard = queue.SimpleQueue()
    deadline_s = time.monotonic() + timeout_s
    online_epoch = None
    subscribe = partial(
        Connection,
        access,
        [topics.replies, topics.controller],
        heard.put,
        on_connect=partial(heard.put, None),
        optional=repeats.topics if repeats else (),
    )
    with closing(_connect(access, subscribe, min(timeout_s, _CONNECT_WITHIN_S))) as connection:
        while (left_s := deadline_s - time.monotonic()) > 0:
            if topic in connection.denied:
                raise Forbidden(f"the broker's ACL does not let this login write {topic}")
            try:
                received = heard.get(timeout=min(left_s, _POLL_S))
            except queue.Empty:
                continue
            if received and repeats:
                repeats.hear(received)
            if received is None:
                online_epoch = None
                connection.publish(topic, payload)
            elif received.topic == topics.controller:
                controller = read_controller(received.payload)
                epoch = controller.epoch if controller and controller.state == "online" else None
                if epoch not in (None, online_epoch) and not received.retained:
                    connection.publish(topic, payload)
                online_epoch = epoch
            elif received.topic == topics.replies and (reply := _reply_to(message, received)):
                return reply
    raise NoAnswer(_explain_silence(access, topics, topic, online_epoch is not None, timeout_s))


def _connect(access: BrokerAccess, new: Callable[..., Connection], within_s: float) -> Connection:
    """Only MQTT 5 tells of a write that the ACL denies, so a login tries that first."""
    if access.username is not None or access.tls:
        connection = new(mqtt5=True).start()
        if _comes_up(connection, within_s, lambda: connection.tried_all):
            return connection
    connection = new().start()
    if _comes_up(connection, within_s, lambda: LOGIN_REFUSED in connection.failure):
        return connection
    raise connection.unreachable()


def _comes_up(connection: Connection, within_s: float, hopeless: Callable[[], bool]) -> bool:
    """If it does not, it is closed."""
    deadline_s = time.monotonic() + within_s
    while not connection.connected:
        if time.monotonic() > deadline_s or hopeless():
            connection.close()
            return False
        time.sleep(_POLL_S / 10)
    return True


def _reply_to(message: OrderSpec | Request, received: Received) -> Reply | None:
    try:
        reply = Reply.model_validate_json(received.payload)
    except ValidationError:
        return None
    if isinstance(message, OrderSpec):
        matches = reply.order_id == message.order_id
    else:
        matches = reply.request_id == message.request_id
    return reply if matches and not received.retained else None


def _explain_silence(access: BrokerAccess, topics: Topics, topic: str, online: bool, timeout_s: float) -> str:
    cause = (
        f"the controller is online, but did not answer in {timeout_s:g} s. "
        f"Check that the broker's ACL lets this login write {topic} and read {topics.replies}"
        if online
        else f"no controller is online for {topics.prefix} at {access.url}. Start `hoistline run`"
    )
    return f"{cause}. The broker may still deliver the message later; sending it again under its id is safe"
