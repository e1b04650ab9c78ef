"""One thread's part in the search: the methods, and the share of the budget that each gets.

A method is a generator that yields after every few milliseconds of work, so the search can pause a lane to
compare results, or drop it. A round goes from the coarse to the fine: tours, cycles and the order of the
jobs, then an elastic schedule built in that order, then annealing.
"""

from collections.abc import Callable, Iterator
from random import Random
from typing import NamedTuple

from controller.model.line import Line
from controller.scheduling.insertion.insert import insert_in_order
from controller.scheduling.insertion.problem import Problem
from controller.scheduling.insertion.shift_and_book import book_block
from controller.scheduling.jit.kernels import Ints, Table
from controller.scheduling.jit.rng import new_dice
from controller.scheduling.search.annealing import LATENESS_COST, Draft, Stint
from controller.scheduling.search.budget_meter import Effort
from controller.scheduling.search.cyclic.layout import laid_out, layouts_of, shorten
from controller.scheduling.search.elastic.branch_and_bound import new_tree
from controller.scheduling.search.elastic.ruin_recreate import rebuild
from controller.scheduling.search.elastic.workspace import workspace_of
from controller.scheduling.search.no_wait_tours import improve_tour, tours_of
from controller.scheduling.search.reordering import Shake, likely_orders, reorder, shake_for
from controller.scheduling.tables.job_tables import is_placed, start_order
from controller.scheduling.tables.line_tables import NONE

Work = Iterator[None]
Progress = Callable[[], float]  # Through a phase, from 0 to 1.

# Each method's share of what is left of the round when its turn comes.
_TOUR_SHARE, _CYCLE_SHARE, _TRIAL_SHARE, _ORDER_SHARE, _HOT_SHARE = 0.7, 0.15, 0.04, 0.15, 0.75
_BUILD_SHARE, _LARGE_BUILD_SHARE = 0.25, 0.8
_LARGE_BATCH = 50  # Jobs. A rebuilding step costs in proportion to the batch, and a building step does not.
_REBUILT_TAIL = 3
_GROWTH = 4  # From one round to the next.

_ORDER_HASTE = 0.3


class _Climate(NamedTuple):
    """How to anneal. A heat is a temperature as a share of the pace."""

    hot: float
    warm: float
    cold: float
    haste: float  # The cost when every job starts and ends a second later, against a second of makespan.
    shaking_share: float


# Where free windows chop time into scraps, a good packing is fragile, and needs some jobs to start late.
_OPEN = _Climate(hot=0.1, warm=0.03, cold=0.01, haste=1.0, shaking_share=0.1)
_CHOPPED = _Climate(hot=0.05, warm=0.012, cold=0.007, haste=0.15, shaking_share=0.85)


