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
    Scene,
    avoid_timelines,
    changed_clash,
    clash_at,
    hoist_wait_ms,
    is_clash,
    pair_clash,
    pushed_avoid_timelines,
    station_wait_ms,
)
from controller.scheduling.search.elastic.earliest_times import require, shortfall_ms, undo
from controller.scheduling.tables.line_tables import NONE, kind_of
from controller.scheduling.tables.timelines import lift_ms_of

# A way on: a hoist and a station, or with no station an edge.
OPTION = record("rank", "hoist", "station", "kind", "duration_ms", "source", "target", "least_ms")
BRANCH = record("edges", "trail", "reached", "next", "count")

_MOST_OPTIONS = 4
_MOST_DEPTH = 1024
_MOST_TICKS_PER_BRANCH = 20_000  # On average. In a large network one branch can push thousands of nodes.


class Tree(NamedTuple):
    branches: Table
    options: Table  # By depth. One more column holds the option that is being ranked.
    dice: Table


class Aim(NamedTuple):
    """What one insertion looks for, and how hard."""

    floor_ms: int  # The job leaves its first station no sooner.
    cost_below: float
    haste: float
    noise_ms: float
    branches: int
    eager: bool  # The first place that is cheap enough will do.


def new_tree(dice: Table) -> Tree:
    return Tree(np.zeros(_MOST_DEPTH, BRANCH), np.zeros((_MOST_DEPTH, _MOST_OPTIONS + 1), OPTION), dice)


@inner
def _costs(scene: Scene, haste: float) -> tuple[float, int]:
    """The jobs' costs, and the makespan."""
    network, cost, last_ms = scene.network, 0.0, 0
    for place in range(network.counts[0]["jobs"]):
        job = scene.batch.jobs[network.jobs[place]]
        end_ms = network.nodes[job["last"]]["time_ms"]
        cost += job_cost(job, network.nodes[job["first"]]["time_ms"], end_ms, haste)
        last_ms = max(last_ms, end_ms)
    network.counts[0]["ticks"] += 100 + 3 * network.counts[0]["jobs"]
    return cost, last_ms


@inner
def squeeze_in(scene: Scene, tree: Tree, number: int, aim: Aim, schedule: Table) -> bool:
    """Write the cheapest schedule found. Its cost is counted over the jobs of the network."""
    job, counts = scene.batch.jobs[number], scene.network.counts[0]
    if aim.floor_ms + scene.batch.steps[job["first"]]["rest_ms"] > job["deadline_ms"]:
        return False
    _add_unplaced(scene, number, aim.floor_ms)
    bound, found, depth, reached = aim.cost_below, False, NONE, job["first"] - 1
    root_cost, descend = _costs(scene, aim.haste)[0], True
    branches = aim.branches * (16 + job["last"] - job["first"]) // 28
    last_tick = counts["ticks"] + _MOST_TICKS_PER_BRANCH * branches
    for _ in range(branches):
        if descend and depth + 1 < _MOST_DEPTH:
            depth += 1
            if not _branch(scene, tree, job, depth, reached, aim.noise_ms):
                write_back(scene, schedule)
                bound, found = sum(_costs(scene, aim.haste)) - 0.01, True
                if aim.eager:
                    break
        while depth >= 0 and tree.branches[depth]["next"] == tree.branches[depth]["count"]:
            depth -= 1
        if depth < 0 or counts["ticks"] > last_tick:
            break
        branch = tree.branches[depth]
        option = tree.options[depth, branch["next"]]
        branch["next"] += 1
        _back_to(scene, job, branch, reached)
        reached = branch["reached"] + (option["station"] != NONE)
        counts["end_by_ms"] = int(min(bound - root_cost, NEVER_MS))
        descend = _take(scene, job, option, reached) and sum(_costs(scene, aim.haste)) < bound
    return found


