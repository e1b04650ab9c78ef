"""The insertion and the swarm of Chang and Zhang (2008) in plain Python, equation by equation.

It shares no code with the planner. A window is (start, end, resource), and the names are the paper's.
"""

import random
from typing import NamedTuple


class Placed(NamedTuple):
    x: list  # The entry into each solution, then the end.
    tanks: list
    hoists: list


class PaperLine:
    """The pooled free windows of a line whose hoists are all fixed-time and alike."""

    def __init__(self, line):
        self.a, self.w = line.hoists[0].approach_ms, line.hoists[0].transfer_ms
        self.hoist_pool = _pool(line.hoists)
        self.tank_pools = {process: _pool(tanks) for process, tanks in line.stations_by_process.items()}

    def insert(self, job):
        a, w, m = self.a, self.w, len(job.steps)
        lo, hi = [step.min_ms for step in job.steps], [step.max_ms for step in job.steps]
        pools = [self.tank_pools[step.process] for step in job.steps]
        tank_index, hoist_index = [0] * m, [0] * m
        while True:
            tank = [pools[i][tank_index[i]] for i in range(m)]
            hoist = [self.hoist_pool[hoist_index[i]] for i in range(m)]
            t, u = [tank[0][0]] * m, [0] * m
            for i in range(1, m):
                u[i] = max(hoist[i][0] + a, t[i - 1] + lo[i - 1])
                t[i] = max(tank[i][0], u[i] + w)
            x, y = [*t, t[-1] + lo[-1]], [0] * m
            for i in range(m - 1, 0, -1):
                y[i] = max(u[i], x[i] - w)
                x[i - 1] = max(t[i - 1], y[i] - hi[i - 1])
            leave = [*y[1:], x[m]]
            late_tanks = [i for i in range(m) if leave[i] > tank[i][1]]
            late_hoists = [i for i in range(1, m) if x[i] > hoist[i][1]]
            if not late_tanks and not late_hoists:
                break
            for i in late_tanks:
                tank_index[i] += 1
            for i in late_hoists:
                hoist_index[i] += 1
        for i in range(m):
            _cut(pools[i], tank[i][2], x[i], leave[i])
        for i in range(1, m):
            _cut(self.hoist_pool, hoist[i][2], x[i] - w - a, x[i])
        return Placed(x, [window[2] for window in tank], [window[2] for window in hoist[1:]])


def _pool(resources):
    return sorted((start, end, resource.id) for resource in resources for start, end in resource.free)


def _cut(pool, resource, start, end):
    window = next(w for w in pool if w[2] == resource and w[0] <= start and end <= w[1])
    pool.remove(window)
    pool += [part for part in ((window[0], start, resource), (end, window[1], resource)) if part[0] < part[1]]
    pool.sort()


def insert_all(line, jobs):
    paper_line = PaperLine(line)
    return [paper_line.insert(job) for job in jobs]


def swarm_makespan(line, jobs, seed, particles=20, iterations=60):
    def fitness(position):
        order = sorted(range(len(jobs)), key=position.__getitem__)
        return max(placed.x[-1] for placed in insert_all(line, [jobs[j] for j in order]))

    rng = random.Random(seed)
    xs = [[rng.uniform(0, 4) for _ in jobs] for _ in range(particles)]
    vs = [[rng.uniform(-4, 4) for _ in jobs] for _ in range(particles)]
    own_best = [(fitness(x), x[:]) for x in xs]
    for iteration in range(iterations):
        inertia = 1.2 - 0.8 * iteration / max(1, iterations - 1)
        best = min(own_best)[1]
        for p, (x, v) in enumerate(zip(xs, vs, strict=True)):
            for j in range(len(jobs)):
                pulls = 2 * rng.random() * (own_best[p][1][j] - x[j]) + 2 * rng.random() * (best[j] - x[j])
                v[j] = inertia * v[j] + pulls
                x[j] += v[j]
            if (makespan := fitness(x)) < own_best[p][0]:
                own_best[p] = makespan, x[:]
    return min(own_best)[0]
