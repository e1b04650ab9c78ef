"""Sets up paho for one attempt, and keeps TCP from holding small messages back by some 40 ms each way."""

import socket
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion

from adapters.mqtt.access import BrokerAccess


def new_client(
    access: BrokerAccess, client_id: str, persistent: bool, manual_ack: bool, mqtt5: bool
) -> Client:
    client = Client(
        CallbackAPIVersion.VERSION2,
        client_id,
        clean_session=None if mqtt5 else not persistent,
        protocol=MQTTv5 if mqtt5 else MQTTv311,
        reconnect_on_failure=False,
        manual_ack=manual_ack,
    )
    client.max_inflight_messages = 0
    if access.username is not None:
        client.username_pw_set(access.username, access.password)
    if access.tls:
        client.tls_set_context(access.tls)
    client.on_socket_open = _send_at_once
    return client


def _send_at_once(_client: Client, _data: Any, link: Any) -> None:
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def acknowledge_at_once(link: Any) -> None:
    """A broker without TCP_NODELAY, such as the embedded one, sends no more until its last is acknowledged.

    Only Linux has the option, and forgets it, so call this after each read.
    """
    if hasattr(socket, "TCP_QUICKACK"):
        with suppress(OSError):  # The read may have closed the socket.
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
