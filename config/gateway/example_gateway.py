"""An example gateway, written from docs/gateway.md with nothing but paho-mqtt.

It works like a PLC program: one scan after another, and no waiting inside a scan. Its machinery is a stand-in
that takes as long as each command allows, with people and signals that come as soon as they may. The lines
marked MACHINE are where sensors and drives belong.
"""

import argparse
import json
import math
import queue
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

SCAN_S = 0.005
HEARTBEAT_S = 5
INTERLOCK_WAIT_MS = 10_000
REMEMBERED_OUTCOMES = 256
OPEN_STATES = ("accepted", "started", "done")

Json = dict[str, Any]


class Plc:
    """What all gateways of the line share: the clock, and retentive memory with the load tracking."""

    def __init__(self, memory_path: Path) -> None:
        self.time_scale, self.time_origin_ms = 1.0, 0
        self._path = memory_path
        self._saved = memory_path.read_text() if memory_path.exists() else "{}"
        self.memory: Json = json.loads(self._saved)
        self.buffers: list[str] = []
        self.manual: list[str] = []

    def now_ms(self) -> int:
        return self.time_origin_ms + int((time.time() * 1000 - self.time_origin_ms) * self.time_scale)

    def loads(self, place: str) -> dict[str, int]:
        """MACHINE: the jobs in a station or on a hook, each with the time at which it got there."""
        loads: dict[str, int] = self.memory.setdefault("loads", {}).setdefault(place, {})
        return loads

    def has_room(self, station: str) -> bool:
        return station in self.buffers or not self.loads(station)

    def save(self) -> None:
        if (text := json.dumps(self.memory)) != self._saved:
            fresh = self._path.with_suffix(".new")
            fresh.write_text(text)
            fresh.replace(self._path)
            self._saved = text


class Gateway:
    def __init__(self, plc: Plc, prefix: str, group: str, name: str) -> None:
        self.plc, self.name = plc, name
        self.memory: Json = plc.memory.setdefault(f"{group}/{name}", {"epoch": 0, "reports": {}})
        self.commands: dict[str, Json] = {}  # Accepted, and not yet ended.
        self.outbox: list[Json] = []
        self._topic, self._controller_topic = f"{prefix}/{group}/{name}", f"{prefix}/controller"
        self._inbox: queue.SimpleQueue[MQTTMessage] = queue.SimpleQueue()
        self._online_epoch = None
        self.status_due_s = 0.0
        self._client = Client(CallbackAPIVersion.VERSION2)

    def boot(self, host: str, port: int) -> None:
        for command_id, report in list(self.memory["reports"].items()):
            if report["state"] in OPEN_STATES:
                self.fail(command_id, "reboot")
        will = {"state": "offline", "time_ms": self.plc.now_ms()}
        self._client.will_set(f"{self._topic}/status", json.dumps(will), qos=1, retain=True)
        self._client.on_socket_open = _send_at_once
        self._client.on_connect = self._connected
        self._client.on_message = lambda client, data, message: self._inbox.put(message)
        self._client.reconnect_delay_set(1, 2)
        self._client.connect_async(host, port, keepalive=10)
        self._client.loop_start()

    def _connected(self, client: Client, *_: Any) -> None:
        client.subscribe([(self._controller_topic, 1), (f"{self._topic}/commands", 1)])
        self.status_due_s = 0

    def scan(self) -> None:
        while not self._inbox.empty():
            message = self._inbox.get()
            with suppress(ValueError, KeyError, TypeError):  # What cannot be read is ignored.
                if message.topic == self._controller_topic:
                    self._see_controller(json.loads(message.payload))
                elif not message.retain:
                    self._take(json.loads(message.payload))
        self.work()

    def publish(self) -> None:
        """Reports first. While the link is down paho keeps them, and sends them when it is back."""
        for report in self.outbox:
            self._client.publish(f"{self._topic}/reports", json.dumps(report), qos=1)
        self.outbox = []
        if self._client.is_connected() and time.monotonic() >= self.status_due_s:
            self.status_due_s = time.monotonic() + HEARTBEAT_S
            # MACHINE: report `fault` or `manual` here, and at once when the state changes.
            status = {"state": "ready", "time_ms": self.plc.now_ms(), **self.readings()}
            status["simulated"] = True  # MACHINE: drop this line.
            self._client.publish(f"{self._topic}/status", json.dumps(status), qos=1, retain=True)

    def _see_controller(self, controller: Json) -> None:
        epoch = controller["epoch"] if controller["state"] == "online" else None
        if epoch is not None and epoch != self._online_epoch:
            self.plc.time_scale, self.plc.time_origin_ms = (
                controller["time_scale"],
                controller["time_origin_ms"],
            )
            self.status_due_s = 0
        self._online_epoch = epoch

    def _take(self, command: Json) -> None:
        superseded = command["epoch"] < self.memory["epoch"]
        self.memory["epoch"] = max(self.memory["epoch"], command["epoch"])
        is_cancel = command["kind"] == "cancel"
        command_id = command["cancels" if is_cancel else "command_id"]
        latest = self.memory["reports"].get(command_id)
        if is_cancel and superseded:
            return
        if is_cancel and (latest is None or latest["state"] == "accepted"):
            self.report(command_id, "cancelled")
        elif latest:
            self.outbox.append(latest)
        elif superseded:
            self.report(command_id, "failed", reason="superseded")
        elif command["kind"] == "treat" and self.has_expired(command):
            self.fail(command_id, "expired")
        else:
            self.commands[command_id] = command
            self.report(command_id, "accepted")

    def has_expired(self, command: Json) -> bool:
        return self.name not in self.plc.manual and self.plc.now_ms() > command["expires_ms"]

    def started_ms(self, command_id: str) -> int | None:
        started_ms: int | None = self.memory["reports"].get(command_id, {}).get("started_ms")
        return started_ms

    def report(self, command_id: str, state: str, time_ms: int | None = None, **details: Any) -> None:
        time_ms = time_ms or self.plc.now_ms()
        started_ms = time_ms if state == "started" else self.started_ms(command_id)
        report = {"command_id": command_id, "state": state, "time_ms": time_ms, "started_ms": started_ms}
        reports = self.memory["reports"]
        reports.pop(command_id, None)
        reports[command_id] = report | details
        self.outbox.append(reports[command_id])
        if state not in OPEN_STATES:
            self.commands.pop(command_id, None)
        for old_id in [key for key in reports if reports[key]["state"] not in OPEN_STATES][
            :-REMEMBERED_OUTCOMES
        ]:
            del reports[old_id]

    def fail(self, command_id: str, reason: str) -> None:
        self.report(command_id, "failed", reason=reason)

    def readings(self) -> Json:
        raise NotImplementedError

    def work(self) -> None:
        raise NotImplementedError


