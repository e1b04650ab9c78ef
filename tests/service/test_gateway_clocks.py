"""The line's clock, the host's and the gateways' part ways. The true time at the start is START_MS."""

import pytest

from adapters.mqtt.connection import Received
from adapters.service.gateway_clocks import GatewayClocks
from adapters.service.order_queue import Arrival
from controller.model.messages.equipment import Report, Status, Travel
from controller.supervision.interface import ReportReceived, StatusReceived
from tests.service.machine import START_MS, Machine

REPORT = Arrival(ReportReceived("H1", Report(command_id="c", state="started", time_ms=START_MS)))


def started(machine, saved=None):
    clock = machine.clock(saved)
    return clock, GatewayClocks(clock, ["H1"], tolerance_ms=2000)


def times_passed_on(gateways, time_ms, retained=False):
    status = StatusReceived("H1", Status(state="ready", time_ms=time_ms))
    passed = [arrival.input for arrival in gateways.take_in(Arrival(status, Received("", b"", retained)))]
    return [
        (each.status if isinstance(each, StatusReceived) else each.report).time_ms for each in passed if each
    ]


def start_at_the_gateway(gateways, start_ms):
    times = {"start_ms": start_ms, "end_ms": start_ms, "expires_ms": start_ms}
    return gateways.for_gateway(
        Travel(command_id="c", equipment="H1", epoch=1, from_m=0, to_m=1, **times)
    ).start_ms


@pytest.mark.parametrize("wrong_s", [5, 3600, -30, -1_000_000_000])
def test_after_a_reboot_with_a_wrong_clock_the_line_takes_the_true_time(wrong_s):
    machine = Machine()
    saved = machine.clock().saved()
    machine.reboot(down_s=60)
    machine.wall_s += wrong_s
    clock, gateways = started(machine, saved)
    assert gateways.take_in(REPORT) == times_passed_on(gateways, clock.now_ms(), retained=True) == []
    assert times_passed_on(gateways, START_MS + 60_000) == [START_MS + 60_000] and not gateways.must_reset
    machine.wait(4)
    machine.wall_s -= wrong_s
    clock, gateways = started(machine, clock.saved())  # The doubt outlives a restart.
    assert times_passed_on(gateways, START_MS + 64_000) == [] and gateways.must_reset
    clock.reset()
    assert (clock.now_ms(), clock.trouble(), machine.clock(clock.saved()).in_doubt) == (
        START_MS + 64_000,
        "",
        False,
    )


def test_after_a_reboot_with_a_true_clock_reports_wait_only_for_the_first_status():
    machine = Machine()
    saved = machine.clock().saved()
    machine.reboot(down_s=60)
    _, gateways = started(machine, saved)
    assert gateways.take_in(REPORT) == []
    assert times_passed_on(gateways, START_MS + 60_000) == [START_MS, START_MS + 60_000]
    assert gateways.take_in(REPORT) == [REPORT]


@pytest.mark.parametrize("step_ms", [3_600_000, -90_000])
def test_when_the_whole_plant_steps_times_are_converted_also_after_a_reboot(step_ms):
    machine = Machine()
    clock, gateways = started(machine)
    machine.wall_s += step_ms / 1000
    assert times_passed_on(gateways, START_MS + step_ms) == [START_MS]
    assert start_at_the_gateway(gateways, START_MS) == START_MS + step_ms
    saved = clock.saved()
    machine.reboot(down_s=60)
    clock, gateways = started(machine, saved)
    assert times_passed_on(gateways, START_MS + 60_000 + step_ms) == [clock.now_ms()] == [START_MS + 60_000]

    for _ in range(1000):
        machine.wait(0.125)
        clock.follow_wall(idle=True)
        assert start_at_the_gateway(gateways, clock.now_ms()) == pytest.approx(machine.wall_s * 1000, abs=2)
    assert clock.trouble() == ""


def test_a_gateway_that_alone_is_wrong_is_left_for_the_supervisor_to_find():
    _, gateways = started(Machine())
    assert times_passed_on(gateways, START_MS + 9000) == [START_MS + 9000]
    assert start_at_the_gateway(gateways, START_MS) == START_MS
