"""The rules that need somebody to cut a gateway's power."""

from dataclasses import dataclass

from adapters.gateway_check.probe import NotTried, Probe, Rule, require
from controller.model.messages.equipment import Command, Report

WAIT_FOR_RESTART_S = 300


@dataclass(frozen=True, slots=True)
class _Before:
    status_count: int
    still_open: Command
    ended: Command
    outcome: Report


class Restart:
    """`prepare` runs before the user is asked to restart the gateways, and `rules` after."""

    def __init__(self) -> None:
        self._before: dict[str, _Before] = {}
        self.prepare = Rule("Outages", "takes commands to remember", self._prepare)
        self.rules = (
            Rule("Outages", "comes back after a restart", self._comes_back, essential=True),
            Rule(
                "Connecting", "has a will that says `offline`", self._has_will, lambda probe: probe.is_hoist
            ),
            Rule("Outages", "remembers the epoch through a restart", self._remembers_epoch),
            Rule("Outages", "remembers its commands through a restart", self._remembers_commands),
        )

    def _prepare(self, probe: Probe) -> None:
        probe.ask(ended := probe.harmless(), "accepted")
        outcome = probe.ask(probe.cancel_of(ended.command_id), "cancelled")
        probe.ask(still_open := probe.harmless(), "accepted")
        self._before[probe.equipment] = _Before(len(probe.statuses), still_open, ended, outcome)

    def _earlier(self, probe: Probe) -> _Before:
        if probe.equipment not in self._before:
            raise NotTried("it took no command to remember")
        return self._before[probe.equipment]

    def _said_offline(self, probe: Probe) -> bool:
        since = probe.statuses[self._earlier(probe).status_count :]
        return any(heard.status.state == "offline" for heard in since)

    def _comes_back(self, probe: Probe) -> None:
        """A gateway with no will shows its restart by failing the open command."""
        reports = probe.reports[self._earlier(probe).still_open.command_id]

        def went() -> bool:
            return self._said_offline(probe) or reports[-1].reason == "reboot"

        if not probe.wait(lambda: went() or None, WAIT_FOR_RESTART_S):
            raise NotTried(f"no restart was seen in {WAIT_FOR_RESTART_S} s")
        back = probe.wait(lambda: probe.status.state != "offline" or None, WAIT_FOR_RESTART_S)
        require(back, f"it stayed `offline` for {WAIT_FOR_RESTART_S} s")
        probe.next_status(
            len(probe.statuses), probe.patience_s / 4
        )  # Its subscription may still be on its way.

    def _has_will(self, probe: Probe) -> None:
        require(self._said_offline(probe), "nothing said `offline` while it was away")

    def _remembers_epoch(self, probe: Probe) -> None:
        probe.ask(probe.harmless(epoch=probe.epoch - 1), "failed", "superseded")

    def _remembers_commands(self, probe: Probe) -> None:
        before = self._earlier(probe)
        require(probe.ask(before.ended, "cancelled") == before.outcome, "an ended command got a new report")
        reports = probe.reports[before.still_open.command_id]
        count_before = len(reports)
        probe.send(before.still_open)
        answer = probe.wait(lambda: next(iter(reports[count_before:]), None), probe.patience_s)
        known = answer and (answer == reports[0] or (answer.state, answer.reason) == ("failed", "reboot"))
        require(known, "an open command was neither kept nor failed with `reboot`")
