"""A time before which no plan for a batch can end, whichever program makes it.

Each bound keeps one kind of resource and forgets the others. A use cannot begin before its *head*, the
quickest way to it, and is followed by its *tail*. In between, the work must fit the tanks, hoists or carriers
that can do it. Empty travel and clearance are left out, so a good plan often lies well above the bound.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise, product
from typing import NamedTuple

import numpy as np

from controller.model import physics
from controller.model.job import Step
from controller.model.line import Hoist, Line, Station
from controller.model.units import ALWAYS, NEVER_MS
from controller.scheduling.tables.job_tables import Entry


class _Use(NamedTuple):
    choice: frozenset[str]  # The equipment of which one must serve.
    head_ms: int
    work_ms: int
    tail_ms: int


class _Route(NamedTuple):
    """The least that one job needs."""

    carrier: _Use
    moves: list[_Use]
    stays: list[_Use]
    turns: list[_Use]  # Stays, with the time until another job's could begin.


class _Carry(NamedTuple):
    """The least of each time over all ways from one step to the next."""

    hoists: frozenset[str]
    approach_ms: int
    duration_ms: int
    overhang_ms: int
    lower_ms: int


_NO_CARRY = _Carry(frozenset(), 0, 0, 0, 0)


def makespan_bound_ms(line: Line, entries: Sequence[Entry]) -> int:
    at_ends = {entry.job.steps[end].process for entry in entries for end in (0, -1)}
    like = {(entry.job.steps, entry.windows_ms, entry.earliest_ms): entry for entry in entries}
    known = {key: _route(line, entry, at_ends) for key, entry in like.items()}
    routes = [known[entry.job.steps, entry.windows_ms, entry.earliest_ms] for entry in entries]
    bounds_ms = [
        _shared_ms([route.carrier for route in routes], line.carriers or len(routes)) if routes else 0
    ]
    for ids, uses in _confined(use for route in routes for use in route.moves):
        bounds_ms += _shared_ms(uses, len(ids)), _within_windows_ms(uses, [line.hoist[n] for n in ids])
    for ids, uses in _confined(use for route in routes for use in route.stays):
        bounds_ms.append(_within_windows_ms(uses, [line.station[n] for n in ids]))
    onward = [route.turns for route in known.values()]
    backward = [[_mirrored(use) for use in reversed(turns)] for turns in onward]
    for ids, uses in _confined(use for route in routes for use in route.turns):
        bounds_ms.append(_shared_ms(uses, len(ids), _metered_ms(onward, ids), _metered_ms(backward, ids)))
    return max(bounds_ms)


def _route(line: Line, entry: Entry, at_ends: set[str]) -> _Route:
    """`at_ends` are the processes that some load enters or leaves with no hoist."""
    steps = [Step(step.process, drip_ms=step.drip_ms, stations=step.stations) for step in entry.job.steps]
    carries = [_NO_CARRY, *(_carry(line, *pair) for pair in pairwise(steps)), _NO_CARRY]
    spans_ms = (
        min_ms + out.duration_ms for (min_ms, _), out in zip(entry.windows_ms, carries[1:], strict=True)
    )
    *enters_ms, end_ms = accumulate(spans_ms, initial=entry.earliest_ms)

    def use(choice: frozenset[str], from_ms: int, until_ms: int) -> _Use:
        return _Use(choice, from_ms, until_ms - from_ms, end_ms - until_ms)

    route, visits = (
        _Route(use(frozenset(), entry.earliest_ms, end_ms), [], [], []),
        Counter(s.process for s in steps),
    )
    for index, (step, (into, out)) in enumerate(zip(steps, pairwise(carries), strict=True)):
        enter_ms, leave_ms = enters_ms[index], enters_ms[index] + entry.windows_ms[index][0]
        if out.hoists:
            route.moves.append(use(out.hoists, leave_ms - out.approach_ms, leave_ms + out.duration_ms))
        if tanks := _tanks(line, step):
            taken_ms, gone_ms = enter_ms - into.lower_ms, leave_ms + out.overhang_ms
            route.stays.append(use(tanks.ids, taken_ms, gone_ms))
            if visits[step.process] == 1 and tanks.has_one_hoist and step.process not in at_ends:
                taken_ms, gone_ms = enter_ms - into.duration_ms, leave_ms + out.duration_ms
            elif visits[step.process] == 1:
                gone_ms += tanks.recovery_ms
            route.turns.append(use(tanks.ids, taken_ms, gone_ms))
    return route


class _Tanks(NamedTuple):
    ids: frozenset[str]
    recovery_ms: int
    has_one_hoist: bool  # It cannot fetch a load for a tank before it has taken the last one away.


@lru_cache(maxsize=4096)
def _tanks(line: Line, step: Step) -> _Tanks | None:
    """None if the step may use a buffer."""
    stations = [station for station in line.stations_for(step) if station.free]
    if not stations or any(station.buffer for station in stations):
        return None
    parallel = line.stations_by_process[step.process]
    hoists = {hoist.id for hoist in line.hoists for tank in parallel if line.reaches(hoist, tank)}
    recovery_ms = min(station.recovery_ms for station in parallel)
    return _Tanks(frozenset(s.id for s in stations), recovery_ms, len(hoists) == 1 and not recovery_ms)


@lru_cache(maxsize=4096)
def _carry(line: Line, step: Step, following: Step) -> _Carry:
    hoists, times_ms = set(), []
    for hoist in line.hoists:
        ends = [[s for s in line.stations_for(end) if line.reaches(hoist, s)] for end in (step, following)]
        for source, target in product(*ends):
            phases = physics.move_phases(line, hoist, source, target, step.drip_ms)
            overhang_ms = physics.overhang_ms(hoist, source, step.drip_ms)
            times_ms.append((phases.approach_ms, phases.duration_ms, overhang_ms, phases.lower_ms))
            hoists.add(hoist.id)
    return _Carry(frozenset(hoists), *map(min, zip(*times_ms, strict=True))) if hoists else _NO_CARRY


def _confined(uses: Iterable[_Use]) -> Iterator[tuple[frozenset[str], list[_Use]]]:
    """Each choice of equipment, and the union of any two that overlap, with the uses that have no other."""
    by_choice = defaultdict(list)
    for use in uses:
        by_choice[use.choice].append(use)
    for ids in {one | other for one, other in product(by_choice, repeat=2) if one & other}:
        yield ids, [use for choice, some in by_choice.items() if choice <= ids for use in some]


def _mirrored(use: _Use) -> _Use:
    return _Use(use.choice, use.tail_ms, use.work_ms, use.head_ms)


def _metered_ms(routes: Sequence[Sequence[_Use]], ids: frozenset[str]) -> list[int]:
    """How soon the first load can be at these tanks, the second, and so on, through the tanks before them."""
    before: defaultdict[frozenset[str], dict[int, tuple[int, int, int]]] = defaultdict(dict)
    arrivals = {
        n: places
        for n, turns in enumerate(routes)
        if (places := [p for p, t in enumerate(turns) if t.choice <= ids])
    }
    if len(ids) == 1 or any(len(places) > 1 for places in arrivals.values()):
        return []
    for number, (place,) in arrivals.items():
        for turn in routes[number][:place]:
            between_ms = routes[number][place].head_ms - turn.head_ms - turn.work_ms
            before[turn.choice][number] = turn.head_ms, turn.work_ms, between_ms
    gates = [
        (len(choice), *map(min, zip(*times_ms.values(), strict=True)))
        for choice, times_ms in before.items()
        if len(times_ms) == len(arrivals)
    ]
    return [
        max(
            head_ms + (load // tanks + 1) * work_ms + between_ms
            for tanks, head_ms, work_ms, between_ms in gates
        )
        for load in range(len(ids) if gates else 0)
    ]


def _shared_ms(
    uses: list[_Use], servers: int, firsts_ms: Sequence[int] = (), lasts_ms: Sequence[int] = ()
) -> int:
    """The best of three arguments. The first heads and the last tails may be known to be longer."""
    heads_ms, works_ms, tails_ms = np.array([use[1:] for use in uses], np.int64).T
    servers, bounds_ms, idles_ms = min(servers, len(uses)), [(heads_ms + works_ms + tails_ms).max()], []
    for before_ms, after_ms, known_ms in ((heads_ms, tails_ms, firsts_ms), (tails_ms, heads_ms, lasts_ms)):
        late = np.argsort(-before_ms)  # What cannot begin before some time must be done after it.
        done_ms = before_ms[late] + works_ms[late].cumsum() // servers
        bounds_ms.append((done_ms + np.minimum.accumulate(after_ms[late])).max())
        idles_ms.append(np.maximum(before_ms[late[::-1][:servers]], known_ms[:servers] or -NEVER_MS))
    # Some server has its share of the uses. And each server in use has a head and a tail of its own.
    bounds_ms.append(heads_ms.min() + np.sort(works_ms)[: -(-len(uses) // servers)].sum() + tails_ms.min())
    bounds_ms.append(((works_ms.sum() + np.add(*idles_ms).cumsum()) // np.arange(1, servers + 1)).min())
    return int(max(bounds_ms))


def _within_windows_ms(uses: list[_Use], equipment: Sequence[Station | Hoist]) -> int:
    """The work must fit the free windows. Those too short for any of it count for nothing."""
    if all(item.free == ALWAYS for item in equipment):
        return 0
    head_ms, least_ms, tail_ms = (int(min(column)) for column in zip(*(use[1:] for use in uses), strict=True))
    work_ms = sum(use.work_ms for use in uses)
    windows = [(max(low_ms, head_ms), high_ms) for item in equipment for low_ms, high_ms in item.free]

    def is_enough(until_ms: int) -> bool:
        lengths_ms = (min(high_ms, until_ms) - low_ms for low_ms, high_ms in windows)
        return sum(length_ms for length_ms in lengths_ms if length_ms >= least_ms) >= work_ms

    return bisect_left(range(NEVER_MS), True, key=is_enough) + tail_ms
