"""Plays the MES and the bringer of faults. It runs on the simulator's thread, between the plant's steps."""

from contextlib import suppress
from queue import SimpleQueue

from pydantic import ValidationError

from adapters.demo.pacer import Pacer
from adapters.demo.patient_clock import PatientClock
from adapters.demo.stage import Screen
from adapters.demo.story import Story
from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.connection import Connection, Received
from adapters.mqtt.topics import Topics
from adapters.simulator.faults import Fault
from adapters.simulator.findings import Stay
from adapters.simulator.hoist_gateway import Move
from adapters.simulator.live import LivePlant
from controller.model.input.order_spec import OrderSpec
from controller.model.messages.equipment import Transfer
from controller.model.messages.plant import Event, JobMessage

_PULSE_TOPIC = "hoistline-demo/pulse"
_LONGEST_STANDSTILL_MS = 3 * 3_600_000


class Director:
    def __init__(
        self,
        live: LivePlant,
        access: BrokerAccess,
        clock: PatientClock,
        stage: Screen,
        lead_ms: int,
        endless: bool,
    ) -> None:
        self.story = Story(self._order, self._strike, endless)
        self._live = live
        self._clock = clock
        self._stage = stage
        self._pacer = Pacer(lead_ms)
        self._topics = Topics(live.plant.line, access.root)
        self._heard: SimpleQueue[Received] = SimpleQueue()
        self._pulse_is_back = True
        self._ended = self._ended_ms = 0
        subscriptions = [self._topics.events, self._topics.all_jobs, _PULSE_TOPIC]
        subscriptions += [self._topics.equipment(hoist, "commands") for hoist in live.plant.hoists]
        self.connection = Connection(access, subscriptions, self._hear, on_connect=self._take_pulse)

    @property
    def stuck(self) -> bool:
        """No load has come out for far longer than one takes, and no operator may be holding the line up."""
        return (
            not self._live.hands.interfered
            and self._live.elapsed_ms - self._ended_ms > _LONGEST_STANDSTILL_MS
        )

    def step(self) -> None:
        while not self._heard.empty():
            self._read(self._heard.get())
        if self._pulse_is_back and not self._pacer.is_behind(self.story.jobs, self._live.plant.agenda.now_ms):
            self._pulse_is_back = False
            self.connection.publish(_PULSE_TOPIC, b".")
        if self._live.injector is None:
            return
        story, plant, elapsed_ms = self.story, self._live.plant, self._live.elapsed_ms
        story.go_on(elapsed_ms, plant.agenda.now_ms)
        if story.ended > self._ended:
            self._ended, self._ended_ms = story.ended, elapsed_ms
        left_ms = max([0, *((job.end_ms or 0) - plant.agenda.now_ms for job in story.jobs.values())])
        self._stage.show_progress(
            elapsed_ms, left_ms, plant.hall.floor.load_count, story.ended, story.ordered
        )

    def _hear(self, message: Received) -> None:
        if message.topic == _PULSE_TOPIC:
            self._take_pulse()
        else:
            self._heard.put(message)

    def _take_pulse(self) -> None:
        self._clock.pulse()
        self._pulse_is_back = True

    def _read(self, message: Received) -> None:
        with suppress(ValidationError):  # Travels, and the empty message that clears a finished job.
            if message.topic == self._topics.events:
                self._stage.show_event(self._live.elapsed_ms, Event.model_validate_json(message.payload))
            elif message.topic.endswith("/commands"):
                self._pacer.see_command(Transfer.model_validate_json(message.payload))
            else:
                self.story.hear(JobMessage.model_validate_json(message.payload))

    def _order(self, order: OrderSpec) -> None:
        self.connection.publish(self._topics.orders, order.model_dump_json(exclude_defaults=True).encode())

    def _strike(self, fault: Fault) -> None:
        assert self._live.injector is not None
        self._live.injector.strike(fault)
        if fault.kind == "hoist-delay" and fault.equipment:
            hoist = self._live.plant.hoists[fault.equipment]
            hoist.machine.on_transfer = lambda _: self._follow_late_load(hoist.running, fault.duration_ms)

    def _follow_late_load(self, move: Move | None, late_ms: int) -> None:
        """A delay that the margins take up causes no event, so the demo itself says what came of it."""
        assert isinstance(move, Transfer)

        def tell_of(stay: Stay) -> None:
            if (stay.job_id, stay.station) == (move.job_id, move.target):
                judge.on_stay = lambda _: None
                where = "outside" if stay.overstay_ms or stay.understay_ms else "still within"
                soak = f"soaked {(stay.leave_ms - stay.enter_ms) / 1000:.0f} s, {where} its window"
                text = f"{stay.job_id} came to {stay.station} {late_ms / 1000:g} s late and {soak}"
                self._stage.tell(self._live.elapsed_ms, text, "cyan")

        judge = self._live.plant.judge
        judge.on_stay = tell_of
