"""One gateway's own connection to the broker, with its will."""

from collections.abc import Callable
from itertools import count

from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.connection import Connection, Received, Will
from adapters.mqtt.line_clock import LineClock
from adapters.mqtt.topics import Topics, encode
from controller.model.messages.equipment import Report, Status


class Link:
    """A report is kept until the broker has confirmed it. The callbacks run on the network thread."""

    def __init__(
        self,
        access: BrokerAccess,
        topics: Topics,
        clock: LineClock,
        equipment: str,
        on_message: Callable[[Received], None],
        on_change: Callable[[bool], None],
    ) -> None:
        self._clock = clock
        self._status_topic = topics.equipment(equipment, "status")
        self._reports_topic = topics.equipment(equipment, "reports")
        self._unconfirmed: dict[int, bytes] = {}
        self._numbers = count()
        self._connection = Connection(
            access,
            [topics.equipment(equipment, "commands")],
            on_message,
            on_connect=lambda: on_change(True),
            on_disconnect=lambda cause: on_change(False),
            will=self._will,
        )

    def start(self) -> None:
        if not self._connection.alive:
            self._connection.start()

    def close(self) -> None:
        self._connection.close()

    def send(self, message: Report | Status) -> None:
        if isinstance(message, Status):
            self._connection.publish(self._status_topic, encode(message), retain=True)
        else:
            number = next(self._numbers)
            payload = self._unconfirmed[number] = encode(message)
            self._publish_report(number, payload)

    def resend_reports(self) -> None:
        for number, payload in self._unconfirmed.copy().items():
            self._publish_report(number, payload)

    def sign_off(self) -> None:
        """A clean disconnect drops the will, so the gateway says it itself."""
        will = self._will()
        self._connection.publish(will.topic, will.payload, retain=True)

    def _publish_report(self, number: int, payload: bytes) -> None:
        self._connection.publish(
            self._reports_topic, payload, on_delivered=lambda: self._unconfirmed.pop(number, None)
        )

    def _will(self) -> Will:
        return Will(
            self._status_topic, encode(Status(state="offline", time_ms=self._clock.now_ms(), simulated=True))
        )
