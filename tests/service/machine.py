"""A host whose clocks a test sets."""

from dataclasses import dataclass

from adapters.service.clock import HostClocks, SteadyClock

START_MS = 1_800_000_000_000


@dataclass
class Machine:
    wall_s: float = START_MS / 1000
    uptime_s: float = 500.0
    boots: int = 1

    def wait(self, seconds):
        self.wall_s += seconds
        self.uptime_s += seconds

    def reboot(self, down_s):
        self.wall_s += down_s
        self.uptime_s, self.boots = 0.0, self.boots + 1

    def clock(self, saved=None, time_scale=1.0):
        clocks = HostClocks(lambda: self.wall_s, lambda: self.uptime_s, lambda: f"boot-{self.boots}")
        return SteadyClock(time_scale, saved, clocks)
