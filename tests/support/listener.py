"""A test's own client of the bus."""

import json
import time
from dataclasses import dataclass
from functools import cached_property

from paho.mqtt.client import topic_matches_sub
from pydantic import BaseModel

from adapters.mqtt.connection import Connection
from adapters.mqtt.topics import encode
from tests.support.waiting import PATIENCE_S, wait_until


@dataclass
class Heard:
    topic: str  # Below the line's prefix, such as `jobs/J1`.
    payload: bytes
    retained: bool
    wall_s: float

    @cached_property
    def body(self):
        """The JSON object, or an empty one if the payload is none."""
        try:
            body = json.loads(self.payload)
        except (ValueError, RecursionError):
            return {}
        return body if isinstance(body, dict) else {}


class Listener:
    """Hears and publishes one line's topics. Every topic here is relative to the line's prefix."""

    def __init__(self, access, line_id, topics=("#",)):
        self.prefix = f"{access.root}/{line_id}/"
        self.heard = []
        self.connection = Connection(access, [self.prefix + topic for topic in topics], self._hear)

    def _hear(self, message):
        topic = message.topic.removeprefix(self.prefix)
        self.heard.append(Heard(topic, message.payload, message.retained, time.time()))

    def publish(self, topic, body, retain=False):
        """Send bytes, a dict or a message."""
        if isinstance(body, BaseModel):
            body = encode(body)
        payload = body if isinstance(body, bytes) else json.dumps(body).encode()
        wait_until(lambda: self.connection.publish(self.prefix + topic, payload, retain), "a connection")

    def bodies(self, topic, **fields):
        """What was heard on the topic, which may hold wildcards, and has these fields."""
        topics = {each for each in {h.topic for h in self.heard[:]} if topic_matches_sub(topic, each)}
        bodies = [heard.body for heard in self.heard[:] if heard.topic in topics]
        return [body for body in bodies if all(body.get(key) == value for key, value in fields.items())]

    def wait_for(self, topic, count=1, timeout_s=PATIENCE_S, **fields):
        """The count-th such message, whether it came before this call or comes after."""
        what = f"message {count} on {topic} with {fields}"
        return wait_until(lambda: self.bodies(topic, **fields)[count - 1 :], what, timeout_s)[0]

    def __enter__(self):
        self.connection.start().wait_connected(PATIENCE_S)
        return self

    def __exit__(self, *_):
        self.connection.close()
