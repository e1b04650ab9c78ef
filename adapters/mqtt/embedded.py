"""The broker that comes with the package, for trials. It listens on loopback only and keeps nothing."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager

from iotcore import Broker

from controller.model.input.fields import MAX_MESSAGE_BYTES

LOOPBACK = "127.0.0.1"


def free_port(preferred: int = 0) -> int:
    """The preferred port if nothing listens on it, else any free one."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, preferred))
        except OSError:
            probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


@contextmanager
def embedded_broker(preferred_port: int = 0) -> Iterator[str]:
    """Run the broker in a child process, which ends with this one. Yields its address."""
    port = free_port(preferred_port)
    # Above our own limit, so that an oversize order gets a reply that says so.
    broker = Broker(port=port, listen=LOOPBACK, max_payload_size=16 * MAX_MESSAGE_BYTES)
    broker.start(timeout=60)
    try:
        yield f"mqtt://{LOOPBACK}:{port}"
    finally:
        broker.stop()
