"""Finds what a node of the network runs into at its present time.

Two nodes that clash can be put in either order, so a clash is a choice between two edges. What is booked or
closed does not move, and since nodes stand as early as they can, the only way past it is to go later.
"""

from typing import NamedTuple

from controller.scheduling.jit.kernels import Ints, Row, inlined, inner
from controller.scheduling.search.elastic.earliest_times import Edge, Network, push, shortfall_ms
from controller.scheduling.tables.job_tables import Batch
from controller.scheduling.tables.line_tables import NONE, Equipment, move_gap
from controller.scheduling.tables.timelines import Timelines, hoist_list, move_wait_ms, stay_wait_ms

Clash = tuple[Edge, Edge]  # The other node goes first, or this one does.
NO_CLASH: Clash = ((NONE, NONE, 0), (NONE, NONE, 0))


class Scene(NamedTuple):
    """A network, and the timelines of everything that is not in it."""

    network: Network
    batch: Batch
    timelines: Timelines
    quiet_ms: Ints  # From when the timeline of each station and hoist holds no obstacle.
    starts: Ints


@inlined
def is_clash(clash: Clash) -> bool:
    return clash[0][0] != NONE


@inlined
def gap_between(equipment: Equipment, first: Row, second: Row) -> tuple[int, int]:
    own = first["job"] == second["job"] and first["hoist"] == second["hoist"]
    margin_ms = 0 if own else min(first["margin_ms"], second["margin_ms"])
    return move_gap(equipment, first["kind"], second["kind"], margin_ms)


@inlined
def stay_edge(network: Network, first: int, second: int) -> Edge:
    """The edge that lets the second load into a station only once the first has gone."""
    leaving, coming = network.nodes[first], network.nodes[second]
    margin_ms = 0 if leaving["job"] == coming["job"] else min(leaving["margin_ms"], coming["margin_ms"])
    return first, coming["entry"], leaving["lift_ms"] + margin_ms - coming["taken_ms"]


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
def stay_clash(scene: Scene, number: int) -> Clash:
    network = scene.network
    node = network.nodes[number]
    taken_ms = network.nodes[node["entry"]]["time_ms"] + node["taken_ms"]
    first = first_user_from(network, node["station"], taken_ms - scene.timelines.sway_ms)
    for place in range(first, network.first_user[node["station"] + 1]):
        other = network.users[place]
        theirs, ours = stay_edge(network, other, number), stay_edge(network, number, other)
        if shortfall_ms(network, theirs) > 0:
            return (theirs, ours) if shortfall_ms(network, ours) > 0 else NO_CLASH
    return NO_CLASH


@inlined
def pair_clash(scene: Scene, other: int, number: int) -> Clash:
    first, second = scene.network.nodes[other], scene.network.nodes[number]
    low_ms, high_ms = gap_between(scene.timelines.equipment, first, second)
    if low_ms < second["time_ms"] - first["time_ms"] < high_ms:
        return (other, number, high_ms), (number, other, -low_ms)
    return NO_CLASH


@inlined
def rivals_of(equipment: Equipment, hoist: int) -> tuple[int, int]:
    """The range of hoists that can be in this one's way, itself included."""
    own = equipment.hoists[hoist]
    first = end = hoist - own["place"]
    while end <= hoist or (
        own["rail"] != NONE and end < len(equipment.hoists) and equipment.hoists[end]["rail"] == own["rail"]
    ):
        end += 1
    return first, end


@inner
def move_clash(scene: Scene, number: int) -> Clash:
    network, equipment, sway_ms = scene.network, scene.timelines.equipment, scene.timelines.sway_ms
    time_ms = network.nodes[number]["time_ms"]
    first, end = rivals_of(equipment, network.nodes[number]["hoist"])
    network.counts[0]["ticks"] += 50 * (end - first)
    for resource in range(hoist_list(equipment, first), hoist_list(equipment, end)):
        for place in range(
            first_user_from(network, resource, time_ms - sway_ms), network.first_user[resource + 1]
        ):
            other = network.users[place]
            if network.nodes[other]["time_ms"] > time_ms + sway_ms:
                break
            clash = pair_clash(scene, other, number)
            if other != number and is_clash(clash):
                return clash
    return NO_CLASH


@inner
def clash_at(scene: Scene, number: int, with_move: bool) -> Clash:
    """A clash of the node's stay, or of its move out, with the jobs that the network was built from."""
    clash = stay_clash(scene, number)
    return move_clash(scene, number) if with_move and not is_clash(clash) else clash


@inner
def changed_clash(scene: Scene) -> Clash:
    """A clash of any move that has left its old time. Stays cannot clash: their order is all in edges."""
    network = scene.network
    for place in range(network.counts[0]["nodes"]):
        number = network.in_order[place]
        node = network.nodes[number]
        if node["time_ms"] != node["was_ms"] and node["hoist"] != NONE:
            clash = move_clash(scene, number)
            if is_clash(clash):
                return clash
    return NO_CLASH


@inlined
def hoist_wait_ms(scene: Scene, node: Row) -> int:
    """How much later the move must be for the timelines to have room for it."""
    if node["time_ms"] >= scene.quiet_ms[hoist_list(scene.timelines.equipment, node["hoist"])]:
        return 0
    scene.network.counts[0]["ticks"] += 60
    move = node["kind"], node["duration_ms"], node["margin_ms"]
    return move_wait_ms(scene.timelines, node["hoist"], move, node["time_ms"], scene.starts)


@inlined
def station_wait_ms(scene: Scene, node: Row) -> int:
    """How much later the load must come for a free window to hold its whole stay."""
    taken_ms = scene.network.nodes[node["entry"]]["time_ms"] + node["taken_ms"] - node["margin_ms"]
    if taken_ms >= scene.quiet_ms[node["station"]]:
        return 0
    scene.network.counts[0]["ticks"] += 15
    gone_ms = node["time_ms"] + node["lift_ms"] + node["margin_ms"]
    return stay_wait_ms(scene.timelines, node["station"], taken_ms, gone_ms)


@inner
def avoid_timelines(scene: Scene, number: int) -> bool:
    """Push a node's stay and move past what is booked or closed."""
    network = scene.network
    node = network.nodes[number]
    wait_ms = 0 if node["station"] == NONE else station_wait_ms(scene, node)
    if wait_ms and not push(network, node["entry"], network.nodes[node["entry"]]["time_ms"] + wait_ms, NONE):
        return False
    wait_ms = 0 if node["hoist"] == NONE else hoist_wait_ms(scene, node)
    return not wait_ms or push(network, number, node["time_ms"] + wait_ms, NONE)


@inner
def pushed_avoid_timelines(scene: Scene, trail: int) -> bool:
    """Do that for every node pushed since the trail was so long, and for those that this pushes in turn."""
    network = scene.network
    while trail < network.counts[0]["trail"]:
        number = network.trail[trail, 0]
        if not avoid_timelines(scene, number):
            return False
        trail += 1
    return True
