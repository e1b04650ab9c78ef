"""The sequence handshake with one hoist or station.

The PLC takes a command only if its `seq` is one past `taken`, so it takes each once and in order. The next is
written only after `taken` has caught up, so no command changes under the PLC's eyes. A command that was
taken, has no outcome, and has been followed by another, never began and never will.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel

from adapters.bridge.plc_clock import PlcClock
from adapters.plc.codes import NO_VALUE, Kind, Reason, Result, next_seq, since_ms
from adapters.plc.fields import OUTCOME_FIELDS
from adapters.plc.table import Values

_REASONS = {reason.value: reason.name.lower() for reason in Reason}


class Handed(BaseModel):
    """A command that the PLC may know of, until its end is known."""

    seq: int
    kind: Kind
    command_id: str  # Of the bus's command that it serves.
    start_ms: int
    start_tick: int  # The same moment on the PLC's clock.
    begun: bool = False


@dataclass(frozen=True, slots=True)
class News:
    """`dropped`: it never began. `lost`: the PLC has forgotten it, so only the sensors can tell."""

    handed: Handed
    what: Literal["began", "completed", "failed", "dropped", "lost"]
    time_ms: int
    reason: str = ""


class Mailbox(BaseModel):
    seq: int = 0  # Of the last command that was written.
    untaken: dict[str, int] | None = None  # That command, until the PLC has taken it.
    handed: list[Handed] = []

    @property
    def waiting(self) -> Handed | None:
        return next((handed for handed in self.handed if not handed.begun), None)

    @property
    def running(self) -> Handed | None:
        return next((handed for handed in self.handed if handed.begun), None)

    def holds(self, command_id: str) -> bool:
        return any(handed.command_id == command_id for handed in self.handed)

    def in_step(self, state: Values) -> bool:
        taken = state["taken"]
        return taken == self.seq or (self.untaken is not None and next_seq(taken) == self.seq)

    def post(self, command: dict[str, int], command_id: str, start_ms: int) -> None:
        assert self.untaken is None
        self.seq = next_seq(self.seq)
        self.untaken = command | {"seq": self.seq}
        if (kind := Kind(command["kind"])) not in (Kind.WITHDRAW, Kind.REST):
            self.handed.append(
                Handed(
                    seq=self.seq,
                    kind=kind,
                    command_id=command_id,
                    start_ms=start_ms,
                    start_tick=command["start"],
                )
            )

    def read(self, state: Values, clock: PlcClock | None, now_ms: int) -> list[News]:
        """What a state that is in step tells. Times count from each command's own start."""
        if state["taken"] == self.seq:
            self.untaken = None
        news = [item for handed in self.handed for item in self._news_of(handed, state, clock, now_ms)]
        over = [item.handed for item in news if item.what != "began"]
        self.handed = [handed for handed in self.handed if handed not in over]
        return news

    def start_over(self, state: Values, now_ms: int) -> list[News]:
        """The session has ended, and with it whatever waited in the PLC."""
        remembers = state["taken"] != 0 and self.in_step(state)
        news = self.read(state, None, now_ms) if remembers else []
        news += [News(h, "dropped" if remembers and not h.begun else "lost", now_ms) for h in self.handed]
        self.seq, self.untaken, self.handed = state["taken"], None, []
        return news

    def _news_of(self, handed: Handed, state: Values, clock: PlcClock | None, now_ms: int) -> Iterator[News]:
        def time_ms(tick: int) -> int:
            own_ms = handed.start_ms + since_ms(tick, handed.start_tick)
            return max(0, min(now_ms, clock.corrected_ms(own_ms, tick) if clock else own_ms))

        prefix = next((prefix for prefix in ("", "prev_") if state[f"{prefix}seq"] == handed.seq), None)
        if prefix is None:
            if handed.begun or (handed.seq != self.seq and self.untaken is None):
                yield News(handed, "lost" if handed.begun else "dropped", now_ms)
            return
        _, result, reason, began, ended = (state[prefix + field] for field in OUTCOME_FIELDS)
        if began != NO_VALUE and not handed.begun:
            handed.begun = True
            yield News(handed, "began", time_ms(began))
        if result == Result.COMPLETED and handed.begun:
            yield News(handed, "completed", time_ms(ended))
        elif result != Result.RUNNING:
            yield News(handed, "failed", time_ms(ended), _REASONS.get(reason, f"the PLC's reason {reason}"))
