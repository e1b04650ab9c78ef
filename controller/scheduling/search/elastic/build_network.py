"""Turns a schedule into a network, keeping its tanks, its hoists and the order in which they are used.

Only the part from a cut in time is loosened. Earlier nodes stay where they are, and jobs that are over by
then are left out. Edges join each use to the next that it could meet. The few other pairs that can come to
clash get their edge when they do.
"""

from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Row, Table, inlined, inner
from controller.scheduling.search.elastic.clashes import (
    Workspace,
    avoid_timelines,
    changed_clash,
    first_user_from,
    is_clash,
    move_of,
    pushed_avoid_timelines,
    stay_edge,
)
from controller.scheduling.search.elastic.earliest_times import (
    Network,
    link,
    relax_tails,
    relax_times,
    require,
)
from controller.scheduling.tables.claims import gap
from controller.scheduling.tables.line_tables import NONE, lower_ms, overhang_ms
from controller.scheduling.tables.timelines import hoist_list

_LOOK_AHEAD = 12  # How many moves of another hoist are searched for one that a move could meet.


@inner
def loosen(space: Workspace, schedule: Table, cut_ms: int) -> bool:
    """Build the network and let every node fall to its earliest time. False if the schedule was not sound."""
    network, counts = space.network, space.network.counts[0]
    counts["edges"] = counts["trail"] = counts["nodes"] = counts["jobs"] = 0
    counts["end_by_ms"] = NEVER_MS
    network.nodes[-1]["first_out"] = network.nodes[-1]["first_in"] = NONE
    network.nodes[-1]["tail_ms"] = NEVER_MS  # So that the origin is never queued.
    for number, job in enumerate(space.batch.jobs):
        is_placed = schedule[job["first"]]["station"] != NONE
        if is_placed and schedule[job["last"]]["leave_ms"] + space.memory_ms >= cut_ms:
            network.jobs[counts["jobs"]] = number
            counts["jobs"] += 1
            _add_job(space, number, schedule)
    counts["ticks"] += 200 * counts["nodes"] + 3 * len(space.batch.jobs)
    _sort_nodes(network)
    _list_users(space)
    _link_users(space)
    if not _fall(space, cut_ms):
        return False
    relax_tails(network)
    counts["trail"] = 0
    return True


@inlined
def reset_node(node: Row, number: int, job: Row, time_ms: int) -> None:
    node["time_ms"] = node["was_ms"] = time_ms
    node["job"], node["margin_ms"], node["limit_ms"], node["tail_ms"] = number, job["margin_ms"], NEVER_MS, 0
    node["first_out"] = node["first_in"] = node["station"] = node["hoist"] = NONE
    node["duration_ms"] = node["overhang_ms"] = 0


@inlined
def set_entry(space: Workspace, job: Row, row: int) -> None:
    """Note when a visit's station is taken, and the one before is free. A first soak is kept short."""
    nodes, equipment = space.network.nodes, space.timelines.equipment
    if row > job["first"]:
        before, drip_ms = nodes[row - 1], space.batch.steps[row - 1]["drip_ms"]
        before["overhang_ms"] = overhang_ms(equipment, before["hoist"], before["station"], drip_ms)
        taken_ms = before["duration_ms"] - lower_ms(equipment, before["hoist"], nodes[row]["station"])
        nodes[row]["entry"], nodes[row]["taken_ms"] = row - 1, taken_ms
    elif job["started"]:
        nodes[row]["entry"], nodes[row]["taken_ms"] = len(nodes) - 1, job["earliest_ms"]
    else:
        nodes[row]["entry"], nodes[row]["taken_ms"] = row, -space.batch.steps[row]["min_ms"]


@inlined
def _add_job(space: Workspace, number: int, schedule: Table) -> None:
    network, job, counts = space.network, space.batch.jobs[number], space.network.counts[0]
    for row in range(job["first"], job["last"] + 1):
        node, visit, step = network.nodes[row], schedule[row], space.batch.steps[row]
        reset_node(node, number, job, visit["leave_ms"])
        node["station"], node["hoist"], node["kind"] = visit["station"], visit["hoist"], visit["kind"]
        network.in_order[counts["nodes"]] = row
        counts["nodes"] += 1
        if row > job["first"]:
            duration_ms = visit["enter_ms"] - schedule[row - 1]["leave_ms"]
            network.nodes[row - 1]["duration_ms"] = duration_ms
            link(network, row - 1, row, duration_ms + step["min_ms"])
            if step["max_ms"] < NEVER_MS:
                link(network, row, row - 1, -duration_ms - step["max_ms"])
        set_entry(space, job, row)


@inlined
def _sort_nodes(network: Network) -> None:
    """Shell sort, which needs no room."""
    rows, nodes, count = network.in_order, network.nodes, network.counts[0]["nodes"]
    stride = count
    while stride > 1:
        stride = stride // 3 | 1
        for place in range(stride, count):
            row, hole = rows[place], place
            while hole >= stride and nodes[rows[hole - stride]]["time_ms"] > nodes[row]["time_ms"]:
                rows[hole], hole = rows[hole - stride], hole - stride
            rows[hole] = row


@inlined
def _resource(space: Workspace, node: Row, of_move: int) -> int:
    equipment = space.timelines.equipment
    if not of_move:
        return NONE if equipment.buffer[node["station"]] else int(node["station"])
    if node["hoist"] == NONE or equipment.hoists[node["hoist"]]["never_busy"]:
        return NONE
    return hoist_list(equipment, node["hoist"])


@inlined
def _tie(network: Network, node: Row, of_move: int) -> tuple[int, int]:
    """Orders the uses of one resource, even those that take no time."""
    if of_move:
        return node["time_ms"], node["duration_ms"]
    return node["time_ms"] + node["overhang_ms"], network.nodes[node["entry"]]["time_ms"] + node["taken_ms"]


