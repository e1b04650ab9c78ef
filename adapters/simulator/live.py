"""Runs a plant on a real broker, through the public topics alone.

Network threads only enqueue. One thread owns the plant, and moves its virtual time on with the line's clock.
"""

import math
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Self

from pydantic import TypeAdapter, ValidationError

from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.connection import Connection, Received
from adapters.mqtt.line_clock import LineClock, read_controller
from adapters.mqtt.topics import Topics, encode
from adapters.simulator.event_queue import Action, EventQueue
from adapters.simulator.faults import Fault
from adapters.simulator.hands import Hands
from adapters.simulator.injector import Injector
from adapters.simulator.link import Link
from adapters.simulator.plant import AnyCommand, Plant, PlantSettings
from controller.model.input.fields import MAX_MESSAGE_BYTES
from controller.model.input.order_spec import OrderSpec
from controller.model.input.order_to_jobs import jobs_of
from controller.model.line import Line
from controller.model.messages.equipment import HoistCommand, Report, Status, TankCommand
from controller.model.messages.plant import ControllerMessage, Reply, Request
from controller.model.mistakes import InputError, mistakes_from
from controller.model.units import NEVER_MS

HEARTBEAT_S = 5.0
_POLL_S = 0.1
_CLOCK_WAIT_S = 0.3  # For the retained controller topic, so that the first statuses show the line's time.
_STALE_S = 60
_HOIST_COMMAND: TypeAdapter[AnyCommand] = TypeAdapter(HoistCommand)
_TANK_COMMAND: TypeAdapter[AnyCommand] = TypeAdapter(TankCommand)


