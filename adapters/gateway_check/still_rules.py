"""The rules that can be tried with nothing moving."""

import uuid

from adapters.gateway_check.probe import EXPIRY_MS, NotTried, Probe, Rule, now_ms, require
from adapters.mqtt.topics import encode
from controller.model.line import RailedHoist
from controller.model.units import to_mm
from controller.supervision.policy import Policy

HEARTBEAT_S = 5
REMEMBERED_OUTCOMES = 256
_CLOCK_TOLERANCE_MS = Policy().clock_tolerance_ms
_QUIET_S = 0.3  # How long a gateway gets to do what it should not.
_BURST = 32


def _speaks(probe: Probe) -> None:
    heard = probe.next_status(0, HEARTBEAT_S + probe.patience_s)
    require(heard, next(iter(probe.faults), "no status came; check its broker, line id and equipment id"))
    require(probe.status.state != "offline", f"it says `offline`: {probe.status.reason or 'no reason given'}")


def _keeps_time(probe: Probe) -> None:
    """A gateway may still follow an earlier trial's fast clock, until it has heard this check."""

    def off_ms() -> int:
        return probe.status.time_ms - probe.statuses[-1].heard_ms

    agrees = probe.wait(lambda: abs(off_ms()) <= _CLOCK_TOLERANCE_MS or None, probe.patience_s)
    require(
        agrees,
        f"its clock is {abs(off_ms()) / 1000:.1f} s {'ahead of' if off_ms() > 0 else 'behind'} this host's",
    )


def _gives_position(probe: Probe) -> None:
    hoist, position_m = probe.line.hoist[probe.equipment], probe.status.position_m
    require(position_m is not None, "its status has no `position_m`")
    if isinstance(hoist, RailedHoist) and position_m is not None:
        within = hoist.reach_mm[0] <= to_mm(position_m) <= hoist.reach_mm[1]
        require(within, f"it stands at {position_m:g} m, outside its reach in the line file")


def _takes_commands(probe: Probe) -> None:
    if probe.is_hoist and probe.status.state != "ready":
        probe.ask(probe.harmless(), "failed", "not_ready")
        raise NotTried(f"it rightly refuses commands, as it says `{probe.status.state}`")
    if probe.is_hoist and not probe.is_railed:
        probe.ask(probe.cancel_of(_unknown_id()), "cancelled")
        return
    report = probe.ask(probe.harmless(), "accepted")
    require(
        abs(report.time_ms - now_ms()) <= _CLOCK_TOLERANCE_MS + probe.patience_s * 1000,
        "its `time_ms` is not now",
    )


def _waits(probe: Probe) -> None:
    probe.ask(command := probe.harmless(), "accepted")
    probe.pause(_QUIET_S)
    states = {report.state for report in probe.reports[command.command_id]} - {"accepted"}
    require(not states, f"it reported `{min(states, default='')}` a quarter of an hour early")


def _answers_a_copy(probe: Probe) -> None:
    first = probe.ask(command := probe.harmless(), "accepted")
    probe.pause(_QUIET_S)
    require(probe.ask(command, "accepted") == first, "the copy got a new report, as if it were a new command")


def _passes_over_the_unknown(probe: Probe) -> None:
    command = probe.harmless()
    for unreadable in (b'{"command_id":', b"[]", b"\xff"):
        probe.publish(unreadable)
    probe.ask(command, "accepted", payload=b'{"added_later":1,' + encode(command)[1:])


def _cancels(probe: Probe) -> None:
    probe.ask(command := probe.harmless(), "accepted")
    first = probe.ask(cancel := probe.cancel_of(command.command_id), "cancelled")
    probe.pause(_QUIET_S)
    require(not probe.reports[cancel.command_id], "it reported on the cancel's own id")
    require(probe.ask(command, "cancelled") == first, "a copy of the cancelled command got a new report")


def _cancels_ahead(probe: Probe) -> None:
    command = probe.harmless()
    probe.ask(probe.cancel_of(command.command_id), "cancelled")
    probe.ask(command, "cancelled")


def _refuses_a_lower_epoch(probe: Probe) -> None:
    probe.ask(earlier := probe.harmless(), "accepted")
    probe.ask(probe.harmless(epoch=probe.epoch - 1), "failed", "superseded")
    probe.ask(earlier, "accepted")


def _ignores_a_superseded_cancel(probe: Probe) -> None:
    probe.ask(command := probe.harmless(), "accepted")
    probe.send(probe.cancel_of(command.command_id, epoch=probe.epoch - 1))
    probe.pause(_QUIET_S)
    probe.ask(command, "accepted")


