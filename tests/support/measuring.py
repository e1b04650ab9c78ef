"""What the benchmarks of the running service share. Process figures come from Linux's /proc."""

import math
import os
import queue
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from adapters.kernel_cache import fill_cache
from tests.support.brokers import new_broker
from tests.support.listener import Listener
from tests.support.programs import Programs


@contextmanager
def bench():
    """A broker, and the means to start commands."""
    fill_cache()
    with tempfile.TemporaryDirectory() as folder, new_broker() as broker, Programs(folder) as programs:
        yield programs, broker


def percentile(values, share):
    return sorted(values)[math.ceil(share * len(values)) - 1]


def spread(values_ms):
    median, p99, most = (percentile(values_ms, share) for share in (0.5, 0.99, 1))
    return f"p99 {p99:.1f} ms (median {median:.1f}, most {most:.1f}, n = {len(values_ms):,})"


def print_header(broker):
    print(
        f"Broker: {broker.description}\n\n| Case | Measured | Target | Result |\n|---|---|---|---|",
        flush=True,
    )


def print_row(case, measured, target="", met=None):
    print(
        f"| {case} | {measured} | {target} | {'' if met is None else 'met' if met else 'missed'} |",
        flush=True,
    )


def peak_memory_mb(program):
    status = Path(f"/proc/{program.process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def processor_s(program):
    fields = Path(f"/proc/{program.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


class Asker(Listener):
    """An MES that sends one order at a time, and sleeps until its reply."""

    def __init__(self, access, line_id):
        self._replies = queue.SimpleQueue()
        super().__init__(access, line_id, ("replies",))

    def _hear(self, message):
        super()._hear(message)
        self._replies.put(self.heard[-1])

    def round_trip_ms(self, order):
        sent_s = time.time()
        self.publish("orders", order)
        while (reply := self._replies.get(timeout=600)).body["order_id"] != order["order_id"]:
            pass
        assert reply.body["promised_end_ms"], reply.body
        return (reply.wall_s - sent_s) * 1000
