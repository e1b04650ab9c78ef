"""Times that keep a growing set of constraints of the form `time[target] >= time[source] + lag`.

The times always satisfy every arc. A new or longer arc moves them as little as it can: first its target and
all that follows are delayed, then its source and all before it are brought forward. What is still missing
then is impossible. So arcs that are asked for first win, which gives windows and margins their order.
"""

from typing import NamedTuple

import numpy as np

from controller.model.units import NEVER_MS
from controller.scheduling.jit.checked import inlined, inner
from controller.scheduling.jit.kernels import Ints
from controller.scheduling.tables.line_tables import NONE

ORIGIN = 0  # The node of time zero, which never moves.
HALF, WHOLE = 1, 2  # Of a margin, in halves.
_LATER, _EARLIER = 0, 1  # Columns that come in pairs have this added.

_FAR_END, _NEXT, LAG, BASE, MARGIN, GROUP = 0, 2, 4, 5, 6, 7  # The columns of an arc.
_TARGET, _SOURCE = _FAR_END + _LATER, _FAR_END + _EARLIER
_HEAD, _SLACK, _QUEUED, _SAVED, _SAVED_MS = 0, 2, 3, 4, 5  # The columns of a node.
ARCS, _CHECKPOINT_ARCS, _SAVED_NODES, TICKS = range(4)  # The counters.
_UNREACHED = 8 * NEVER_MS


class LeastChangeTimes(NamedTuple):
    time_ms: Ints
    nodes: Ints
    arcs: Ints
    reached: Ints
    queue: Ints
    saved: Ints  # The nodes that have moved since the checkpoint.
    counts: Ints


def new_network(nodes: int, arcs: int) -> LeastChangeTimes:
    time_ms, reached, queue, saved = np.zeros((4, nodes + 1), np.int64)
    node_rows, arc_rows = np.empty((nodes, 6), np.int64), np.empty((arcs, 8), np.int64)
    return LeastChangeTimes(time_ms, node_rows, arc_rows, reached, queue, saved, np.zeros(4, np.int64))


@inner
def clear(network: LeastChangeTimes) -> None:
    nodes = network.nodes
    for node in range(len(nodes)):
        nodes[node, _HEAD + _LATER] = nodes[node, _HEAD + _EARLIER] = NONE
        nodes[node, _SLACK], nodes[node, _QUEUED], nodes[node, _SAVED] = _UNREACHED, 0, 0
    network.counts[ARCS] = network.counts[_CHECKPOINT_ARCS] = network.counts[_SAVED_NODES] = 0


@inner
def require(
    network: LeastChangeTimes, source: int, target: int, lag_ms: int, margin_ms: int, group: int
) -> int:
    """Add an arc with as much of the lag as is possible, and return what is missing.

    The margin is only noted, for `widen`, which picks arcs by their group.
    """
    arc, arcs, nodes = network.counts[ARCS], network.arcs, network.nodes
    if arc == len(arcs):
        return NEVER_MS
    missing_ms = _make_room(network, source, target, lag_ms)
    arcs[arc, _SOURCE], arcs[arc, _TARGET], arcs[arc, GROUP] = source, target, group
    arcs[arc, LAG], arcs[arc, BASE], arcs[arc, MARGIN] = lag_ms - missing_ms, lag_ms, margin_ms
    arcs[arc, _NEXT + _LATER], nodes[source, _HEAD + _LATER] = nodes[source, _HEAD + _LATER], arc
    arcs[arc, _NEXT + _EARLIER], nodes[target, _HEAD + _EARLIER] = nodes[target, _HEAD + _EARLIER], arc
    network.counts[ARCS] += 1
    return missing_ms


@inner
def widen(network: LeastChangeTimes, first_arc: int, end_arc: int, group: int, halves: int) -> None:
    """Give the group's arcs in a range half or all of their margins, as far as there is room."""
    arcs = network.arcs
    for arc in range(first_arc, end_arc):
        lag_ms = arcs[arc, BASE] + arcs[arc, MARGIN] * halves // 2
        if arcs[arc, GROUP] == group and arcs[arc, MARGIN] and lag_ms > arcs[arc, LAG]:
            arcs[arc, LAG] = lag_ms - _make_room(network, arcs[arc, _SOURCE], arcs[arc, _TARGET], lag_ms)


