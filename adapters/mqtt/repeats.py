"""Tells an order that the controller already had from a new one. Both get the same reply."""

from collections import Counter
from itertools import chain, islice

from pydantic import ValidationError

from adapters.mqtt.connection import Received
from adapters.mqtt.line_clock import read_controller
from adapters.mqtt.topics import Topics
from controller.model.input.order_spec import OrderSpec
from controller.model.messages.plant import JobMessage, Reply

_JOBS_WATCHED = 50


class RepeatWatch:
    """A new order's jobs are published before its reply. A repeat's are only replayed, or are gone."""

    def __init__(self, topics: Topics, order: OrderSpec) -> None:
        job_ids = chain.from_iterable(job.load_ids for job in order.jobs)
        self.topics = [topics.job(job_id) for job_id in islice(job_ids, _JOBS_WATCHED)]
        self._order_id, self._controller_topic = order.order_id, topics.controller
        self._replayed: dict[str, JobMessage] = {}
        self._is_new = False
        self._line_time_ms = 0

    def hear(self, received: Received) -> None:
        if received.topic == self._controller_topic:
            if controller := read_controller(received.payload):
                self._line_time_ms = controller.time_ms
            return
        try:
            job = JobMessage.model_validate_json(received.payload)
        except ValidationError:
            return
        # A replayed job may be from another journal, or from this order before a connection was lost.
        earlier = self._replayed.get(job.job_id)
        if not received.retained and (earlier is None or earlier.received_ms != job.received_ms):
            self._is_new = True
        elif job.order_id == self._order_id:
            self._replayed[job.job_id] = job

    def note_on(self, reply: Reply) -> str:
        """What the sender should know, or nothing if the order is new."""
        if reply.status != "accepted" or self._is_new:
            return ""
        is_past = reply.promised_end_ms is not None and reply.promised_end_ms < self._line_time_ms
        if not (self._replayed or is_past):
            return ""
        note = f"order {reply.order_id} was accepted before, so nothing new will run"
        if len(self._replayed) == len(reply.jobs):
            states = Counter(job.state for job in self._replayed.values())
            note += f" ({', '.join(f'{count} {state}' for state, count in states.items())})"
        return f"{note}. To run it again, give the order and its jobs new ids"