class LivePlant:
    """The run starts when the controller is first seen online, since the line's clock is not known before."""

    def __init__(
        self,
        line: Line,
        access: BrokerAccess,
        settings: PlantSettings,
        faults: Iterable[Fault],
        note: Callable[[str], None],
        clock: LineClock | None = None,
    ) -> None:
        self._clock = clock or LineClock()
        self._agenda = EventQueue(self._clock.now_ms())
        self.plant = Plant(line, self._agenda, self._send, settings)
        self.plant.link_changed(False)
        self.plant.on_request = self._tell
        self.injector: Injector | None = None
        self.hands = Hands(self.plant, note)
        self._zero_ms = 0
        self._seed = settings.seed
        self._faults = faults
        self._note = note
        self._url = access.url
        self._topics = Topics(line, access.root)
        self._inbox: SimpleQueue[tuple[int, Action]] = SimpleQueue()
        self._linked: set[str] = set()
        self._requests: dict[str, Request] = {}  # Those that the broker has not confirmed.
        self._heartbeat_due_s = 0.0
        self._links_due_s = math.inf
        self._links = {
            name: Link(
                access,
                self._topics,
                self._clock,
                name,
                partial(self._enqueue, self._take_command, name),
                partial(self._enqueue, self._link_changed, name),
            )
            for name in self.plant.gateways
        }
        self._watcher = Connection(
            access,
            [self._topics.controller, self._topics.orders],
            partial(self._enqueue, self._overhear),
            on_connect=partial(self._enqueue, self._watcher_connected),
            on_disconnect=lambda cause: self._enqueue(note, f"waiting for the broker: {cause}"),
            optional=[self._topics.requests, self._topics.all_users_requests, self._topics.replies],
        )

    @property
    def elapsed_ms(self) -> int:
        """Line time since the start of the run."""
        return self._agenda.now_ms - self._zero_ms if self.injector else 0

    def __enter__(self) -> Self:
        self._note(f"simulating {self.plant.line.id} on {self._url}")
        self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        for link in self._links.values():
            link.sign_off()
        for link in self._links.values():
            link.close()
        self._watcher.close()
        self.plant.judge.close()

    def run(self, done: Callable[[], bool]) -> None:
        while not done():
            with suppress(Empty):
                self._step(
                    *self._inbox.get(timeout=min(_POLL_S, self._clock.seconds_until(self._agenda.next_ms)))
                )
                while True:
                    self._step(*self._inbox.get_nowait())
            self._agenda.run_until(self._clock.now_ms())
            if time.monotonic() >= self._links_due_s:
                for link in self._links.values():
                    link.start()
            if time.monotonic() >= self._heartbeat_due_s:
                self._heartbeat_due_s = time.monotonic() + HEARTBEAT_S
                self.plant.send_statuses()

    def _enqueue(self, handler: Callable[..., None], *arguments: object) -> None:
        self._inbox.put((self._clock.now_ms(), partial(handler, *arguments)))

    def _step(self, received_ms: int, action: Action) -> None:
        self._agenda.run_until(min(received_ms, self._clock.now_ms()))
        action()

    def _send(self, equipment: str, message: Report | Status) -> None:
        self._links[equipment].send(message)

    def _link_changed(self, equipment: str, connected: bool) -> None:
        gateway = self.plant.gateways[equipment]
        if connected and equipment not in self._linked:
            self._linked.add(equipment)
            self._links[equipment].resend_reports()
            gateway.end("unlinked")
            if len(self._linked) == len(self._links):
                self._note(f"all {len(self._links)} gateways are connected")
        elif not connected and equipment in self._linked:
            self._linked.remove(equipment)
            gateway.begin("unlinked")
            self._outside_fault()

    def _watcher_connected(self) -> None:
        self._links_due_s = min(self._links_due_s, time.monotonic() + _CLOCK_WAIT_S)
        for request in self._requests.copy().values():
            self._tell(request)

    def _outside_fault(self) -> None:
        if self.injector:
            self.plant.judge.disturbed = True

    def _take_command(self, equipment: str, message: Received) -> None:
        if message.retained or not message.payload:
            return
        reader = _HOIST_COMMAND if equipment in self.plant.hoists else _TANK_COMMAND
        try:
            command = reader.validate_json(message.payload)
        except ValidationError as error:
            self._note(f"{equipment} ignored a command that it cannot read: {mistakes_from(error)[0]}")
            return
        if absurd := [name for name, value in command if isinstance(value, int) and abs(value) > NEVER_MS]:
            self._note(f"{equipment} ignored a command whose {absurd[0]!r:.80} is out of range")
        else:
            self.plant.receive(equipment, command)

    def _overhear(self, message: Received) -> None:
        if message.topic == self._topics.controller:
            if (controller := read_controller(message.payload)) and not (
                message.retained and _is_left_over(controller)
            ):
                self._see_controller(controller)
        elif len(message.payload) <= MAX_MESSAGE_BYTES:
            with suppress(ValidationError, InputError):  # Answering bad input is the controller's job.
                self._overhear_people(message)

    def _overhear_people(self, message: Received) -> None:
        if message.topic == self._topics.orders:
            order = OrderSpec.model_validate_json(message.payload)
            self.plant.judge.jobs_ordered(jobs_of(order, self.plant.line, self._agenda.now_ms))
        elif message.topic == self._topics.replies:
            self.hands.hear_reply(Reply.model_validate_json(message.payload))
        else:
            self.hands.hear_request(Request.model_validate_json(message.payload))

    def _see_controller(self, controller: ControllerMessage) -> None:
        if controller.state == "offline":
            self._outside_fault()
        else:
            self._clock.follow(controller)
            # A controller with a new state directory starts fast time afresh, so the clock can step back.
            self._agenda.step_back_to(self._clock.now_ms())
            self._agenda.run_until(self._clock.now_ms())
            if self.injector is None:
                self._start_run(controller)
        self.plant.see_controller(controller.state == "online", controller.epoch)

    def _start_run(self, controller: ControllerMessage) -> None:
        self._zero_ms = self._agenda.now_ms
        self.injector = Injector(self.plant, self._seed, self._tell, self._note)
        self.injector.schedule(self._faults)
        self.plant.announce_free_windows()
        self._note(f"the controller is online, at time scale {controller.time_scale:g}")

    def _tell(self, request: Request) -> None:
        self._requests[request.request_id] = request
        self._watcher.publish(
            self._topics.requests,
            encode(request),
            on_delivered=lambda: self._requests.pop(request.request_id, None),
        )


def _is_left_over(controller: ControllerMessage) -> bool:
    """Whether this is from a run in fast time that ended long ago, so that its clock has raced far ahead."""
    clock = LineClock()
    clock.follow(controller)
    age_s = (clock.now_ms() - controller.time_ms) / 1000 / controller.time_scale
    return controller.state == "online" and controller.time_scale != 1 and abs(age_s) > _STALE_S
