"""Finds what a node of the network runs into at its present time.

Two nodes that clash can be put in either order, so a clash is a choice between two edges. What is booked or
closed does not move, and since nodes stand as early as they can, the only way past it is to go later.
"""

from typing import NamedTuple

from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Ints, Row, inlined, inner
from controller.scheduling.motion.windows import END, START, first_from
from controller.scheduling.search.elastic.earliest_times import Edge, Network, push, shortfall_ms
from controller.scheduling.tables.claims import Claim, gap, move_claim, stay_claim
from controller.scheduling.tables.job_tables import Batch
from controller.scheduling.tables.line_tables import NONE
from controller.scheduling.tables.timelines import Timelines, hoist_list, move_wait_ms, stay_wait_ms

Clash = tuple[Edge, Edge]  # The other node goes first, or this one does.
NO_CLASH: Clash = ((NONE, NONE, 0), (NONE, NONE, 0))


class Workspace(NamedTuple):
    """A network, and the timelines of everything that is not in it."""

    network: Network
    batch: Batch
    timelines: Timelines
    quiet_ms: Ints  # From when the timeline of each station and hoist holds no obstacle.
    starts: Ints
    memory_ms: int  # A job that has been over for this long is in no other's way.


@inlined
def is_clash(clash: Clash) -> bool:
    return clash[0][0] != NONE


@inlined
def move_of(node: Row) -> Claim:
    return move_claim(node["hoist"], node["job"], node["margin_ms"], node["kind"], node["duration_ms"])


@inlined
def _stay_of(node: Row) -> Claim:
    """Counted from the entry node's time, and not from when the load enters."""
    return stay_claim(node["station"], node["job"], node["margin_ms"], -node["taken_ms"], node["overhang_ms"])


@inlined
def stay_edge(space: Workspace, first: int, second: int) -> Edge:
    """The edge that lets the second load into a station only once the first has gone."""
    leaving, coming = space.network.nodes[first], space.network.nodes[second]
    return first, coming["entry"], gap(space.timelines.equipment, _stay_of(leaving), _stay_of(coming))[1]


@inlined
def first_user_from(network: Network, resource: int, time_ms: int) -> int:
    first, end = network.first_user[resource], network.first_user[resource + 1]
    while first < end:
        middle = (first + end) >> 1
        if network.nodes[network.users[middle]]["time_ms"] < time_ms:
            first = middle + 1
        else:
            end = middle
    return int(first)


@inlined
def stay_clash(space: Workspace, number: int) -> Clash:
    network = space.network
    node = network.nodes[number]
    taken_ms = network.nodes[node["entry"]]["time_ms"] + node["taken_ms"]
    first = first_user_from(network, node["station"], taken_ms - space.memory_ms)
    for place in range(first, network.first_user[node["station"] + 1]):
        other = network.users[place]
        theirs, ours = stay_edge(space, other, number), stay_edge(space, number, other)
        if shortfall_ms(network, theirs) > 0:
            return (theirs, ours) if shortfall_ms(network, ours) > 0 else NO_CLASH
    return NO_CLASH


@inlined
def pair_clash(space: Workspace, other: int, number: int) -> Clash:
    first, second = space.network.nodes[other], space.network.nodes[number]
    low_ms, high_ms = gap(space.timelines.equipment, move_of(first), move_of(second))
    if low_ms < second["time_ms"] - first["time_ms"] < high_ms:
        return (other, number, high_ms), (number, other, -low_ms)
    return NO_CLASH


@inner
def move_clash(space: Workspace, number: int) -> Clash:
    network, equipment, sway_ms = space.network, space.timelines.equipment, space.timelines.sway_ms
    time_ms, hoist = network.nodes[number]["time_ms"], network.nodes[number]["hoist"]
    first, end = hoist - equipment.hoists[hoist]["place"], equipment.hoists[hoist]["end_rival"]
    network.counts[0]["ticks"] += 50 * (end - first)
    for resource in range(hoist_list(equipment, first), hoist_list(equipment, end)):
        nearest = first_user_from(network, resource, time_ms - sway_ms)
        for place in range(nearest, network.first_user[resource + 1]):
            other = network.users[place]
            if network.nodes[other]["time_ms"] > time_ms + sway_ms:
                break
            clash = pair_clash(space, other, number)
            if other != number and is_clash(clash):
                return clash
    return NO_CLASH


@inner
def clash_at(space: Workspace, number: int, with_move: bool) -> Clash:
    """A clash of the node's stay, or of its move out, with the jobs that the network was built from."""
    clash = stay_clash(space, number)
    return move_clash(space, number) if with_move and not is_clash(clash) else clash


@inlined
def start_of(space: Workspace, job: Row) -> int:
    """When a job of the network takes its carrier."""
    node = space.network.nodes[job["first"]]
    return int(space.network.nodes[node["entry"]]["time_ms"] + node["taken_ms"])


