"""The bridge's connections to the broker."""

from collections.abc import Callable
from functools import partial

from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.connection import Connection, Received, Will
from adapters.mqtt.topics import Topics, encode
from controller.model.line import Line
from controller.model.messages.equipment import Report, Status

_OFFLINE = encode(Status(state="offline", time_ms=0))


class BridgeBus:
    """One connection carries everything, which keeps reports ahead of statuses.

    A connection has one will, so each hoist but the first gets a further one for its will alone.
    The callbacks run on network threads.
    """

    def __init__(
        self,
        line: Line,
        access: BrokerAccess,
        on_message: Callable[[Received], object],
        on_connect: Callable[[], object],
        on_disconnect: Callable[[str], object],
    ) -> None:
        self.topics = Topics(line, access.root)
        self._equipment = [*line.hoist, *line.station]
        first, *others = (partial(Will, self.topics.equipment(id_, "status"), _OFFLINE) for id_ in line.hoist)
        self._main = Connection(
            access,
            [self.topics.controller, *self.topics.all_equipment("commands")],
            on_message,
            on_connect=on_connect,
            on_disconnect=on_disconnect,
            will=first,
        )

        def undo_will() -> None:
            if self._main.connected:
                on_connect()

        self._connections = [self._main, *(Connection(access, on_connect=undo_will, will=w) for w in others)]

    @property
    def started(self) -> bool:
        return self._main.alive

    def start(self) -> None:
        for connection in self._connections:
            connection.start()

    def send(
        self, equipment: str, message: Report | Status, on_delivered: Callable[[], object] | None
    ) -> None:
        is_status = isinstance(message, Status)
        topic = self.topics.equipment(equipment, "status" if is_status else "reports")
        self._main.publish(topic, encode(message), retain=is_status, on_delivered=on_delivered)

    def close(self) -> None:
        """A clean disconnect drops the wills, so the bridge says it itself."""
        for equipment in self._equipment:
            self._main.publish(self.topics.equipment(equipment, "status"), _OFFLINE, retain=True)
        for connection in self._connections:
            connection.close()