class Lane:
    def __init__(self, problem: Problem, effort: Effort, number: int, seed: int, best: Table) -> None:
        self.problem, self.effort, self.number = problem, effort, number
        self.shared = best  # The best of all lanes at the last pause.
        self.ticks = self.counted_ticks = 0
        self.bench, self.rng = problem.bench(number), new_dice(seed, number)
        self.random = Random(int(self.rng[1]))
        self.space, self.tree = workspace_of(problem, self.bench), new_tree(self.rng)
        order = start_order(problem.batch, best)
        self.draft = Draft(best.copy(), best.copy(), best.copy(), order, order.copy())
        self.stint_ticks = min(2_000_000, max(100_000, effort.lane_ticks_left() // (10 * len(order) + 100)))
        self.round_end_ticks = 0
        self.climate = _climate(problem.line)
        self.layouts = layouts_of(problem, order[problem.started :].tolist())

    def rounds(self, round_ticks: int, alone: Table | None) -> Work:
        """Ever longer rounds, so that a good plan comes early. The last takes all that is left."""
        hot, warm, cold, _, shaking_share = self.climate
        if alone is not None:
            yield from self._tour(alone)
        while self._spent() < 1:
            is_last = self.effort.lane_ticks_left() < _GROWTH * round_ticks
            self.round_end_ticks = self.ticks + round_ticks * (_GROWTH**2 if is_last else 1)
            yield from self._cycle(self._phase(_CYCLE_SHARE))
            yield from self._reorder(self._phase(_ORDER_SHARE * (1 - shaking_share)))
            if len(self.draft.order) >= _LARGE_BATCH:
                yield from self._build(self._phase(_LARGE_BUILD_SHARE))
            elif self.number % 2:
                yield from self._build(self._phase(_BUILD_SHARE * (1 - shaking_share)))
            if self.number % 2 == 0 or self.problem.score(self.draft.current).failed:
                self._start_from(self._best())
            yield from self._anneal(self._phase(_HOT_SHARE), hot * self._lateness_scale(), warm)
            self._start_from(self._best())
            yield from self._anneal(self._phase(1), warm, cold)
            round_ticks *= _GROWTH

    def _spent(self) -> float:
        return self.effort.spent((self.ticks - self.counted_ticks) * self.effort.lanes)

    def _phase(self, share: float) -> Progress:
        """A share of what is left of the round, or of the budget if that is less."""
        began, began_ticks = self._spent(), self.ticks
        length, length_ticks = share * (1 - began), share * (self.round_end_ticks - self.ticks)

        def progress() -> float:
            spent = self._spent()
            if spent >= 1 or length_ticks <= 0:
                return 1.0
            return max((spent - began) / length, (self.ticks - began_ticks) / length_ticks)

        return progress

    def _best(self) -> Table:
        return min(self.shared, self.draft.best, key=self.problem.score)

    def _start_from(self, schedule: Table, order: Ints | None = None) -> None:
        self.draft.current[:] = schedule
        self.draft.order[:] = start_order(self.problem.batch, schedule) if order is None else order
        self._offer(schedule)

    def _offer(self, schedule: Table) -> None:
        if self.problem.score(schedule) < self.problem.score(self.draft.best):
            self.draft.best[:] = schedule

    def _pace_ms(self) -> int:
        return self.problem.pace_ms(self._best())

    def _can_insert_all(self) -> bool:
        return self.effort.lane_ticks_left() > 8 * self.problem.insertion_ticks

    def _inserted(self, order: Ints, kept: int, present: Table) -> Table:
        """The first jobs of the order stay as they are at present, and the rest are inserted."""
        schedule, before = present.copy(), int(self.bench.reachable.ticks[0])
        kept *= book_block(self.bench, order[:kept], schedule, 0, True)
        insert_in_order(self.bench, order, kept, len(order), schedule, self.effort.out_of_time)
        self.ticks += int(self.bench.reachable.ticks[0]) - before
        return schedule

    def _tour(self, alone: Table) -> Work:
        tours = tours_of(self.problem, alone, self.draft.order)
        if tours is None or not self._can_insert_all():
            return
        self.round_end_ticks = self.ticks + 2000 * len(self.draft.order) ** 3
        progress = self._phase(_TOUR_SHARE)
        while progress() < 1:
            self.ticks += improve_tour(tours, self.rng, self.stint_ticks)
            yield
        self._offer(self._inserted(tours.best[1:-1], 0, alone))

    def _cycle(self, progress: Progress) -> Work:
        order = start_order(self.problem.batch, self._best())
        blocks = [block for layout in self.layouts for block in layout]
        before = [[block.cycle for block in layout] for layout in self.layouts]
        while progress() < 1 and (open_blocks := [block for block in blocks if not block.is_settled]):
            block = min(open_blocks, key=lambda block: block.attempts * block.jobs.shape[1] ** 2)
            self.ticks += shorten(self.problem, self.bench, block, self.random, self.rng)
            yield
        for layout, cycles in zip(self.layouts, before, strict=True):
            if self._spent() < 1 and cycles != [block.cycle for block in layout]:
                schedule = laid_out(self.problem, self.bench, layout, order, self._best())
                self.ticks += 2000 * len(self.draft.current)
                if schedule is not None:
                    self._start_from(schedule)
                    yield from self._anneal(self._phase(_TRIAL_SHARE), self.climate.cold, self.climate.cold)

    def _reorder(self, progress: Progress) -> Work:
        """Leaves the order in which the schedule is then built."""
        problem, first, count = self.problem, self.problem.started, len(self.draft.order)
        self._start_from(self._best())
        if len(set(problem.batch.jobs["peers"][self.draft.order[first:]].tolist())) < 2:
            return
        tried = []
        for order in likely_orders(problem.batch, self.draft.order, first):
            if self._can_insert_all():
                tried.append((self._inserted(order, first, self.draft.current), order))
                yield
        if tried:
            self._start_from(*min(tried, key=lambda pair: problem.score(pair[0])))
        hot_ms = self._pace_ms() * self.climate.hot * self._lateness_scale()
        while (done := progress()) < 1 and self._can_insert_all():
            temperature_ms = hot_ms * (self.climate.cold / self.climate.hot) ** done
            stint = Stint(first, count, self.stint_ticks, temperature_ms, _ORDER_HASTE / count, pace_ms=0)
            self.ticks += reorder(self.bench, self.rng, self.draft, stint, Shake())
            yield

    def _build(self, progress: Progress) -> Work:
        draft, problem, first = self.draft, self.problem, self.problem.started
        self._start_from(draft.current)
        count, pace_ms = int(is_placed(problem.batch, draft.current).sum()), self._pace_ms()
        rows = problem.batch.jobs["first"]
        draft.current["station"][rows[draft.order[first:]]] = NONE
        for end in range(first + 1, count + 1):
            tail = max(first, end - _REBUILT_TAIL)
            stint = Stint(
                tail, end, 0, self.climate.warm * pace_ms, self.climate.haste / min(count, 20), pace_ms
            )
            self.ticks += rebuild(self.space, self.tree, draft, stint)
            yield
            # What cannot be built in time must still be inserted in time.
            must_stop = self.effort.lane_ticks_left() <= 2 * problem.insertion_ticks * (count - end) // count
            if draft.current["station"][rows[draft.order[end - 1]]] == NONE or must_stop:
                self._start_from(self._inserted(draft.order, end - 1, draft.current))
                return
            while end > 1 and progress() < (end - first) / (count - first):
                self.ticks += rebuild(self.space, self.tree, draft, stint._replace(ticks=self.stint_ticks))
                yield

    def _anneal(self, progress: Progress, first_heat: float, last_heat: float) -> Work:
        problem, draft = self.problem, self.draft
        count, pace_ms = int(is_placed(problem.batch, draft.current).sum()), self._pace_ms()
        shake, haste = shake_for(problem.batch, pace_ms), self.climate.haste / count
        while (done := progress()) < 1:
            temperature_ms = pace_ms * first_heat * (last_heat / first_heat) ** done
            stint = Stint(problem.started, count, self.stint_ticks, temperature_ms, haste, pace_ms)
            if self.random.random() < self.climate.shaking_share and self._can_insert_all():
                self.ticks += reorder(self.bench, self.rng, draft, stint, shake)
                self._start_from(draft.current)
            else:
                self.ticks += rebuild(self.space, self.tree, draft, stint)
            yield

    def _lateness_scale(self) -> float:
        """While jobs are late, costs move in larger steps, and the temperature must match them."""
        if not self.problem.score(self._best()).lateness:
            return 1.0
        return LATENESS_COST * float(self.problem.batch.jobs["weight"].mean())


def _climate(line: Line) -> _Climate:
    """Between the two, by how often the equipment closes."""
    closures = [len(item.free) - 1 for item in (*line.stations, *line.hoists) if item.free]
    chopped = min(1.0, sum(closures) / max(1, len(closures)))
    return _Climate(*(one + chopped * (other - one) for one, other in zip(_OPEN, _CHOPPED, strict=True)))
