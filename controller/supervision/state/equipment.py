"""What the controller knows of each tank and hoist."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

from controller.model.line import Line
from controller.model.messages.equipment import Status
from controller.model.units import ALWAYS, NEVER_MS, Window
from controller.supervision.state.records import Record, Records, Unsaved

_FAILURES_BEFORE_REST = 3
_MOVES_REMEMBERED = 200


@dataclass(frozen=True, slots=True)
class Trouble:
    """Why a piece of equipment gets no work."""

    code: str  # Of its alarm.
    cause: str


@dataclass
class EquipmentRecord(Record):
    """The part that is stored in the journal."""

    disabled: str | None = None  # The operator's reason.
    parked_mm: int | None = None
    maintenance: tuple[Window, ...] = ()
    position_mm: int | None = None  # Where a railed hoist was after its last closed command.
    changed_ms: int = 0  # When a load or the hoist last moved here. An older status tells nothing new.
    in_touch: bool = False
    recovered_ms: int = 0  # When a station's rest after its last load is over.


@dataclass(eq=False)
class EquipmentState:
    id: str
    record: EquipmentRecord
    status: Status | None = None  # The last one that came in time.
    heard_ms: int | None = None
    offline: bool = False
    odd_clock: tuple[int, int] | None = None  # When a status first came with a wrong time, and how wrong.
    skew_ms: int = 0
    stray_load: bool = False
    failures_in_a_row: int = 0
    failed_ms: int = 0
    failure: str = ""
    garbled_ms: int = 0
    garbled: str = ""
    unreadable: bool = False  # Its latest status was.
    reported_ms: int | None = None  # By its own clock, when its last command ended.
    trouble: Trouble | None = None

    @property
    def keeps_failing(self) -> Trouble | None:
        if self.failures_in_a_row < _FAILURES_BEFORE_REST:
            return None
        return Trouble("commands_failing", f"{self.id} keeps failing its commands")

    def unavailable(self, now_ms: int) -> list[Window]:
        reported = self.status.unavailable if self.status else ()
        if not reported and not self.record.maintenance:
            return []
        periods = [(period.from_ms, period.until_ms or NEVER_MS) for period in reported]
        return sorted(period for period in (*periods, *self.record.maintenance) if period[1] > now_ms)


class AllEquipment(dict[str, EquipmentState]):
    def __init__(self, unsaved: Unsaved, line: Line) -> None:
        records = Records[EquipmentRecord]("equipment", unsaved)
        for id in (*line.hoist, *line.station):
            records[id] = EquipmentRecord()
            self[id] = EquipmentState(id, records[id])
        self.link_up_ms: int | None = None  # None while the broker is out of reach.
        self.listening = True  # Waiting to hear from the gateways, after a start or an outage.
        self.overruns_ms: deque[int] = deque(maxlen=_MOVES_REMEMBERED)  # Of the hoists' latest moves.
        self.near_misses_ms: list[int] = []  # When lateness last took a soak to its longest time.

    def position_mm(self, hoist_id: str) -> int:
        return self[hoist_id].record.position_mm or 0

    def mark_moved(self, equipment_ids: Iterable[str | None], time_ms: int) -> None:
        for record in (self[id].record for id in equipment_ids if id):
            record.changed_ms = max(record.changed_ms, time_ms)


@lru_cache(maxsize=16)
def always_free(line: Line) -> Line:
    """A live line takes its free windows from equipment status, not from the line file."""
    return replace(
        line,
        stations=tuple(replace(station, free=ALWAYS) for station in line.stations),
        hoists=tuple(replace(hoist, free=ALWAYS) for hoist in line.hoists),
    )
