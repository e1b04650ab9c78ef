"""Keeps TCP from holding small messages back. Left alone, it adds some 40 ms each way."""

import socket
from contextlib import suppress
from typing import Any


def send_at_once(link: Any) -> None:
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def acknowledge_at_once(link: Any) -> None:
    """A broker without TCP_NODELAY, such as the embedded one, sends no more until its last is acknowledged.

    Only Linux has the option, and forgets it, so call this after each read.
    """
    if hasattr(socket, "TCP_QUICKACK"):
        with suppress(OSError):  # The read may have closed the socket.
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
