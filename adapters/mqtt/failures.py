"""Puts the cause of a failed connection into words."""

import socket
import ssl

from adapters.mqtt.access import BrokerAccess

LOGIN_REFUSED = "the broker refused the login"


class BrokerUnreachable(Exception):
    """No connection could be made in time. The text names the broker and the cause."""


def cause_of(error: BaseException) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"TLS: the broker's certificate is not trusted: {error.verify_message} (check --ca-file)"
    if isinstance(error, ssl.SSLEOFError):
        return "TLS: the broker hung up during the handshake (is this its TLS port?)"
    if isinstance(error, ssl.SSLError):
        return f"TLS: {(error.reason or str(error)).lower().replace('_', ' ')}"
    if isinstance(error, ConnectionRefusedError):
        return "nothing listens there (is the broker running?)"
    if isinstance(error, socket.gaierror):
        return f"the host name does not resolve: {error.strerror}"
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, OSError):
        return error.strerror or str(error)
    return f"the network thread failed: {error!r}"


def cause_of_early_close(access: BrokerAccess, socket_error: BaseException | None) -> str:
    """The broker hung up without answering the login. Under TLS 1.3 that is how a certificate is refused."""
    detail = f" ({cause_of(socket_error)})" if socket_error else ""
    if access.tls:
        return f"TLS: the broker hung up before the login{detail}; check --cert-file and --key-file"
    return f"the broker hung up before the login{detail}; if this port uses TLS, write mqtts://"
