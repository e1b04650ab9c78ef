"""A broker that loses, doubles and reorders messages."""

from adapters.trial.bus import LATENCY_MS, VirtualBus

LONGEST_DETOUR_MS = 4000


class UnreliableBus(VirtualBus):
    def __init__(self, agenda, scenario, trace):
        super().__init__(agenda)
        self.faults = scenario.chosen(("lose", "double", "reorder"))
        self._share = scenario.message_fault_share
        self._random = scenario.random("bus")
        self._trace = trace

    def _delays_ms(self, message):
        if not self.faults or self._random.random() >= self._share * len(self.faults):
            return [LATENCY_MS]
        fault = self._random.choice(self.faults)
        detour_ms = LATENCY_MS + self._random.randint(1, LONGEST_DETOUR_MS)
        delays_ms = {"lose": [], "double": [LATENCY_MS, detour_ms], "reorder": [detour_ms]}[fault]
        self._trace.mishap(fault, delays_ms, message)
        return delays_ms