def _refuses_the_expired(probe: Probe) -> None:
    report = probe.ask(command := probe.harmless(-EXPIRY_MS - 60_000), "failed", "expired")
    started = report.started_ms or any(r.state == "started" for r in probe.reports[command.command_id])
    require(not started, "it started the command")
    require(report.position_m is not None or not probe.is_railed, "its `failed` report has no `position_m`")


def _flushes(probe: Probe) -> None:
    probe.ask(queued := probe.harmless(), "accepted")
    probe.ask(probe.harmless(-EXPIRY_MS - 60_000), "failed")
    probe.expect(queued.command_id, "failed", "flushed")
    probe.ask(probe.harmless(), "accepted")


def _keeps_an_accepted_treat(probe: Probe) -> None:
    open_for_s = probe.patience_s + max(0, probe.status.time_ms - probe.statuses[-1].heard_ms) / 1000
    probe.ask(treat := probe.harmless(expires_ms=now_ms() + round(open_for_s * 1000)), "accepted")
    probe.pause(open_for_s + _QUIET_S)
    probe.ask(treat, "accepted")


def _remembers(probe: Probe) -> None:
    """Tried on one hoist and one station, as it takes many messages."""
    first = probe.ask(oldest := probe.cancel_of(_unknown_id()), "cancelled")
    later_ids = [_unknown_id() for _ in range(REMEMBERED_OUTCOMES - 1)]
    for start in range(0, len(later_ids), _BURST):
        for command_id in (burst := later_ids[start : start + _BURST]):
            probe.send(probe.cancel_of(command_id))
        for command_id in burst:
            probe.expect(command_id, "cancelled")
    require(probe.ask(oldest, "cancelled") == first, f"it forgot the oldest of {REMEMBERED_OUTCOMES}")


def _beats(probe: Probe) -> None:
    longest_ms = round((HEARTBEAT_S + probe.patience_s) * 1000)
    prompted_ms = probe.statuses[0].heard_ms + 1000  # Those up to here may only answer the check's birth.
    left_s = (probe.statuses[-1].heard_ms + longest_ms - now_ms()) / 1000
    unprompted = probe.wait(lambda: probe.statuses[-1].heard_ms > prompted_ms or None, left_s)
    require(unprompted, f"no status came for {longest_ms / 1000:g} s")


def _writes_well(probe: Probe) -> None:
    require(not probe.faults, next(iter(probe.faults), ""))


def _unknown_id() -> str:
    return f"check-{uuid.uuid4().hex[:12]}"


def _is_first_of_its_kind(probe: Probe) -> bool:
    return probe.equipment in (probe.line.hoists[0].id, probe.line.stations[0].id)


def _is_automatic(probe: Probe) -> bool:
    return probe.is_hoist or not probe.line.station[probe.equipment].manual


STATUS_RULES = (
    Rule("Status", "sends a status that can be read", _speaks, essential=True),
    Rule("The clock", "keeps the time", _keeps_time, essential=True),
    Rule(
        "Status", "gives a hoist's position", _gives_position, lambda probe: probe.is_railed, essential=True
    ),
)
COMMAND_RULES = (
    Rule("The handshake", "answers a command at once", _takes_commands, essential=True),
    Rule("The handshake", "starts nothing before its time, or without its load", _waits),
    Rule("The handshake", "answers a copy with the latest report, unchanged", _answers_a_copy),
    Rule("Connecting", "ignores unknown keys and unreadable commands", _passes_over_the_unknown),
    Rule("The handshake", "refuses a lower epoch, and keeps what it accepted", _refuses_a_lower_epoch),
    Rule("Cancel", "drops a waiting command for good", _cancels),
    Rule("Cancel", "remembers a cancel that overtook its command", _cancels_ahead),
    Rule("Cancel", "ignores a cancel of a lower epoch", _ignores_a_superseded_cancel),
    Rule("The handshake", "fails a command that has expired", _refuses_the_expired, _is_automatic),
    Rule("When a hoist fails", "flushes its queue, and stays ready", _flushes, lambda probe: probe.is_hoist),
    Rule(
        "A station",
        "keeps an accepted treat past its expiry",
        _keeps_an_accepted_treat,
        lambda p: not p.is_hoist,
    ),
    Rule("The handshake", f"remembers {REMEMBERED_OUTCOMES} outcomes", _remembers, _is_first_of_its_kind),
)
HEARTBEAT_RULE = Rule("Status", f"repeats its status every {HEARTBEAT_S} s", _beats)
MESSAGES_RULE = Rule("Connecting", "publishes only readable messages, at QoS 1", _writes_well)
