"""Runs rules on gateways, and keeps track of which may be given no further command."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from adapters.gateway_check.probe import NotTried, Probe, Rule, RuleBroken


@dataclass(slots=True)
class Verdict:
    section: str
    rule: str
    passed: list[str] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)  # By equipment, what it did.
    not_tried: dict[str, str] = field(default_factory=dict)  # By equipment, why not.

    @property
    def result(self) -> str:
        return "failed" if self.failed else "passed" if self.passed else "not tried"


class Examiner:
    def __init__(self, probes: Sequence[Probe]) -> None:
        self._probes = probes
        self._given_up: dict[str, str] = {}  # By equipment, why it gets no further command.
        self._failed: list[str] = []

    def is_sound(self, equipment: str) -> bool:
        examined = any(probe.equipment == equipment for probe in self._probes)
        return examined and equipment not in self._given_up and equipment not in self._failed

    def side_by_side(self, *rules: Rule, keep_commands: bool = False) -> list[Verdict]:
        """Each gateway goes through the rules in order, at its own pace."""
        verdicts = [Verdict(rule.section, rule.text) for rule in rules]

        def examine(probe: Probe) -> list[tuple[Verdict, RuleBroken | NotTried | None]]:
            pairs = zip(rules, verdicts, strict=True)
            return [
                (verdict, self._try(rule, probe, keep_commands))
                for rule, verdict in pairs
                if rule.applies(probe)
            ]

        with ThreadPoolExecutor(len(self._probes)) as threads:
            for probe, outcomes in zip(self._probes, threads.map(examine, self._probes), strict=True):
                for verdict, error in outcomes:
                    self._note(verdict, probe.equipment, error)
        return verdicts

    def one_by_one(self, rule: Rule) -> Verdict:
        """For a rule that moves a hoist. After any hoist has failed a rule, none is moved."""
        verdict = Verdict(rule.section, rule.text)
        for probe in filter(rule.applies, self._probes):
            unsound = [name for name in self._failed if name in probe.line.hoist]
            refusal = NotTried(f"nothing moves, since {unsound[0]} has failed a rule") if unsound else None
            self._note(verdict, probe.equipment, refusal or self._try(rule, probe))
        return verdict

    def _try(self, rule: Rule, probe: Probe, keep_commands: bool = False) -> RuleBroken | NotTried | None:
        if probe.equipment in self._given_up:
            return NotTried(self._given_up[probe.equipment])
        try:
            rule.check(probe)
        except (RuleBroken, NotTried) as error:
            if rule.essential:
                self._given_up[probe.equipment] = f'it has not passed "{rule.text}"'
            return error
        finally:
            if not keep_commands:
                probe.withdraw_all()
        return None

    def _note(self, verdict: Verdict, equipment: str, error: RuleBroken | NotTried | None) -> None:
        if error is None:
            verdict.passed.append(equipment)
        elif isinstance(error, NotTried):
            verdict.not_tried[equipment] = str(error)
        else:
            verdict.failed[equipment] = str(error)
            self._failed.append(equipment)
