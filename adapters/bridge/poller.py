"""One round with the PLC: read what has changed, join if need be, and write what the gateways have posted."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping

from adapters.bridge.gateways import Gateways
from adapters.bridge.plc_clock import PlcClock
from adapters.bridge.plc_link import PlcLink, PlcMismatch
from adapters.plc.codes import CLOCK_PERIOD_MS, HEARTBEAT_TIMEOUT_MS, LAST_SEQ, MAGIC, REAL_TIME_PACE, Result
from adapters.plc.table import Block, Tag, Values

HEARTBEAT_S = 0.25
SWEEP_S = 1.0  # Every state is read this often, since no check shows a change of position or measured value.
_REPEAT_S = 0.5  # Before a write that has had no effect is made again.
_JOINING = "waiting for the PLC to copy hl_bridge.session"
_RIVAL_S = HEARTBEAT_TIMEOUT_MS / 1000 + 2


class RivalBridge(Exception):
    """Another bridge keeps the PLC's session alive."""


class Poller:
    def __init__(self, gateways: Gateways, link: PlcLink, flush: Callable[[], None]) -> None:
        """`flush` must commit the store."""
        self.problem = "not connected yet"  # Why the PLC can be given nothing now. Empty if it can.
        self.has_joined = False
        self._gateways, self._link, self._flush = gateways, link, flush
        self._table, self._real_s = gateways.table, gateways.real_s
        self._summary = [
            *self._table.plc.values(),
            *(e.state["check"] for e in self._table.equipment.values()),
        ]
        self._sweep = deque(self._table.equipment)
        self._clock: PlcClock | None = None
        self._well_s = self._swept_s = self._real_s()
        self._beats = 0
        self.start_afresh()

    def start_afresh(self) -> None:
        """For a new connection."""
        self._checks: dict[str, int] = {}  # Of the states as they were last read whole.
        self._garbled_s: dict[str, float] = {}  # Since when each has failed its check.
        self._written: dict[
            str, tuple[int, float, float]
        ] = {}  # Seq, and when it was first and last written.
        self._tick: int | None = None
        self._connected_s = self._real_s()
        self._ticked_s = self._beat_s = self._joining_s = -math.inf
        self._rival_s = math.inf
        self._out_of_step = False
        self._header_written: tuple[int, int] | None = None

    def forget_clock(self) -> None:
        self._clock = None

    def note_problem(self, problem: str | None = None) -> None:
        """A problem makes every gateway offline once it has lasted for `timeout_s`. None keeps the last."""
        shared, now_s = self._gateways.shared, self._real_s()
        if problem is not None:
            self.problem = problem
        if problem == "":
            self._well_s, shared.trouble = now_s, ""
        elif now_s - self._well_s >= self._table.settings.timeout_s:
            shared.trouble = self.problem or "the PLC does not answer"

    async def poll(self) -> None:
        """Raises PlcUnreachable, PlcMismatch or RivalBridge."""
        summary = await self._link.read(self._summary)
        header = _values(self._table.plc, summary)
        self._check_header(header)
        joined = header["session"] == self._gateways.session != 0 and not self._out_of_step
        problem = self._follow_clock(header, joined)
        states = await self._read_states(self._stale(summary) if joined else self._table.equipment, summary)
        if not joined:
            self.note_problem(await self._join(header, states))
        elif not self._gateways.in_step(states):
            self._out_of_step = True
        else:
            self._gateways.shared.simulated = header["simulated"] == 1
            if unread := [id_ for id_ in self._garbled_s if id_ not in self._checks]:
                problem = _wrong_check(unread[0])
            self._note_troubles()
            self.note_problem(problem)
            self._gateways.see_states(states, None if problem else self._clock)
            self.has_joined, self._rival_s = True, math.inf
            self._flush()
            await self._beat()
            if not problem:
                await self._write_commands()

    def _check_header(self, header: Values) -> None:
        if header["magic"] != MAGIC:
            raise PlcMismatch(f"hl_plc.magic is {header['magic'] & 0xFFFF_FFFF:#010x}, not {MAGIC:#010x}")
        if header["layout"] != self._table.layout:
            raise PlcMismatch(
                f"the PLC was built for another layout: its checksum is {header['layout']}, and that of this "
                f"line file and these settings is {self._table.layout} (export it again with plc-table)"
            )

    @property
    def _pace(self) -> int:
        return round(self._gateways.clock.time_scale * REAL_TIME_PACE)

    def _follow_clock(self, header: Values, joined: bool) -> str:
        """Returns why it is of no use, if so."""
        tick, now_ms = header["clock"], self._gateways.clock.now_ms()
        ticked, self._tick = self._tick not in (None, tick), tick
        if ticked:
            self._ticked_s = self._real_s()
        if not joined or header["pace"] != self._pace or not 0 <= tick < CLOCK_PERIOD_MS:
            self._clock = None
        elif ticked and self._clock:
            self._clock.see(tick, now_ms)
        elif ticked:
            self._clock = PlcClock(tick, now_ms, self._gateways.clock.time_scale)
        if standstill := self._standstill():
            return standstill
        if header["pace"] != self._pace:
            scale = self._gateways.clock.time_scale
            return f"the controller runs at time scale {scale:g}, and only a simulated PLC can follow that"
        if self._clock is None:
            return f"the PLC's clock reads {tick}"
        if rate := self._clock.wrong_rate:
            return f"the PLC's clock runs at {rate:.0%} of true speed: check cycle_ms"
        return ""

    def _standstill(self) -> str:
        """Empty if the PLC's clock was lately seen to move, which takes two polls on a new connection."""
        lately_s = self._real_s() - self._table.settings.timeout_s / 2
        if self._ticked_s > lately_s:
            return ""
        if self._connected_s > lately_s:
            return self.problem or "connecting"
        return "the PLC's clock stands still: is its program running?"

    def _stale(self, summary: Mapping[Tag, int]) -> list[str]:
        equipment, now_s = self._table.equipment, self._real_s()
        stale = [
            id_ for id_, tags in equipment.items() if summary[tags.state["check"]] != self._checks.get(id_)
        ]
        if count := min(len(equipment), int((now_s - self._swept_s) / SWEEP_S * len(equipment))):
            self._swept_s = now_s
            self._sweep.rotate(-count)
            stale += [self._sweep[-place] for place in range(1, count + 1)]
        return list(dict.fromkeys(stale))

    async def _read_states(self, wanted: Iterable[str], summary: Mapping[Tag, int]) -> dict[str, Values]:
        """Only those that match their check: the others were read half written, and are read again."""
        blocks = [self._table.equipment[id_] for id_ in wanted]
        tags = [tag for block in blocks for field, tag in block.state.items() if field != "check"]
        read = {**summary, **(await self._link.read(tags) if tags else {})}
        states: dict[str, Values] = {}
        for block in blocks:
            state = _values(block.state, read)
            if block.state_check(state) == state["check"]:
                states[block.id], self._checks[block.id] = state, state["check"]
                self._garbled_s.pop(block.id, None)
            else:
                self._garbled_s.setdefault(block.id, self._real_s())
        return states

    async def _join(self, header: Values, states: Mapping[str, Values]) -> str:
        """Returns what it is waiting for."""
        now_s = self._real_s()
        if standstill := self._standstill():
            return standstill
        if now_s - self._joining_s < _REPEAT_S:
            return _JOINING
        if header["session"] not in (0, self._gateways.session) and header["linked"]:
            self._rival_s = min(self._rival_s, now_s)
            if now_s - self._rival_s > _RIVAL_S:
                raise RivalBridge("another bridge is working with this PLC")
            return "the PLC still hears another bridge"
        for id_, tags in self._table.equipment.items():
            if id_ not in states:
                return _wrong_check(id_)
            if tags.is_hoist and states[id_]["result"] == Result.RUNNING:
                return f"{id_} is finishing a move from an earlier session"
        self._gateways.start_session(states, header["session"])
        self._flush()
        self._joining_s, self._out_of_step, self._written = now_s, False, {}
        await self._gateways.shared.store.sync()
        await self._link.write({self._table.bridge["session"]: self._gateways.session})
        return _JOINING

    def _note_troubles(self) -> None:
        long_ago_s = self._real_s() - self._table.settings.timeout_s
        for id_, gateway in self._gateways.all.items():
            trouble, mailbox = "", gateway.mailbox
            seq, first_s, _ = self._written.get(id_, (0, 0, 0))
            if self._garbled_s.get(id_, math.inf) < long_ago_s:
                trouble = _wrong_check(id_)
            elif mailbox.untaken and seq == mailbox.seq and first_s < long_ago_s:
                trouble = "the PLC does not take its command"
            if trouble and trouble != gateway.trouble:
                self._gateways.shared.warn(id_, trouble)
            gateway.trouble = trouble

    async def _beat(self) -> None:
        header = (self._pace, int(self._gateways.controller_online))
        if self._real_s() - self._beat_s >= HEARTBEAT_S or header != self._header_written:
            self._beat_s, self._header_written, self._beats = (
                self._real_s(),
                header,
                self._beats % LAST_SEQ + 1,
            )
            tags = self._table.bridge
            await self._link.write(
                {tags["heartbeat"]: self._beats, tags["pace"]: header[0], tags["controller"]: header[1]}
            )

    async def _write_commands(self) -> None:
        """First each command under a seq that the PLC ignores, and only then its own seq."""
        bodies: dict[Tag, int] = {}
        seqs: dict[Tag, int] = {}
        now_s = self._real_s()
        for id_, gateway in self._gateways.all.items():
            if (command := gateway.mailbox.untaken) is None:
                continue
            seq, first_s, last_s = self._written.get(id_, (0, 0, 0))
            if seq == command["seq"] and now_s - last_s < _REPEAT_S:
                continue
            self._written[id_] = (command["seq"], first_s if seq == command["seq"] else now_s, now_s)
            check = gateway.tags.command_check(self._table.layout, self._gateways.session, command)
            body = {**command, "seq": 0, "check": check}
            bodies |= {tag: body[field] for field, tag in gateway.tags.command.items()}
            seqs[gateway.tags.command["seq"]] = command["seq"]
        if bodies:
            await self._link.write(bodies)
            await self._gateways.shared.store.sync()
            await self._link.write(seqs)


def _values(block: Block, read: Mapping[Tag, int]) -> dict[str, int]:
    return {field: read[tag] for field, tag in block.items()}


def _wrong_check(equipment: str) -> str:
    return f"the PLC's state of {equipment} does not match its checksum"
