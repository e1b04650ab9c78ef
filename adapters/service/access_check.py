"""Finds an ACL that would block the controller without saying so.

One probe goes to each kind of topic. None can do harm: those on equipment topics name equipment that does not
exist, the reply answers a request that nobody made, and none is retained. An MQTT 5 broker says which writes
it refuses, and a probe that was taken and does not come back shows a refused read.
"""

import time
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from pydantic import BaseModel

from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.connection import Connection
from adapters.mqtt.failures import BrokerUnreachable
from adapters.mqtt.topics import Topics, encode
from controller.model.messages.equipment import Cancel
from controller.model.messages.plant import Event, Reply

# The controller's own session hears the probes on `orders` and `requests`, and passes over them.
PROBE = b'{"access_check":true}'
_PATIENCE_S = 3.0


@dataclass(frozen=True, slots=True)
class Findings:
    blocked: tuple[str, ...] = ()  # Such as "write hoistline/v1/a/replies".
    unproven: tuple[str, ...] = ()
    deaf_to_users: bool = False  # It may not read `requests/<user>`. The line runs without.


def check_access(
    access: BrokerAccess, topics: Topics, true_now: Iterable[BaseModel], now_ms: int
) -> Findings:
    """`true_now` holds messages for the retained topics that say nothing false."""
    nobody = f"access-check-{uuid.uuid4().hex[:8]}"
    writes = _write_probes(topics, nobody, now_ms) | {topics.route(m)[0]: encode(m) for m in true_now}
    filters = [
        topics.orders,
        topics.requests,
        topics.all_users_requests,
        *topics.all_equipment("status"),
        *topics.all_equipment("reports"),
    ]
    reads = {topic.replace("+", nobody): PROBE for topic in filters}
    from_a_user = topics.requests_by(nobody)
    reads[topics.controller] = writes[topics.controller]

    def name(right: str, found: Iterable[str]) -> tuple[str, ...]:
        return tuple(f"{right} {topic.replace(nobody, '+')}" for topic in sorted(found))

    if outcome := _probe(access, writes | reads, reads, mqtt5=True):
        denied, unheard = outcome
        blocked = name("write", denied & writes.keys()) + name("read", unheard - {from_a_user})
        return Findings(blocked, name("read", denied - writes.keys() - {from_a_user}), from_a_user in unheard)
    # On MQTT 3.1.1 a refused write and a refused read look alike, and only one of them may matter.
    _, unheard = _probe(access, writes | reads, writes | reads, mqtt5=False) or (set(), {*writes, *reads})
    return Findings(
        unproven=name("write", unheard & writes.keys()) + name("read", unheard & reads.keys() - {from_a_user})
    )


def _write_probes(topics: Topics, nobody: str, now_ms: int) -> dict[str, bytes]:
    text = "The controller checks its access to the broker."
    expired = Cancel(
        command_id=nobody, equipment=nobody, cancels=nobody, epoch=0, start_ms=0, end_ms=0, expires_ms=0
    )
    return {
        **{topic.replace("+", nobody): encode(expired) for topic in topics.all_equipment("commands")},
        topics.replies: encode(Reply(request_id=nobody, status="accepted", reason=text)),
        topics.events: encode(Event(number=0, time_ms=now_ms, kind="access_check", text=text)),
        topics.job(nobody): b"",
    }


def _probe(
    access: BrokerAccess, probes: Mapping[str, bytes], listen_to: Iterable[str], mqtt5: bool
) -> tuple[set[str], set[str]] | None:
    """The topics that the broker refused, and those that it took but did not deliver. None if it hung up."""
    unheard = set(listen_to)
    # A refused subscription shows as a probe that does not come back.
    connection = Connection(
        access, (), lambda heard: unheard.discard(heard.topic), optional=sorted(unheard), mqtt5=mqtt5
    )
    try:
        connection.start().wait_connected(_PATIENCE_S)
        if not (
            all(connection.publish(*probe) for probe in probes.items()) and connection.flush(_PATIENCE_S)
        ):
            return None
        deadline_s = time.monotonic() + _PATIENCE_S
        while unheard - connection.denied and time.monotonic() < deadline_s:
            time.sleep(0.01)
        return (connection.denied, unheard - connection.denied) if connection.connected else None
    except BrokerUnreachable:
        return None
    finally:
        connection.close()
