"""A controller, the simulator and an MES on one broker, and the rough handling that they must survive."""

import time
from contextlib import ExitStack
from itertools import count

from adapters.files.lines import read_line
from tests.support.listener import Listener
from tests.support.simulator import Simulator
from tests.support.small_plant import SMALL_LINE_TOML
from tests.support.waiting import wait_until

_OPEN_ORDERS = 5
_RESEND_S = 1.0


def small_line_file(folder, line_id="small"):
    path = folder / f"{line_id}.toml"
    path.write_text(SMALL_LINE_TOML.replace('id = "small"', f'id = "{line_id}"'))
    return path


def one_job_order(name, recipe="plain"):
    return {"order_id": name, "jobs": [{"job_id": name, "recipe": recipe}]}


class RunningLine:
    """Each order has one job, of the same id. `line` is a file or an example's name."""

    def __init__(self, programs, broker, line=None, *, topics=("#",), env=None, **settings):
        self.programs, self.broker = programs, broker
        self.line = line or small_line_file(programs.folder)
        self.model = read_line(self.line)
        self.state_dir = programs.folder / f"state-{self.model.id}"
        self.mes = Listener(broker.access, self.model.id, topics)
        self.orders = {}
        self.controller = self.simulator = None
        self._options = {"env": env, **settings}
        self._numbers = count(1)
        self._stack = ExitStack()

    def __enter__(self):
        self._stack.enter_context(self.mes)
        return self

    def __exit__(self, *_):
        self._stack.close()

    def start(self, *simulator_flags):
        self.start_controller(wait=False)
        self.simulator = Simulator(self.programs, self.line, self.broker, *simulator_flags)
        self.controller.wait_for_output('"event": "online"')
        wait_until(self.all_usable, "every gateway to report")
        return self

    def start_controller(self, wait=True):
        options = {"state_dir": self.state_dir, "wait": wait, **self._options}
        self.controller = self.programs.controller(self.line, self.broker, **options)
        return self.controller

    def all_usable(self):
        return any(all(e["usable"] for e in view["equipment"]) for view in self.mes.bodies("overview")[-1:])

    def alarms(self):
        return {alarm["code"] for view in self.mes.bodies("overview")[-1:] for alarm in view["alarms"]}

    def order(self, recipe="plain"):
        name = f"{self.model.id}-{next(self._numbers)}"
        self.orders[name] = one_job_order(name, recipe)
        self.mes.publish("orders", self.orders[name])
        return name

    def unanswered(self):
        return self.orders.keys() - {reply.get("order_id") for reply in self.mes.bodies("replies")}

    def unfinished(self):
        return self.orders.keys() - {job["job_id"] for job in self.mes.bodies("jobs/+", state="completed")}

    def resend_until_answered(self):
        """What an MES must do, since a broker that dies may take an order or its reply along."""

        def resend():
            for name in (unanswered := self.unanswered()):
                self.mes.publish("orders", self.orders[name])
            time.sleep(_RESEND_S if unanswered else 0)
            return not unanswered

        wait_until(resend, "every reply")

    def kill_controller(self):
        self.controller.kill()
        self.start_controller()

    def restart_broker(self):
        def births():
            return len(self.controller.logged("online"))

        before = births()
        self.broker.restart()
        wait_until(lambda: births() > before, "the controller to reconnect")

    def endure(self, strike, times, random):
        """Strike at random moments, half of them just after an order. Yields each recovery time."""
        for _ in range(times):
            while len(self.unfinished()) < _OPEN_ORDERS - 1:
                self.order()
            time.sleep(random.uniform(0, 2))
            if random.random() < 0.5 and len(self.unfinished()) < 2 * _OPEN_ORDERS:
                self.order()
                time.sleep(random.uniform(0, 0.03))
            began_s = time.monotonic()
            strike()
            yield time.monotonic() - began_s

    def finish(self, timeout_s=180):
        """Wait for every job, and return the simulator's summary."""

        def account():
            last = [self.mes.bodies(f"jobs/{name}")[-1:] for name in sorted(self.unfinished())]
            keys = ("job_id", "state", "location", "waiting_for")
            states = [[job.get(key) for key in keys] for found in last for job in found]
            return f"{states} to complete, under the alarms {self.alarms()}"

        wait_until(lambda: not self.unfinished(), account, timeout_s)
        return self.simulator.stop()

    def faults_in(self, summary):
        """All that must never happen. A soak may run over while the line has no controller."""
        faults = [violation["text"] for violation in summary["violations"] if violation["kind"] != "overstay"]
        faults += [f"{n} {kind}" for kind, n in summary["violation_counts"].items() if kind != "overstay"]
        if not summary["loaded"] == summary["unloaded"] == len(self.orders):
            faults.append(
                f"{len(self.orders)} ordered, {summary['loaded']} loaded, {summary['unloaded']} unloaded"
            )
        replies = {}
        for reply in self.mes.bodies("replies"):
            first = replies.setdefault(reply["order_id"], reply)
            if reply["order_id"] in self.orders and (reply["status"] != "accepted" or reply != first):
                faults.append(f"a rejection or a changed reply: {reply}")
        return faults + [f"no reply to {name}" for name in self.unanswered()]
