"""Inserts one job into a network, letting the other jobs give way within their soak windows.

It is a depth-first branch and bound. The job is added a move at a time, branching on the hoist and the tank.
Whenever a move or stay of it clashes with another, it branches on which goes first. The cost of the network
so far never falls as edges are added, so it is the bound.
"""

from typing import NamedTuple

import numpy as np

from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Row, Table, inlined, inner, record
from controller.scheduling.jit.rng import exponential
from controller.scheduling.search.annealing import job_cost
from controller.scheduling.search.elastic.build_network import reset_node, set_entry, write_back
from controller.scheduling.search.elastic.clashes import (
    NO_CLASH,
    Clash,
    Workspace,
    avoid_timelines,
    carrier_clash,
    changed_clash,
    clash_at,
    hoist_wait_ms,
    is_clash,
    pair_clash,
    pushed_avoid_timelines,
    start_of,
    station_wait_ms,
)
from controller.scheduling.search.elastic.earliest_times import require, shortfall_ms, undo
from controller.scheduling.tables.line_tables import NONE, kind_of

# A way on: a hoist and a station, or with no station an edge.
OPTION = record("rank", "hoist", "station", "kind", "duration_ms", "source", "target", "least_ms")
BRANCH = record("edges", "trail", "reached", "next", "count")

_MOST_OPTIONS = 4
_MOST_DEPTH = 1024
_MOST_TICKS_PER_BRANCH = 20_000  # On average. In a large network one branch can push thousands of nodes.


class Tree(NamedTuple):
    branches: Table
    options: Table  # By depth. One more column holds the option that is being ranked.
    rng: Table


class Aim(NamedTuple):
    """What one insertion looks for, and how hard."""

    floor_ms: int  # The job leaves its first station no sooner.
    cost_below: float
    haste: float
    noise_ms: float
    branches: int
    eager: bool  # The first place that is cheap enough will do.


def new_tree(rng: Table) -> Tree:
    return Tree(np.zeros(_MOST_DEPTH, BRANCH), np.zeros((_MOST_DEPTH, _MOST_OPTIONS + 1), OPTION), rng)


@inner
def _costs(space: Workspace, haste: float) -> tuple[float, int]:
    """The jobs' costs, and the makespan."""
    network, cost, last_ms = space.network, 0.0, 0
    for place in range(network.counts[0]["jobs"]):
        job = space.batch.jobs[network.jobs[place]]
        end_ms = network.nodes[job["last"]]["time_ms"]
        cost += job_cost(job, network.nodes[job["first"]]["time_ms"], end_ms, haste)
        last_ms = max(last_ms, end_ms)
    network.counts[0]["ticks"] += 100 + 3 * network.counts[0]["jobs"]
    return cost, last_ms


@inner
def squeeze_in(space: Workspace, tree: Tree, number: int, aim: Aim, schedule: Table) -> bool:
    """Write the cheapest schedule found. Its cost is counted over the jobs of the network."""
    job, counts = space.batch.jobs[number], space.network.counts[0]
    if aim.floor_ms + space.batch.steps[job["first"]]["rest_ms"] > job["deadline_ms"]:
        return False
    _add_unplaced(space, number, aim.floor_ms)
    bound, found, depth, reached = aim.cost_below, False, NONE, job["first"] - 1
    root_cost, descend = _costs(space, aim.haste)[0], True
    branches = aim.branches * (16 + job["last"] - job["first"]) // 28
    last_tick = counts["ticks"] + _MOST_TICKS_PER_BRANCH * branches
    for _ in range(branches):
        if descend and depth + 1 < _MOST_DEPTH:
            depth += 1
            if not _branch(space, tree, job, depth, reached, aim.noise_ms):
                write_back(space, schedule)
                bound, found = sum(_costs(space, aim.haste)) - 0.01, True
                if aim.eager:
                    break
        while depth >= 0 and tree.branches[depth]["next"] == tree.branches[depth]["count"]:
            depth -= 1
        if depth < 0 or counts["ticks"] > last_tick:
            break
        branch = tree.branches[depth]
        option = tree.options[depth, branch["next"]]
        branch["next"] += 1
        _back_to(space, job, branch, reached)
        reached = branch["reached"] + (option["station"] != NONE)
        counts["end_by_ms"] = int(min(bound - root_cost, NEVER_MS))
        descend = _take(space, job, option, reached) and sum(_costs(space, aim.haste)) < bound
    return found


