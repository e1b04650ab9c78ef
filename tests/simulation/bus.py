"""The broker in virtual time."""

from functools import partial

LATENCY_MS = 10
LONGEST_DETOUR_MS = 4000


class Bus:
    """Delivers in order after a fixed delay, unless it is told to lose, double or reorder messages."""

    def __init__(self, agenda, scenario, trace):
        self.up = True
        self.faults = scenario.chosen(("lose", "double", "reorder"))
        self._agenda = agenda
        self._share = scenario.message_fault_share
        self._random = scenario.random("bus")
        self._trace = trace
        self._outages = 0

    def send(self, deliver, message):
        if not self.up:
            return
        delays_ms = [LATENCY_MS]
        if self.faults and self._random.random() < self._share * len(self.faults):
            fault = self._random.choice(self.faults)
            detour_ms = LATENCY_MS + self._random.randint(1, LONGEST_DETOUR_MS)
            delays_ms = {"lose": [], "double": [LATENCY_MS, detour_ms], "reorder": [detour_ms]}[fault]
            self._trace.mishap(fault, delays_ms, message)
        for delay_ms in delays_ms:
            self._agenda.after(delay_ms, partial(self._arrive, deliver, message, self._outages))

    def go_down(self):
        """What is on its way is lost."""
        self.up = False
        self._outages += 1

    def _arrive(self, deliver, message, outages):
        if outages == self._outages:
            deliver(message)
