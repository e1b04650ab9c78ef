"""One seeded shift with random orders, requests and faults, the controller's and the broker's too."""

import traceback
from collections import Counter
from dataclasses import asdict, dataclass

from adapters.simulator.event_queue import EventQueue
from adapters.simulator.faults import ALL_FAULT_KINDS, random_faults
from adapters.trial.host import PlanningCost
from adapters.trial.shift import START_MS, VirtualShift
from controller.scheduling.settings import Budget
from tests.simulation.audit import Audit
from tests.simulation.bus import UnreliableBus
from tests.simulation.people import MOST_OPEN_JOBS, People
from tests.simulation.scenario import HOST_KINDS, HOUR_MS
from tests.simulation.trace import SilentTrace, Trace

_STRIDE_MS = 10_000
_LONGEST_DOWN_MS = 120_000


@dataclass
class Result:
    title: str
    problems: list[str]
    figures: Counter
    soak_causes: Counter
    stop_causes: Counter


def run_shift(scenario, write=None, each_hour=lambda hours: None):
    """`write` gets each line of the trace. The shift ends at its first problem."""
    shift = Shift(scenario, write)
    try:
        shift.run(each_hour)
    except Exception:
        shift.audit.problem(f"crash: {traceback.format_exc()}")
    finally:
        shift.host.archive.close()
    judge = shift.plant.judge
    figures = (
        shift.audit.figures + judge.counts + Counter(asdict(judge.tally), plannings=shift.host.plannings)
    )
    return Result(str(scenario), shift.audit.problems, figures, shift.causes.soaks, shift.causes.stops)


class Shift(VirtualShift):
    def __init__(self, scenario, write=None):
        self.scenario, agenda = scenario, EventQueue(START_MS)
        self.trace = trace = Trace(agenda, write) if write else SilentTrace()
        super().__init__(
            scenario.line, scenario.policy, scenario.plant, UnreliableBus(agenda, scenario, trace)
        )
        self.heartbeat_ms = scenario.heartbeat_ms
        self.host.study_budget = Budget(work=scenario.work)
        self.audit = Audit(agenda, scenario, self.plant.judge, trace)
        self.people = People(agenda, scenario, self.audit, self.client)
        self._random, self._planning_random = scenario.random("hosts"), scenario.random("host")

    def run(self, each_hour):
        scenario = self.scenario
        self._begin()
        end_ms = START_MS + scenario.length_ms
        for hours, time_ms in enumerate(range(START_MS + HOUR_MS, end_ms + 1, HOUR_MS), 1):
            self._run_until(time_ms)
            each_hour(hours)
        self._run_until(end_ms)
        self.trace.note("shift", "no more orders or faults")
        self.injector.stop()
        self.people.working, self.bus.faults = False, ()
        # Time for the last faults to pass, and then for every open job to run alone.
        self._run_until(end_ms + 2 * HOUR_MS + (MOST_OPEN_JOBS + 5) * scenario.load_ms, self._is_done)
        if not self.audit.problems:
            self.audit.close()

    def _begin(self):
        scenario = self.scenario
        self.plant.judge.disturbed |= bool(self.bus.faults)
        self._switch_on()
        self.people.start()
        kinds = scenario.chosen(ALL_FAULT_KINDS)
        self.injector.schedule(
            random_faults(scenario.random("faults"), scenario.per_hour(ALL_FAULT_KINDS), kinds)
        )
        self._plan_host_fault()

    def _run_until(self, end_ms, done=lambda: False):
        while self.agenda.now_ms < end_ms and not self.audit.problems and not done():
            self.agenda.run_until(min(end_ms, self.agenda.now_ms + _STRIDE_MS))

    def _is_done(self):
        busy = self.audit.open_jobs or self.client.unanswered or self.people.to_undo
        return not busy and not self.plant.hall.floor.load_count

    def _note(self, subject, text):
        self.trace.note(subject, text)

    def _gateway_records(self, received):
        self.trace.message(received)

    def _controller_records(self, message):
        self.trace.message(message)
        self.audit.record(message)
        self.client.watch(message)

    def _stay_ended(self, stay):
        super()._stay_ended(stay)
        self.audit.stay_ended(stay)

    def _cost_of(self, task):
        duration_ms = self._planning_random.randint(1, max(1, task.time_limit_ms))
        self.trace.planning(task, duration_ms)
        return PlanningCost(duration_ms, self.scenario.work)

    def _plan_host_fault(self):
        if per_hour := self.scenario.per_hour(HOST_KINDS):
            self.agenda.after(round(self._random.expovariate(per_hour) * HOUR_MS), self._strike_host)

    def _strike_host(self):
        if not self.people.working:
            return
        self._plan_host_fault()
        self.plant.judge.disturbed = True
        if self._random.choice(self.scenario.chosen(HOST_KINDS)) == "outage":
            self._stop_broker()
        elif self._random.random() < 0.5:
            self._crash_controller()
        else:
            self.host.crash_before_publishing(self._crash_controller)

    def _down_ms(self):
        return round(500 * (_LONGEST_DOWN_MS / 500) ** self._random.random())

    def _crash_controller(self):
        if self.host.supervisor:
            down_ms = self._down_ms()
            self.trace.note("FAULT", f"the controller is killed for {down_ms} ms")
            self.audit.disturb("restart", down_ms)
            self.audit.figures["restarts"] += 1
            self.host.crash()
            self.plant.see_controller(False, self.host.epoch)
            self.agenda.after(down_ms, self._start_controller)

    def _stop_broker(self):
        if self.bus.up:
            down_ms = self._down_ms()
            self.trace.note("FAULT", f"the broker is down for {down_ms} ms")
            self.audit.disturb("outage", down_ms)
            self.audit.figures["outages"] += 1
            self.bus.go_down()
            self.plant.link_changed(False)
            self.host.link_changed(False)
            if self._random.random() < 0.5:
                self._retained, self._session = {}, []
            self.agenda.after(down_ms, self._start_broker)

    def _start_broker(self):
        """The gateways may be back before the controller, and then it misses what they had saved up."""
        self.trace.note("host", "the broker is back")
        gateways_first = self._random.random() < 0.3
        if gateways_first:
            self.plant.link_changed(True)
        self.bus.up = True
        if self.host.supervisor:
            self._connect_controller()
        if not gateways_first:
            self.plant.link_changed(True)
