"""A hoist's mechanics: lift, drip, travel and lower, each taking the time that the line file gives."""

from collections.abc import Callable
from dataclasses import dataclass

from adapters.simulator.drives import Corner, Run, corners_of
from adapters.simulator.event_queue import Action, Timer
from adapters.simulator.hall import Hall
from adapters.simulator.load_positions import Load
from adapters.simulator.timing import picks_own_profile, quickest_phases_ms
from adapters.simulator.track import INTERLOCK_WAIT_MS
from controller.model.line import FixedTimeHoist, Hoist, RailedHoist
from controller.model.messages.equipment import Transfer, Travel
from controller.model.units import to_mm

POSITION_TOLERANCE_MM = 10


@dataclass(frozen=True, slots=True)
class _Move:
    command: Transfer | Travel
    raising_ms: int
    corners: list[Corner]
    lowering_ms: int
    done: Action
    blocked: Action


class Machine:
    def __init__(self, hall: Hall, hoist: Hoist) -> None:
        self.hoist = hoist
        self.jitter_ms = hall.settings.jitter_ms
        self.took_ms: dict[str, int] = {}  # The last move's phases, as a report names them.
        self.delay_ms = 0  # Added to the next transfer.
        self.on_transfer: Callable[[int], None] | None = None  # Told once how long a transfer will take.
        self.began_ms = 0  # When its last move began.
        self.free_ms = 0  # A fixed-time hoist needs its approach time after each move.
        self._hall = hall
        self._random, self._drive_random = map(hall.settings.random, (hoist.id, f"drive {hoist.id}"))
        self._track = hall.tracks[hoist.rail] if isinstance(hoist, RailedHoist) else None
        self._timers: list[Timer] = []

    @property
    def position_mm(self) -> int | None:
        return self._track.position_mm(self.hoist.id) if self._track else None

    @property
    def load(self) -> Load | None:
        return self._hall.floor.hooks.get(self.hoist.id)

    def can_reach(self, position_m: float | None) -> bool:
        if isinstance(self.hoist, FixedTimeHoist):
            return True
        low_mm, high_mm = self.hoist.reach_mm
        return position_m is not None and low_mm <= to_mm(position_m) <= high_mm

    def is_over(self, station_id: str) -> bool:
        station = self._hall.line.station.get(station_id)
        if station is None or isinstance(self.hoist, FixedTimeHoist):
            return station is not None
        position_mm = station.position_mm.get(self.hoist.rail)
        return position_mm is not None and self.stands_at(position_mm)

    def stands_at(self, position_mm: int) -> bool:
        here_mm = self.position_mm
        return here_mm is None or abs(here_mm - position_mm) <= POSITION_TOLERANCE_MM

    def start(self, command: Transfer | Travel, load: Load | None, done: Action, blocked: Action) -> None:
        """Lift `load` first, if one is given. `blocked` is called when the interlock gives up."""
        delayed = self.delay_ms > 0 and isinstance(command, Transfer)
        move, self.began_ms = self._plan_move(command, done, blocked), self._hall.agenda.now_ms
        duration_ms = move.raising_ms + move.corners[-1][0] + move.lowering_ms
        if delayed:
            self._hall.judge.disturb("hoist-delay", duration_ms, self.hoist.id)
        self._hall.judge.move_began(self.hoist.id, command)
        if isinstance(command, Transfer):
            if load is not None:
                self._hall.floor.start_lifting(self.hoist.id, command.source, load)
            self._hall.floor.relabel(self.hoist.id, command.job_id)
            if listener := self.on_transfer:
                self.on_transfer = None
                listener(duration_ms)
        self._after(move.raising_ms, lambda: self._travel(move))

    def halt(self) -> None:
        """Stop where it is. A load that was being lifted or lowered ends up raised on the hook."""
        self._cancel_timers()
        self._hall.floor.raise_clear(self.hoist.id)
        if self._track:
            self._track.halt(self.hoist.id)

    def _plan_move(self, command: Transfer | Travel, done: Action, blocked: Action) -> _Move:
        """Each phase takes its true time. The run gets what the command leaves for it, if that is more."""
        lift_ms, drip_ms, least_ms, lower_ms = quickest_phases_ms(self._hall.line, self.hoist, command)
        given_lift_ms, given_lower_ms = lift_ms, lower_ms
        if self._track and isinstance(command, Transfer):
            given_lift_ms = lift_ms if command.lift_ms is None else command.lift_ms
            given_lower_ms = lower_ms if command.lower_ms is None else command.lower_ms
        given_ms = command.end_ms - command.start_ms - given_lift_ms - drip_ms - given_lower_ms
        allowed_ms = max(least_ms, given_ms)
        late_lift_ms, late_run_ms, late_lower_ms = self._lateness_ms(
            command, (lift_ms + drip_ms, allowed_ms, lower_ms)
        )
        lift_ms, lower_ms = lift_ms + late_lift_ms, lower_ms + late_lower_ms
        corners = self._corners(command, least_ms + late_run_ms, allowed_ms + late_run_ms)
        self.took_ms = {"run_ms": corners[-1][0]} if self._track else {}
        if self._track and isinstance(command, Transfer):
            self.took_ms |= {"lift_ms": lift_ms, "lower_ms": lower_ms}
        return _Move(command, max(lift_ms, given_lift_ms) + drip_ms, corners, lower_ms, done, blocked)

    def _lateness_ms(self, command: Transfer | Travel, phases_ms: tuple[int, int, int]) -> list[int]:
        """Jitter and a delay fall on one of raising, running and lowering."""
        extra_ms = self._random.randint(0, self.jitter_ms) if self.jitter_ms else 0
        if isinstance(command, Transfer):
            extra_ms, self.delay_ms = extra_ms + self.delay_ms, 0
        late_ms = [0, 0, 0]
        if extra_ms:
            late_ms[self._random.choice([n for n, ms in enumerate(phases_ms) if ms] or [1])] = extra_ms
        return late_ms

    def _corners(self, command: Transfer | Travel, least_ms: int, allowed_ms: int) -> list[Corner]:
        line, hoist = self._hall.line, self.hoist
        distance_mm = abs(to_mm(command.to_m or 0) - to_mm(command.from_m or 0))
        if not (isinstance(hoist, RailedHoist) and distance_mm and picks_own_profile(line, hoist.rail)):
            return [(allowed_ms, 1.0)]
        run = Run(line.rail[hoist.rail], isinstance(command, Transfer), distance_mm, least_ms, allowed_ms)
        return corners_of(run, self._hall.settings.drive, self._drive_random)

    def _travel(self, move: _Move) -> None:
        self._hall.floor.raise_clear(self.hoist.id)
        if self._track is None or move.command.to_m is None:
            self._after(move.corners[-1][0], lambda: self._arrive(move))
        else:
            goal_mm = to_mm(move.command.to_m)
            self._track.drive(self.hoist.id, goal_mm, move.corners, lambda: self._arrive(move), move.blocked)

    def _arrive(self, move: _Move) -> None:
        if isinstance(move.command, Travel):
            move.done()
            return
        target, agenda = move.command.target, self._hall.agenda
        if not self._try_lowering(move, target):
            # A tank that is freed within this millisecond was only touched.
            self._timers += [
                agenda.after(1, lambda: self._hall.judge.interlock_stopped(self.hoist.id, target)),
                agenda.after(INTERLOCK_WAIT_MS, move.blocked),
            ]

    def _try_lowering(self, move: _Move, target: str) -> bool:
        floor = self._hall.floor
        if self.is_over(target):
            if self._hall.settings.interlock and not floor.has_room(target, self.load):

                def try_again() -> None:
                    self._try_lowering(move, target)

                self._timers.append(floor.on_change(target, try_again))
                return False
            floor.start_lowering(self.hoist.id, target)
        self._after(move.lowering_ms, lambda: self._finish(move))
        return True

    def _finish(self, move: _Move) -> None:
        self._hall.floor.finish_lowering(self.hoist.id)
        if isinstance(self.hoist, FixedTimeHoist):
            self.free_ms = self._hall.agenda.now_ms + self.hoist.approach_ms
        move.done()

    def _after(self, delay_ms: int, action: Action) -> None:
        self._cancel_timers()
        self._timers.append(self._hall.agenda.after(delay_ms, action))

    def _cancel_timers(self) -> None:
        for timer in self._timers:
            timer.cancel()
        self._timers.clear()
