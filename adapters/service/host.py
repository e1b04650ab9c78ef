"""What lasts as long as the controller's process."""

import threading
from dataclasses import dataclass

from adapters.journal import Journal
from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.topics import Topics
from adapters.service.clock import SteadyClock
from adapters.service.line_file import LineFile
from adapters.service.metrics import Health, Metrics
from adapters.service.rival_watch import Lookout
from adapters.service.settings import Settings

SUSPECTS_KEY = "suspects"


@dataclass(frozen=True, slots=True)
class Host:
    line_file: LineFile
    settings: Settings
    access: BrokerAccess
    topics: Topics
    journal: Journal
    clock: SteadyClock
    lookout: Lookout
    metrics: Metrics
    health: Health
    woken: threading.Event
    in_hand: list[str]  # Digests of the orders and requests that are handled but not yet durable.
