import json
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.dashboard import board as board_module
from adapters.dashboard.board import Board
from adapters.dashboard.presence import ControllerPresence
from adapters.files.lines import read_line
from adapters.mqtt.connection import Received
from adapters.mqtt.topics import Topics, encode
from controller.model.messages.equipment import Status
from controller.model.messages.plant import PathsMessage, Roster
from tests.support.records import NOON_MS, event, job_record, step_record
from tests.support.scenes import alarm, heartbeat, overview

LINE = read_line("pcb-copper")
MINUTE_MS = 60_000
RUNNING = job_record(
    state="running",
    location="T05",
    end_ms=NOON_MS + 100_000,
    steps=(step_record(station="T05"), step_record(NOON_MS + 100_000, station="T06", hoist=None)),
)
VALID = {
    "controller": heartbeat(NOON_MS),
    "jobs/J1": RUNNING,
    "overview": overview(alarm(deadline_ms=NOON_MS)),
    "paths": PathsMessage(time_ms=NOON_MS, paths={"H1": [(NOON_MS, 1.0), (NOON_MS + 8000, 5.0)]}),
    "events": event(1),
    "hoists/H1/status": Status(state="ready", time_ms=NOON_MS, position_m=1.0),
}


class Bench:
    def __init__(self, line=LINE, **messages):
        self.passed_s = 0.0
        presence = ControllerPresence(lambda: self.passed_s, lambda: NOON_MS / 1000 + self.passed_s)
        self.board = Board(line, Topics(line), presence)
        self.board.connected()
        for topic, message in messages.items():
            self.hear(topic, message)

    def hear(self, topic, message, retained=False):
        payload = message if isinstance(message, bytes) else encode(message)
        self.board.receive(Received(f"hoistline/v1/pcb-copper/{topic}", payload, retained))

    def hear_job(self, job_id, **changes):
        self.hear(f"jobs/{job_id}", job_record(job_id, **changes))

    def entries(self):
        """As a browser parses them: with no NaN or infinity."""
        entries = self.board.snapshot().entries
        return {key: json.loads(text, parse_constant=pytest.fail) for key, text in entries.items()}

    def notice(self):
        return self.board.snapshot().head["notice"]

    def job_ids(self):
        return {key.removeprefix("jobs/") for key in self.entries() if key.startswith("jobs/")}


@pytest.mark.parametrize(
    ("topic", "key"),
    [
        ("jobs/J1", "jobs/J1"),
        ("overview", "overview"),
        ("paths", "paths/H1"),
        ("hoists/H1/status", "status/H1"),
    ],
)
def test_a_cleared_topic_is_forgotten(topic, key):
    bench = Bench(**VALID)
    before = set(bench.entries())
    bench.hear(topic, b"")
    assert before - set(bench.entries()) == {key}


def test_what_a_restarted_broker_lacks_is_kept_until_the_controller_has_restored_its_topics():
    bench = Bench(**VALID)
    bench.hear_job("J2")
    bench.board.disconnected("lost")
    bench.board.connected()
    bench.passed_s = 600
    assert bench.job_ids() == {"J1", "J2"}

    bench.hear("controller", heartbeat(NOON_MS + 600_000))
    bench.hear_job("J2")
    assert bench.job_ids() == {"J1", "J2"}
    bench.passed_s += board_module.RESTORE_S + 1
    assert set(bench.entries()) == {"jobs/J2", "events", "figures"}


def test_a_status_is_read_as_the_controller_reads_it():
    bench = Bench(**{"tanks/T05/status": b'{"state":"fault","time_ms":"5","load":"","reason":"12 \xb0C"}\0'})
    assert bench.entries()["status/T05"].items() >= {"state": "fault", "reason": "12 °C"}.items()


def test_a_job_on_another_jobs_topic_and_unknown_equipment_are_ignored():
    bench = Bench(**{"jobs/J2": RUNNING, "tanks/T99/status": VALID["hoists/H1/status"], 'jobs/"': RUNNING})
    assert set(bench.entries()) == {"figures"}


@pytest.mark.parametrize("position", [b"NaN", b"Infinity", b"1e300"])
def test_an_absurd_number_changes_nothing(position):
    bench = Bench(**VALID)
    before = bench.entries()
    bench.hear("paths", b'{"time_ms":1,"paths":{"H1":[[1,%s]]}}' % position)
    bench.hear_job("J1", end_ms=10**30)
    assert bench.entries() == before


@given(
    st.sampled_from(list(VALID)), st.binary(min_size=1) | st.sampled_from([b"[" * 100_000, b"null", b"{}"])
)
@settings(derandomize=True, max_examples=60, deadline=None)
def test_garbage_changes_nothing(topic, payload):
    bench = Bench(**VALID)
    before = bench.board.snapshot()
    bench.hear(topic, payload)
    assert bench.board.snapshot() == before