@inlined
def _add_unplaced(scene: Scene, number: int, floor_ms: int) -> None:
    network, job, steps = scene.network, scene.batch.jobs[number], scene.batch.steps
    for row in range(job["first"], job["last"] + 1):
        node = network.nodes[row]
        reset_node(node, number, job, floor_ms + steps[job["first"]]["rest_ms"] - steps[row]["rest_ms"])
        node["tail_ms"], node["limit_ms"] = steps[row]["rest_ms"], job["deadline_ms"] - steps[row]["rest_ms"]
    network.jobs[network.counts[0]["jobs"]] = number
    network.counts[0]["jobs"] += 1


@inlined
def _back_to(scene: Scene, job: Row, branch: Row, reached: int) -> None:
    undo(scene.network, branch["edges"], branch["trail"])
    for row in range(max(job["first"], branch["reached"]), reached + 1):
        _unset(scene, row, row > branch["reached"])


@inlined
def _unset(scene: Scene, row: int, station_too: bool) -> None:
    node = scene.network.nodes[row]
    node["hoist"], node["lift_ms"] = NONE, 0
    if station_too:
        node["station"] = NONE


@inner
def _branch(scene: Scene, tree: Tree, job: Row, depth: int, reached: int, noise_ms: float) -> bool:
    """List the ways on, best first. False if there is nothing left to decide."""
    branch, counts = tree.branches[depth], scene.network.counts[0]
    branch["edges"], branch["trail"], branch["reached"] = counts["edges"], counts["trail"], reached
    branch["next"] = branch["count"] = 0
    clash = _own_clash(scene, job, reached)
    if not is_clash(clash) and reached < job["last"]:
        _list_ways_on(scene, tree, job, depth, noise_ms)
        return True
    if not is_clash(clash):
        clash = changed_clash(scene)
    if not is_clash(clash):
        return False
    option = tree.options[depth, _MOST_OPTIONS]
    for edge in clash:
        option["station"], option["source"], option["target"], option["least_ms"] = (
            NONE,
            edge[0],
            edge[1],
            edge[2],
        )
        _offer(tree, depth, shortfall_ms(scene.network, edge), noise_ms)
    return True


@inlined
def _own_clash(scene: Scene, job: Row, reached: int) -> Clash:
    """The first clash of the part of the job that is in place, with the other jobs or with itself."""
    nodes = scene.network.nodes
    for row in range(job["first"], reached + 1):
        clash = clash_at(scene, row, row < reached)
        if is_clash(clash):
            return clash
        for before in range(row - 1, job["first"] - 1, -1):
            if row == reached or nodes[row]["time_ms"] - nodes[before]["time_ms"] > scene.timelines.sway_ms:
                break
            clash = pair_clash(scene, before, row)
            if is_clash(clash):
                return clash
    return NO_CLASH


@inlined
def _list_ways_on(scene: Scene, tree: Tree, job: Row, depth: int, noise_ms: float) -> None:
    batch, row, option = scene.batch, tree.branches[depth]["reached"], tree.options[depth, _MOST_OPTIONS]
    if row < job["first"]:
        option["hoist"], option["duration_ms"] = NONE, 0
        for edge in range(batch.steps[row + 1]["first_soak"], batch.steps[row + 1]["end_soak"]):
            soak = batch.soaks[edge]
            _offer_stations(scene, tree, job, depth, (soak["first_station"], soak["end_station"]), noise_ms)
        return
    step, here = batch.steps[row], scene.network.nodes[row]["station"]
    for edge in range(step["first_move"], step["end_move"]):
        move = batch.moves[edge]
        if move["first_from"] <= here < move["end_from"]:
            for hoist in range(move["first_hoist"], move["end_hoist"]):
                option["hoist"], option["duration_ms"] = hoist, move["duration_ms"]
                option["kind"] = kind_of(
                    scene.timelines.equipment, hoist, move["first_from"], move["first_to"], step["drip_ms"]
                )
                _offer_stations(scene, tree, job, depth, (move["first_to"], move["end_to"]), noise_ms)


