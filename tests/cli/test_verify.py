import json

import pytest

from tests.support.command_line import hoistline

LINE = """
id = "l"
rails = [{ id = "r", speed_m_s = 0.3, clearance_m = 1 }]
hoists = [{ id = "H", rail = "r", home_m = 1, reach_m = [0, 2], lift_s = 1, lower_s = 1 }]
stations = [{ id = "A", process = "a", position_m = 0 }, { id = "B", process = "b", position_m = 2 }]
recipes = [{ id = "R", steps = [{ process = "a" }, { process = "b", min_s = 5 }] }]
"""


@pytest.fixture
def plan():
    """As another program might write it: the path has exact times, which are no whole milliseconds."""
    steps = [
        {"station": "A", "enter_s": 0, "leave_s": 4, "hoist": "H"},
        {"station": "B", "enter_s": 12.667, "leave_s": 17.667},
    ]
    path = [[0, 1], [1 / 0.3, 0], [5, 0], [5 + 1 / 0.3, 1], [5 + 2 / 0.3, 2]]
    return {
        "solver": "other",
        "jobs": [{"job_id": "J", "steps": steps}],
        "hoists": [{"hoist": "H", "path": path}],
    }


@pytest.fixture
def verify(tmp_path):
    def verify(plan):
        files = {"line.toml": LINE, "order.csv": "job_id,recipe\nJ,R", "plan.json": json.dumps(plan)}
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        result = hoistline("verify", *(tmp_path / name for name in files))
        return result.exit_code, result.stdout + result.stderr

    return verify


def test_a_rounded_path_passes_but_a_fast_one_does_not(verify, plan):
    assert verify(plan) == (0, "The plan is valid: 1 job, makespan 17.667 s.\n")
    plan["hoists"][0]["path"][1][0] = 3.32
    assert verify(plan) == (
        1,
        "rule 5 (speed), job J, H, at 0 s: travels 1 m in 3.32 s, faster than the rail's 0.3 m/s\n"
        "The plan is not valid: 1 violation.\n",
    )


@pytest.mark.parametrize(
    ("change", "status", "message"),
    [
        (lambda plan: plan.pop("hoists"), 1, "rule 5 (path), job J, H, at 4 s: the plan gives no path"),
        (lambda plan: plan.update(makespan_s=17), 1, "makespan_s is 17, but the last leave_s is 17.667"),
        (lambda plan: plan["jobs"].clear(), 1, "job J: is in the order but missing"),
        (lambda plan: plan["jobs"][0].update(job_id="K"), 1, "job K: is in the plan but not in the order"),
        (lambda plan: plan["jobs"][0].update(steps=[]), 1, "has 0 steps in the plan"),
        (lambda plan: plan["jobs"].append({"job_id": "K", "steps": []}), 1, "job K: is in the plan but not"),
        (
            lambda plan: plan["jobs"][0]["steps"][1].update(leave_s=17.666),
            1,
            "rule 1 (soak), job J, B, at 12.667 s",
        ),
        (lambda plan: plan["hoists"].append({"hoist": "X", "path": [[0, 0]]}), 1, "no such hoist"),
        (lambda plan: plan["hoists"].append({"hoist": "H"}), 2, "a hoist has two paths"),
        (lambda plan: plan["jobs"][0]["steps"][0].update(enter_s=float("nan")), 2, "steps[0].enter_s"),
        (lambda plan: plan["hoists"][0]["path"].append([1e300, 0]), 2, "hoists[0].path[5][0]"),
        (lambda plan: plan.pop("jobs"), 2, "jobs: field required"),
    ],
)
def test_faults(verify, plan, change, status, message):
    change(plan)
    found_status, output = verify(plan)
    assert found_status == status
    assert message in output
