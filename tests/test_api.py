"""The public API is a promise: a change that fails here breaks users' programs."""

import inspect
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from adapters import api

SIGNATURES = {
    "read_line": "source encoding",
    "read_order": "source zone encoding date_order sheet line columns",
    "read_plan": "source encoding",
    "plan": "line order method time_limit_s work seed workers swarm sequence start on_progress should_stop",
    "verify": "line order plan start",
    "Plan": "makespan_s solve_s lower_bound_s start jobs hoists",
    "PlannedJob": "job_id due_s late_s steps",
    "PlannedStep": "station enter_s leave_s hoist",
    "HoistPath": "hoist path",
    "SwarmSettings": "particles iterations inertia_start inertia_end own_pull swarm_pull",
    "Violation": "rule job_id equipment time_ms text",
}


def test_the_surface():
    assert set(api.__all__) == {*SIGNATURES, "Line", "Order", "InputError", "NoPlanError", "FileNote"}
    assert {
        name: " ".join(inspect.signature(getattr(api, name)).parameters) for name in SIGNATURES
    } == SIGNATURES


def test_a_users_module_that_hides_ours_is_named(tmp_path):
    (tmp_path / "controller.py").write_text("raise SystemExit('the module of the user ran')")
    shutil.copy(api.__file__, tmp_path / "hoistline.py")
    command = [sys.executable, "-c", "import hoistline"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "controller.py hides hoistline's own package 'controller'" in done.stderr


def test_a_plan_survives_its_json(tmp_path):
    line = api.read_line("phillips-unger-2")
    order = api.read_order("phillips-unger-20")
    plan = api.plan(line, order, work=0)
    (tmp_path / "plan.json").write_text(plan.to_json())
    assert api.read_plan(tmp_path / "plan.json") == plan
    assert api.verify(line, order, plan) == []
    assert {
        violation.rule for violation in api.verify(line, order, plan.model_copy(update={"hoists": ()}))
    } == {"path"}


def test_no_plan_gives_a_reason_for_each_job():
    steps = [{"process": "load"}, {"process": "unload"}]
    order = api.Order(order_id="o", jobs=[{"job_id": "J", "quantity": 2, "steps": steps}])
    with pytest.raises(api.NoPlanError) as raised:
        api.plan(api.read_line("anodising"), order)
    assert list(pickle.loads(pickle.dumps(raised.value)).reasons) == ["J-1", "J-2"]


def test_the_documented_example_runs(capsys):
    page = (Path(__file__).resolve().parents[1] / "docs" / "python-api.md").read_text()
    example = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    exec(example.replace("import hoistline", ""), {"hoistline": api})
    assert "rack-1" in capsys.readouterr().out