@inner
def _offer_stations(
    scene: Scene, tree: Tree, job: Row, depth: int, stations: tuple[int, int], noise_ms: float
) -> None:
    """Rank each station by how long the move takes and by how far something would have to give way."""
    nodes, option = scene.network.nodes, tree.options[depth, _MOST_OPTIONS]
    row = tree.branches[depth]["reached"] + 1
    time_ms, move_wait_ms = nodes[row]["time_ms"], 0
    for station in range(stations[0], stations[1]):
        option["station"] = station
        _set(scene, job, option, row)
        if row > job["first"]:
            nodes[row]["time_ms"] = (
                nodes[row - 1]["time_ms"] + option["duration_ms"] + scene.batch.steps[row]["min_ms"]
            )
            if station == stations[0]:
                move_wait_ms = max(hoist_wait_ms(scene, nodes[row - 1]), _give_ms(scene, row - 1, True))
        wait_ms = max(move_wait_ms, station_wait_ms(scene, nodes[row]), _give_ms(scene, row, False))
        if wait_ms < NEVER_MS:
            _offer(tree, depth, wait_ms + option["duration_ms"], noise_ms)
    nodes[row]["time_ms"] = time_ms
    _unset(scene, row, True)
    if row > job["first"]:
        _unset(scene, row - 1, False)


@inlined
def _give_ms(scene: Scene, row: int, with_move: bool) -> int:
    clash = clash_at(scene, row, with_move)
    return min(shortfall_ms(scene.network, clash[0]), shortfall_ms(scene.network, clash[1]))


@inner
def _offer(tree: Tree, depth: int, rank_ms: int, noise_ms: float) -> None:
    """Put the spare option among the branch's, if it is new and one of the best."""
    branch, options = tree.branches[depth], tree.options
    option = options[depth, _MOST_OPTIONS]
    for place in range(branch["count"]):
        other = options[depth, place]
        if other["station"] == option["station"] != NONE and other["hoist"] == option["hoist"]:
            return
    option["rank"], place = rank_ms + int(noise_ms * exponential(tree.dice)), branch["count"]
    while place and options[depth, place - 1]["rank"] > option["rank"]:
        if place < _MOST_OPTIONS:
            options[depth, place] = options[depth, place - 1]
        place -= 1
    options[depth, place] = option
    branch["count"] = min(branch["count"] + 1, _MOST_OPTIONS)


@inlined
def _set(scene: Scene, job: Row, option: Row, row: int) -> None:
    """Bring the job to a station for the visit in this row."""
    nodes = scene.network.nodes
    if row > job["first"]:
        before, drip_ms = nodes[row - 1], scene.batch.steps[row - 1]["drip_ms"]
        before["hoist"], before["kind"], before["duration_ms"] = (
            option["hoist"],
            option["kind"],
            option["duration_ms"],
        )
        before["lift_ms"] = lift_ms_of(scene.timelines.equipment, option["hoist"], drip_ms)
    nodes[row]["station"], nodes[row]["kind"] = option["station"], NONE
    set_entry(scene, job, row)


@inner
def _take(scene: Scene, job: Row, option: Row, row: int) -> bool:
    network, trail = scene.network, scene.network.counts[0]["trail"]
    if option["station"] == NONE:
        edge = option["source"], option["target"], option["least_ms"]
        return require(network, edge) and pushed_avoid_timelines(scene, trail)
    step = scene.batch.steps[row]
    _set(scene, job, option, row)
    if row < job["last"] and not require(network, (row, job["last"], step["rest_ms"])):
        return False
    if row > job["first"] and not (
        require(network, (row - 1, row, option["duration_ms"] + step["min_ms"]))
        and require(network, (row, row - 1, -option["duration_ms"] - step["max_ms"]))
        and avoid_timelines(scene, row - 1)
    ):
        return False
    return avoid_timelines(scene, row) and pushed_avoid_timelines(scene, trail)
