"""Sends one order or request, and waits for its reply."""

import queue
import time
from contextlib import closing

from pydantic import ValidationError

from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.connection import Connection, Received
from adapters.mqtt.line_clock import read_controller
from adapters.mqtt.topics import Topics
from controller.model.input.order_spec import OrderSpec
from controller.model.messages.plant import Reply, Request

_CONNECT_WITHIN_S = 5.0


class NoAnswer(Exception):
    """The message was sent, and no reply came. The text is a whole message for the user."""


def ask(access: BrokerAccess, topics: Topics, message: OrderSpec | Request, timeout_s: float) -> Reply:
    """Raises BrokerUnreachable or NoAnswer.

    The message is sent again whenever a controller comes online, since a broker that holds no session for it
    has dropped the first copy. A repeat is harmless: it gets the same reply.
    """
    topic = topics.orders if isinstance(message, OrderSpec) else topics.requests
    payload = message.model_dump_json(exclude_defaults=True).encode()
    heard: queue.SimpleQueue[Received | None] = queue.SimpleQueue()  # None stands for a new connection.
    deadline_s = time.monotonic() + timeout_s
    online_epoch = None
    subscriptions = [topics.replies, topics.controller]
    with closing(
        Connection(access, subscriptions, heard.put, on_connect=lambda: heard.put(None))
    ) as connection:
        connection.start().wait_connected(min(timeout_s, _CONNECT_WITHIN_S))
        while (left_s := deadline_s - time.monotonic()) > 0:
            try:
                received = heard.get(timeout=left_s)
            except queue.Empty:
                break
            if received is None:
                online_epoch = None
                connection.publish(topic, payload)
            elif received.topic == topics.controller:
                controller = read_controller(received.payload)
                epoch = controller.epoch if controller and controller.state == "online" else None
                if epoch not in (None, online_epoch) and not received.retained:
                    connection.publish(topic, payload)
                online_epoch = epoch
            elif reply := _reply_to(message, received):
                return reply
    raise NoAnswer(_explain_silence(access, topics, topic, online_epoch is not None, timeout_s))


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