@inner
def carrier_clash(space: Workspace, time_ms: int) -> Clash:
    """If too many jobs are in the line at a time, the last to have started must wait for the first to end.

    First and last go by the times at rest, so that one of the two edges held then.
    """
    network, timelines, jobs = space.network, space.timelines, space.batch.jobs
    nodes, rows, first, end = network.nodes, timelines.rows, timelines.first[-1], timelines.end[-1]
    next_back = first_from(rows, first, end, END, time_ms + 1)
    held = booked = first_from(rows, first, end, START, time_ms + 1) - next_back
    latest, latest_ms, soonest, runner_up = NONE, -NEVER_MS, (2 * NEVER_MS, NONE), (2 * NEVER_MS, NONE)
    network.counts[0]["ticks"] += 20 + 4 * network.counts[0]["jobs"]
    for place in range(network.counts[0]["jobs"]):
        number = network.jobs[place]
        start, finish = nodes[jobs[number]["first"]], nodes[jobs[number]["last"]]
        if start_of(space, jobs[number]) <= time_ms < finish["time_ms"] + finish["margin_ms"]:
            held, was_ms = held + 1, nodes[start["entry"]]["was_ms"] + start["taken_ms"]
            latest, latest_ms = (number, was_ms) if was_ms > latest_ms else (latest, latest_ms)
            back = finish["was_ms"] + finish["margin_ms"], number
            if back < runner_up:
                soonest, runner_up = (back, soonest) if back < soonest else (soonest, back)
    if held <= timelines.carriers or latest == NONE:
        return NO_CLASH
    other, start = runner_up[1] if soonest[1] == latest else soonest[1], nodes[jobs[latest]["first"]]
    if not booked:
        other = latest if other == NONE else other
        return _carrier_edge(space, other, latest), _carrier_edge(space, latest, other)
    after_booked = len(nodes) - 1, start["entry"], rows[next_back, END] - start["taken_ms"]
    return after_booked if other == NONE else _carrier_edge(space, other, latest), after_booked


@inlined
def _carrier_edge(space: Workspace, giver: int, taker: int) -> Edge:
    last, start = space.batch.jobs[giver]["last"], space.network.nodes[space.batch.jobs[taker]["first"]]
    return last, start["entry"], space.network.nodes[last]["margin_ms"] - start["taken_ms"]


@inner
def _any_carrier_clash(space: Workspace) -> Clash:
    """The count can only go over its limit when a job starts, be it in the network or booked."""
    network, timelines, from_ms, until_ms = space.network, space.timelines, NEVER_MS, -NEVER_MS
    for place in range(network.counts[0]["jobs"]):
        job = space.batch.jobs[network.jobs[place]]
        from_ms = min(from_ms, start_of(space, job))
        until_ms = max(until_ms, network.nodes[job["last"]]["time_ms"] + job["margin_ms"])
        clash = carrier_clash(space, start_of(space, job))
        if is_clash(clash):
            return clash
    for row in range(timelines.first[-1], timelines.end[-1]):
        start_ms = timelines.rows[row, START]
        clash = carrier_clash(space, start_ms) if from_ms < start_ms < until_ms else NO_CLASH
        if is_clash(clash):
            return clash
    return NO_CLASH


@inner
def changed_clash(space: Workspace) -> Clash:
    """A clash of carriers, or of a move that has moved. Stays cannot clash: their order is all in edges."""
    network = space.network
    clash = NO_CLASH if space.timelines.carriers == NONE else _any_carrier_clash(space)
    if is_clash(clash):
        return clash
    for place in range(network.counts[0]["nodes"]):
        number = network.in_order[place]
        node = network.nodes[number]
        if node["time_ms"] != node["was_ms"] and node["hoist"] != NONE:
            clash = move_clash(space, number)
            if is_clash(clash):
                return clash
    return NO_CLASH


@inlined
def hoist_wait_ms(space: Workspace, node: Row) -> int:
    """How much later the move must be for the timelines to have room for it."""
    if node["time_ms"] >= space.quiet_ms[hoist_list(space.timelines.equipment, node["hoist"])]:
        return 0
    space.network.counts[0]["ticks"] += 60
    return move_wait_ms(space.timelines, move_of(node), node["time_ms"], space.starts)


@inlined
def station_wait_ms(space: Workspace, node: Row) -> int:
    """How much later the load must come for a free window to hold its whole stay."""
    entry_ms = space.network.nodes[node["entry"]]["time_ms"]
    if entry_ms + node["taken_ms"] - node["margin_ms"] >= space.quiet_ms[node["station"]]:
        return 0
    space.network.counts[0]["ticks"] += 15
    return stay_wait_ms(space.timelines, _stay_of(node), entry_ms, node["time_ms"])


@inner
def avoid_timelines(space: Workspace, number: int) -> bool:
    """Push a node's stay and move past what is booked or closed."""
    network = space.network
    node = network.nodes[number]
    wait_ms = 0 if node["station"] == NONE else station_wait_ms(space, node)
    if wait_ms and not push(network, node["entry"], network.nodes[node["entry"]]["time_ms"] + wait_ms, NONE):
        return False
    wait_ms = 0 if node["hoist"] == NONE else hoist_wait_ms(space, node)
    return not wait_ms or push(network, number, node["time_ms"] + wait_ms, NONE)


@inner
def pushed_avoid_timelines(space: Workspace, trail: int) -> bool:
    """Do that for every node pushed since the trail was so long, and for those that this pushes in turn."""
    network = space.network
    while trail < network.counts[0]["trail"]:
        number = network.trail[trail, 0]
        if not avoid_timelines(space, number):
            return False
        trail += 1
    return True