class Hoist(Gateway):
    def __init__(self, plc: Plc, prefix: str, name: str, home_m: float | None) -> None:
        super().__init__(plc, prefix, "hoists", name)
        self.memory.setdefault("position_m", home_m)

    def readings(self) -> Json:
        # MACHINE: a real hoist gives its measured position, also while it moves.
        return {"position_m": self.memory["position_m"], "load": next(iter(self.plc.loads(self.name)), None)}

    def fail(self, command_id: str, reason: str) -> None:
        self.report(command_id, "failed", reason=reason, **self.readings())
        for queued_id in list(self.commands):
            self.report(queued_id, "failed", reason="flushed", **self.readings())

    def work(self) -> None:
        for command_id, command in list(self.commands.items()):
            if started_ms := self.started_ms(command_id):
                self._finish(command, started_ms + command["end_ms"] - command["start_ms"])
        if self.commands and not any(map(self.started_ms, self.commands)):
            self._start(
                min(self.commands.values(), key=lambda queued: (queued["start_ms"], queued["end_ms"]))
            )

    def _start(self, command: Json) -> None:
        now_ms, hook = self.plc.now_ms(), self.plc.loads(self.name)
        source = self.plc.loads(command["from"]) if command["kind"] == "transfer" else None
        has_load = source is None or (command["job_id"] in source and (source is hook or not hook))
        # If the load came later than planned, the controller's `min_soak_until_ms` is too early.
        soaked_ms = (source or {}).get(command.get("job_id", ""), 0) + command.get("min_soak_ms", 0)
        if self.has_expired(command):
            self.fail(command["command_id"], "expired" if has_load else "no_load")
        elif now_ms < max(command["start_ms"], command.get("min_soak_until_ms", 0), soaked_ms):
            return
        elif "from_m" in command and round(abs(command["from_m"] - self.memory["position_m"]), 3) > 0.01:
            self.fail(command["command_id"], "position")
        elif has_load:
            # MACHINE: start the move. Run no sooner than `lift_ms` and `drip_ms` from now.
            if source is not None:
                hook[command["job_id"]] = source.pop(command["job_id"])
            self.report(command["command_id"], "started")

    def _finish(self, command: Json, arrives_ms: int) -> None:
        now_ms = self.plc.now_ms()
        if now_ms < arrives_ms:  # MACHINE: the move is still going on.
            return
        self.memory["position_m"] = command.get("to_m")
        if command["kind"] == "travel":
            self.report(command["command_id"], "completed")
        elif self.plc.has_room(command["to"]):
            self.plc.loads(self.name).clear()
            self.plc.loads(command["to"])[command["job_id"]] = now_ms
            self.report(command["command_id"], "completed", now_ms)
        elif now_ms > arrives_ms + INTERLOCK_WAIT_MS:
            self.fail(command["command_id"], "interlock")


