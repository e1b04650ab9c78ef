"""The actions of the plan's next stretch that are not yet released, and what each of them needs.

An action needs whatever must also be commanded for it to be safe if nothing else ever were. So the line
comes to rest unharmed when the controller or the broker stops.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from controller.model.line import Hoist, Line, RailedHoist, Station
from controller.model.physics import longest_move_ms, move_phases
from controller.model.plan import HoistPath
from controller.model.units import NEVER_MS
from controller.supervision.commands.committed_paths import Commitments
from controller.supervision.state import Action, LineState, Stroke, TrackedJob

_MOVES_AHEAD = 8


class Agenda:
    def __init__(self, state: LineState, commitments: Commitments, paths: Mapping[str, HoistPath]) -> None:
        self.commitments, self.line = commitments, commitments.line
        # Until when each railed hoist's path has been commanded.
        self.bound_ms = {hoist: int(path[-1, 0]) for hoist, path in commitments.committed.items()}
        self.follow(state, paths)

    def follow(self, state: LineState, paths: Mapping[str, HoistPath]) -> None:
        """Take up the jobs' present plans, with their paths."""
        self.paths, self.adopted_ms = paths, state.now_ms
        self.look_ahead(state, state.now_ms)

    def look_ahead(self, state: LineState, until_ms: int) -> None:
        """List the actions afresh. Only a stretch is listed, so that a long backlog costs no time here."""
        drip_ms = max([0, *(step.drip_ms for job in state.jobs.in_line.values() for step in job.job.steps)])
        stretch_ms = _MOVES_AHEAD * (longest_move_ms(state.line) + drip_ms + state.policy.prepare_ms)
        self.good_until_ms = until_ms + stretch_ms
        end_ms = self.good_until_ms + stretch_ms
        actions = list(self._job_actions(state, end_ms))
        actions += self._travels(actions, end_ms)
        actions.sort(key=lambda action: (action.begin_ms, action.end_ms, action.step))
        self.unreleased = {action: place for place, action in enumerate(actions)}
        self.owed: list[Action] = []  # Needed by a command that has gone out, so due at once.
        self._goes_first: dict[tuple[Action, Action], bool] = {}
        self._needs: dict[Action, list[Action]] = {}
        self._index(
            [c.as_planned for c in state.commands.values() if not c.withdrawn and not c.ended] + actions
        )

    def mark_released(self, action: Action) -> None:
        del self.unreleased[action]
        self.owed = [other for other in (*self.owed, *self.needs(action)) if other in self.unreleased]
        if action.stroke:
            self.bound_ms[action.equipment] = max(self.bound_ms[action.equipment], action.end_ms)

    def beginning_before(self, time_ms: int) -> Iterator[Action]:
        """The actions that go out on their own account. Other treats go out for their transfer."""
        for action in self.unreleased:
            if action.begin_ms >= time_ms:
                return
            if action.kind != "treat" or action.loads:
                yield action

    def with_needs(self, actions: list[Action], leaving_out: Container[Action] = ()) -> set[Action]:
        """The actions, and every unreleased one that they need in turn."""
        found: set[Action] = set()
        while actions:
            action = actions.pop()
            if action in self.unreleased and action not in found and action not in leaving_out:
                found.add(action)
                actions += self.needs(action)
        return found

    def goes_first(self, action: Action, need: Action) -> bool:
        """Whether the two need each other, as hoists do that swap loads, and the action is the earlier."""
        if (action, need) not in self._goes_first:
            earlier = self.unreleased[action] < self.unreleased[need]
            self._goes_first[action, need] = earlier and action in self.with_needs([need])
        return self._goes_first[action, need]

    def needs(self, action: Action) -> list[Action]:
        if action not in self._needs:
            found = [self._before.get(action), self._vacating(action), *self._giving_way(action)]
            if action.kind == "transfer":
                found.append(self._treats.get((action.job_id, action.step)))
                found.append(self._arrivals.get((action.job_id, action.step - 1)))
            self._needs[action] = [need for need in dict.fromkeys(found) if need]
        return self._needs[action]

    def _index(self, actions: list[Action]) -> None:
        self._by_hoist: dict[str, list[Action]] = defaultdict(list)
        self._treats: dict[tuple[str, int], Action] = {}
        self._arrivals: dict[tuple[str, int], Action] = {}
        self._departures: dict[str, list[tuple[int, Action]]] = defaultdict(list)
        for action in actions:
            if action.kind == "treat":
                self._treats[action.job_id, action.step] = action
            else:
                self._by_hoist[action.equipment].append(action)
            if action.kind == "transfer" or action.loads:
                self._arrivals[action.job_id, action.step] = action
            if action.kind == "transfer":
                self._departures[action.source].append((action.start_ms, action))
            elif action.unloads:
                self._departures[action.target].append((action.end_ms, action))
        self._before = {later: first for row in self._by_hoist.values() for first, later in pairwise(row)}

    def _vacating(self, action: Action) -> Action | None:
        """What takes the last load out of the tank that this action fills."""
        if not (action.kind == "transfer" or action.loads) or self.line.station[action.target].buffer:
            return None
        enter_ms = action.start_ms if action.loads else action.end_ms
        earlier = [(ms, a) for ms, a in self._departures[action.target] if a.job_id != action.job_id]
        earlier = [departure for departure in earlier if departure[0] <= enter_ms]
        return max(earlier, key=lambda departure: departure[0])[1] if earlier else None

    def _giving_way(self, action: Action) -> Iterator[Action]:
        """For each neighbour, its last action that starts from a place where this action has yet to pass."""
        hoist = self.line.hoist.get(action.equipment)
        if action.stroke is None or not isinstance(hoist, RailedHoist):
            return
        row = self.line.hoists_by_rail[hoist.rail]
        for place, neighbour in enumerate(row):
            places_apart = place - row.index(hoist)
            if not places_apart:
                continue
            side = 1 if places_apart > 0 else -1
            room_mm = abs(places_apart) * self.line.rail[hoist.rail].clearance_mm
            others = self._by_hoist[neighbour.id]
            for other in reversed(others[: bisect_right(others, action.end_ms, key=lambda a: a.start_ms)]):
                passing_mm = action.stroke.position_mm(other.start_ms - action.start_ms), action.stroke.to_mm
                if other.stroke and any(side * (other.stroke.from_mm - mm) < room_mm for mm in passing_mm):
                    yield other
                    break

    def _job_actions(self, state: LineState, end_ms: int) -> Iterator[Action]:
        moving = {(c.action.job_id, c.action.step) for c in state.commands.values() if c.moves_load}
        standing = (c.action for c in state.commands.values() if not c.withdrawn and not c.ended)
        treated = {(action.job_id, action.step) for action in standing if action.kind == "treat"}
        for job_id, plan in state.jobs.booked.items():
            if plan.start_ms >= end_ms or job_id in self.commitments.unsure:
                continue
            tracked = state.jobs[job_id]
            for step in range(tracked.entered, len(plan.visits)):
                if step and plan.visits[step - 1].leave_ms >= end_ms:
                    break
                if (job_id, step) in moving:
                    continue
                if step:
                    yield self._transfer(tracked, step)
                if (job_id, step) not in treated:
                    yield treat_action(tracked, step, loads=step == 0)

    def _transfer(self, tracked: TrackedJob, step: int) -> Action:
        source, target = tracked.visits[step - 1], tracked.visits[step]
        hoist = self.line.hoist[source.hoist or ""]
        stations = self.line.station[source.station], self.line.station[target.station]
        return transfer_action(self.line, hoist, *stations, tracked, step, source.leave_ms)

    def _travels(self, actions: list[Action], end_ms: int) -> list[Action]:
        """Every sloped piece of a path that is no part of a loaded move."""
        strokes = ((action, action.stroke) for action in actions if action.stroke)
        loaded = {(a.equipment, a.start_ms + s.depart_ms) for a, s in strokes if s.from_mm != s.to_mm}
        travels = []
        for hoist, path in self.paths.items():
            first, last = np.searchsorted(path[:, 0], (self.bound_ms[hoist], end_ms))
            for (start_ms, from_mm), (stop_ms, to_mm) in pairwise(path[first : last + 1].tolist()):
                if from_mm != to_mm and (hoist, start_ms) not in loaded:
                    travels.append(travel_action(hoist, start_ms, stop_ms, from_mm, to_mm))
        return travels


