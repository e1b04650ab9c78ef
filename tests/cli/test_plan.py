import json
import signal

import pytest

from adapters import offline
from tests.support.command_line import hoistline

EXAMPLE = ("chang-zhang-1", "chang-zhang-1")


def planned(*arguments):
    result = hoistline("plan", *arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_json_holds_the_papers_schedule():
    plan = planned(*EXAMPLE, "--sequence", "J3,J2,J1")
    assert list(plan) == ["makespan_s", "solve_s", "lower_bound_s", "jobs", "hoists"]
    assert plan["makespan_s"] == 36
    steps = {job["job_id"]: job["steps"] for job in plan["jobs"]}["J3"]
    assert steps[0] == {"station": "T1c", "enter_s": 7, "leave_s": 13, "hoist": "H1"}
    assert [(step["enter_s"], step["hoist"] is None) for step in steps[1:]] == [(15, False), (23, True)]


@pytest.mark.parametrize(
    "options", [("--method", "paper", "--particles", 4, "--iterations", 3), ("--work", 5)]
)
def test_a_seed_repeats_whatever_the_workers(options):
    first, second = (
        planned("chang-zhang-2", "chang-zhang-2", *options, "--seed", 7, "--workers", n) for n in (1, 2)
    )
    assert first["jobs"] == second["jobs"]


def test_the_table_shows_lateness_utilisation_and_the_bottleneck(tmp_path):
    (tmp_path / "order.csv").write_text("job_id,recipe,due_s\nrush,A,100\n")
    result = hoistline("plan", "pcb-copper", tmp_path / "order.csv", "--work", 0, "--steps")
    plan = planned("pcb-copper", tmp_path / "order.csv", "--work", 0)
    assert plan["jobs"][0]["late_s"] == plan["makespan_s"] - 100
    assert f"Late: 1 job, at worst rush by {plan['makespan_s'] - 100} s" in result.stdout
    assert "2300 to 2500" in result.stdout
    assert "hoist H2" in result.stdout
    assert "Bottleneck: " in result.stdout


def test_the_summary_gives_the_gap_and_says_why_jobs_wait(tmp_path):
    (tmp_path / "line.toml").write_text(
        'id = "small"\ncarriers = 1\n[[stations]]\nid = "T1"\nprocess = "p"\n[[stations]]\nid = "T2"\n'
        'process = "p"\n[[hoists]]\nid = "H"\napproach_s = 0\ntransfer_s = 1\n'
        '[[recipes]]\nid = "A"\nsteps = [{ process = "p", min_s = 10 }]\n'
    )
    (tmp_path / "order.csv").write_text("Nummer,recipe,quantity\nWO 1,A,3\n")
    printed = hoistline(
        "plan", tmp_path / "line.toml", tmp_path / "order.csv", "--column", "Nummer=job_id"
    ).stdout
    assert "Lower bound: 30 s, gap 0%: no plan ends sooner" in printed
    assert "Bottleneck: carriers (1), busy 100%\nWaiting: 2 jobs for a carrier (the line has 1)" in printed
    assert "WO 1" in printed


def test_dates_count_from_the_start_which_the_plan_carries_to_verify(tmp_path):
    order = tmp_path / "order.csv"
    order.write_text("job_id;recipe;earliest start\nJ1;A;03/04/2030 08:10\n")
    reading = ("--timezone", "Europe/Berlin", "--date-order", "dmy")
    plan = planned("pcb-copper", order, *reading, "--start", "2030-04-03T06:00Z", "--work", 0)
    assert (plan["start"], plan["jobs"][0]["steps"][0]["enter_s"]) == ("2030-04-03T08:00:00+02:00", 600)
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    verify = ("verify", "pcb-copper", order, tmp_path / "plan.json", *reading)
    assert hoistline(*verify).exit_code == 0
    assert "before its earliest start" in hoistline(*verify, "--start", "2030-04-03 07:00").stdout


def test_a_plot_is_written(tmp_path):
    planned(*EXAMPLE, "--work", 0, "--plot", tmp_path / "plan.svg")
    assert "<svg" in (tmp_path / "plan.svg").read_text()


def test_ctrl_c_gives_the_best_plan_so_far(monkeypatch):
    search = offline.plan

    def interrupted(*arguments, **options):
        signal.raise_signal(signal.SIGINT)
        return search(*arguments, **options)

    monkeypatch.setattr(offline, "plan", interrupted)
    result = hoistline("plan", "chang-zhang-2", "chang-zhang-2", "--time-limit", 3600, "--json")
    assert (result.exit_code, len(json.loads(result.stdout)["jobs"])) == (130, 10)


def test_an_impossible_order_is_exit_1_with_the_cause(tmp_path):
    steps = [{"process": "load"}, {"process": "unload"}]
    (tmp_path / "o.json").write_text(json.dumps({"order_id": "o", "jobs": [{"job_id": "J", "steps": steps}]}))
    result = hoistline("plan", "anodising", tmp_path / "o.json", "--json")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "no plan for J: step 2: no hoist reaches from 'load' to 'unload'" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("anodising", "pcb-copper-a30"), "pcb-copper-a30.json:2: jobs[0].recipe: unknown recipe 'A'"),
        ((*EXAMPLE, "--sequence", "J1,J1,J9"), "names J1 more than once"),
        ((*EXAMPLE, "--sequence", "J1"), "leaves out J2, J3"),
        ((*EXAMPLE, "--time-limit", "nan"), "time limit must be from 0"),
        ((*EXAMPLE, "--particles", 0), "particles must be from 1"),
        ((*EXAMPLE, "--seed", -1), "seed must be from 0"),
        ((*EXAMPLE, "--plot", "plan.gif"), ".svg or .png"),
        ((*EXAMPLE, "--start", "2030-01-01 08:00"), "has no time zone"),
    ],
)
def test_bad_input_is_exit_2(arguments, message):
    result = hoistline("plan", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
