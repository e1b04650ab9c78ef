"""`hoistline run`, `submit` and `request`, as a user meets them."""

import json
import re
import signal
from types import SimpleNamespace
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

from prometheus_client.parser import text_string_to_metric_families

from adapters.cli.replies import describe
from controller.model.messages.plant import Promise, Reply
from tests.support.programs import PROJECT, run_hoistline
from tests.support.running_line import one_job_order, small_line_file
from tests.support.waiting import wait_until


def fetch(url):
    try:
        with build_opener(ProxyHandler({})).open(url, timeout=60) as response:
            return response.status, response.read().decode()
    except HTTPError as error:
        return error.code, error.read().decode()


def test_with_no_broker_it_starts_one_and_says_how_to_reach_it(programs, tmp_path):
    line = small_line_file(tmp_path)
    (tmp_path / "settings.toml").write_text('embedded_port = 0\nstate_dir = "journal"\nlead_s = 1\n')
    (tmp_path / "batch.csv").write_text("job_id,recipe\nJ1,plain\n")
    controller = programs.start("run", line, "--settings", tmp_path / "settings.toml", "--time-scale", 100)
    controller.wait_for_output("embedded_broker_started")
    broker = SimpleNamespace(
        url=wait_until(lambda: controller.logged("embedded_broker_started"))[0]["broker"]
    )
    assert broker.url.startswith("mqtt://127.0.0.1:")
    programs.start("simulate", line, "--broker", broker.url)
    submitted = run_hoistline("submit", line, tmp_path / "batch.csv", "--broker", broker.url, "--timeout", 90)
    assert (submitted.returncode, submitted.stdout.split(":")[0]) == (0, "Order batch accepted")
    controller.wait_for_output("J1 is completed")
    controller.process.send_signal(signal.SIGINT)
    assert controller.wait() == 0
    assert all(json.loads(record)["line"] == "small" for record in controller.output.splitlines())
    assert (tmp_path / "journal" / "journal.sqlite3").exists()


def test_replies_exit_statuses_metrics_and_health(new_line, broker, tmp_path):
    line = new_line(metrics_port=0, root="hoistline/v1").start()
    address = line.controller.logged("serving_metrics")[0]["url"].removesuffix("/metrics")
    assert address.startswith("http://127.0.0.1:")
    env = {"HOISTLINE_BROKER": broker.url}

    (tmp_path / "bad.json").write_text(json.dumps(one_job_order("bad", "gold")))
    rejected = run_hoistline("submit", line.line, tmp_path / "bad.json", "--json", env=env)
    assert (rejected.returncode, json.loads(rejected.stdout)["field"]) == (1, "jobs[0].recipe")
    line.order()
    period = ("--from", "2100-01-31 14:00", "--until", "2100-01-31 15:00", "--timezone", "+01:00")
    asked = run_hoistline(
        "request", line.line, "maintenance", "--equipment", "A", "--id", "R", *period, env=env
    )
    assert line.mes.wait_for("requests")["from_ms"] == 4_105_083_600_000
    assert asked.stdout.startswith("Request R "), asked.stderr
    assert asked.returncode == (line.mes.wait_for("replies", request_id="R")["status"] == "rejected")
    wait_until(lambda: not line.unfinished(), "the job")

    def samples():
        families = text_string_to_metric_families(fetch(f"{address}/metrics")[1])
        return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}

    found = samples()
    assert found["hoistline_order_latency_seconds_count",] == found["hoistline_broker_connected",] == 1
    assert found["hoistline_events_total", "order_rejected"] == 1
    assert found["hoistline_planning_seconds_count", "search"] >= 1
    assert found["hoistline_commands_total",] >= found["hoistline_command_lateness_seconds_count",] >= 4
    documented = (PROJECT / "docs" / "monitoring.md").read_text()
    names = {key[0].removesuffix("_sum") for key in found if not key[0].endswith(("_bucket", "_count"))}
    assert [name for name in names if name.startswith("hoistline_") and f"`{name}`" not in documented] == []
    assert fetch(f"{address}/readyz") == fetch(f"{address}/healthz") == (200, "ok\n")
    assert fetch(f"{address}/other")[0] == 404

    broker.stop()
    wait_until(lambda: fetch(f"{address}/readyz")[0] == 503, "readiness to end")
    assert fetch(f"{address}/healthz")[0] == 200
    assert samples()["hoistline_connection_losses_total",] == 1


def test_reload_reads_the_line_file_for_the_orders_right_behind_it(new_line):
    line = new_line()
    line.start_controller()
    text = line.line.read_text()
    for name, content in (
        ("bad", text.replace("min_s = 30", "min_z = 30")),
        ("good", text.replace("plain", "new")),
    ):
        line.line.write_text(content)
        line.mes.publish("requests/mes", {"request_id": name, "action": "reload"})
        line.mes.publish("orders", one_job_order(name, "new"))
        line.mes.wait_for("replies", order_id=name)
    assert [reply["status"] for reply in line.mes.bodies("replies")] == ["rejected"] * 2 + ["accepted"] * 2
    assert re.search(r"small.toml:\d+: .*min_z", line.mes.bodies("replies")[0]["reason"])
    line.mes.wait_for("roster", job_ids=["good"])


def test_silence_and_mistakes_get_a_message(broker):
    def request(*arguments):
        done = run_hoistline("request", "pcb-copper", *arguments, "--broker", broker.url, "--timeout", 2)
        assert done.stdout == ""
        return done.returncode, done.stderr

    status, message = request("pause")
    assert status == 3 and "no controller is online for hoistline/v1/pcb-copper" in message
    assert request("cancel") == (2, "error: --job is needed for cancel\n")
    status, message = request("maintenance", "--until", "2030-01-31 14:00")
    assert status == 2 and message.startswith("error: --until: '2030-01-31 14:00' has no time zone")
    broker.stop()
    status, message = request("pause")
    assert status == 3 and f"cannot connect to {broker.url}: nothing listens" in message


def test_a_reply_is_printed_as_plain_text_with_its_late_jobs():
    jobs = (Promise(job_id="J1", end_ms=0, late_ms=61_000), Promise(job_id="J2", end_ms=None))
    text = describe(Reply(order_id="O", status="accepted", reason="\x1b[2J", jobs=jobs, late_jobs=("J1",)))
    headline, _, header, late, waiting = text.splitlines()
    assert headline == r"Order O accepted: \x1b[2J"
    assert header.endswith("Late by") and late.endswith("61 s") and waiting.split() == ["J2", "waiting"]
