"""The fields of each kind of block, in the table's order."""

from typing import Literal, NamedTuple

MAX_NAMED_VALUES = 8  # The setpoints of a station, and its measured values.


class TableField(NamedTuple):
    name: str
    type: Literal["INT", "DINT"]
    meaning: str


PLC_HEADER = (
    TableField("magic", "DINT", "always 16#484C0001"),
    TableField("layout", "DINT", "the checksum of the layout that the PLC was built for"),
    TableField("clock", "DINT", "the PLC's heartbeat: ms, from 0 to 999999999 and round again"),
    TableField("pace", "DINT", "ms of that clock in a real second: 1000 unless simulated"),
    TableField("session", "INT", "a copy of the bridge's session"),
    TableField("linked", "INT", "1 while the bridge's heartbeat keeps changing"),
    TableField("simulated", "INT", "1 if no real equipment is behind this table"),
)
BRIDGE_HEADER = (
    TableField("session", "INT", "set by the bridge on joining, and to 0 by the PLC when it starts"),
    TableField("heartbeat", "INT", "changes four times a second"),
    TableField("pace", "DINT", "ms of the line's clock in a real second"),
    TableField("controller", "INT", "1 while the controller is online"),
)

_COMMAND = (
    TableField("seq", "INT", "written last: the command is new when this is one past taken"),
    TableField("check", "INT", "the checksum of the layout, the session, seq, and the fields below"),
    TableField(
        "kind", "INT", "0 withdraw, 1 travel, 2 transfer, 3 put down, 4 load, 5 treat, 6 unload, 7 rest"
    ),
    TableField("after", "INT", "fail as flushed if the command with this seq has failed"),
    TableField("load", "DINT", "a number for the job"),
    TableField("start", "DINT", "begin no sooner, by the PLC's clock"),
    TableField("latest", "DINT", "begin no later, if given"),
)
HOIST_COMMAND = (
    *_COMMAND,
    TableField("source", "INT", "the station to lift from, counted from 1 in the line file"),
    TableField("target", "INT", "the station to lower into"),
    TableField("from_position", "DINT", "where the hoist must stand"),
    TableField("to_position", "DINT", "where it goes"),
    TableField("lift_ms", "DINT", "the planned lift"),
    TableField("drip_ms", "DINT", "the drip"),
    TableField("run_ms", "DINT", "the planned run"),
    TableField("lower_ms", "DINT", "the planned lowering"),
)
STATION_COMMAND = (
    *_COMMAND,
    TableField("step_no", "INT", "the job's step, from 0"),
    TableField("until_done", "INT", "1 if the soak ends on a signal or a button"),
    TableField("min_ms", "DINT", "the shortest soak"),
    TableField("max_ms", "DINT", "the longest soak, if given"),
    TableField("planned_ms", "DINT", "the planned soak"),
)

STATE_CHECK = TableField("check", "INT", "the checksum of the state, without position and measured values")
_OUTCOME = (
    TableField("seq", "INT", "the command that began or failed last"),
    TableField("result", "INT", "1 running, 2 completed (at a station: its button or signal came), 3 failed"),
    TableField(
        "reason",
        "INT",
        "1 expired, 2 position, 3 no load, 4 interlock, 5 fault, 6 not ready, 7 flushed, 8 reboot, "
        "9 occupied, 10 refused, 11 replaced",
    ),
    TableField("began", "DINT", "when it began, if it did"),
    TableField("ended", "DINT", "when it completed or failed"),
)
OUTCOME_FIELDS = tuple(field.name for field in _OUTCOME)
STATION_STATE = (
    TableField("taken", "INT", "the seq of the last command that the PLC has copied"),
    TableField("mode", "INT", "0 offline, 1 ready, 2 fault, 3 manual"),
    TableField("fault_code", "INT", "the plant's own, shown to the operator"),
    TableField("sensor", "INT", "the station or the hook is 0 empty, 1 occupied, or 2 has no sensor"),
    *_OUTCOME,
    *(TableField(f"prev_{f.name}", f.type, f"{f.name} of the command before that") for f in _OUTCOME),
    TableField("down_from", "DINT", "the start of the next period in which to plan no work, if any"),
    TableField("down_until", "DINT", "its end, if known"),
)
HOIST_STATE = (
    *STATION_STATE,
    TableField("timed_seq", "INT", "the completed move that the next three were measured on"),
    TableField("lift_ms", "DINT", "how long its lift took"),
    TableField("run_ms", "DINT", "how long its run took"),
    TableField("lower_ms", "DINT", "how long its lowering took"),
)
