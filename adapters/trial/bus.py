"""The broker in virtual time."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from adapters.simulator.event_queue import EventQueue

LATENCY_MS = 10

Payload = TypeVar("Payload")


class VirtualBus:
    """Delivers in order, after a fixed delay."""

    def __init__(self, agenda: EventQueue) -> None:
        self.up = True
        self.agenda = agenda
        self._outages = 0

    def send(self, deliver: Callable[[Payload], None], message: Payload) -> None:
        if self.up:
            for delay_ms in self._delays_ms(message):
                self.agenda.after(delay_ms, partial(self._arrive, deliver, message, self._outages))

    def go_down(self) -> None:
        """What is on its way is lost."""
        self.up = False
        self._outages += 1

    def _delays_ms(self, message: object) -> Sequence[int]:
        """One for each copy that arrives."""
        return (LATENCY_MS,)

    def _arrive(self, deliver: Callable[[Payload], None], message: Payload, outages: int) -> None:
        if outages == self._outages:
            deliver(message)
