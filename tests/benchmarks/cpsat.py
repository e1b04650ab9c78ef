"""OR-Tools CP-SAT as a peer: the same jobs on the same empty line, for the least makespan.

The solver gets the whole time limit; building the model is not charged to it. It starts from a complete hint,
whose makespan is its horizon. A no-wait flow shop becomes a circuit, and anything else a disjunctive model.
"""

from itertools import accumulate, pairwise

from ortools.sat.python import cp_model

from controller.model.line import FixedTimeHoist
from controller.model.plan import JobPlan, Plan, Visit
from controller.model.units import ALWAYS
from controller.scheduling.motion.paths import derive_paths
from tests.benchmarks.cpsat_model import DisjunctiveModel


def solve(line, jobs, time_limit_s, workers, hint):
    """The best plan that CP-SAT finds, or None if it has none in time. `hint` is a plan of all the jobs."""
    hinted = {plan.job.id: plan for plan in hint.jobs}
    plans = [hinted[job.id] for job in jobs]
    problem = CircuitModel(line, plans) if is_no_wait_flow_shop(line, jobs) else DisjunctiveModel(line, plans)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = time_limit_s
    solver.parameters.num_workers = workers
    if isinstance(problem, DisjunctiveModel):
        # At limits of seconds, a full presolve uses up the time before the hint is even loaded.
        solver.parameters.max_presolve_iterations = 1
        solver.parameters.cp_model_probing_level = 0
        solver.parameters.symmetry_level = 0
        solver.parameters.linearization_level = 0
        if workers <= 2:  # There is room for one full search beside LNS, and the default one leans on the LP.
            solver.parameters.subsolvers.append("quick_restart_no_lp")
    status = solver.solve(problem.model)
    if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
        raise RuntimeError(f"the model is {solver.status_name(status)}, though the hint is a plan")
    if status == cp_model.UNKNOWN:
        return None
    job_plans = tuple(problem.job_plans(solver))
    return Plan(job_plans, derive_paths(line, job_plans))


def is_no_wait_flow_shop(line, jobs):
    """Whether the jobs are rigid and go through the same single tanks, so that only their order is open."""
    route = [step.process for step in jobs[0].steps]
    groups = [line.stations_by_process[process] for process in route]
    return (
        len(set(route)) == len(route)
        and all(len(group) == 1 and not group[0].buffer and group[0].free == ALWAYS for group in groups)
        and all(hoist == FixedTimeHoist(hoist.id, 0, 0, name=hoist.name) for hoist in line.hoists)
        and all([step.process for step in job.steps] == route and not job.earliest_ms for job in jobs)
        and all(step.min_ms == step.max_ms and not step.drip_ms for job in jobs for step in job.steps)
    )


class CircuitModel:
    """Node 0 is the empty line. An arc costs the least delay between two jobs' starts."""

    def __init__(self, line, plans):
        self.line, self.jobs, self.model = line, [plan.job for plan in plans], cp_model.CpModel()
        self.offsets_ms = [[0, *accumulate(step.min_ms for step in job.steps)] for job in self.jobs]
        nodes = range(len(plans) + 1)
        self.arcs = {(a, b): self.model.new_bool_var("") for a in nodes for b in nodes if a != b}
        self.model.add_circuit([(a, b, used) for (a, b), used in self.arcs.items()])
        self.model.minimize(sum(self._delay_ms(a, b) * used for (a, b), used in self.arcs.items()))
        tour = set(pairwise([0, *sorted(nodes[1:], key=lambda node: plans[node - 1].start_ms), 0]))
        for arc, used in self.arcs.items():
            self.model.add_hint(used, arc in tour)

    def job_plans(self, solver):
        following = {a: b for (a, b), used in self.arcs.items() if solver.value(used)}
        starts_ms, node = {0: 0}, 0
        while following[node]:
            starts_ms[following[node]] = starts_ms[node] + self._delay_ms(node, following[node])
            node = following[node]
        for node, (job, offsets_ms) in enumerate(zip(self.jobs, self.offsets_ms, strict=True), 1):
            tanks = [self.line.stations_by_process[step.process][0].id for step in job.steps]
            hoists = [self.line.hoists[0].id] * (len(tanks) - 1) + [None]
            times_ms = pairwise(starts_ms[node] + offset_ms for offset_ms in offsets_ms)
            visits = zip(tanks, times_ms, hoists, strict=True)
            yield JobPlan(job, tuple(Visit(tank, *times, hoist) for tank, times, hoist in visits))

    def _delay_ms(self, first, second):
        if not first:
            return 0
        leaves_ms = self.offsets_ms[first - 1][1:]
        if not second:
            return leaves_ms[-1]
        return max(
            leave - enter for leave, enter in zip(leaves_ms, self.offsets_ms[second - 1], strict=False)
        )