def places(value, place=()):
    children = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    )
    for key, child in children:
        yield (*place, key)
        yield from places(child, (*place, key))


@pytest.mark.parametrize("topic", VALID)
def test_no_wrong_field_breaks_the_board(topic):
    wrong_values = [None, -1, 0, 2**51, -(2**51), 10**400, float("nan"), "", "T99", "\n\ndata: x", [], {}]
    for *parents, last in places(json.loads(encode(VALID[topic]))):
        for wrong in wrong_values:
            body = parent = json.loads(encode(VALID[topic]))
            for key in parents:
                parent = parent[key]
            parent[last] = wrong
            bench = Bench(**VALID)
            bench.hear(topic, json.dumps(body).encode())
            assert {"jobs/J1", "overview", "status/H1"} <= set(bench.entries())
            assert "\n" not in "".join(bench.board.snapshot().entries.values())


def test_past_the_limit_finished_jobs_go_first_and_loads_in_the_line_stay(monkeypatch):
    monkeypatch.setattr(board_module, "MAX_JOBS", 10)
    bench = Bench(**VALID)
    bench.hear_job("done")
    for number in range(100):
        bench.hear_job(f"W{number}", state="waiting", steps=())
    assert len(bench.job_ids()) <= 10
    assert bench.job_ids() & {"J1", "done", "W99"} == {"J1", "W99"}
    assert bench.notice() == "Some jobs are not shown: the dashboard has no room for more."


def test_a_job_that_the_controller_does_not_list_is_dropped_whichever_comes_first():
    bench = Bench()
    bench.hear("jobs/early", job_record("early"), retained=True)
    bench.hear("roster", Roster(time_ms=NOON_MS, job_ids=("J1",)), retained=True)
    for job_id in ("late", "J1"):
        bench.hear(f"jobs/{job_id}", job_record(job_id), retained=True)
    bench.hear_job("new")  # The roster lags behind.
    assert bench.job_ids() == {"J1", "new"}


def test_listed_jobs_that_have_not_come_are_counted_until_they_do_or_are_cleared():
    bench = Bench(roster=Roster(time_ms=NOON_MS, job_ids=("J1", "J2", "J3")))
    bench.hear_job("J1", state="running")
    bench.hear("jobs/J2", b"unreadable")
    assert bench.notice() == "Not shown: 2 of 3 jobs, which the broker has not delivered."
    bench.hear("jobs/J3", b"")
    for job_id in ("J1", "J2", "J3"):
        bench.board.fill_in(Received(bench.board.topics.job(job_id), encode(job_record(job_id)), True))
    assert (bench.job_ids(), bench.notice()) == ({"J1", "J2"}, "")
    assert bench.entries()["jobs/J1"]["state"] == "running"


def test_without_a_roster_a_long_replay_is_doubted():
    bench = Bench()
    for number in range(100):
        assert bench.notice() == ""
        bench.hear(f"jobs/J{number}", job_record(f"J{number}"), retained=True)
    assert bench.notice().startswith("Jobs may be missing")


def test_ids_are_shown_as_the_plant_writes_them():
    bench = Bench(
        overview=overview(alarm(cause="WO_12.:20-2 hangs on H1.")), events=event(1, "A_1.:2f: late")
    )
    bench.hear_job("WO_12.:20-2", cause="A_1.:2f came late")
    entries = bench.entries()
    assert entries["jobs/WO_12.:20-2"].items() >= {"name": "WO 12-2", "cause": "A/1 came late"}.items()
    assert entries["overview"]["alarms"][0]["cause"] == "WO 12-2 hangs on H1."
    assert entries["events"][0]["text"] == "A/1: late"


def test_large_jobs_are_bounded_by_their_size(monkeypatch):
    monkeypatch.setattr(board_module, "MAX_JOB_CHARACTERS", 100_000)
    bench = Bench()
    for number in [*range(30), *[30] * 30]:
        bench.hear_job(f"J{number}", description="x" * 10_000)
    assert 8 <= len(bench.job_ids()) <= 9


def test_only_the_latest_events_are_kept_and_each_once():
    bench = Bench()
    for number in range(200):
        bench.hear("events", event(number))
        bench.hear("events", event(number))
    bench.hear("events", event(200), retained=True)
    assert [entry["number"] for entry in bench.entries()["events"]] == list(range(150, 200))


