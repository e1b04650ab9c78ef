"""A two-hoist line with round numbers, and a simulated plant on it that a test commands directly."""

import tomllib
from itertools import count

from adapters.simulator.event_queue import EventQueue
from adapters.simulator.faults import Fault
from adapters.simulator.injector import Injector
from adapters.simulator.plant import Plant, PlantSettings
from controller.model.input.line_checks import review_line
from controller.model.messages.equipment import Cancel, Report, Status, Transfer, Travel, Treat

SMALL_LINE_TOML = """
id = "small"
rails = [{ id = "r", speed_m_s = 1, loaded_speed_m_s = 0.5, clearance_m = 1 }]
hoists = [
  { id = "H1", rail = "r", home_m = 0, reach_m = [0, 9], lift_s = 2, lower_s = 3 },
  { id = "H2", rail = "r", home_m = 10, reach_m = [1, 10], lift_s = 2, lower_s = 3 },
]
stations = [
  { id = "DOCK", process = "dock", position_m = 0, buffer = true },
  { id = "A", process = "etch", position_m = 2 },
  { id = "B", process = "etch", position_m = 4 },
  { id = "C", process = "rinse", position_m = 10 },
]
[[recipes]]
id = "plain"
steps = [
  { process = "dock" },
  { process = "etch", min_s = 60, max_s = 600 },
  { process = "rinse", min_s = 30 },
  { process = "etch", min_s = 20, max_s = 600 },
  { process = "dock" },
]
"""
SMALL_LINE = review_line(tomllib.loads(SMALL_LINE_TOML)).line


class SmallPlant:
    """Times are in seconds. Each method that sends a command returns it."""

    def __init__(self, line=SMALL_LINE, **settings):
        self.agenda = EventQueue()
        self.sent, self.requests = [], []
        self.plant = Plant(line, self.agenda, lambda *item: self.sent.append(item), PlantSettings(**settings))
        self.judge = self.plant.judge
        self.injector = Injector(self.plant, 0, self.requests.append, lambda text: None)
        self._numbers = count(1)

    def run(self, until_s=10_000):
        self.agenda.run_until(round(until_s * 1000))
        return self

    def send(self, command):
        self.plant.receive(command.equipment, command)
        return command

    def strike(self, kind, equipment=None, for_s=60, **fields):
        self.injector.strike(Fault(kind, 0, equipment, for_s * 1000, **fields))

    def treat(self, station, job_id, start_s=0, end_s=0, **fields):
        fields = {"job_id": job_id, "step": 0, "min_ms": 0, **fields}
        return self._command(Treat, station, start_s, end_s, fields)

    def put_in(self, station, job_id, start_s=0, **fields):
        return self.treat(station, job_id, start_s, start_s, loads=True, **fields)

    def transfer(self, hoist, job_id, source, target, start_s, end_s, **fields):
        stations = self.plant.line.station
        for key, name in (("from_m", source), ("to_m", target)):
            if name in stations and stations[name].position_mm:
                fields.setdefault(key, stations[name].position_mm["r"] / 1000)
        fields |= {"job_id": job_id, "source": source, "target": target}
        return self._command(Transfer, hoist, start_s, end_s, fields)

    def travel(self, hoist, from_m, to_m, start_s, end_s, **fields):
        return self._command(Travel, hoist, start_s, end_s, {"from_m": from_m, "to_m": to_m, **fields})

    def cancel(self, command, **fields):
        return self._command(Cancel, command.equipment, 0, 0, {"cancels": command.command_id, **fields})

    def reports(self, command):
        return [m for _, m in self.sent if isinstance(m, Report) and m.command_id == command.command_id]

    def story(self, command):
        """Each report as (state or reason, time in seconds)."""
        return [(report.reason or report.state, report.time_ms / 1000) for report in self.reports(command)]

    def statuses(self, equipment):
        return [message for name, message in self.sent if name == equipment and isinstance(message, Status)]

    def status_now(self, equipment):
        self.plant.gateways[equipment].send_status()
        return self.statuses(equipment)[-1]

    def _command(self, model, equipment, start_s, end_s, fields):
        start_ms = round(start_s * 1000)
        times = {"start_ms": start_ms, "end_ms": round(end_s * 1000), "expires_ms": start_ms + 20_000}
        common = {"command_id": f"c{next(self._numbers)}", "equipment": equipment, "epoch": 1}
        return self.send(model(**{**common, **times, **fields}))
