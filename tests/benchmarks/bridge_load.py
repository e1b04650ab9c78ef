"""The bridge's delays, processor time and memory at 60 stations and 6 hoists, in real time.

No controller runs. Each hoist shifts nine soaking loads along its ten tanks without a pause, and every move
is due the moment it is sent, where a controller would give it two seconds. Each figure includes the broker
and the simulated PLC. Moves take a random time, so the bridge cannot foresee their ends.
"""

import argparse
import queue
import time
from itertools import count

from tests.support.bridged_line import PROTOCOLS, plc_url, start_bridge, start_plc
from tests.support.listener import Listener
from tests.support.measuring import (
    bench,
    peak_memory_mb,
    percentile,
    print_header,
    print_row,
    processor_s,
    spread,
)

HOISTS, TANKS = 6, 10
HOP_MS, TRANSFER_MS = 100, 500
SETPOINTS = {"setpoint_temperature_c": 55, "setpoint_current_a": 400}


def position_m(hoist, tank):
    return round(2 * hoist + tank / 10, 1)


def line_toml():
    text = 'id = "wide"\nrails = [{ id = "r", speed_m_s = 4, clearance_m = 1 }]\n'
    for hoist in range(HOISTS):
        low_m, high_m = position_m(hoist, 0), position_m(hoist, TANKS - 1)
        text += f'[[hoists]]\nid = "H{hoist}"\nrail = "r"\nhome_m = {low_m}\nreach_m = [{low_m}, {high_m}]\n'
        text += "lift_s = 0.2\nlower_s = 0.2\n"
        for tank in range(TANKS):
            text += f'[[stations]]\nid = "T{hoist}{tank}"\nprocess = "p{hoist}"\n'
            text += f"position_m = {position_m(hoist, tank)}\n"
        step = f'{{ process = "p{hoist}", setpoints = {{ temperature_c = 55, current_a = 400 }} }}'
        text += f'[[recipes]]\nid = "r{hoist}"\nsteps = [{step}]\n'
    return text


class Driver(Listener):
    def __init__(self, access):
        self.reports, self.sent_s, self._numbers = queue.SimpleQueue(), {}, count()
        super().__init__(access, "wide", ("+/+/reports",))

    def _hear(self, message):
        super()._hear(message)
        self.reports.put(self.heard[-1])

    def send(self, group, equipment, duration_ms, after_ms=0, **fields):
        command_id = f"c{next(self._numbers)}"
        self.sent_s[command_id] = time.time()
        start_ms = round(self.sent_s[command_id] * 1000) + after_ms
        times = {"start_ms": start_ms, "end_ms": start_ms + duration_ms, "expires_ms": start_ms + 6500}
        body = {"command_id": command_id, "equipment": equipment, "epoch": 1, **times, **fields}
        self.publish(f"{group}/{equipment}/commands", body)

    def treat(self, station, job_id, **fields):
        self.send(
            "tanks", station, 5000, kind="treat", job_id=job_id, step=0, min_ms=0, **SETPOINTS, **fields
        )

    def moves(self, hoist):
        """Sends one move each time that it is asked. The empty tank wanders up the row and down again."""
        jobs, at, free = [None, *(f"J{hoist}{tank}" for tank in range(1, TANKS))], 0, 0
        for tank in range(1, TANKS):
            self.treat(f"T{hoist}{tank}", jobs[tank], loads=True)
        yield
        while True:
            for source in (*range(1, TANKS), *range(TANKS - 2, -1, -1)):
                ends = {"from_m": position_m(hoist, at), "to_m": position_m(hoist, source)}
                if at != source:
                    yield self.send("hoists", f"H{hoist}", HOP_MS, kind="travel", **ends)
                self.treat(f"T{hoist}{free}", jobs[source], after_ms=2000)
                ends = {"from_m": position_m(hoist, source), "to_m": position_m(hoist, free)}
                ends |= {"from": f"T{hoist}{source}", "to": f"T{hoist}{free}", "job_id": jobs[source]}
                yield self.send("hoists", f"H{hoist}", TRANSFER_MS, kind="transfer", **ends)
                jobs[free], at, free = jobs[source], free, source


def run(programs, broker, protocol, seconds):
    (line := programs.folder / "wide.toml").write_text(line_toml())
    url = plc_url(protocol)
    start_plc(programs, line, broker, url, "--jitter", 0.3)
    bridge = start_bridge(programs, line, broker, url).wait_for_output("plc_online")
    delays_ms = {"accepted": [], "started": [], "completed": []}
    with Driver(broker.access) as driver:
        hoists = {f"hoists/H{hoist}/reports": driver.moves(hoist) for hoist in range(HOISTS)}
        for pause_s in (2, 0):
            for moves in hoists.values():
                next(moves)
            time.sleep(pause_s)
        began_s, used_s = time.monotonic(), processor_s(bridge)
        while time.monotonic() - began_s < seconds:
            heard = driver.reports.get(timeout=30)
            report = heard.body
            assert report["state"] != "failed", report
            if heard.topic in hoists:
                ended = report["state"] == "completed"
                since_s = report["time_ms"] / 1000 if ended else driver.sent_s[report["command_id"]]
                delays_ms[report["state"]].append((heard.wall_s - since_s) * 1000)
                if ended:
                    next(hoists[heard.topic])
        share = (processor_s(bridge) - used_s) / (time.monotonic() - began_s)
    for state, case in (
        ("accepted", "from a command to its `accepted`"),
        ("started", "from a command to the PLC, and back as `started`"),
        ("completed", "from a move's end to its `completed`"),
    ):
        met = percentile(delays_ms[state], 0.99) < 100
        print_row(f"Bridge over {protocol}: {case}", spread(delays_ms[state]), "p99 under 100 ms", met)
    memory_mb, rate = peak_memory_mb(bridge), len(delays_ms["completed"]) / seconds
    print_row(
        f"Bridge over {protocol}: 60 stations, 6 hoists, {rate:.0f} moves a second",
        f"{share:.0%} of a core, {memory_mb:.0f} MB",
        "under 25% and 150 MB",
        share < 0.25 and memory_mb < 150,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=90)
    parser.add_argument("--protocols", nargs="+", choices=PROTOCOLS, default=PROTOCOLS)
    options = parser.parse_args()
    for protocol in options.protocols:
        with bench() as (programs, broker):
            if protocol == options.protocols[0]:
                print_header(broker)
            run(programs, broker, protocol, options.seconds)


if __name__ == "__main__":
    main()
