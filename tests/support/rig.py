"""A supervisor and a small simulated line in virtual time, driven by hand."""

import json
from dataclasses import replace
from itertools import count

from adapters.simulator.faults import Fault
from controller.model.job import Step
from controller.model.line import Line, Rail, RailedHoist, Station
from controller.model.messages.equipment import Command
from controller.model.messages.plant import Event, JobMessage, Overview, Reply
from controller.supervision.inputs import parse
from controller.supervision.policy import Policy
from tests.simulation.scenario import Scenario
from tests.simulation.shift import Shift

_STATIONS = (
    ("DOCK", "dock", 0),
    ("CLEAN", "clean", 2),
    ("RINSE1", "rinse", 4),
    ("ETCH1", "etch", 6),
    ("ETCH2", "etch", 8),
    ("RINSE2", "final-rinse", 10),
    ("EXIT", "exit", 12),
)
# H1 alone reaches the dock and H2 alone the exit. Either can do every move in between.
LINE = Line(
    "rig",
    (Rail("main", 1_000_000, 1_000_000, 1000),),
    tuple(
        Station(id, process, {"main": metres * 1000}, process in ("dock", "exit"), "rinse" in process)
        for id, process, metres in _STATIONS
    ),
    (
        RailedHoist("H1", "main", 0, (0, 11_000), 4000, 4000),
        RailedHoist("H2", "main", 12_000, (1000, 12_000), 4000, 4000),
    ),
    {
        "etch": (
            Step("dock"),
            Step("clean", 60_000, 120_000),
            Step("rinse", 20_000, 80_000),
            Step("etch", 200_000, 260_000, 2000, (("current_a", 120.5),), critical=True),
            Step("final-rinse", 20_000, 80_000),
            Step("exit"),
        )
    },
)


def line_with(steps=None, carriers=None, **stations):
    """The rig's line with some stations' fields, or the recipe's steps by their index, changed."""
    recipe = tuple(replace(step, **(steps or {}).get(n, {})) for n, step in enumerate(LINE.recipes["etch"]))
    changed = tuple(replace(station, **stations.get(station.id, {})) for station in LINE.stations)
    return replace(LINE, stations=changed, recipes={"etch": recipe}, carriers=carriers)


class Rig(Shift):
    """`sent` holds each outgoing message with its time. `drops` picks the gateway messages to lose."""

    def __init__(self, line=LINE, started=True, plant=None, **policy):
        scenario = Scenario(0, kinds=(), heartbeat_ms=5000)
        scenario.__dict__.update(line=line, policy=Policy(**policy))
        if plant:
            scenario.__dict__.update(plant=plant)
        self.sent = []
        self.drops = lambda equipment, message: False
        self._numbers = count(1)
        super().__init__(scenario)
        self.judge = self.plant.judge
        self.stays = []
        self.judge.on_stay, self.judge.on_violation = self.stays.append, lambda violation: None
        if started:
            self.start()

    def start(self):
        self._start_controller()
        self._heartbeat()
        self.run_for(3)

    def restart(self, down_s):
        self.host.crash()
        self.run_for(down_s)
        self._start_controller()

    @property
    def now_ms(self):
        return self.agenda.now_ms

    def run_for(self, seconds):
        self.agenda.run_until(self.now_ms + round(seconds * 1000))

    def run_until(self, condition, most_s=7200):
        end_ms = self.now_ms + most_s * 1000
        while not condition():
            assert self.now_ms < end_ms, f"it never came true; alarms: {self.alarms}"
            self.run_for(0.25)

    def finish(self):
        self.run_until(lambda: not self.host.supervisor.backlog)

    def send_order(self, body, retained=False):
        payload = body if isinstance(body, bytes) else json.dumps(body).encode()
        return self._reply_to(parse.read_order(self.scenario.line, payload, self.now_ms, retained))

    def order(self, *job_ids, **fields):
        jobs = [{"job_id": job_id, "recipe": "etch"} for job_id in job_ids]
        return self.send_order({"order_id": f"O{next(self._numbers)}", "jobs": jobs, **fields})

    def request(self, action, retained=False, **fields):
        body = {"request_id": f"R{next(self._numbers)}", "action": action, **fields}
        return self._reply_to(parse.read_request(json.dumps(body).encode(), retained))

    def _reply_to(self, received):
        before = len(self.all(Reply))
        self.host.handle(received)
        self.run_until(lambda: len(self.all(Reply)) > before, 60)
        self.run_for(0.01)
        return self.all(Reply)[-1]

    def strike(self, kind, equipment=None, seconds=60, **details):
        self.injector.strike(Fault(kind, 0, equipment, round(seconds * 1000), **details))

    def all(self, kind):
        return [message for _, message in self.sent if isinstance(message, kind)]

    def commands(self, kind, since_ms=0):
        sent = (m for time_ms, m in self.sent if time_ms >= since_ms and isinstance(m, Command))
        return [command for command in sent if command.kind == kind]

    def job(self, job_id):
        return next(m for _, m in reversed(self.sent) if isinstance(m, JobMessage) and m.job_id == job_id)

    def wait_until_in(self, job_id, *places):
        self.run_until(lambda: self.job(job_id).location in places)

    def stations_visited(self, job_id):
        return [stay.station for stay in self.stays if stay.job_id == job_id]

    @property
    def alarms(self):
        return {alarm.alarm_id: alarm for alarm in self.all(Overview)[-1].alarms}

    def raised(self, code):
        return [e.alarm for e in self.all(Event) if e.kind == "alarm_raised" and e.alarm.code == code]

    @property
    def violations(self):
        return [violation.kind for violation in self.judge.violations]

    def _controller_records(self, message):
        self.sent.append((self.now_ms, message))

    def _gateway_sends(self, equipment, message):
        if not self.drops(equipment, message):
            super()._gateway_sends(equipment, message)