@inner
def checkpoint(network: LeastChangeTimes) -> None:
    for index in range(network.counts[_SAVED_NODES]):
        network.nodes[network.saved[index], _SAVED] = 0
    network.counts[_SAVED_NODES], network.counts[_CHECKPOINT_ARCS] = 0, network.counts[ARCS]


@inner
def drop_arcs(network: LeastChangeTimes, kept: int) -> None:
    """Take back all but the first so many arcs. The times stay."""
    arcs, nodes = network.arcs, network.nodes
    for arc in range(network.counts[ARCS] - 1, kept - 1, -1):
        nodes[arcs[arc, _SOURCE], _HEAD + _LATER] = arcs[arc, _NEXT + _LATER]
        nodes[arcs[arc, _TARGET], _HEAD + _EARLIER] = arcs[arc, _NEXT + _EARLIER]
    network.counts[ARCS] = kept


@inner
def roll_back(network: LeastChangeTimes) -> None:
    """Take back the arcs since the checkpoint, and all that they moved."""
    drop_arcs(network, network.counts[_CHECKPOINT_ARCS])
    for index in range(network.counts[_SAVED_NODES]):
        network.time_ms[network.saved[index]] = network.nodes[network.saved[index], _SAVED_MS]


@inlined
def _make_room(network: LeastChangeTimes, source: int, target: int, lag_ms: int) -> int:
    missing_ms = int(network.time_ms[source] + lag_ms - network.time_ms[target])
    if missing_ms > 0:
        missing_ms -= _shift(network, target, source, missing_ms, _LATER)
    if missing_ms > 0:
        missing_ms -= _shift(network, source, target, missing_ms, _EARLIER)
    return max(missing_ms, 0)


@inner
def _shift(network: LeastChangeTimes, start: int, pinned: int, by_ms: int, way: int) -> int:
    """Move a node as far as it can go without moving `pinned` or the origin, and return how far.

    Each other node follows once the slack on the way to it is used up.
    """
    if start == ORIGIN or start == pinned:  # noqa: SIM109
        return 0
    time_ms, nodes, arcs, queue = network.time_ms, network.nodes, network.arcs, network.queue
    nodes[start, _SLACK], network.reached[0], queue[0] = 0, start, start
    reached, front, back, sign = 1, 0, 1, 1 - 2 * way
    while front != back:
        node, front = queue[front], 0 if front + 1 == len(queue) else front + 1
        nodes[node, _QUEUED] = 0
        arc = nodes[node, _HEAD + way] if nodes[node, _SLACK] < by_ms else NONE
        while arc != NONE:
            other = arcs[arc, _FAR_END + way]
            slack_ms = nodes[node, _SLACK] + sign * (time_ms[other] - time_ms[node]) - arcs[arc, LAG]
            if other == ORIGIN or other == pinned:  # noqa: SIM109
                by_ms = min(by_ms, slack_ms)
            elif slack_ms < min(by_ms, nodes[other, _SLACK]):
                if nodes[other, _SLACK] == _UNREACHED:
                    network.reached[reached], reached = other, reached + 1
                nodes[other, _SLACK] = slack_ms
                if not nodes[other, _QUEUED]:
                    nodes[other, _QUEUED], queue[back] = 1, other
                    back = 0 if back + 1 == len(queue) else back + 1
            arc = arcs[arc, _NEXT + way]
        network.counts[TICKS] += 30
    for index in range(reached):
        node = network.reached[index]
        _move(network, node, sign * max(by_ms - nodes[node, _SLACK], 0))
        nodes[node, _SLACK] = _UNREACHED
    return by_ms


@inlined
def _move(network: LeastChangeTimes, node: int, by_ms: int) -> None:
    if not network.nodes[node, _SAVED]:
        network.nodes[node, _SAVED], network.nodes[node, _SAVED_MS] = 1, network.time_ms[node]
        network.saved[network.counts[_SAVED_NODES]] = node
        network.counts[_SAVED_NODES] += 1
    network.time_ms[node] += by_ms
