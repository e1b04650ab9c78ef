"""A hoist's gateway: it runs its commands one at a time, in the order of their start times."""

from bisect import insort

from adapters.simulator.event_queue import Timer
from adapters.simulator.gateway import Send, SimulatedGateway
from adapters.simulator.hall import Hall
from adapters.simulator.load_positions import Load
from adapters.simulator.machine import Machine
from controller.model.messages.equipment import Transfer, Travel
from controller.model.units import to_mm

Move = Transfer | Travel


class HoistGateway(SimulatedGateway[Move]):
    def __init__(self, hall: Hall, machine: Machine, send: Send) -> None:
        super().__init__(hall, machine.hoist.id, send)
        self.machine = machine
        self.running: Move | None = None
        self._queue: list[Move] = []
        self._timers: list[Timer] = []

    def reboot(self) -> None:
        self._abort("reboot", "reboot")

    def _break_down(self) -> None:
        self._abort("fault")

    def _position_m(self) -> float | None:
        position_mm = self.machine.position_mm
        return None if position_mm is None else position_mm / 1000

    def _load(self) -> str | None:
        return self.machine.load.label if self.machine.load else None

    def _fail(self, command_id: str, reason: str, load: str | None = None) -> None:
        super()._fail(command_id, reason, self._load())

    def _take(self, command: Move) -> None:
        self._hall.judge.move_commanded(self.equipment, command)
        if not self.ready:
            self._fail(command.command_id, "not_ready")
            return
        self._report(command.command_id, "accepted")
        insort(self._queue, command, key=lambda queued: (queued.start_ms, queued.end_ms))
        self._reconsider()

    def _withdraw(self, command_id: str) -> None:
        self._queue = [command for command in self._queue if command.command_id != command_id]
        self._reconsider()

    def _reconsider(self) -> None:
        for timer in self._timers:
            timer.cancel()
        self._timers = []
        if self.running or not self._queue:
            return
        command = self._queue[0]
        due_ms = max(command.start_ms, self.machine.free_ms + self._clock_offset_ms)
        if isinstance(command, Transfer):
            due_ms = max(due_ms, command.min_soak_until_ms or 0)
        if self.now_ms > command.expires_ms:
            self._refuse("expired")
        elif self.now_ms < due_ms:
            self._timers = [self._at(min(due_ms, command.expires_ms + 1), self._reconsider)]
        elif reason := self._why_not(command):
            self._refuse(reason)
        elif isinstance(command, Travel) or command.source == self.equipment:
            self._start(command, None)
        else:
            self._lift_or_wait(command)

    def _why_not(self, command: Move) -> str | None:
        if self._troubles["refusing"]:
            return "refused"
        if not (self.machine.can_reach(command.from_m) and self.machine.can_reach(command.to_m)):
            return "position"
        if command.from_m is not None and not self.machine.stands_at(to_mm(command.from_m)):
            return "position"
        if isinstance(command, Transfer) and command.source == self.equipment and not self.machine.load:
            return "no_load"
        return None

    def _lift_or_wait(self, command: Transfer) -> None:
        floor = self._hall.floor
        in_place = self.machine.load is None and self.machine.is_over(command.source)
        find = floor.tracked if self._hall.settings.interlock else floor.within_grip
        if in_place and (load := find(command.source, command.job_id)):
            soaked_ms = load.arrived_ms + self._clock_offset_ms + (command.min_soak_ms or 0)
            if self.now_ms < soaked_ms:
                self._timers = [self._at(min(soaked_ms, command.expires_ms + 1), self._reconsider)]
            else:
                self._start(command, load)
            return
        self._timers = [self._at(command.expires_ms + 1, lambda: self._refuse("no_load"))]
        if in_place:
            self._timers.append(floor.on_change(command.source, self._reconsider))

    def _start(self, command: Move, load: Load | None) -> None:
        self.running = self._queue.pop(0)
        self._report(command.command_id, "started")
        began_ms = self._hall.agenda.now_ms
        self.machine.start(
            command, load, lambda: self._complete(command, began_ms), lambda: self._abort("interlock")
        )

    def _complete(self, command: Move, began_ms: int) -> None:
        self.running = None
        self._report(command.command_id, "completed", **self.machine.took_ms)
        if isinstance(command, Transfer):
            self._note_use(command.job_id, began_ms)
        self._reconsider()

    def _refuse(self, reason: str) -> None:
        self._fail(self._queue.pop(0).command_id, reason)
        self._abort(reason)

    def _abort(self, reason: str, queued_reason: str = "flushed") -> None:
        """Later commands count on the earlier ones, so none of them outlives a failure."""
        if self.running:
            self.machine.halt()
            self._fail(self.running.command_id, reason)
        for command in self._queue:
            self._fail(command.command_id, queued_reason)
        self.running, self._queue = None, []
        self._reconsider()
