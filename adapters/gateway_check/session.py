"""Stands in for the controller while the rules run, and gives way as soon as a real one speaks."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Literal

from adapters.gateway_check import still_rules
from adapters.gateway_check.examiner import Examiner, Verdict
from adapters.gateway_check.moving_rules import Moves
from adapters.gateway_check.probe import CheckStopped, Probe, Rule, now_ms, require
from adapters.gateway_check.restart_rules import Restart
from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.connection import Connection, Received
from adapters.mqtt.line_clock import read_controller
from adapters.mqtt.topics import Topics, encode
from adapters.service.rival_watch import DEAD_AFTER_S, HEARTBEAT_S
from controller.model.line import Line, Station
from controller.model.messages.plant import ControllerMessage

_INSTANCE = "check-gateway"
_CONNECT_WITHIN_S = 5.0


@dataclass(frozen=True, slots=True)
class CheckOptions:
    equipment: Sequence[str]
    patience_s: float = 2.0
    move: bool = False
    carry: tuple[Station, Station] | None = None
    restart: bool = False


class GatewayCheck:
    def __init__(
        self,
        line: Line,
        access: BrokerAccess,
        options: CheckOptions,
        tell: Callable[[str], None],
        stopping: Callable[[], bool],
    ) -> None:
        self._line, self._access, self._options = line, access, options
        self._tell, self._stopping = tell, stopping
        self._topics = topics = Topics(line, access.root)
        self._probes = {
            name: Probe(line, name, partial(self._command, name), self._raise_if_stopped, options.patience_s)
            for name in (*line.hoist, *line.station)
        }
        self._examiner = Examiner([self._probes[name] for name in options.equipment])
        self._last_controller: ControllerMessage | None = None
        self._stop_cause = ""
        self._heard_itself = False
        self._epoch = 0
        subscriptions = [topics.controller, *topics.all_equipment("status"), *topics.all_equipment("reports")]
        self._connection = Connection(access, subscriptions, self._hear)

    def run(self) -> Iterator[Verdict]:
        """Raises BrokerUnreachable or CheckStopped."""
        with closing(self._connection):
            self._connection.start().wait_connected(_CONNECT_WITHIN_S)
            self._make_sure_the_line_is_free()
            try:
                yield from self._run_rules()
            finally:
                for probe in self._probes.values():
                    probe.withdraw_all()
                if not self._stop_cause:
                    self._say("offline")

    def _make_sure_the_line_is_free(self) -> None:
        """A retained `online` may be left over, and a live controller may not be retained on this node."""
        self._wait(1.25 * HEARTBEAT_S)
        if self._last_controller and self._last_controller.state == "online":
            self._wait(DEAD_AFTER_S - 1.25 * HEARTBEAT_S)
        # No higher than the next controller's, which is at least the date in seconds and above the last.
        self._epoch = max(int(time.time()), self._last_controller.epoch if self._last_controller else 0)
        for probe in self._probes.values():
            probe.epoch = self._epoch

    def _run_rules(self) -> Iterator[Verdict]:
        options, side_by_side = self._options, self._examiner.side_by_side
        first_birth = self._be_born()
        yield from side_by_side(*still_rules.STATUS_RULES)
        yield from side_by_side(*still_rules.COMMAND_RULES, still_rules.HEARTBEAT_RULE)
        greets = partial(_greets, (first_birth, self._be_born()))  # A heartbeat may answer one, but not both.
        yield from side_by_side(Rule("Status", "sends its status when a controller comes online", greets))
        yield from self._try_retained()
        if options.restart:
            restart = Restart()
            side_by_side(restart.prepare, keep_commands=True)
            self._tell("Now cut the gateways' power, or kill their program, and start them again.")
            yield from side_by_side(*restart.rules, keep_commands=True)
        yield from side_by_side(still_rules.MESSAGES_RULE)
        if options.move or options.carry:
            yield from self._try_moves()

    def _be_born(self) -> dict[str, tuple[int, int]]:
        """Returns, for each gateway, how many statuses it had sent, and when this was."""
        before = {name: (len(probe.statuses), now_ms()) for name, probe in self._probes.items()}
        self._heard_itself = False
        self._say("offline")
        self._say("online")
        self._wait(max(_CONNECT_WITHIN_S, self._options.patience_s), until=lambda: self._heard_itself)
        if not self._heard_itself:
            raise CheckStopped(f"this login may not write {self._topics.controller}. Use the controller's")
        return before

    def _try_retained(self) -> list[Verdict]:
        replayed: set[tuple[str, bool]] = set()
        topics = [
            self._topics.equipment(name, channel)
            for name in self._options.equipment
            for channel in ("status", "reports")
        ]

        def check(probe: Probe) -> None:
            status, reports = (
                self._topics.equipment(probe.equipment, channel) for channel in ("status", "reports")
            )
            require(
                probe.wait(lambda: (status, True) in replayed or None, probe.patience_s),
                "its status is not retained",
            )
            probe.pause(probe.patience_s / 10)
            require(
                (reports, True) not in replayed,
                "a report is retained; clear it with an empty retained message",
            )

        with Connection(self._access, topics, lambda heard: replayed.add((heard.topic, heard.retained))):
            return self._examiner.side_by_side(Rule("Connecting", "retains its status, and no report", check))

    def _try_moves(self) -> Iterator[Verdict]:
        moves = Moves(self._line, self._probes)
        heard = {name: probe.status for name, probe in self._probes.items() if probe.statuses}
        if laden := [name for name, status in heard.items() if status.load or status.occupied]:
            raise CheckStopped(f"nothing is moved while a load is in the line, as in {laden[0]}")
        yield from map(self._examiner.one_by_one, moves.rules)
        if self._options.carry:
            source, target = self._options.carry
            hoist = moves.carrier_for(source, target)
            if hoist is None:
                raise CheckStopped("no hoist has a clear way between those stations. Drive the others aside")
            for name in (hoist, source.id, target.id):
                if not self._examiner.is_sound(name):
                    raise CheckStopped(f"nothing is carried, since {name} has not passed the earlier rules")
            self._tell(f"An empty rack is to go in at {source.id}, and come off at {target.id}.")
            yield self._examiner.one_by_one(moves.carrying(hoist, source, target))

    def _hear(self, message: Received) -> None:
        if message.topic == self._topics.controller:
            self._see_controller(read_controller(message.payload), message.retained)
        elif address := self._topics.parse(message.topic):
            self._probes[address.id].hear(address.kind, message)

    def _see_controller(self, controller: ControllerMessage | None, retained: bool) -> None:
        if controller and (controller.instance, controller.epoch) == (_INSTANCE, self._epoch):
            self._heard_itself = controller.state == "online"
        elif controller:
            self._last_controller = controller
            if controller.state == "online" and not retained:
                self._stop_cause = f"a controller runs the line {self._line.id}. Stop it first"

    def _say(self, state: Literal["online", "offline"]) -> None:
        """Not retained, so that the check leaves nothing behind."""
        message = ControllerMessage(state=state, epoch=self._epoch, instance=_INSTANCE, time_ms=now_ms())
        self._connection.publish(self._topics.controller, encode(message))

    def _command(self, equipment: str, payload: bytes) -> None:
        self._connection.publish(self._topics.equipment(equipment, "commands"), payload)

    def _raise_if_stopped(self) -> None:
        if self._stop_cause or self._stopping():
            raise CheckStopped(self._stop_cause or "the check was interrupted")
        if not self._connection.connected:
            raise CheckStopped(f"the broker was lost: {self._connection.failure}")

    def _wait(self, seconds: float, until: Callable[[], bool] = lambda: False) -> None:
        deadline_s = time.monotonic() + seconds
        while time.monotonic() < deadline_s and not until():
            self._raise_if_stopped()
            time.sleep(0.02)


def _greets(births: Sequence[dict[str, tuple[int, int]]], probe: Probe) -> None:
    for count_before, born_ms in (birth[probe.equipment] for birth in births):
        heard = probe.next_status(count_before, probe.patience_s)
        in_time = heard and heard.heard_ms - born_ms <= probe.patience_s * 1000
        require(in_time, f"none came within {probe.patience_s:g} s")