@inlined
def _add_unplaced(space: Workspace, number: int, floor_ms: int) -> None:
    network, job, steps = space.network, space.batch.jobs[number], space.batch.steps
    for row in range(job["first"], job["last"] + 1):
        node = network.nodes[row]
        reset_node(node, number, job, floor_ms + steps[job["first"]]["rest_ms"] - steps[row]["rest_ms"])
        node["tail_ms"], node["limit_ms"] = steps[row]["rest_ms"], job["deadline_ms"] - steps[row]["rest_ms"]
    network.jobs[network.counts[0]["jobs"]] = number
    network.counts[0]["jobs"] += 1


@inlined
def _back_to(space: Workspace, job: Row, branch: Row, reached: int) -> None:
    undo(space.network, branch["edges"], branch["trail"])
    for row in range(max(job["first"], branch["reached"]), reached + 1):
        _unset(space, row, row > branch["reached"])


@inlined
def _unset(space: Workspace, row: int, station_too: bool) -> None:
    node = space.network.nodes[row]
    node["hoist"], node["overhang_ms"] = NONE, 0
    if station_too:
        node["station"] = NONE


@inner
def _branch(space: Workspace, tree: Tree, job: Row, depth: int, reached: int, noise_ms: float) -> bool:
    """List the ways on, best first. False if there is nothing left to decide."""
    branch, counts = tree.branches[depth], space.network.counts[0]
    branch["edges"], branch["trail"], branch["reached"] = counts["edges"], counts["trail"], reached
    branch["next"] = branch["count"] = 0
    clash = _own_clash(space, job, reached)
    if not is_clash(clash) and reached < job["last"]:
        _list_ways_on(space, tree, job, depth, noise_ms)
        return True
    if not is_clash(clash):
        clash = changed_clash(space)
    if not is_clash(clash):
        return False
    option = tree.options[depth, _MOST_OPTIONS]
    for edge in clash:
        option["station"] = NONE
        option["source"], option["target"], option["least_ms"] = edge
        _offer(tree, depth, shortfall_ms(space.network, edge), noise_ms)
    return True


@inlined
def _own_clash(space: Workspace, job: Row, reached: int) -> Clash:
    """The first clash of the part of the job that is in place, with the other jobs or with itself."""
    nodes = space.network.nodes
    if reached == job["first"] and space.timelines.carriers != NONE:
        clash = carrier_clash(space, start_of(space, job))
        if is_clash(clash):
            return clash
    for row in range(job["first"], reached + 1):
        clash = clash_at(space, row, row < reached)
        if is_clash(clash):
            return clash
        for before in range(row - 1, job["first"] - 1, -1):
            if row == reached or nodes[row]["time_ms"] - nodes[before]["time_ms"] > space.timelines.sway_ms:
                break
            clash = pair_clash(space, before, row)
            if is_clash(clash):
                return clash
    return NO_CLASH


@inlined
def _list_ways_on(space: Workspace, tree: Tree, job: Row, depth: int, noise_ms: float) -> None:
    batch, row, option = space.batch, tree.branches[depth]["reached"], tree.options[depth, _MOST_OPTIONS]
    if row < job["first"]:
        option["hoist"], option["duration_ms"] = NONE, 0
        for edge in range(batch.steps[row + 1]["first_soak"], batch.steps[row + 1]["end_soak"]):
            soak = batch.soaks[edge]
            _offer_stations(space, tree, job, depth, (soak["first_station"], soak["end_station"]), noise_ms)
        return
    step, here = batch.steps[row], space.network.nodes[row]["station"]
    equipment, drip_ms = space.timelines.equipment, step["drip_ms"]
    for edge in range(step["first_move"], step["end_move"]):
        move = batch.moves[edge]
        if move["first_from"] <= here < move["end_from"]:
            for hoist in range(move["first_hoist"], move["end_hoist"]):
                option["hoist"], option["duration_ms"] = hoist, move["duration_ms"]
                option["kind"] = kind_of(equipment, hoist, move["first_from"], move["first_to"], drip_ms)
                _offer_stations(space, tree, job, depth, (move["first_to"], move["end_to"]), noise_ms)


