"""A manual station: a person racks, unracks and says when a step is done, and may be late with each."""

from adapters.simulator.gateway import Send
from adapters.simulator.hall import Hall
from adapters.simulator.load_positions import Load
from adapters.simulator.recent import Recent
from adapters.simulator.tank_gateway import TankGateway, Treatment
from controller.model.messages.equipment import Treat
from controller.model.messages.plant import Action, Request
from controller.model.units import NEVER_MS

PERSON = "simulated operator"
_REMEMBERED_CALLS = 256
_LOOK_AGAIN_MS = 1000


class ManualGateway(TankGateway):
    """Lateness belongs to the person, so a treat that is sent again does not start it afresh."""

    def __init__(self, hall: Hall, station: str, send: Send) -> None:
        super().__init__(hall, station, send)
        self._buttons = hall.settings.buttons
        self._late_ms: Recent[int] = Recent(_REMEMBERED_CALLS)  # By task.
        self._racked_ms: Recent[int] = Recent(_REMEMBERED_CALLS)  # When each job's rack is ready to go in.

    def _lateness_ms(self, task: str) -> int:
        if task not in self._late_ms:
            self._late_ms[task] = self._random.randint(0, self._hall.settings.late_ms)
        return self._late_ms[task]

    def _expiry_ms(self, treat: Treat) -> int:
        return NEVER_MS

    def _put_in(self, treatment: Treatment) -> None:
        """This runs first when the person is called, and again when the rack is ready."""
        job_id, agenda = treatment.treat.job_id, self._hall.agenda
        ready_ms = self._racked_ms.setdefault(job_id, agenda.now_ms + self._lateness_ms(f"load {job_id}"))
        waiting = (t.treat for t in self._treatments.values() if t.treat.loads and t.load is None)
        if any(other.start_ms < treatment.treat.start_ms for other in waiting):  # Racks go in in their turn.
            ready_ms = max(ready_ms, agenda.now_ms + _LOOK_AGAIN_MS)
        if agenda.now_ms < ready_ms:
            treatment.timers = [agenda.at(ready_ms, lambda: self._put_in(treatment))]
        else:
            super()._put_in(treatment)

    def _unloading_ms(self, treat: Treat, load: Load) -> int:
        """In a step that ends on their word, the person is late only once."""
        free_ms = load.arrived_ms + self._clock_offset_ms + treat.min_ms
        if treat.until_done:
            return NEVER_MS if load.signal_ms is None else free_ms
        return free_ms + self._lateness_ms(f"unload {load.job_id}")

    def _time_to_signal_ms(self, treat: Treat) -> int:
        expected_ms = self._hall.judge.expected_soak_ms(self.equipment, treat)
        return expected_ms + self._lateness_ms(f"finish {treat.job_id} {treat.step}")

    def _place_load(self, treat: Treat) -> None:
        if not self._buttons:
            self._say("loaded", treat.job_id, equipment=self.equipment)
        self._hall.floor.put_in(self.equipment, treat.job_id, named=self._buttons)

    def _take_off(self, load: Load) -> None:
        if not self._buttons:
            self._say("unloaded", load.job_id)
        super()._take_off(load)

    def _announce_signal(self, load: Load) -> None:
        if not self._buttons:
            self._say("done", load.job_id)
        super()._announce_signal(load)

    def _tell_of_signal(self, treat: Treat, load: Load) -> None:
        if self._buttons:
            super()._tell_of_signal(treat, load)

    def _tell_of_leaving(self, treat: Treat, load: Load) -> None:
        """The treat of a rack that the PLC was never told of stays `accepted`, until it is cancelled."""
        if load.named:
            super()._tell_of_leaving(treat, load)

    def _say(self, action: Action, job_id: str, equipment: str | None = None) -> None:
        request_id = f"{action}-{self._hall.agenda.now_ms}-{self._random.getrandbits(32):08x}"
        self._hall.tell(
            Request(request_id=request_id, action=action, job_id=job_id, equipment=equipment, by=PERSON)
        )
