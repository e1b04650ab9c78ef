"""Runs `hoistline simulate` as a process beside a test."""

import json


class Simulator:
    """`Simulator(programs, "pcb-copper", broker, "--loads", 3)` returns once every gateway is connected.

    The summary has `loaded`, `unloaded`, `in_line`, `transfers`, `interlock_stops`, `violation_counts` (by
    kind, such as `repeated_move`) and `violations`. Soaks outside their windows count whatever their cause.
    """

    def __init__(self, programs, line, broker, *flags, wait=True, env=None):
        self.program = programs.start("simulate", line, "--broker", broker.url, "--json", *flags, env=env)
        if wait:
            self.program.wait_for_output("gateways are connected")

    def stop(self):
        """End it with SIGTERM, and return its summary."""
        self.program.stop()
        return self.summary()

    def summary(self, timeout_s=None):
        """Wait until it ends by itself, and return its summary."""
        status = self.program.process.wait(timeout_s) if timeout_s else self.program.wait()
        last_line = self.program.output.splitlines()[-1]
        assert last_line.startswith("{"), self.program.output[-4000:]
        summary = json.loads(last_line)
        assert status == (1 if summary["violations"] else 0)
        return summary