@inner
def _list_users(space: Workspace) -> None:
    """A counting sort of the nodes by resource. Each list's start is counted up to become the next one's."""
    network = space.network
    nodes, users, first_user = network.nodes, network.users, network.first_user
    for resource in range(len(first_user)):
        first_user[resource] = 0
    for use in range(2 * network.counts[0]["nodes"]):
        resource = _resource(space, nodes[network.in_order[use >> 1]], use & 1)
        if resource != NONE:
            first_user[resource + 2] += 1
    for resource in range(2, len(first_user)):
        first_user[resource] += first_user[resource - 1]
    for use in range(2 * network.counts[0]["nodes"]):
        resource = _resource(space, nodes[network.in_order[use >> 1]], use & 1)
        if resource != NONE:
            users[first_user[resource + 1]] = network.in_order[use >> 1]
            first_user[resource + 1] += 1
    for resource in range(len(first_user) - 2):
        _break_ties(network, resource, int(resource >= len(space.timelines.equipment.buffer)))


@inlined
def _break_ties(network: Network, resource: int, of_move: int) -> None:
    nodes, users, first = network.nodes, network.users, network.first_user[resource]
    for place in range(first + 1, network.first_user[resource + 1]):
        for hole in range(place, first, -1):
            if _tie(network, nodes[users[hole - 1]], of_move) <= _tie(network, nodes[users[hole]], of_move):
                break
            users[hole], users[hole - 1] = users[hole - 1], users[hole]


@inner
def _link_users(space: Workspace) -> None:
    network, equipment = space.network, space.timelines.equipment
    for resource in range(len(network.first_user) - 2):
        end, hoist = network.first_user[resource + 1], resource - len(equipment.buffer)
        for place in range(network.first_user[resource], end):
            row = network.users[place]
            if hoist >= 0:
                own = equipment.hoists[hoist]
                for rival in range(hoist - own["place"], own["end_rival"]):
                    _link_move(
                        space, row, hoist_list(equipment, rival), place + 1 if rival == hoist else NONE
                    )
            elif place + 1 < end:
                link(network, *stay_edge(space, row, network.users[place + 1]))


@inlined
def _link_move(space: Workspace, row: int, resource: int, first: int) -> None:
    """Join a move to the first move of a hoist that has to come after it."""
    network, node = space.network, space.network.nodes[row]
    same_hoist = first != NONE
    if not same_hoist:
        first = first_user_from(network, resource, node["time_ms"] - space.timelines.sway_ms)
    for place in range(first, min(first + _LOOK_AHEAD, network.first_user[resource + 1])):
        other = network.nodes[network.users[place]]
        low_ms, high_ms = gap(space.timelines.equipment, move_of(node), move_of(other))
        if same_hoist or low_ms < high_ms <= other["time_ms"] - node["time_ms"]:
            link(network, row, network.users[place], high_ms)
            return


@inlined
def _fall(space: Workspace, cut_ms: int) -> bool:
    """The old times satisfy every edge, so no node can end up later than it was."""
    network, count = space.network, space.network.counts[0]["nodes"]
    for place in range(count):
        row = network.in_order[place]
        node, job = network.nodes[row], space.batch.jobs[network.nodes[row]["job"]]
        node["limit_ms"] = node["time_ms"]
        first_soak_ms = space.batch.steps[row]["min_ms"] if row == job["first"] else 0
        node["time_ms"] = min(node["time_ms"], max(cut_ms, job["earliest_ms"]) + first_soak_ms)
    if not relax_times(network):
        return False
    for place in range(count):
        row, trail = network.in_order[place], network.counts[0]["trail"]
        if not (avoid_timelines(space, row) and pushed_avoid_timelines(space, trail)):
            return False
        network.counts[0]["trail"] = 0
    while True:
        clash = changed_clash(space)
        if not is_clash(clash):
            break
        source, target, least_ms = clash[0]
        as_before = network.nodes[target]["was_ms"] - network.nodes[source]["was_ms"] >= least_ms
        if not (require(network, clash[0] if as_before else clash[1]) and pushed_avoid_timelines(space, 0)):
            return False
        network.counts[0]["trail"] = 0
    for place in range(count):
        _set_limit(space, network.in_order[place], cut_ms)
    return True


@inlined
def _set_limit(space: Workspace, row: int, cut_ms: int) -> None:
    node = space.network.nodes[row]
    job = space.batch.jobs[node["job"]]
    if node["was_ms"] >= cut_ms:
        node["limit_ms"] = job["deadline_ms"]
        if job["started"] and row == job["first"]:
            node["limit_ms"] = min(node["limit_ms"], job["earliest_ms"] + space.batch.steps[row]["max_ms"])
    node["was_ms"] = node["time_ms"]


@inner
def write_back(space: Workspace, schedule: Table) -> None:
    """Put the network's jobs into the schedule at their present times."""
    network = space.network
    for place in range(network.counts[0]["jobs"]):
        job = space.batch.jobs[network.jobs[place]]
        first_ms = network.nodes[job["first"]]["time_ms"] - space.batch.steps[job["first"]]["min_ms"]
        enter_ms = job["earliest_ms"] if job["started"] else first_ms
        for row in range(job["first"], job["last"] + 1):
            node, visit = network.nodes[row], schedule[row]
            visit["station"], visit["hoist"], visit["kind"] = node["station"], node["hoist"], node["kind"]
            visit["enter_ms"], visit["leave_ms"] = enter_ms, node["time_ms"]
            enter_ms = node["time_ms"] + node["duration_ms"]