@pytest.mark.parametrize(("silent_s", "past"), [(0, [[NOON_MS, 1.0]]), (60, [])])
def test_a_paths_past_is_kept_only_if_the_controller_was_there_to_run_it(silent_s, past):
    bench = Bench(**VALID)
    bench.passed_s = silent_s
    bench.hear("controller", heartbeat(NOON_MS))
    bench.hear("paths", PathsMessage(time_ms=NOON_MS + 4000, paths={"H1": [(NOON_MS + 4000, 3.0)]}))
    assert bench.entries()["paths/H1"] == [*past, [NOON_MS + 4000, 3.0]]


def test_throughput_counts_completed_loads_of_the_last_hour_and_planned_ones_of_the_next():
    bench = Bench()
    ends_min = {"completed": [-61, -59, -1], "cancelled": [-5], "scheduled": [30, 59, 61], "running": [1]}
    for state, ends in ends_min.items():
        for end_min in ends:
            bench.hear_job(f"{state}{end_min}", state=state, end_ms=NOON_MS + end_min * MINUTE_MS)
    figures = bench.entries()["figures"]
    assert (figures["done_last_hour"], figures["planned_next_hour"]) == (2, 3)


def test_the_busiest_resources_are_ranked_with_the_drip_counted():
    # 60 s in T05, then 8 s lift, 10 s drip, 2 s travel and 8 s lowering, then 12 s in T06: 100 s in all.
    steps = (
        step_record(station="T05", leave_ms=NOON_MS + 60_000),
        step_record(NOON_MS + 88_000, station="T06", leave_ms=NOON_MS + 100_000, hoist=None),
    )
    bench = Bench()
    bench.hear_job("J1", state="running", steps=steps)
    busiest = [(row["name"], row["share"]) for row in bench.entries()["figures"]["busiest"]]
    assert busiest == [("T05 degrease", 0.78), ("H1", 0.28), ("T06 rinse1", 0.2)]


def test_a_move_is_shown_with_its_stations_own_times():
    # 60 s in T05, then 20 s lift, 5 s drip, 2 s travel and 3 s lowering, then 10 s in T06.
    own = {"T05": {"lift_ms": 20_000, "drip_ms": 5000}, "T06": {"lower_ms": 3000}}
    bench = Bench(replace(LINE, stations=tuple(replace(s, **own.get(s.id, {})) for s in LINE.stations)))
    steps = (
        step_record(station="T05", leave_ms=NOON_MS + 60_000),
        step_record(NOON_MS + 90_000, station="T06", leave_ms=NOON_MS + 100_000, hoist=None),
    )
    bench.hear_job("J1", state="running", steps=steps)
    assert bench.entries()["jobs/J1"]["runs"] == [[25_000, 27_000], None]
    assert [row["share"] for row in bench.entries()["figures"]["busiest"]] == [0.85, 0.3, 0.13]


def test_runs_have_their_ramps_or_measured_times_and_an_envelope():
    # 1.2 m takes 3 s at the loaded top speed. The ramps add 1.8 s, and settling 0.8 s.
    zinc = read_line("zinc-rack")
    stations = [replace(s, loaded_run_ms={"T05": 9000}) if s.id == "T04" else s for s in zinc.stations]
    board = Board(
        line := replace(zinc, stations=tuple(stations)), topics := Topics(line), ControllerPresence()
    )
    steps = [
        step_record(NOON_MS + ms, station=id) for ms, id in ((0, "T03"), (118_600, "T04"), (224_600, "T05"))
    ]
    paths = PathsMessage(time_ms=NOON_MS, paths={"H1": [(NOON_MS, 0.0), (NOON_MS + 20_000, 3.0)]})
    board.receive(Received(topics.job("J1"), encode(job_record(steps=steps))))
    board.receive(Received(topics.paths, encode(paths)))
    entries = board.snapshot().entries
    assert json.loads(entries["jobs/J1"])["runs"] == [[30_000, 35_600, 3000], [14_000, 23_000, 3000], None]
    assert json.loads(entries["paths/H1"]) == [[NOON_MS, 0.0, 6000], [NOON_MS + 20_000, 3.0]]


def test_carriers_can_be_the_bottleneck():
    bench = Bench(replace(LINE, carriers=1), **{"jobs/J1": RUNNING})
    assert bench.entries()["figures"]["busiest"][0] == {"name": "carriers", "share": 1.0}


def test_a_hoist_is_judged_only_as_far_as_its_published_path_goes():
    bench = Bench(**{"jobs/J1": RUNNING})  # H1 lifts at 72 s, and its path is cut short at 8 s.
    bench.hear("paths", VALID["paths"])
    assert {"name": "H1", "share": 1.0} in bench.entries()["figures"]["busiest"]
