"""The peer is fair only if its model admits our plans, and its own plans keep the rules."""

from itertools import permutations

import pytest

from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Line, Station
from controller.verification import verify
from tests.support.planning import example, verified_plan
from tests.support.random_lines import random_fixed_line, random_jobs, random_railed_line

cp_model = pytest.importorskip("ortools.sat.python.cp_model", reason="OR-Tools comes with the bench extra")

from tests.benchmarks.cpsat import is_no_wait_flow_shop, solve  # noqa: E402
from tests.benchmarks.cpsat_model import DisjunctiveModel  # noqa: E402


def solved(line, jobs):
    plan = solve(line, jobs, 60, 2, verified_plan(line, jobs))
    assert verify(line, jobs, plan) == []
    return plan


def test_the_optimum_of_the_papers_first_example():
    assert solved(*example("chang-zhang-1")).makespan_ms == 36_000


@pytest.mark.parametrize("make_line", [random_fixed_line, random_railed_line])
@pytest.mark.parametrize("seed", range(4))
def test_the_hint_is_complete_and_feasible_and_the_result_is_valid(make_line, seed):
    line = make_line(seed)
    jobs = random_jobs(line, seed, 3)
    hint = verified_plan(line, jobs)
    model = DisjunctiveModel(line, hint.jobs).model
    assert len(model.proto.solution_hint.vars) == len(model.proto.variables)
    solver = cp_model.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value = True
    assert solver.solve(model) == cp_model.OPTIMAL
    assert solved(line, jobs).makespan_ms <= hint.makespan_ms


def test_a_flow_shop_gets_the_best_of_all_orders():
    line = Line("shop", (), tuple(Station(name, name) for name in "abc"), (FixedTimeHoist("H", 0, 0),))
    times_ms = [(5, 1, 7), (2, 9, 3), (8, 4, 1), (1, 2, 6)]
    jobs = [Job(f"J{n}", tuple(map(Step, "abc", row, row))) for n, row in enumerate(times_ms)]
    assert is_no_wait_flow_shop(line, jobs)
    best_ms = min(verified_plan(line, order).makespan_ms for order in permutations(jobs))
    assert solved(line, jobs).makespan_ms == best_ms
