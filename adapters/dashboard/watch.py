"""Puts the line's events, and the comings and goings of broker and controller, into lines for a terminal."""

import io
import json
import threading
import unicodedata
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import datetime

from rich.console import Console
from rich.text import Text

from adapters.dashboard.presence import BusLink, ControllerPresence
from adapters.dashboard.reading import read, with_written_ids
from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.connection import Connection, Received
from adapters.mqtt.topics import Topics
from controller.model.input.fields import MAX_EPOCH_MS
from controller.model.line import Line
from controller.model.messages.plant import Alarm, Event, Overview

_LEVEL_STYLES = {"warning": "bold yellow", "critical": "bold red"}
_LINK_TEXTS = {
    "online": "the controller is online",
    "no_broker": "no broker",
    "no_controller": "the broker is up, but no controller is running this line",
    "offline": "the controller is offline",
    "silent": "the controller has gone silent",
}
_CHECK_S = 0.25
_KIND_WIDTH = 16
_MAX_CHARACTERS = 2000
_REMEMBERED_EVENTS = 200

Show = Callable[[Text], object]


def watch(line: Line, access: BrokerAccess, as_json: bool, stopped: threading.Event) -> None:
    """Print until `stopped` is set, or until nothing reads the output any more."""
    topics = Topics(line, access.root)
    events = _WatchTerminal(stopped, stderr=False)
    notices = _WatchTerminal(stopped, stderr=True) if as_json else events
    watcher = Watcher(topics, ControllerPresence(), events.print, notices.print, as_json)
    connection = Connection(
        access,
        [topics.controller, topics.overview, topics.events],
        watcher.receive,
        on_connect=watcher.connected,
        on_disconnect=watcher.disconnected,
    )
    notices.print(Text(f"Watching {line.id} on {access.url}. Ctrl-C stops."))
    with closing(connection.start()):
        while not stopped.wait(_CHECK_S):
            watcher.check_link()


class _WatchTerminal(Console):
    def __init__(self, stopped: threading.Event, stderr: bool) -> None:
        super().__init__(stderr=stderr, soft_wrap=True)
        self._stopped = stopped
        if isinstance(self.file, io.TextIOWrapper):  # Its encoding may lack the script of a message.
            self.file.reconfigure(errors="backslashreplace")

    def on_broken_pipe(self) -> None:
        """rich would exit only the thread that prints, which is the network's."""
        self._stopped.set()
        with suppress(SystemExit):
            super().on_broken_pipe()


class Watcher:
    """Events go to `show_event`, and what the watcher itself has to say goes to `show_notice`."""

    def __init__(
        self,
        topics: Topics,
        presence: ControllerPresence,
        show_event: Show,
        show_notice: Show,
        as_json: bool = False,
    ) -> None:
        self._topics, self._presence = topics, presence
        self._show_event, self._show_notice = show_event, show_notice
        self._as_json = as_json
        self._lock = threading.Lock()
        self._link = BusLink("connecting")
        self._recent: deque[tuple[int, int]] = deque(maxlen=_REMEMBERED_EVENTS)
        self._wants_alarms = True  # Alarms may have been raised while we were not listening.

    def connected(self) -> None:
        with self._lock:
            self._presence.connected()

    def disconnected(self, cause: str) -> None:
        with self._lock:
            self._presence.disconnected(cause)
            self._wants_alarms = True
            self._tell_link()

    def check_link(self) -> None:
        """Call this now and then, since silence brings no message."""
        with self._lock:
            self._tell_link()

    def receive(self, message: Received) -> None:
        with self._lock:
            if message.topic == self._topics.controller:
                self._presence.hear_controller(message.payload, message.retained)
                self._tell_link()
            elif message.topic == self._topics.overview and self._wants_alarms:
                self._tell_alarms(read(Overview, message.payload))
            elif message.topic == self._topics.events and message.payload and not message.retained:
                self._tell_event(read(Event, message.payload))

    def _tell_link(self) -> None:
        link = self._presence.link()
        if (link.state, link.cause) != (self._link.state, self._link.cause) and link.state in _LINK_TEXTS:
            text = _LINK_TEXTS[link.state] + (f": {link.cause}" if link.cause else "")
            self._notice("link", text, "" if link.state == "online" else _LEVEL_STYLES["critical"])
        self._link = link

    def _tell_alarms(self, overview: Overview | None) -> None:
        if overview is None:
            return
        self._wants_alarms = False
        for alarm in sorted(overview.alarms, key=lambda alarm: alarm.caused_by is not None):
            style = _LEVEL_STYLES[alarm.level]
            self._show_notice(_line(alarm.raised_ms, "alarm_active", _describe(alarm), style))

    def _tell_event(self, event: Event | None) -> None:
        if event is None:
            self._notice("unreadable", "a message on the events topic is no event", _LEVEL_STYLES["warning"])
            return
        if (event.number, event.time_ms) in self._recent:  # QoS 1 may deliver it twice.
            return
        if self._recent and (missed := event.number - self._recent[-1][0] - 1) > 0:
            self._notice("gap", f"missed {missed} event{'s' if missed > 1 else ''}", _LEVEL_STYLES["warning"])
        self._recent.append((event.number, event.time_ms))
        if self._as_json:
            self._show_event(Text(json.dumps(event.model_dump(), separators=(",", ":"))))
        elif event.alarm and event.kind != "alarm_cleared":
            style = _LEVEL_STYLES[event.alarm.level]
            self._show_event(_line(event.time_ms, event.kind, _describe(event.alarm), style))
        else:
            self._show_event(_line(event.time_ms, event.kind, event.text))

    def _notice(self, kind: str, text: str, style: str) -> None:
        self._show_notice(_line(self._presence.now_ms(), kind, text, style))


def _describe(alarm: Alarm) -> str:
    deadline = f" (deadline {_time_of_day(alarm.deadline_ms)})" if alarm.deadline_ms is not None else ""
    root = f" | follows from {alarm.caused_by}" if alarm.caused_by else ""
    seen = "" if alarm.acknowledged_by is None else f" | acknowledged by {alarm.acknowledged_by or 'someone'}"
    return f"{alarm.level.upper()} {alarm.cause}{deadline} | {alarm.hint}{root}{seen}"


def _line(time_ms: int, kind: str, text: str, style: str = "") -> Text:
    body = f"{_harmless(kind):{_KIND_WIDTH}} {_harmless(with_written_ids(text[:_MAX_CHARACTERS]))}"
    return Text.assemble((_time_of_day(time_ms), "dim"), " ", (body, style))


def _time_of_day(time_ms: int) -> str:
    return (
        f"{datetime.fromtimestamp(time_ms / 1000):%H:%M:%S}" if 0 <= time_ms <= MAX_EPOCH_MS else "??:??:??"
    )


def _harmless(text: str) -> str:
    """Spell out what could steer the terminal, forge a line or turn the text around."""
    return "".join(ascii(c)[1:-1] if _steers(c) else c for c in text[:_MAX_CHARACTERS])


def _steers(character: str) -> bool:
    overrides_direction = "\u202a" <= character <= "\u202e" or "\u2066" <= character <= "\u2069"
    return overrides_direction or unicodedata.category(character) in ("Cc", "Zl", "Zp")
