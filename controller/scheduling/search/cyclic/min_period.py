"""Finds a short period at which a pattern of jobs can be repeated for ever.

The nodes are the visits of one copy of the pattern, and an edge may reach into a copy so many periods later.
As in the elastic search, a branch and bound adds the moves one at a time and branches on each clash. The
period is always the least that the edges allow: when they contradict each other, the contradiction says how
much longer it would have to be.

Successive copies take turns in a step's parallel tanks. A move is given the room that its worst turn needs.
"""

from typing import NamedTuple

from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Ints, Table, inlined, inner, kernel, record
from controller.scheduling.jit.rng import exponential
from controller.scheduling.tables.claims import Claim, gap, move_claim, stay_claim
from controller.scheduling.tables.line_tables import NONE, Equipment

# A visit. Those of a group share tanks, and the group is named after the one that is slowest to recover.
STOP = record("job", "margin_ms", "min_ms", "max_ms", "turns", "group", "phase")
WAY = record(
    "usable", "shortest_ms", "longest_ms", "overhang_ms", "lower_ms"
)  # A hoist's move out of a stop.
# The target's time, so many periods later, is at least so long after the source's. Or else a choice of hoist.
LAP_EDGE = record("source", "target", "least_ms", "periods", "hoist", "rank")
FORK = record("edges", "reached", "period_ms", "next", "count")


class Pattern(NamedTuple):
    equipment: Equipment
    stops: Table
    ways: Table  # By stop and hoist.
    kinds: Ints  # By stop, hoist and turn: every move that a way stands for, then NONE.
    gaps_ms: Ints  # By stop, hoist, stop and hoist: the gap over all turns, then its end within one job.
    copies: int
    carriers: int  # NONE if there is no limit.


class Laps(NamedTuple):
    edges: Table
    forks: Table
    options: Table
    times_ms: Ints  # By depth and stop.
    causes: Ints  # The edge that last pushed each stop.
    hoists: Ints
    counts: Ints  # EDGES and TICKS.
    best: Ints  # Rows of each stop's time and hoist.
    rng: Table


EDGES, TICKS = 0, 1
_LapEdge = tuple[int, int, int, int]


@kernel
def search_cycle(
    pattern: Pattern, laps: Laps, fixed_edges: int, period_ms: int, below_ms: int, forks: int
) -> tuple[int, int, bool]:
    """Find a cycle whose copies all end within `below_ms`, with a period of at least `period_ms`.

    Returns its period or NONE, the time for all its copies, and whether the search was complete.
    """
    _table_gaps(pattern, laps)
    found_ms, depth, reached, descend = NONE, NONE, 0, True
    laps.counts[EDGES] = fixed_edges
    for stop in range(len(pattern.stops)):
        laps.times_ms[0, stop] = 0
    period_ms = _relax(pattern, laps, 0, period_ms, below_ms)
    for _ in range(forks if period_ms != NONE else 0):
        if descend and depth + 2 < len(laps.forks):
            depth += 1
            if not _fork(pattern, laps, depth, reached, period_ms):
                found_ms, below_ms = period_ms, _total_ms(pattern, laps, depth, period_ms)
                for stop in range(len(pattern.stops)):
                    laps.best[stop, 0], laps.best[stop, 1] = laps.times_ms[depth, stop], laps.hoists[stop]
        while depth >= 0 and laps.forks[depth]["next"] == laps.forks[depth]["count"]:
            depth -= 1
        if depth < 0:
            break
        reached = _take(pattern, laps, depth)
        period_ms = _relax(pattern, laps, depth + 1, laps.forks[depth]["period_ms"], below_ms)
        descend = period_ms != NONE
    return found_ms, below_ms, depth < 0


