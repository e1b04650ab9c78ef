"""Makes faults strike a plant, and makes them pass."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from random import Random

from adapters.simulator.event_queue import Action
from adapters.simulator.faults import BY_HAND, Fault, equipment_for
from adapters.simulator.gateway import Trouble
from adapters.simulator.hoist_gateway import HoistGateway
from adapters.simulator.operators import Operators
from adapters.simulator.plant import AnyGateway, Plant
from controller.model.messages.plant import Request

RETRY_MS = 1000
_TROUBLES: dict[str, Trouble] = {
    "tank-failure": "fault",
    "silence": "unlinked",
    "disconnect": "unlinked",
    "reboot": "unlinked",
    "refuse": "refusing",
    "ignore": "deaf",
    "no-signal": "no_signal",
}


class Injector:
    """`tell` carries an operator's request to the controller. `note` is told what happened, in words."""

    def __init__(
        self, plant: Plant, seed: int, tell: Callable[[Request], None], note: Callable[[str], None]
    ) -> None:
        self._plant = plant
        self._agenda = plant.agenda
        self._random = Random(f"injector {seed}")
        self._operators = Operators(plant, self._random, lambda request: self._tell(request), self._count)
        self._tell = tell
        self._note = note
        self._zero_ms = plant.agenda.now_ms
        self._stopped = False

    def schedule(self, faults: Iterable[Fault]) -> None:
        """The faults must be in time order. They are drawn one at a time, so they may be endless."""
        self._schedule_next(iter(faults))

    def stop(self) -> None:
        """Start no further fault. Those that have struck run their course."""
        self._stopped = True
        for hoist in self._plant.hoists.values():
            hoist.machine.on_transfer = None
            hoist.machine.jitter_ms = hoist.machine.delay_ms = 0

    def strike(self, fault: Fault) -> None:
        if self._stopped:
            return
        if fault.kind in BY_HAND:
            # An operator who was told which load or place waits for it.
            if not self._operators.act(fault) and (fault.equipment or fault.job_id or fault.target):
                self._agenda.after(RETRY_MS, partial(self.strike, fault))
            return
        gateway = self._plant.gateways[fault.equipment or self._choose_equipment(fault)]
        if isinstance(gateway, HoistGateway) and fault.kind == "hoist-failure":
            self._fail_empty(gateway, fault)
        elif isinstance(gateway, HoistGateway) and fault.kind == "hoist-failure-carrying":
            gateway.machine.on_transfer = partial(self._fail_carrying, gateway, fault)
        else:
            self._disturb(gateway, fault)

    def _schedule_next(self, faults: Iterator[Fault]) -> None:
        if not self._stopped and (fault := next(faults, None)):
            self._agenda.at(self._zero_ms + fault.at_ms, partial(self.strike, fault))
            self._agenda.at(self._zero_ms + fault.at_ms, partial(self._schedule_next, faults))

    def _choose_equipment(self, fault: Fault) -> str:
        """Hoists are few and matter most, so they get half of the faults that could strike anything."""
        choices = equipment_for(fault.kind, self._plant.line)
        hoists = [name for name in choices if name in self._plant.hoists]
        return self._random.choice(hoists if hoists and self._random.random() < 0.5 else choices)

    def _disturb(self, gateway: AnyGateway, fault: Fault) -> None:
        detail = f"for {fault.duration_ms / 1000:g} s"
        if fault.kind == "clock-offset":
            detail = f"by {fault.offset_ms / 1000:g} s {detail}"
        elif fault.kind == "unavailable":
            detail = f"in {fault.notice_ms / 1000:g} s {detail}"
        elif fault.kind == "drift":
            detail = f"by {fault.percent:g}% {detail}"
        self._count(f"{fault.kind} on {gateway.equipment} {detail}")
        if isinstance(gateway, HoistGateway) and fault.kind == "hoist-delay":
            gateway.machine.delay_ms += fault.duration_ms
            return
        notice_ms = fault.notice_ms if fault.kind == "unavailable" else 0
        self._plant.judge.disturb(fault.kind, fault.duration_ms, gateway.equipment, in_ms=notice_ms)
        if fault.kind == "unavailable":
            from_ms = self._agenda.now_ms + notice_ms
            gateway.announce([(from_ms, from_ms + fault.duration_ms)])
        elif fault.kind == "drift":
            period = (self._agenda.now_ms, self._agenda.now_ms + fault.duration_ms)
            self._plant.tanks[gateway.equipment].meters.drift(period, fault.percent)
        elif fault.kind == "clock-offset":
            gateway.shift_clock(fault.offset_ms)
            self._pass(gateway, fault, partial(gateway.shift_clock, -fault.offset_ms))
        else:
            trouble = _TROUBLES.get(fault.kind, "fault")
            gateway.begin(trouble)
            if fault.kind in ("disconnect", "reboot"):
                gateway.send_will()
            if fault.kind == "reboot":
                gateway.reboot()
            self._pass(gateway, fault, partial(gateway.end, trouble))

    def _pass(self, gateway: AnyGateway, fault: Fault, undo: Action) -> None:
        def recover() -> None:
            self._note(f"{fault.kind} on {gateway.equipment} is over")
            undo()

        self._agenda.after(fault.duration_ms, recover)

    def _fail_empty(self, hoist: HoistGateway, fault: Fault) -> None:
        if hoist.machine.load is None:
            self._disturb(hoist, fault)
        elif not self._stopped:
            self._agenda.after(RETRY_MS, partial(self._fail_empty, hoist, fault))

    def _fail_carrying(self, hoist: HoistGateway, fault: Fault, transfer_ms: int) -> None:
        self._agenda.after(self._random.randrange(max(1, transfer_ms)), partial(self._disturb, hoist, fault))

    def _count(self, text: str) -> None:
        self._plant.judge.disturbed = True
        self._plant.judge.tally.faults += 1
        self._note(text)
