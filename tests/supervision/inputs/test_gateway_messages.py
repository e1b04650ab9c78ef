import json
import random

import pytest

from controller.model.messages.equipment import Report, Status
from controller.model.messages.plant import Measured
from controller.supervision.inputs.parse import read_order, read_report, read_status
from controller.supervision.interface import GatewayGarbled, ReportReceived, StatusReceived
from tests.support.rig import LINE, Rig, line_with

FAULT = '{"state": "fault", "time_ms": 1000, "reason": "12 °C"}'


@pytest.mark.parametrize("code_page", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("padding", ["", "\0\0\0", " \r\n"])
def test_a_fault_is_read_in_any_code_page_and_padding(code_page, padding):
    status = read_status("E", (FAULT + padding).encode(code_page)).status
    assert (status.state, status.reason) == ("fault", "12 °C")


@pytest.mark.parametrize(
    ("sent", "meant"),
    [
        ({"time_ms": 1000.0}, {}),
        ({"time_ms": " 1000"}, {}),
        ({"time_ms": "1.0E+3"}, {}),
        ({"state": "READY  "}, {}),
        ({"load": "", "reason": None, "unavailable": None, "measured": None}, {}),
        ({"load": "J1  \0old"}, {"load": "J1"}),
        ({"load": 17, "reason": 404}, {"load": "17", "reason": "404"}),
        ({"position_m": "5,437"}, {"position_m": 5.437}),
        ({"occupied": "TRUE"}, {"occupied": True}),
        ({"occupied": 0}, {"occupied": False}),
        ({"measured": {"a": "55.5", "b": None, "c": float("nan"), "d": "open"}}, {"measured": {"a": 55.5}}),
        (
            {"unavailable": [{"from_ms": 5, "until_ms": 0}, {"from_ms": 0, "until_ms": 0}]},
            {"unavailable": [{"from_ms": 5}]},
        ),
    ],
)
def test_what_a_plc_plainly_means_is_read(sent, meant):
    plain = {"state": "ready", "time_ms": 1000}
    assert read_status("E", json.dumps(plain | sent).encode()).status == Status.model_validate(plain | meant)


def test_whole_numbers_may_have_a_point_in_reports_and_orders():
    report = b'{"command_id": "1-1", "state": "accepted", "time_ms": 5.0, "started_ms": 0, "load": ""}'
    assert read_report("E", report).report == Report(command_id="1-1", state="accepted", time_ms=5)
    order = b'{"order_id": "A", "jobs": [{"job_id": "J", "recipe": "etch", "quantity": 2.0}]}'
    assert len(read_order(LINE, order, 0).jobs) == 2


def test_no_bytes_make_a_reader_raise():
    dice = random.Random(0)
    odd = [None, "", "1e999", 1e308, -1, 10**400, "\ud800", [], [[]], {}, {"": {}}, [{"from_ms": []}], True]
    for _ in range(1500):
        keys = dice.sample([*Status.model_fields, *Report.model_fields], 3)
        body = {"state": "ready", "time_ms": 1} | {key: dice.choice(odd) for key in keys}
        payload = bytearray(json.dumps(body).encode(dice.choice(["utf-8", "utf-16"])))
        payload[dice.randrange(len(payload))] ^= dice.choice([0, 0, dice.randrange(256)])
        assert isinstance(read_status("E", bytes(payload)), StatusReceived | GatewayGarbled)
        assert isinstance(read_report("E", bytes(payload)), ReportReceived | GatewayGarbled)


def _mute(rig, name):
    rig.drops = lambda equipment, message: equipment == name and isinstance(message, Status)


def _say(rig, equipment, **fields):
    rig.run_for(0.01)
    rig.host.handle(StatusReceived(equipment, Status(**{"state": "ready", "time_ms": rig.now_ms} | fields)))
    rig.run_for(0.01)


def test_equipment_whose_latest_status_is_unreadable_gets_no_work_and_the_cause_stays_up():
    rig = Rig()
    _mute(rig, "CLEAN")
    for _ in range(100):
        rig.host.handle(read_status("CLEAN", b'{"state": "kaputt", "time_ms": 1}'))
        rig.run_for(5)
    assert "CLEAN sent a bad status: state" in rig.order("J1").reason
    assert list(rig.alarms) == ["bad_message:CLEAN"]
    rig.drops = lambda equipment, message: False
    rig.finish()


def test_a_hoist_driven_by_hand_just_after_a_move_is_commanded_from_its_new_place():
    rig = Rig()
    rig.order("J1")
    rig.wait_until_in("J1", "CLEAN")
    _mute(rig, "H1")
    _say(rig, "H1", state="manual", position_m=2.0)
    _say(rig, "H1", position_m=5.437)
    since_ms = rig.now_ms
    while not (
        sent := [
            c
            for c in rig.commands("travel", since_ms) + rig.commands("transfer", since_ms)
            if c.equipment == "H1"
        ]
    ):
        _say(rig, "H1", position_m=5.437)
        rig.run_for(1)
    assert (sent[0].kind, sent[0].from_m) == ("travel", 5.437)


def test_a_soak_keeps_its_measured_values_and_a_broken_limit():
    rig = Rig(line_with({1: {"limits": (("temperature_c", 55, 65), ("ph", 8, 10))}}), silence_ms=200_000)
    _mute(rig, "CLEAN")
    _say(rig, "CLEAN", measured={"temperature_c": 20})
    rig.order("J1")
    rig.wait_until_in("J1", "CLEAN")
    for temperature_c in (60, 70, 68, 58):
        _say(rig, "CLEAN", measured={"temperature_c": temperature_c})
    assert rig.alarms["limit:J1"].cause == "J1 in CLEAN: temperature_c was 70, outside 55 to 65"
    rig.wait_until_in("J1", "RINSE1")
    job = rig.job("J1")
    assert job.steps[1].measured == {"temperature_c": Measured(min=58, max=70, mean=64), "ph": Measured()}
    assert ([deviation.kind for deviation in job.deviations], job.simulated) == (["limit"], True)