@inner
def _offer_stations(
    space: Workspace, tree: Tree, job: Row, depth: int, stations: tuple[int, int], noise_ms: float
) -> None:
    """Rank each station by how long the move takes and by how far something would have to give way."""
    nodes, option = space.network.nodes, tree.options[depth, _MOST_OPTIONS]
    row = tree.branches[depth]["reached"] + 1
    time_ms, move_wait_ms = nodes[row]["time_ms"], 0
    for station in range(stations[0], stations[1]):
        option["station"] = station
        _set(space, job, option, row)
        if row > job["first"]:
            least_ms = option["duration_ms"] + space.batch.steps[row]["min_ms"]
            nodes[row]["time_ms"] = nodes[row - 1]["time_ms"] + least_ms
            if station == stations[0]:
                move_wait_ms = max(hoist_wait_ms(space, nodes[row - 1]), _give_ms(space, row - 1, True))
        wait_ms = max(move_wait_ms, station_wait_ms(space, nodes[row]), _give_ms(space, row, False))
        if wait_ms < NEVER_MS:
            _offer(tree, depth, wait_ms + option["duration_ms"], noise_ms)
    nodes[row]["time_ms"] = time_ms
    _unset(space, row, True)
    if row > job["first"]:
        _unset(space, row - 1, False)


@inlined
def _give_ms(space: Workspace, row: int, with_move: bool) -> int:
    clash = clash_at(space, row, with_move)
    return min(shortfall_ms(space.network, clash[0]), shortfall_ms(space.network, clash[1]))


@inner
def _offer(tree: Tree, depth: int, rank_ms: int, noise_ms: float) -> None:
    """Put the spare option among the branch's, if it is new and one of the best."""
    branch, options = tree.branches[depth], tree.options
    option = options[depth, _MOST_OPTIONS]
    for place in range(branch["count"]):
        other = options[depth, place]
        if other["station"] == option["station"] != NONE and other["hoist"] == option["hoist"]:
            return
    option["rank"], place = rank_ms + int(noise_ms * exponential(tree.rng)), branch["count"]
    while place and options[depth, place - 1]["rank"] > option["rank"]:
        if place < _MOST_OPTIONS:
            options[depth, place] = options[depth, place - 1]
        place -= 1
    options[depth, place] = option
    branch["count"] = min(branch["count"] + 1, _MOST_OPTIONS)


@inlined
def _set(space: Workspace, job: Row, option: Row, row: int) -> None:
    """Bring the job to a station for the visit in this row."""
    nodes = space.network.nodes
    if row > job["first"]:
        before = nodes[row - 1]
        before["hoist"], before["kind"] = option["hoist"], option["kind"]
        before["duration_ms"] = option["duration_ms"]
    nodes[row]["station"], nodes[row]["kind"] = option["station"], NONE
    set_entry(space, job, row)


@inner
def _take(space: Workspace, job: Row, option: Row, row: int) -> bool:
    network, trail = space.network, space.network.counts[0]["trail"]
    if option["station"] == NONE:
        edge = option["source"], option["target"], option["least_ms"]
        return require(network, edge) and pushed_avoid_timelines(space, trail)
    step = space.batch.steps[row]
    _set(space, job, option, row)
    if row < job["last"] and not require(network, (row, job["last"], step["rest_ms"])):
        return False
    if row > job["first"] and not (
        require(network, (row - 1, row, option["duration_ms"] + step["min_ms"]))
        and require(network, (row, row - 1, -option["duration_ms"] - step["max_ms"]))
        and avoid_timelines(space, row - 1)
    ):
        return False
    return avoid_timelines(space, row) and pushed_avoid_timelines(space, trail)
