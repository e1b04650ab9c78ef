import json
import os
import signal
import socket
from contextlib import closing
from http.client import HTTPConnection
from itertools import islice
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from adapters.dashboard.server import serve_dashboard
from adapters.files.lines import read_line
from controller.model.messages.plant import Roster
from tests.support.brokers import EmbeddedBroker, new_broker
from tests.support.listener import Listener
from tests.support.programs import Programs, run_hoistline
from tests.support.records import job_record
from tests.support.waiting import PATIENCE_S

LINE = read_line("pcb-copper")


@pytest.fixture(scope="module")
def shared_broker():
    with new_broker() as broker:
        yield broker


@pytest.fixture(scope="module")
def url(shared_broker):
    with serve_dashboard(LINE, shared_broker.access, port=0) as url:
        yield url


def ask(url, path, method="GET", **headers):
    connection = HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE_S)
    connection.request(method, path, headers={"Connection": "close", **headers})
    return closing(connection.getresponse())


def updates(response):
    return (json.loads(line.removeprefix(b"data: ")) for line in response if line.strip())


def test_the_page_is_on_loopback_under_a_strict_policy(url):
    assert urlsplit(url).hostname == "127.0.0.1"
    with ask(url, "/") as response:
        policy = response.headers["content-security-policy"]
        assert b"<title>hoistline</title>" in response.read()
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


@pytest.mark.parametrize(
    ("path", "method", "headers", "status"),
    [
        ("/js/main.js", "GET", {"Host": "localhost:8080"}, 200),
        ("/updates", "POST", {}, 405),
        ("/load-station", "GET", {}, 200),
        ("/sign-in", "POST", {}, 405),
        ("/requests", "POST", {}, 405),
        ("/", "PUT", {}, 405),
        ("/../web.py", "GET", {}, 404),
        ("/updates", "GET", {"Host": "elsewhere.example"}, 400),
    ],
)
def test_only_reading_the_pages_own_files_by_its_own_name_is_allowed(url, path, method, headers, status):
    with ask(url, path, method, **headers) as response:
        assert response.status == status


def test_a_stream_begins_with_everything_and_goes_on_with_changes(url, shared_broker):
    with Listener(shared_broker.access, LINE.id, ()) as bus, ask(url, "/updates") as early:
        bus.publish("jobs/J1", job_record("J1"), retain=True)
        assert any("jobs/J1" in update["entries"] for update in updates(early))

        with ask(url, "/updates") as late:
            first = next(updates(late))
        assert len(first["layout"]["stations"]) == 25
        assert first["entries"]["jobs/J1"]["state"] == "completed"

        bus.publish("jobs/J1", b"", retain=True)
        change = next(update for update in updates(early) if "jobs/J1" in update["entries"])
        assert change["entries"]["jobs/J1"] is None
        assert "layout" not in change


def test_a_port_in_use_is_named(shared_broker):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = run_hoistline("dashboard", "pcb-copper", "--broker", shared_broker.url, "--port", port)
    assert result.returncode == 2
    assert f"port {port} is in use" in result.stderr


def test_jobs_that_the_broker_cuts_from_its_replay_are_fetched():
    job_ids = [f"J{number}" for number in range(250)]
    with EmbeddedBroker() as broker, Listener(broker.access, LINE.id, ()) as bus:
        for job_id in [*job_ids, "stale"]:
            bus.publish(f"jobs/{job_id}", job_record(job_id), retain=True)
        bus.publish("roster", Roster(time_ms=0, job_ids=job_ids), retain=True)
        bus.connection.flush()
        shown = set()
        with serve_dashboard(LINE, broker.access, port=0) as url, ask(url, "/updates") as stream:
            for update in islice(updates(stream), 50):
                shown |= {key.removeprefix("jobs/") for key in update["entries"] if key.startswith("jobs/")}
                if len(shown) >= len(job_ids):
                    break
    assert (shown, update["notice"]) == (set(job_ids), "")


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="needs Linux, to name a thread")
def test_it_stops_whichever_thread_takes_the_signal(shared_broker, tmp_path):
    with Programs(tmp_path) as programs:
        dashboard = programs.start("dashboard", LINE.id, "--broker", shared_broker.url, "--port", 0)
        with ask(dashboard.wait_for_output("http://").output.split()[-1], "/updates") as stream:
            next(updates(stream))
            threads = {int(task.name) for task in Path(f"/proc/{dashboard.process.pid}/task").iterdir()}
            os.kill(max(threads - {dashboard.process.pid}), signal.SIGTERM)
            assert dashboard.process.wait(PATIENCE_S) == 0