def transfer_action(
    line: Line, hoist: Hoist, source: Station, target: Station, tracked: TrackedJob, step: int, start_ms: int
) -> Action:
    drip_ms = 0 if tracked.hook and step == tracked.entered else tracked.job.steps[step - 1].drip_ms
    phases = move_phases(line, hoist, source, target, drip_ms)
    stroke = None
    if isinstance(hoist, RailedHoist):
        ends_mm = source.position_mm[hoist.rail], target.position_mm[hoist.rail]
        stroke = Stroke(*ends_mm, phases.depart_ms, phases.arrive_ms)
    move = Action("transfer", hoist.id, start_ms, start_ms + phases.duration_ms, tracked.id, step)
    return replace(move, source=source.id, target=target.id, stroke=stroke, approach_ms=phases.approach_ms)


def travel_action(hoist: str, start_ms: int, end_ms: int, from_mm: int, to_mm: int) -> Action:
    return Action("travel", hoist, start_ms, end_ms, stroke=Stroke(from_mm, to_mm, 0, end_ms - start_ms))


def treat_action(tracked: TrackedJob, step: int, *, loads: bool = False, not_before_ms: int = 0) -> Action:
    visit, steps = tracked.visits[step], tracked.job.steps
    leave_ms = visit.leave_ms if visit.leave_ms < NEVER_MS else visit.enter_ms + steps[step].min_ms
    if step == len(steps) - 1 and steps[step].expected_ms and not steps[step].until_done:
        leave_ms = (
            visit.enter_ms + steps[step].min_ms
        )  # The rest of the planned stay is for the news to travel.
    start_ms = max(visit.enter_ms, not_before_ms)
    treat = Action("treat", visit.station, start_ms, max(start_ms, leave_ms), tracked.id, step)
    return replace(treat, target=visit.station, loads=loads, unloads=step == len(steps) - 1)
