"""The controller's two sessions on the broker.

One carries statuses and reports in and commands out. The other carries orders and requests in and everything
else out. So no flood of orders, and no bulk of job messages, stands in front of a command or a report.
"""

import hashlib
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.connection import Connection, Received, Will
from adapters.mqtt.topics import Topics
from adapters.service.logs import log
from adapters.service.order_queue import Arrival, OrderQueue
from controller.supervision.inputs import parse
from controller.supervision.interface import Input, LinkChanged

_MAX_WAITING_FROM_EQUIPMENT = 10_000


class Bus:
    def __init__(
        self,
        access: BrokerAccess,
        topics: Topics,
        orders: OrderQueue,
        will: Callable[[], Will],
        may_connect: Callable[[], bool],
        wake: Callable[[], None],
    ) -> None:
        self.urgent: deque[Arrival] = deque()  # From the equipment, and changes of its link.
        self.plant_changes: deque[bool] = deque()  # Each time that the plant's link came up or went down.
        self._topics, self._orders, self._wake = topics, orders, wake
        self._closing = False
        # The ids name the line and not the host, so a replacement finds the orders that came meanwhile.
        name = f"hoistline{hashlib.sha256(topics.prefix.encode()).hexdigest()[:13]}"
        # On a cluster, RabbitMQ will not resume a session with a QoS 0 subscription while the node that made
        # it is down. The equipment can do without one, since reports that are lost are asked for again.
        keeps_reports = not access.fallbacks
        self.equipment = Connection(
            access,
            topics.all_equipment("reports"),
            self._from_equipment,
            unqueued=topics.all_equipment("status"),
            on_connect=lambda: self.press(LinkChanged(True)),
            on_disconnect=self._equipment_lost,
            will=will,
            client_id=f"{name}e" if keeps_reports else "",
            persistent=keeps_reports,
            manual_ack=True,
            may_connect=may_connect,
        )
        self.plant = Connection(
            access,
            [topics.orders, topics.requests],
            self._from_plant,
            optional=[topics.all_users_requests],
            on_connect=lambda: self._plant_changed(True),
            on_disconnect=self._plant_lost,
            client_id=f"{name}p",
            persistent=True,
            manual_ack=True,
            may_connect=may_connect,
        )

    def start(self) -> None:
        self.equipment.start()
        self.plant.start()

    def close(self) -> None:
        self._closing = True
        self.plant.close()
        self.equipment.close()

    def press(self, urgent: Input) -> None:
        self.urgent.append(Arrival(urgent))
        self._wake()

    def acknowledge(self, message: Received) -> None:
        from_plant = message.topic == self._topics.orders or message.topic.startswith(self._topics.requests)
        (self.plant if from_plant else self.equipment).acknowledge(message)

    def _equipment_lost(self, cause: str) -> None:
        log.warning("session_down", session="equipment", cause=cause)
        self.press(LinkChanged(False))

    def _plant_lost(self, cause: str) -> None:
        log.warning("session_down", session="plant", cause=cause)
        self._plant_changed(False)

    def _plant_changed(self, connected: bool) -> None:
        self.plant_changes.append(connected)
        self._wake()

    def _from_plant(self, message: Received) -> None:
        if message.topic == self._topics.orders:
            self._orders.put("order", message)
        elif message.topic == self._topics.requests:
            self._orders.put("request", message)
        else:
            self._orders.put("request", message, message.topic.removeprefix(f"{self._topics.requests}/"))

    def _from_equipment(self, message: Received) -> None:
        address = self._topics.parse(message.topic)
        parsed = None
        if address and message.payload:
            read = parse.read_status if address.kind == "status" else parse.read_report
            parsed = read(address.id, message.payload)
        while len(self.urgent) >= _MAX_WAITING_FROM_EQUIPMENT and not self._closing:
            time.sleep(0.01)  # A report is never dropped: the broker holds the rest.
        self.urgent.append(Arrival(parsed, replace(message, payload=b"")))
        self._wake()