@inner
def _table_gaps(pattern: Pattern, laps: Laps) -> None:
    stops, hoists, turns = pattern.kinds.shape
    for one in range(stops * hoists):
        for other in range(stops * hoists if pattern.kinds[one // hoists, one % hoists, 0] != NONE else 0):
            low_ms, high_ms, own_ms = NEVER_MS, -NEVER_MS, -NEVER_MS
            for turn in range(turns * turns):
                first, second = _move(pattern, one, turn // turns, 0), _move(pattern, other, turn % turns, 1)
                if first.kind != NONE and second.kind != NONE:
                    from_ms, to_ms = gap(pattern.equipment, first, second)
                    if from_ms < to_ms:
                        low_ms, high_ms = min(low_ms, from_ms), max(high_ms, to_ms)
                        own_ms = max(
                            own_ms, gap(pattern.equipment, first, _move(pattern, other, turn % turns, 0))[1]
                        )
            gap_ms = pattern.gaps_ms[one, other]
            gap_ms[0], gap_ms[1], gap_ms[2] = low_ms, high_ms, own_ms
            laps.counts[TICKS] += 10 + 4 * turns


@inlined
def _move(pattern: Pattern, way: int, turn: int, job: int) -> Claim:
    stop, hoist = divmod(way, pattern.kinds.shape[1])
    return move_claim(hoist, job, pattern.stops[stop]["margin_ms"], pattern.kinds[stop, hoist, turn], 0)


@inlined
def _total_ms(pattern: Pattern, laps: Laps, depth: int, period_ms: int) -> int:
    last_ms = 0
    for stop in range(len(pattern.stops)):
        last_ms = max(last_ms, laps.times_ms[depth, stop])
    return (pattern.copies - 1) * period_ms + last_ms


@inner
def _relax(pattern: Pattern, laps: Laps, depth: int, period_ms: int, below_ms: int) -> int:
    """Bring the times up to what the edges ask, by Bellman and Ford. Returns the period, or NONE."""
    times_ms, causes = laps.times_ms[depth], laps.causes
    for stop in range(len(causes)):
        causes[stop] = NONE
    while _total_ms(pattern, laps, depth, period_ms) < below_ms:
        pushed = NONE
        laps.counts[TICKS] += 30 + 2 * laps.counts[EDGES]
        for number in range(laps.counts[EDGES]):
            edge = laps.edges[number]
            time_ms = times_ms[edge["source"]] + edge["least_ms"] - edge["periods"] * period_ms
            if time_ms > times_ms[edge["target"]]:
                pushed = edge["target"]
                times_ms[pushed], causes[pushed] = time_ms, number
        if pushed == NONE:
            return period_ms
        length_ms, periods = _loop_behind(laps, pushed)
        if length_ms > periods * period_ms:
            if periods <= 0:
                break
            period_ms = -(-length_ms // periods)
            for stop in range(len(causes)):
                times_ms[stop], causes[stop] = 0, NONE
    return NONE


@inlined
def _loop_behind(laps: Laps, stop: int) -> tuple[int, int]:
    """The length and periods of the loop of edges that pushed a stop, or zeros if they form none."""
    for _ in range(len(laps.causes)):
        if laps.causes[stop] == NONE:
            return 0, 0
        stop = laps.edges[laps.causes[stop]]["source"]
    at, length_ms, periods = stop, 0, 0
    while True:
        edge = laps.edges[laps.causes[at]]
        at, length_ms, periods = edge["source"], length_ms + edge["least_ms"], periods + edge["periods"]
        if at == stop:
            return length_ms, periods


@inner
def _fork(pattern: Pattern, laps: Laps, depth: int, reached: int, period_ms: int) -> bool:
    """List the ways on, given the hoists of the stops before `reached`. False if the cycle is complete."""
    fork = laps.forks[depth]
    fork["edges"], fork["reached"], fork["period_ms"] = laps.counts[EDGES], reached, period_ms
    fork["next"] = fork["count"] = 0
    for stop in range(reached - 1, -1, -1):
        laps.counts[TICKS] += 8 * (stop + 1)
        for other in range(stop, -1, -1):
            if _stays_clash(pattern, laps, depth, other, stop):
                return True
            if _moves_clash(pattern, laps, depth, other, stop):
                return True
    if reached == len(pattern.stops):
        return False
    stops = pattern.stops
    if reached + 1 == len(stops) or stops[reached + 1]["job"] != stops[reached]["job"]:
        _offer(laps, depth, (NONE, NONE, 0, 0), NONE)
    for hoist in range(pattern.ways.shape[1]):
        if pattern.ways[reached, hoist]["usable"]:
            _offer(laps, depth, (NONE, NONE, 0, 0), hoist)
    return True


@inner
def _offer(laps: Laps, depth: int, edge: _LapEdge, hoist: int) -> None:
    fork, times_ms = laps.forks[depth], laps.times_ms[depth]
    option = laps.options[depth, fork["count"]]
    fork["count"] += 1
    option["source"], option["target"], option["least_ms"], option["periods"] = edge
    push_ms = 1000
    if edge[0] != NONE:
        push_ms = times_ms[edge[0]] + edge[2] - edge[3] * fork["period_ms"] - times_ms[edge[1]]
    option["hoist"], option["rank"] = hoist, int(push_ms * (0.2 + exponential(laps.rng)))


@inlined
def _moves_clash(pattern: Pattern, laps: Laps, depth: int, one: int, other: int) -> bool:
    if laps.hoists[one] == NONE or laps.hoists[other] == NONE:
        return False
    hoists, period_ms = pattern.ways.shape[1], laps.forks[depth]["period_ms"]
    gap_ms = pattern.gaps_ms[one * hoists + laps.hoists[one], other * hoists + laps.hoists[other]]
    low_ms, high_ms, offset_ms = gap_ms[0], gap_ms[1], laps.times_ms[depth, other] - laps.times_ms[depth, one]
    if low_ms >= high_ms:
        return False
    periods = 1 if one == other else (low_ms - offset_ms) // period_ms + 1
    if periods == 0 and pattern.stops[one]["job"] == pattern.stops[other]["job"]:
        own_ms = gap_ms[2]
        if offset_ms < own_ms:
            _offer(laps, depth, (one, other, own_ms, 0), NONE)
            return True
        periods = 1
    if offset_ms + periods * period_ms >= high_ms:
        return False
    _offer(laps, depth, (one, other, high_ms, periods), NONE)
    _offer(laps, depth, (other, one, -low_ms, -periods), NONE)
    return True


@inlined
def _stays_clash(pattern: Pattern, laps: Laps, depth: int, one: int, other: int) -> bool:
    first, second, times_ms = pattern.stops[one], pattern.stops[other], laps.times_ms[depth]
    if first["group"] == NONE or first["group"] != second["group"]:
        return False
    period_ms, turns = laps.forks[depth]["period_ms"], first["turns"]
    (entry, stay), (other_entry, other_stay) = _stay(pattern, laps, one, 0), _stay(pattern, laps, other, 1)
    low_ms, after_ms = gap(pattern.equipment, stay, other_stay)
    before_ms = -low_ms
    # The first copy of the other stay that is in the same tank, and that is not over before this one.
    periods = (times_ms[entry] - times_ms[other] - before_ms) // period_ms + 1
    periods += (first["phase"] - second["phase"] - periods) % turns
    if one == other or (periods == 0 and first["job"] == second["job"]):
        periods = turns
    if times_ms[other_entry] + periods * period_ms >= times_ms[one] + after_ms:
        return False
    _offer(laps, depth, (one, other_entry, after_ms, periods), NONE)
    _offer(laps, depth, (other, entry, before_ms, -periods), NONE)
    return True


@inner
def _stay(pattern: Pattern, laps: Laps, stop: int, job: int) -> tuple[int, Claim]:
    """The stop from whose time this one's claim on its tank counts, and the claim."""
    visit, hoist = pattern.stops[stop], laps.hoists[stop]
    entry, before_ms = stop, visit["min_ms"]
    if stop and laps.hoists[stop - 1] != NONE:
        way = pattern.ways[stop - 1, laps.hoists[stop - 1]]
        entry, before_ms = stop - 1, way["lower_ms"] - way["shortest_ms"]
    overhang_ms = 0 if hoist == NONE else pattern.ways[stop, hoist]["overhang_ms"]
    return entry, stay_claim(visit["group"], job, visit["margin_ms"], before_ms, overhang_ms)


@inner
def _take(pattern: Pattern, laps: Laps, depth: int) -> int:
    """Go down the best option that is left. Returns how many stops then have their hoists."""
    fork, options = laps.forks[depth], laps.options[depth]
    best, stop = 0, fork["reached"]
    for place in range(fork["count"]):
        best = place if options[place]["rank"] < options[best]["rank"] else best
    option = options[best]
    option["rank"], laps.counts[EDGES] = NEVER_MS, fork["edges"]
    fork["next"] += 1
    for other in range(len(pattern.stops)):
        laps.times_ms[depth + 1, other] = laps.times_ms[depth, other]
    if option["source"] != NONE:
        _link(laps, (option["source"], option["target"], option["least_ms"], option["periods"]))
        return int(stop)
    laps.hoists[stop] = option["hoist"]
    if option["hoist"] != NONE:
        way, following = pattern.ways[stop, option["hoist"]], pattern.stops[stop + 1]
        _link(laps, (stop, stop + 1, way["longest_ms"] + following["min_ms"], 0))
        _link(laps, (stop + 1, stop, -way["shortest_ms"] - following["max_ms"], 0))
    return int(stop + 1)


@inner
def _link(laps: Laps, values: _LapEdge) -> None:
    edge = laps.edges[laps.counts[EDGES]]
    edge["source"], edge["target"], edge["least_ms"], edge["periods"] = values
    laps.counts[EDGES] += 1
