"""The rules that move a hoist. They run one hoist at a time, and only where its way is clear."""

import uuid
from collections.abc import Mapping

from adapters.gateway_check.probe import NotTried, Probe, Rule, now_ms, require
from controller.model import physics
from controller.model.line import Line, RailedHoist, Station
from controller.model.messages.equipment import Command, Report, Transfer, Travel, Treat
from controller.model.units import to_mm
from controller.supervision.policy import Policy

_POLICY = Policy()
_POSITION_TOLERANCE_MM = 10
_NOTICE_MS = 500
_SOAK_MS = 500
_PERSON_MS = 300_000  # How long the check waits for somebody to load or unload.


class Moves:
    def __init__(self, line: Line, probes: Mapping[str, Probe]) -> None:
        """`probes` holds every hoist, also those that are not being checked."""
        self._line, self._probes = line, probes
        self._moved_to_mm: dict[str, int] = {}
        self.rules = (
            Rule(
                "A hoist", "travels on time, and does so once", self._travels, lambda probe: probe.is_railed
            ),
            Rule(
                "A hoist", "refuses to start from another place", self._minds_its_place, lambda p: p.is_railed
            ),
        )

    def carrier_for(self, source: Station, target: Station) -> str | None:
        """A hoist that can go to one station and on to the other with no neighbour in its way."""
        for hoist in self._line.hoists:
            if (
                self._line.reaches(hoist, source)
                and self._line.reaches(hoist, target)
                and (
                    not isinstance(hoist, RailedHoist)
                    or all(
                        self._is_clear(hoist, station.position_mm[hoist.rail]) for station in (source, target)
                    )
                )
            ):
                return hoist.id
        return None

    def carrying(self, hoist_id: str, source: Station, target: Station) -> Rule:
        text = f"takes a load in at {source.id}, lets it soak, carries it and takes it off at {target.id}"
        return Rule(
            "A hoist",
            text,
            lambda probe: self._carry(probe, source, target),
            lambda probe: probe.equipment == hoist_id,
        )

    def _position_mm(self, hoist_id: str) -> int | None:
        probe = self._probes[hoist_id]
        position_m = probe.status.position_m if probe.statuses else None
        return self._moved_to_mm.get(hoist_id, None if position_m is None else to_mm(position_m))

    def _is_clear(self, hoist: RailedHoist, to_mm: int) -> bool:
        clearance_mm = self._line.rail[hoist.rail].clearance_mm
        for other in self._line.hoists_by_rail[hoist.rail]:
            side, other_mm = 1 if other.home_mm > hoist.home_mm else -1, self._position_mm(other.id)
            if other is not hoist and (other_mm is None or (other_mm - to_mm) * side < clearance_mm):
                return False
        return hoist.reach_mm[0] <= to_mm <= hoist.reach_mm[1]

    def _nearby(self, probe: Probe) -> tuple[RailedHoist, int, int]:
        """The hoist, where it stands, and the nearest other station that it is free to go to."""
        hoist, here_mm = self._line.hoist[probe.equipment], self._position_mm(probe.equipment)
        if not isinstance(hoist, RailedHoist) or here_mm is None:
            raise NotTried("its position is unknown")
        places_mm = [
            place_mm
            for place_mm in self._line.station_places_mm[hoist.rail]
            if abs(place_mm - here_mm) > 10 * _POSITION_TOLERANCE_MM and self._is_clear(hoist, place_mm)
        ]
        if not places_mm:
            raise NotTried("a neighbour stands in its way, or has not said where it stands")
        return hoist, here_mm, min(places_mm, key=lambda place_mm: abs(place_mm - here_mm))

    def _travel(self, probe: Probe, hoist: RailedHoist, from_mm: int, to_mm: int) -> Travel:
        run_ms = physics.run_ms(self._line, hoist.rail, from_mm, to_mm)
        return probe.command(Travel, now_ms() + _NOTICE_MS, run_ms, from_m=from_mm / 1000, to_m=to_mm / 1000)

    def _go(self, probe: Probe, travel: Travel) -> Report:
        probe.ask(travel, "accepted")
        return self._follow(probe, travel, travel.start_ms, travel.to_m)

    def _follow(self, probe: Probe, move: Command, not_before_ms: int, to_m: float | None) -> Report:
        duration_ms = move.end_ms - move.start_ms
        started = probe.expect(move.command_id, "started", by_ms=move.expires_ms)
        if to_m is not None:
            self._moved_to_mm[probe.equipment] = to_mm(to_m)
        probe.send(probe.cancel_of(move.command_id))  # A mere poll, now that it has started.
        ended = probe.expect(
            move.command_id, "completed", by_ms=started.time_ms + 2 * duration_ms + _POLICY.grace_ms
        )
        early_ms = not_before_ms - started.time_ms
        require(early_ms <= _POLICY.noise_ms, f"it started {early_ms / 1000:.1f} s early")
        require(started.time_ms <= move.expires_ms, "it started after `expires_ms`")
        require(
            ended.started_ms == started.time_ms, "`completed` does not carry the `started_ms` of `started`"
        )
        late_ms = ended.time_ms - started.time_ms - duration_ms
        hint = "check the line file's speeds, ramps, lift and lower"
        require(late_ms <= probe.patience_s * 1000, f"it took {late_ms / 1000:.1f} s too long; {hint}")
        return ended

    def _travels(self, probe: Probe) -> None:
        hoist, here_mm, there_mm = self._nearby(probe)
        out = self._travel(probe, hoist, here_mm, there_mm)
        outcome = self._go(probe, out)
        if (
            here_mm in self._line.station_places_mm[hoist.rail]
            or not self._line.rail[hoist.rail].stop_at_stations
        ):
            self._go(probe, self._travel(probe, hoist, there_mm, here_mm))
        require(probe.ask(out, "completed") == outcome, "a copy of the finished travel got a new report")

    def _minds_its_place(self, probe: Probe) -> None:
        """The travel ends where the hoist stands, so a gateway that carries it out does no harm."""
        hoist, here_mm, there_mm = self._nearby(probe)
        probe.send(travel := self._travel(probe, hoist, there_mm, here_mm))
        report = probe.expect(travel.command_id, "failed", "position", travel.expires_ms)
        stands = (
            report.position_m is not None
            and abs(to_mm(report.position_m) - here_mm) <= _POSITION_TOLERANCE_MM
        )
        require(
            stands, f"its `failed` report gives the position {report.position_m}, not {here_mm / 1000:g} m"
        )

    def _carry(self, probe: Probe, source: Station, target: Station) -> None:
        hoist, job_id = self._line.hoist[probe.equipment], f"check-{uuid.uuid4().hex[:8]}"
        first, last = self._probes[source.id], self._probes[target.id]
        places: dict[str, float] = {}
        if isinstance(hoist, RailedHoist):
            here_mm, source_mm = self._position_mm(hoist.id) or 0, source.position_mm[hoist.rail]
            places = {"from_m": source_mm / 1000, "to_m": target.position_mm[hoist.rail] / 1000}
            if abs(here_mm - source_mm) > _POSITION_TOLERANCE_MM:
                self._go(probe, self._travel(probe, hoist, here_mm, source_mm))
        # The shortest soak outlasts the transfer's start, so the hoist has to wait for it.
        soak_ms = _NOTICE_MS + _SOAK_MS
        loading = first.command(
            Treat, now_ms() + _NOTICE_MS, job_id=job_id, step=0, min_ms=soak_ms, loads=True
        )
        loading = loading.model_copy(update={"expires_ms": loading.start_ms + _PERSON_MS})
        first.ask(loading, "accepted")
        arrived_ms = first.expect(loading.command_id, "started", by_ms=loading.expires_ms).time_ms

        phases, start_ms = physics.move_phases(self._line, hoist, source, target, 0), now_ms() + _NOTICE_MS
        times = (
            {"lift_ms": phases.lift_ms, "lower_ms": phases.lower_ms, "drip_ms": phases.drip_ms}
            if places
            else {}
        )
        soak = {"min_soak_ms": soak_ms, "min_soak_until_ms": arrived_ms + soak_ms}
        route = {"job_id": job_id, "source": source.id, "target": target.id}
        transfer = probe.command(Transfer, start_ms, phases.duration_ms, **route, **places, **times, **soak)
        unloading = last.command(
            Treat, transfer.end_ms, _SOAK_MS, job_id=job_id, step=1, min_ms=_SOAK_MS, unloads=True
        )
        last.ask(unloading, "accepted")
        probe.ask(transfer, "accepted")
        carried = self._follow(probe, transfer, max(start_ms, arrived_ms + soak_ms), places.get("to_m"))
        first.expect(loading.command_id, "completed")
        entered_ms = last.expect(unloading.command_id, "started").time_ms
        apart_ms = abs(entered_ms - carried.time_ms)
        require(
            apart_ms <= _POLICY.clock_tolerance_ms,
            f"{target.id} times the arrival {apart_ms / 1000:.1f} s apart",
        )
        left_ms = last.expect(unloading.command_id, "completed", by_ms=now_ms() + _PERSON_MS).time_ms
        require(target.manual or left_ms >= entered_ms + _SOAK_MS, f"{target.id} unloaded before `min_ms`")
