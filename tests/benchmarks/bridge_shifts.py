"""Seeded shifts in virtual time: the real controller, the bridge and the simulated PLC, with no sockets.

The first shift is undisturbed. The others have late people, the simulator's random faults, and bridge kills
between any two tags that it writes.
"""

import argparse
import json
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from random import Random

from adapters.bridge.plc_link import PlcUnreachable
from adapters.files.lines import read_line
from adapters.files.sources import locate
from adapters.mqtt.topics import encode
from adapters.plc.simulated.live import PlcInjector
from adapters.simulator.event_queue import Timer
from adapters.simulator.faults import FAULT_KINDS, random_faults
from adapters.trial.run import TrialOptions, TrialShift
from adapters.trial.shift import START_MS
from controller.model.input.order_spec import OrderSpec
from controller.model.messages.equipment import Command, Report
from controller.model.messages.plant import ControllerMessage, JobMessage
from tests.support.bridge_rig import BridgeRig, Killed
from tests.support.measuring import print_row

POLL_MS, SOON_MS = 900, 40  # To save time, it polls quickly only when there is a reason to.
FAULTS_AN_HOUR = 6
KILLS_PER_WRITTEN_TAG = 0.002
HARMLESS = ("overstay", "interlock_stop")  # After a fault.


class BridgedShift(TrialShift):
    def __init__(self, line, order, loads, folder, seed):
        super().__init__(line, order, TrialOptions(loads=loads, start_ms=START_MS + 1000))
        people = {"late_ms": 60_000, "buttons": seed % 3 > 0} if seed else {}
        self.rig = rig = BridgeRig(folder, line, start_s=START_MS / 1000, seed=seed, **people)
        self.kills, self.failures, self.jobs, self.begun = 0, Counter(), {}, set()
        self._seed, self._random, self._cuts, self._next_poll = seed, Random(seed), 0, Timer()
        rig.on_step, rig.plant.on_request = self._step, self.client.tell
        if seed:
            injector = PlcInjector(
                rig.plc, self, seed, self.client.tell, lambda text: self._note("FAULT", text)
            )
            faults = random_faults(self._random, FAULTS_AN_HOUR, FAULT_KINDS)
            injector.schedule(replace(fault, at_ms=fault.at_ms + 10_000) for fault in faults)

    def cut(self, begins):
        self._cuts += 1 if begins else -1

    stall = cut

    def _step(self, what):
        if self._cuts and what != "publish":
            self.rig.plc.scan()
            raise PlcUnreachable("cut")
        if self._seed and "_cmd." in what and self._random.random() < KILLS_PER_WRITTEN_TAG:
            self.kills += 1
            raise Killed

    def _switch_on(self):
        self.host.start()
        self.host.link_changed(True)
        self.rig.gateways.see_controller(ControllerMessage(state="online", epoch=1, instance="", time_ms=0))
        self._poll()

    def _poll(self):
        rig, now_ms = self.rig, self.agenda.now_ms
        rig.now_s = now_ms / 1000
        rig.poll()
        busy = rig.sent or any(gateway.mailbox.untaken for gateway in rig.gateways.all.values())
        expected_ms = [
            time_ms + SOON_MS for time_ms in rig.gateways.expected_ms() if time_ms + SOON_MS > now_ms
        ]
        self._poll_at(min([now_ms + (SOON_MS if busy and not self._cuts else POLL_MS), *expected_ms]))

    def _poll_at(self, time_ms):
        for equipment, message in self.rig.sent:
            self._gateway_sends(equipment, message)
            if isinstance(message, Report) and message.state == "failed":
                self.failures[message.reason] += 1
            if isinstance(message, Report) and message.started_ms and equipment in self.plant.hoists:
                self.begun.add(message.command_id)
        self.rig.sent.clear()
        self._next_poll.cancel()
        self._next_poll = self.agenda.at(time_ms, self._poll)

    def _controller_sends(self, message):
        if isinstance(message, Command):
            self.bus.send(self._reach_bridge, message)
            return
        if isinstance(message, JobMessage):
            self.jobs[message.job_id] = message
            self.rig.plc.overheard.put(message.job_id)
        super()._controller_sends(message)

    def _reach_bridge(self, command):
        self.rig.now_s = self.agenda.now_ms / 1000
        self.rig.gateways.take_command(command.equipment, encode(command))
        self._poll_at(self.agenda.now_ms + 1)


def run(line, order, loads, seed):
    with tempfile.TemporaryDirectory() as folder:
        shift = BridgedShift(line, order, loads, Path(folder), seed)
        shift.run()
    judge, unreported = shift.rig.judge, shift.rig.plc.plane.moves_begun - len(shift.begun)
    judge.close(expect_empty=True)
    states = Counter(job.state for job in shift.jobs.values())
    deviations = Counter(deviation.kind for job in shift.jobs.values() for deviation in job.deviations)
    harm = [str(found) for found in judge.violations if not (seed and found.kind in HARMLESS)]
    clean = seed or not (deviations or shift.failures)
    print_row(
        f"{line.id}, seed {seed}: {judge.tally.faults} faults, {shift.kills} kills",
        f"{dict(states)} in {shift.elapsed_ms / 1000:,.0f} s; deviations {dict(deviations) or 0}, "
        f"failed commands {dict(shift.failures) or 0}, moves beyond those reported {unreported}; "
        f"{'; '.join(harm[:3]) or 'no harm'}",
        "no move twice, no load lost" if seed else "no deviation, no failed command",
        bool(clean and not (harm or unreported or shift.stood_still)),
    )
    return shift


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--line", default="zinc-rack")
    parser.add_argument("--order", default="zinc-rack-mix24")
    parser.add_argument("--loads", type=int)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(4))
    options = parser.parse_args()
    order = OrderSpec.model_validate(json.loads(locate(options.order, "orders").read_text()))
    print("| Case | Measured | Target | Result |\n|---|---|---|---|")
    for seed in options.seeds:
        run(read_line(options.line), order, options.loads, seed)


if __name__ == "__main__":
    main()
