"""Orders and requests on their way to the loop. They are parsed beside it, in order of arrival."""

import queue
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

from adapters.mqtt.connection import Received
from adapters.mqtt.topics import is_user_name
from adapters.service.access_check import PROBE
from adapters.service.line_file import LineFile
from adapters.service.logs import log
from controller.model.input.fields import MAX_ID_LENGTH, MAX_MESSAGE_BYTES
from controller.model.line import Line
from controller.model.mistakes import Mistake
from controller.supervision.inputs import parse
from controller.supervision.inputs.replies import rejection
from controller.supervision.interface import Input, InputRefused, RequestReceived, Subject

MAX_WAITING_MESSAGES = 10_000
MAX_WAITING_BYTES = 32 * MAX_MESSAGE_BYTES
_PARSED_AHEAD = 32
_Item = TypeVar("_Item")
_STATED_ID = {
    subject: re.compile(rb'"%b_id"\s{0,9}:\s{0,9}"([\w.:-]{1,%d})"' % (subject.encode(), MAX_ID_LENGTH))
    for subject in ("order", "request")
}


@dataclass(frozen=True, slots=True)
class Arrival:
    """An input, the message to acknowledge once it is durable, or both."""

    input: Input | None
    message: Received | None = None


def is_reload(received: Input | None) -> bool:
    return isinstance(received, RequestReceived) and received.request.action == "reload"


def refuse_unread(subject: Subject, stated_id: str | None, cause: str, hint: str) -> InputRefused:
    """It has no digest, since its content was never weighed."""
    return InputRefused(subject, rejection(subject, stated_id, [Mistake((), cause, hint)]))


class OrderQueue:
    def __init__(
        self,
        line_file: LineFile,
        now_ms: Callable[[], int],
        wake: Callable[[], None],
        max_messages: int = MAX_WAITING_MESSAGES,
    ) -> None:
        self._line_file, self._now_ms, self._wake = line_file, now_ms, wake
        self._max_messages = max_messages
        self._bytes_in = self._bytes_out = 0  # Each has one writer.
        # Refusals take little room, so as many again may wait. After that the network thread does.
        self._unread: queue.Queue[tuple[Subject, Received, str | None] | Arrival] = queue.Queue(
            2 * max_messages
        )
        self._parsed: queue.Queue[Arrival] = queue.Queue(_PARSED_AHEAD)
        self._closed = False
        self._reload_judged = threading.Event()
        self._thread = threading.Thread(target=self._parse_all, name="intake", daemon=True)
        self._thread.start()

    def __len__(self) -> int:
        return self._unread.qsize() + self._parsed.qsize()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    @property
    def ready(self) -> bool:
        return not self._parsed.empty()

    def put(self, subject: Subject, message: Received, user: str | None = None) -> None:
        """For the network thread. `user` is the name that a request's topic vouches for."""
        if message.payload in (b"", PROBE):  # An empty message only clears a retained one.
            self._offer(self._unread, Arrival(None, message))
        elif user is not None and not is_user_name(user):
            hint = "use 1 to 200 printable characters"
            self._offer(self._unread, _refused(subject, message, "the topic ends in no user name", hint))
        elif obstacle := self._obstacle(len(message.payload)):
            self._offer(self._unread, _refused(subject, message, *obstacle))
        else:
            self._bytes_in += len(message.payload)
            self._offer(self._unread, (subject, message, user))

    def take(self) -> Arrival | None:
        try:
            return self._parsed.get_nowait()
        except queue.Empty:
            return None

    def use_recipes_of(self, line: Line) -> None:
        """The loop calls this once it has judged a reload. The orders behind that are not parsed before."""
        self._line_file.in_force = line
        self._reload_judged.set()

    def close(self) -> None:
        self._closed = True
        self._reload_judged.set()

    def _obstacle(self, size: int) -> tuple[str, str] | None:
        if size > MAX_MESSAGE_BYTES:
            return f"the message has {size} bytes, and the limit is {MAX_MESSAGE_BYTES} (1 MiB)", "split it"
        if len(self) >= self._max_messages or self._bytes_in - self._bytes_out + size > MAX_WAITING_BYTES:
            return "the intake queue is full", "send it again later"
        return None

    def _parse_all(self) -> None:
        while not self._closed:
            with suppress(queue.Empty):
                item = self._unread.get(timeout=1)
                arrival = item if isinstance(item, Arrival) else self._parse(*item)
                self._reload_judged.clear()
                self._offer(self._parsed, arrival)
                self._wake()
                if is_reload(arrival.input) and not self._closed:
                    self._reload_judged.wait()

    def _parse(self, subject: Subject, message: Received, user: str | None) -> Arrival:
        self._bytes_out += len(message.payload)
        try:
            if subject == "order":
                parsed = parse.read_order(
                    self._line_file.in_force, message.payload, self._now_ms(), message.retained
                )
            else:
                parsed = parse.read_request(message.payload, message.retained, user)
                if isinstance(parsed, RequestReceived) and is_reload(parsed):
                    parsed = replace(parsed, reread=self._line_file.reread())
        except Exception:  # Reading changes no state, so the line can safely go on.
            log.exception("reading_failed", subject=subject)
            return _refused(subject, message, "the controller failed to read it", "see the controller's log")
        return Arrival(parsed, replace(message, payload=b""))

    def _offer(self, target: queue.Queue[_Item], item: _Item) -> None:
        while not self._closed:
            with suppress(queue.Full):
                target.put(item, timeout=0.2)
                return


def _refused(subject: Subject, message: Received, cause: str, hint: str) -> Arrival:
    found = _STATED_ID[subject].search(message.payload)
    refusal = refuse_unread(subject, found[1].decode() if found else None, cause, hint)
    return Arrival(refusal, replace(message, payload=b""))
