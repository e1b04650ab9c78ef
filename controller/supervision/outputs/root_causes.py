"""Puts each finding that follows from another under that root, so that one fault reads as one fault.

A fault's consequences can outlast it. The `aftermath` finding then stands in for it, and names it.
"""

from controller.model.units import NEVER_MS
from controller.supervision.outputs.findings import Finding
from controller.supervision.state import LineState

_CONSEQUENCES = ("overstay_ahead", "overstay", "load_stranded", "load_on_hook")
# These follow from another fault if there is one, and else are faults themselves.
_KNOCK_ON = ("command_failed", "commands_failing", "hoist_stalled", "hoist_position", "no_acknowledgement")
_ABOUT_ONE_TANK = ("limit", "no_signal", "signal_late", "unknown_load", "load_missing")
_SHARED_FAULTS = ("gateway_silent", "gateway_clock", "no_acknowledgement", "equipment_fault", "bad_message")
_NEVER_DELAY_LOADS = ("limit", "no_signal", "clock_stepped", "disk_full")
_CALLS = ("load_now", "unload_now")


def with_root_causes(state: LineState, found: dict[str, Finding]) -> dict[str, Finding]:
    raised_ms = {id: state.alarms[id].raised_ms if id in state.alarms else state.now_ms for id in found}
    oldest_first = sorted(found, key=lambda id: (raised_ms[id], found[id].level != "critical"))
    faults: list[Finding] = []
    parents: dict[str, str] = {}
    for finding in (found[id] for id in oldest_first if found[id].code not in (*_CONSEQUENCES, *_KNOCK_ON)):
        if twin := next((f for f in faults if _is_same_fault(state, f, finding, raised_ms)), None):
            parents[finding.alarm_id] = twin.alarm_id
        else:
            faults.append(finding)
    recent = [f for f in faults if _may_delay_loads(state, f, raised_ms[f.alarm_id])]
    for finding in (found[id] for id in oldest_first if found[id].code in _KNOCK_ON):
        if root := _root_for(state, finding, [], recent):
            parents[finding.alarm_id] = root
        else:
            recent.append(finding)
    _note_incident(state, recent)
    for finding in (f for f in found.values() if f.code in _CONSEQUENCES):
        if root := _root_for(state, finding, faults, recent):
            parents[finding.alarm_id] = root
    if "aftermath" in parents.values():
        cause = f"loads are still held up since this, which is over: {state.record.incident}"
        found = {"aftermath": Finding("aftermath", "warning", cause)} | found
    return _folded(state, found, parents)


def _is_same_fault(state: LineState, first: Finding, later: Finding, raised_ms: dict[str, int]) -> bool:
    """One PLC or network serves much equipment, and one tank's fault touches each load in it."""
    if later.code in _ABOUT_ONE_TANK and first.code not in _CALLS and first.equipment == later.equipment:
        return True
    if {first.code, later.code} == {
        "load_missing",
        "unknown_load",
    } or first.code == later.code in _SHARED_FAULTS:
        return raised_ms[later.alarm_id] - raised_ms[first.alarm_id] <= state.policy.silence_ms
    return False


def _may_delay_loads(state: LineState, fault: Finding, raised_ms: int) -> bool:
    if fault.code in _NEVER_DELAY_LOADS:
        return False
    if fault.code in _CALLS:
        return state.jobs[fault.job_id or ""].postponed is not None
    is_hoist = fault.equipment in state.line.hoist and fault.code != "disabled"
    return is_hoist or fault.level == "critical" or state.now_ms < raised_ms + state.policy.linger_ms


def _root_for(state: LineState, finding: Finding, faults: list[Finding], recent: list[Finding]) -> str | None:
    """A fault of the same load or equipment, else the root it had, else the gravest and latest fault."""
    for fault in (*recent, *faults):
        names_it = fault.cause in finding.cause or fault.equipment == finding.equipment
        if fault.code not in _NEVER_DELAY_LOADS and (names_it or fault.job_id == finding.job_id is not None):
            return fault.alarm_id
    old = state.alarms.get(finding.alarm_id)
    if old and old.caused_by in [fault.alarm_id for fault in recent]:
        return old.caused_by
    is_knock_on = finding.code in _KNOCK_ON
    if is_knock_on and old and not old.caused_by and not any(f.level == "critical" for f in recent):
        return None
    if old and old.caused_by and finding.code in ("overstay", "command_failed") and state.record.incident:
        return "aftermath"  # It is over, so no later fault can have caused it.
    if candidates := [fault for fault in recent if not (is_knock_on and fault.code in _CALLS)]:
        return max(reversed(candidates), key=lambda fault: fault.level == "critical").alarm_id
    if is_knock_on and finding.code != "command_failed":
        return None
    return "aftermath" if state.incident and not (old and not old.caused_by) else None


def _note_incident(state: LineState, recent: list[Finding]) -> None:
    """Remember the latest fault and when it ended, for the deviations and alarms that come after it."""
    record = state.record
    if recent:
        gravest = max(reversed(recent), key=lambda fault: fault.level == "critical")
        record.incident, record.incident_over_ms = gravest.cause, NEVER_MS
    elif record.incident_over_ms == NEVER_MS:
        record.incident_over_ms = state.now_ms


def _folded(state: LineState, found: dict[str, Finding], parents: dict[str, str]) -> dict[str, Finding]:
    """A root takes the earliest deadline of its consequences that is still to come."""
    folded = dict(found)
    for id, root_id in parents.items():
        child, root = found[id], folded[root_id]
        folded[id] = child._replace(caused_by=root_id)
        if (
            child.code == "overstay_ahead"
            and child.level == "critical"
            and (child.deadline_ms or 0) > state.now_ms
        ):
            deadline_ms = min(filter(None, (root.deadline_ms, child.deadline_ms)))
            folded[root_id] = root._replace(level="critical", deadline_ms=deadline_ms)
    return folded
