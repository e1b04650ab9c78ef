"""A connection to the broker that comes back by itself.

Every attempt gets a new paho client, and its queue dies with it. So nothing that was published before or
during an outage leaves after it: the owner sends again, in `on_connect`, whatever is still true.
"""

import select
import socket
import ssl
import sys
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from paho.mqtt.client import MQTT_LOG_ERR, Client, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.failures import LOGIN_REFUSED, BrokerUnreachable, cause_of, cause_of_early_close
from adapters.mqtt.paho_client import acknowledge_at_once, new_client
from adapters.mqtt.rotation import Rotation

_POLL_S = 0.5
_ASK_AGAIN_S = 0.05


@dataclass(frozen=True, slots=True)
class Received:
    topic: str
    payload: bytes
    retained: bool = False  # The broker replayed it from its store. It may be of any age.
    mid: int = 0
    qos: int = 0
    attempt: int = 0  # Which of the connection's lives it came on.


@dataclass(frozen=True, slots=True)
class Will:
    """What the broker publishes, retained, if the connection dies."""

    topic: str
    payload: bytes


class Connection:
    """MQTT 3.1.1 at QoS 1. Any thread may publish. Callbacks run on the network thread, with no lock held.

    `on_connect` comes once the subscriptions stand. `on_disconnect` gets the cause of each loss, and of a
    failed attempt if that cause is new. An exception in a callback counts as a loss.
    `unqueued` are further subscriptions, at QoS 0, so that a persistent session does not hoard them.
    `optional` are those that the connection does without, if the broker refuses them.
    """

    def __init__(
        self,
        access: BrokerAccess,
        subscriptions: Sequence[str] = (),
        on_message: Callable[[Received], object] = lambda message: None,
        *,
        on_connect: Callable[[], object] = lambda: None,
        on_disconnect: Callable[[str], object] = lambda cause: None,
        will: Callable[[], Will] | None = None,
        client_id: str = "",
        persistent: bool = False,
        unqueued: Sequence[str] = (),
        optional: Sequence[str] = (),
        manual_ack: bool = False,
        mqtt5: bool = False,
        may_connect: Callable[[], bool] = lambda: True,
    ) -> None:
        self.access = access
        self.failure = ""  # The latest cause. Empty while connected.
        self.denied: set[str] = set()  # Topics that the broker would not take. Only MQTT 5 tells.
        self._subscriptions = dict.fromkeys([*subscriptions, *optional], 1) | dict.fromkeys(unqueued, 0)
        self._optional = optional
        self._rotation = Rotation(access)
        self._mqtt5 = mqtt5
        self._on_message, self._on_connect, self._on_disconnect = on_message, on_connect, on_disconnect
        self._will = will
        self._client_id = client_id or f"hoistline{uuid.uuid4().hex[:14]}"
        self._persistent, self._manual_ack = persistent, manual_ack
        self._may_connect = may_connect
        self._lock = threading.Condition()  # Guards every call into paho.
        self._client: Client | None = None  # Set from login until loss.
        self._attempt = 0
        self._undelivered: dict[int, tuple[str, Callable[[], object] | None]] = {}
        self._callbacks: list[Callable[[], object]] = []
        self._refusal = ""
        self._socket_error: BaseException | None = None
        self._up, self._closing = threading.Event(), threading.Event()
        self._waker, self._woken = socket.socketpair()
        self._waker.setblocking(False)
        self._thread = threading.Thread(target=self._keep_connected, name="mqtt", daemon=True)

    @property
    def connected(self) -> bool:
        return self._up.is_set() and self.alive

    @property
    def alive(self) -> bool:
        """Whether the network thread runs."""
        return self._thread.is_alive()

    @property
    def url(self) -> str:
        """The address in use, or the one to try next."""
        return self._rotation.node.url

    @property
    def tried_all(self) -> bool:
        """Whether every address has failed since the connection was last up."""
        return bool(self.failure) and self._rotation.all_failed

    @property
    def undelivered(self) -> int:
        return len(self._undelivered)

    def start(self) -> Self:
        """Begin to connect, and return at once."""
        self._thread.start()
        return self

    def wait_connected(self, timeout_s: float = 10.0) -> Self:
        """Raises BrokerUnreachable, with the cause."""
        if not self._up.wait(timeout_s):
            raise self.unreachable()
        return self

    def unreachable(self) -> BrokerUnreachable:
        broker = "any of the broker's addresses" if self.access.fallbacks else self.access.url
        return BrokerUnreachable(f"cannot connect to {broker}: {self.failure or 'no answer'}")

    def publish(
        self,
        topic: str,
        payload: bytes,
        retain: bool = False,
        on_delivered: Callable[[], object] | None = None,
    ) -> bool:
        """Send now or never. False means that the connection is down, and the message is dropped."""
        with self._lock:
            client = self._client
            if client is None:
                return False
            sent = client.publish(topic, payload, qos=1, retain=retain)
            if sent.rc == MQTTErrorCode.MQTT_ERR_SUCCESS:
                self._undelivered[sent.mid] = (topic, on_delivered)
            elif sent.rc == MQTTErrorCode.MQTT_ERR_QUEUE_SIZE:
                self._refusal = "the broker has stopped taking messages"
            self._wake_if_needed(client)
            return sent.rc == MQTTErrorCode.MQTT_ERR_SUCCESS

    def acknowledge(self, message: Received) -> None:
        """Under `manual_ack`, call this for every message, in the order of arrival."""
        with self._lock:
            if (client := self._client) is not None and message.attempt == self._attempt:
                client.ack(message.mid, message.qos)
                self._wake_if_needed(client)

    def flush(self, timeout_s: float = 10.0) -> bool:
        """Wait until the broker has all that was published. Not for use in a callback."""
        with self._lock:
            client = self._client
            self._lock.wait_for(lambda: self._client is not client or not self._undelivered, timeout_s)
            return client is not None and self._client is client and not self._undelivered

    def close(self, timeout_s: float = 2.0) -> None:
        """Leave in good order, so that the broker drops the will."""
        if self._closing.is_set():
            return
        self.flush(timeout_s)
        self._closing.set()
        self._wake()
        if self.alive:
            self._thread.join(timeout_s)

    def __enter__(self) -> Self:
        try:
            return self.start().wait_connected()
        except BaseException:
            self.close()
            raise

    def __exit__(self, *_: object) -> None:
        self.close()

    def _wake_if_needed(self, client: Client) -> None:
        if self._refusal or client.want_write() or client.socket() is None:
            self._wake()

    def _wake(self) -> None:
        with suppress(OSError):  # A full buffer wakes the thread too.
            self._waker.send(b".")

    def _keep_connected(self) -> None:
        with self._waker, self._woken:
            while not self._closing.is_set():
                if not self._may_connect():
                    self._closing.wait(_ASK_AGAIN_S)
                    continue
                began_s = time.monotonic()
                cause = self._live_once(self._rotation.node)
                cause, retry_s = self._rotation.move_on(cause, time.monotonic() - began_s, not self.failure)
                if cause != self.failure and not self._closing.is_set():
                    self.failure = cause
                    self._on_disconnect(cause)
                self._closing.wait(retry_s)

    def _live_once(self, node: BrokerAccess) -> str:
        """Connect and serve until the connection ends. Returns why it did."""
        self._refusal, self._socket_error = "", None
        client = self._new_client()
        try:
            client.connect(node.host, node.port, self._rotation.keepalive_s)
            self._serve(client)
            if self._refusal:
                return self._refusal
            if self._client is None:
                return cause_of_early_close(self.access, self._socket_error)
            return "the connection was lost"
        except Exception as error:
            handshake_cut = self.access.tls and isinstance(error, ConnectionResetError)
            return cause_of(ssl.SSLEOFError() if handshake_cut else error)
        finally:
            with self._lock:
                self._up.clear()
                self._client = None
                self._undelivered, self._callbacks = {}, []
                if (link := client.socket()) is not None:
                    link.close()
                self._lock.notify_all()

    def _serve(self, client: Client) -> None:
        up_by_s = time.monotonic() + self._rotation.connect_within_s
        while not self._refusal and (link := client.socket()) is not None:
            if self._client is None and time.monotonic() > up_by_s:
                raise TimeoutError
            buffered = isinstance(link, ssl.SSLSocket) and link.pending() > 0
            writers = [link] if client.want_write() else []
            with suppress(ValueError, OSError):  # A failed publish may just have closed the socket.
                if (
                    self._woken
                    in select.select([link, self._woken], writers, [], 0 if buffered else _POLL_S)[0]
                ):
                    self._woken.recv(4096)
            with self._lock:
                if self._closing.is_set():
                    client.disconnect()
                    return
                client.loop_read()
                acknowledge_at_once(link)
                if client.want_write():
                    client.loop_write()
                client.loop_misc()
                callbacks, self._callbacks = self._callbacks, []
            for callback in callbacks:
                callback()

    def _new_client(self) -> Client:
        client = new_client(self.access, self._client_id, self._persistent, self._manual_ack, self._mqtt5)
        client.connect_timeout = self._rotation.connect_within_s
        if self._will:
            will = self._will()
            client.will_set(will.topic, will.payload, qos=1, retain=True)
        client.on_connect = self._logged_in
        client.on_subscribe = self._subscribed
        client.on_message = self._received
        client.on_publish = self._delivered
        client.on_log = self._note_socket_error
        return client

    def _logged_in(self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _more: Any) -> None:
        if reason.is_failure:
            self._refusal = f"{LOGIN_REFUSED}: {str(reason).lower()}"
            return
        self._client = client
        self._attempt += 1
        client.on_log = None
        if self._subscriptions:
            client.subscribe(list(self._subscriptions.items()))
        else:
            self._callbacks.append(self._come_up)

    def _subscribed(
        self, _client: Client, _data: Any, _mid: int, reasons: list[ReasonCode], _more: Any
    ) -> None:
        refused = [
            topic for topic, reason in zip(self._subscriptions, reasons, strict=True) if reason.is_failure
        ]
        for topic in set(refused).intersection(self._optional):
            del self._subscriptions[topic]  # Some brokers hang up on a refusal, so it is not asked for again.
        if needed := [topic for topic in refused if topic not in self._optional]:
            self._refusal = f"the broker refused a subscription to {', '.join(needed)} (check its ACL)"
        else:
            self._callbacks.append(self._come_up)

    def _come_up(self) -> None:
        self.failure = ""
        self._up.set()
        self._on_connect()

    def _received(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        received = Received(
            topic, bytes(message.payload), bool(message.retain), message.mid, message.qos, self._attempt
        )
        self._callbacks.append(partial(self._on_message, received))

    def _delivered(self, _client: Client, _data: Any, mid: int, reason: ReasonCode, _more: Any) -> None:
        topic, callback = self._undelivered.pop(mid, ("", None))
        if reason.is_failure:
            self.denied.add(topic)
        elif callback:
            self._callbacks.append(callback)
        if not self._undelivered:
            self._lock.notify_all()

    def _note_socket_error(self, _client: Client, _data: Any, level: int, _text: str) -> None:
        """paho swallows socket errors, TLS alerts among them, but logs while it handles them."""
        if level == MQTT_LOG_ERR:
            self._socket_error = self._socket_error or sys.exception()