class Tank(Gateway):
    def readings(self) -> Json:
        if self.name in self.plc.buffers:
            return {}
        running = [command for key, command in self.commands.items() if self.started_ms(key)]
        treat = running[-1] if running else {}
        # MACHINE: what the sensors read. The stand-in reads its own setpoints.
        measured = {key.removeprefix("setpoint_"): treat[key] for key in treat if key.startswith("setpoint_")}
        return {
            "occupied": bool(self.plc.loads(self.name)),
            "load": treat.get("job_id"),
            "measured": measured,
        }

    def work(self) -> None:
        for treat in sorted(
            self.commands.values(), key=lambda command: (command["step"], command["start_ms"])
        ):
            if started_ms := self.started_ms(treat["command_id"]):
                self._go_on(treat, started_ms)
            else:
                self._await_load(treat)

    def _await_load(self, treat: Json) -> None:
        now_ms, loads, has_room = self.plc.now_ms(), self.plc.loads(self.name), self.plc.has_room(self.name)
        # After a `loaded` request, a plain treat names the rack that a person has put in.
        is_named = self.name in self.plc.manual and treat["step"] == 0
        if (treat["loads"] or is_named) and treat["job_id"] not in loads:
            if self.has_expired(treat):
                self.fail(treat["command_id"], "expired" if has_room else "occupied")
            elif now_ms >= treat["start_ms"] and has_room:
                loads[treat["job_id"]] = (
                    now_ms  # MACHINE: put the load in, or call a person and await their word.
                )
        steps = [other["step"] for other in self.commands.values() if other["job_id"] == treat["job_id"]]
        if treat["job_id"] in loads and treat["step"] == min(steps, default=None):
            # MACHINE: apply each `setpoint_<name>`.
            self.report(treat["command_id"], "started", loads[treat["job_id"]])
            self.status_due_s = 0  # So that even a short soak has its measured values.

    def _go_on(self, treat: Json, arrived_ms: int) -> None:
        now_ms, loads, command_id = self.plc.now_ms(), self.plc.loads(self.name), treat["command_id"]
        visit = (treat["job_id"], treat["step"])
        latest = [other for other in self.commands.values() if (other["job_id"], other["step"]) == visit][-1]
        soaked_ms, overdue_ms = arrived_ms + latest["min_ms"], arrived_ms + latest.get("max_ms", math.inf)
        awaits_signal = treat.get("until_done") and self.memory["reports"][command_id]["state"] != "done"
        if (
            awaits_signal and now_ms >= soaked_ms
        ):  # MACHINE: the amp-hours are reached, or a button is pressed.
            self.report(command_id, "done")
        if treat.get("until_done") or self.name in self.plc.manual:
            due_ms = overdue_ms if awaits_signal else soaked_ms
        else:
            due_ms = min(max(latest["end_ms"], soaked_ms), overdue_ms)
        if treat["unloads"] and now_ms >= due_ms:
            loads.pop(
                treat["job_id"], None
            )  # MACHINE: take the load off, or call a person and await their word.
        if treat["job_id"] not in loads:
            self.report(command_id, "completed")


def _send_at_once(_client: Client, _data: Any, link: Any) -> None:
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _hoist(text: str) -> tuple[str, float | None]:
    name, _, home_m = text.partition("=")
    return name, float(home_m) if home_m else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("line_id")
    parser.add_argument("--hoists", nargs="+", type=_hoist, default=[], metavar="ID=HOME_M")
    parser.add_argument("--tanks", nargs="+", default=[], metavar="ID")
    parser.add_argument("--buffers", nargs="+", default=[], metavar="ID")
    parser.add_argument("--manual", nargs="+", default=[], metavar="ID", help="stations that people serve")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=1883)
    parser.add_argument("--memory", type=Path, default=Path("gateway-memory.json"))
    options = parser.parse_args()
    plc, prefix = Plc(options.memory), f"hoistline/v1/{options.line_id}"
    plc.buffers, plc.manual = options.buffers, options.manual
    gateways: list[Gateway] = [Tank(plc, prefix, "tanks", name) for name in options.tanks + options.buffers]
    gateways += [Hoist(plc, prefix, name, home_m) for name, home_m in options.hoists]
    for gateway in gateways:
        gateway.boot(options.host, options.port)
    while True:
        for gateway in gateways:
            gateway.scan()
        if any(gateway.outbox for gateway in gateways):
            plc.save()  # Before anything is said, so that a reboot cannot take it back.
        for gateway in gateways:
            gateway.publish()
        time.sleep(SCAN_S)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main()
