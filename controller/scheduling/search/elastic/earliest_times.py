"""A schedule as a network of difference constraints, in which moves can slide.

There is a node for each visit, and its time is when the load leaves. An edge says that its target comes at
least so long after its source: a soak's two limits, or the order of two uses of a tank or rail. Every node
stands at the earliest time that the edges allow, so a new edge can only push nodes later. A trail of the old
times takes that back.
"""

from typing import NamedTuple

import numpy as np

from controller.scheduling.jit.kernels import Ints, Table, inlined, inner, record
from controller.scheduling.tables.line_tables import NONE

NODE = record(
    "time_ms",
    "limit_ms",  # It may be no later.
    "tail_ms",  # The last job ends at least this long after it.
    "first_out",
    "queued",
    "job",
    "margin_ms",
    "hoist",  # The move out.
    "kind",
    "duration_ms",
    "station",  # Which is taken from taken_ms after the entry node's time until overhang_ms after its own.
    "entry",
    "taken_ms",
    "overhang_ms",
    "first_in",
    "was_ms",  # Its time when the network was last at rest.
)
EDGE = record("source", "target", "least_ms", "next_out", "next_in")
COUNTS = record("edges", "trail", "nodes", "jobs", "end_by_ms", "ticks")

Edge = tuple[int, int, int]  # Source, target, and the least time between them.


class Network(NamedTuple):
    nodes: Table  # By row of the schedule. One more, the origin, never moves.
    edges: Table
    counts: Table  # Only the first row is used. The rest keeps two lanes' counts out of one cache line.
    trail: Ints  # Rows of a node and its time before a push.
    queue: Ints
    jobs: Ints  # Those in the network.
    in_order: Ints  # Their nodes, by time.
    users: Ints  # The nodes that use each station and then each hoist, in order.
    first_user: Ints


def new_network(visits: int, jobs: int, resources: int, hoists: int) -> Network:
    return Network(
        nodes=np.zeros(visits + 1, NODE),
        edges=np.empty(visits * (6 + hoists) + 4096, EDGE),
        counts=np.zeros(4, COUNTS),
        trail=np.empty((64 * visits + 16384, 2), np.int64),
        queue=np.empty(visits + 2, np.int64),
        jobs=np.empty(jobs, np.int64),
        in_order=np.empty(visits, np.int64),
        users=np.empty(2 * visits, np.int64),
        first_user=np.zeros(resources + 2, np.int64),
    )


@inlined
def link(network: Network, source: int, target: int, least_ms: int) -> None:
    """Add an edge and push nothing."""
    number = network.counts[0]["edges"]
    network.counts[0]["edges"] += 1
    edge = network.edges[number]
    edge["source"], edge["target"], edge["least_ms"] = source, target, least_ms
    edge["next_out"], network.nodes[source]["first_out"] = network.nodes[source]["first_out"], number
    edge["next_in"], network.nodes[target]["first_in"] = network.nodes[target]["first_in"], number


@inlined
def shortfall_ms(network: Network, edge: Edge) -> int:
    """How far the edge would push its target."""
    return int(network.nodes[edge[0]]["time_ms"] + edge[2] - network.nodes[edge[1]]["time_ms"])


@inner
def require(network: Network, edge: Edge) -> bool:
    """Add an edge and push. False if no times satisfy it, and the caller must then undo."""
    if network.counts[0]["edges"] == len(network.edges):
        return False
    source, target, least_ms = edge
    link(network, source, target, least_ms)
    return push(network, target, network.nodes[source]["time_ms"] + least_ms, source)


@inner
def push(network: Network, first: int, time_ms: int, pusher: int) -> bool:
    """Make a node no earlier than a time. If that comes back to the pusher, the edges cannot all hold."""
    nodes, queue = network.nodes, network.queue
    if time_ms <= nodes[first]["time_ms"]:
        return True
    if first == pusher or not _delay(network, first, time_ms):
        return False
    queue[0], head, tail, possible = first, 0, 1, True
    while head != tail:
        node = nodes[queue[head]]
        head, node["queued"] = head + 1 if head + 1 < len(queue) else 0, 0
        number = node["first_out"]
        while possible and number != NONE:
            edge = network.edges[number]
            number, target, time_ms = edge["next_out"], edge["target"], node["time_ms"] + edge["least_ms"]
            if time_ms > nodes[target]["time_ms"]:
                possible = target != pusher and _delay(network, target, time_ms)
                if possible and not nodes[target]["queued"]:
                    queue[tail], nodes[target]["queued"] = target, 1
                    tail = tail + 1 if tail + 1 < len(queue) else 0
    return possible


@inlined
def _delay(network: Network, number: int, time_ms: int) -> bool:
    node, counts = network.nodes[number], network.counts[0]
    too_late = time_ms > node["limit_ms"] or time_ms + node["tail_ms"] > counts["end_by_ms"]
    if too_late or counts["trail"] == len(network.trail):
        return False
    network.trail[counts["trail"], 0], network.trail[counts["trail"], 1] = number, node["time_ms"]
    counts["trail"] += 1
    counts["ticks"] += 15
    node["time_ms"] = time_ms
    return True


@inlined
def undo(network: Network, edges: int, trail: int) -> None:
    """Go back to when there were so many edges and so long a trail."""
    counts, nodes = network.counts[0], network.nodes
    for row in range(counts["trail"] - 1, trail - 1, -1):
        nodes[network.trail[row, 0]]["time_ms"] = network.trail[row, 1]
    for number in range(counts["edges"] - 1, edges - 1, -1):
        edge = network.edges[number]
        nodes[edge["source"]]["first_out"] = edge["next_out"]
        nodes[edge["target"]]["first_in"] = edge["next_in"]
    counts["edges"], counts["trail"] = edges, trail


@inner
def relax_times(network: Network) -> bool:
    """Push all nodes up from their lower bounds. In time order that takes only a few sweeps."""
    nodes, count = network.nodes, network.counts[0]["nodes"]
    for place in range(count):
        nodes[network.in_order[place]]["queued"] = 1
    waiting, possible = count, True
    while waiting:
        network.counts[0]["ticks"] += 4 * count
        for place in range(count):
            node = nodes[network.in_order[place]]
            number = node["first_out"] if node["queued"] and possible else NONE
            waiting, node["queued"] = waiting - node["queued"], 0
            while number != NONE:
                edge = network.edges[number]
                number, target = edge["next_out"], nodes[edge["target"]]
                if node["time_ms"] + edge["least_ms"] > target["time_ms"]:
                    target["time_ms"] = node["time_ms"] + edge["least_ms"]
                    if target["time_ms"] > target["limit_ms"]:
                        possible = False
                    else:
                        waiting, target["queued"] = waiting + 1 - target["queued"], 1
    return possible


@inner
def relax_tails(network: Network) -> None:
    """Find each node's longest path to the end of a job."""
    nodes, count = network.nodes, network.counts[0]["nodes"]
    for place in range(count):
        nodes[network.in_order[place]]["queued"] = 1
    waiting = count
    while waiting:
        network.counts[0]["ticks"] += 4 * count
        for place in range(count - 1, -1, -1):
            node = nodes[network.in_order[place]]
            number = node["first_in"] if node["queued"] else NONE
            waiting, node["queued"] = waiting - node["queued"], 0
            while number != NONE:
                edge = network.edges[number]
                number, source = edge["next_in"], nodes[edge["source"]]
                if node["tail_ms"] + edge["least_ms"] > source["tail_ms"]:
                    source["tail_ms"] = node["tail_ms"] + edge["least_ms"]
                    waiting, source["queued"] = waiting + 1 - source["queued"], 1
