import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.mqtt.line_clock import LineClock
from adapters.service.errors import Misconfigured
from controller.model.messages.plant import ControllerMessage
from tests.service.machine import START_MS, Machine


@pytest.mark.parametrize(("step_s", "words"), [(3600, "3600.0 s ahead of"), (-90, "90.0 s behind")])
def test_a_step_changes_nothing_while_the_line_is_busy(step_s, words):
    machine = Machine()
    clock = machine.clock()
    assert clock.trouble() == ""
    machine.wall_s += step_s
    machine.wait(10)
    clock.follow_wall(idle=False)
    assert clock.now_ms() == START_MS + 10_000
    assert words in clock.trouble()


def test_an_idle_line_jumps_forward_to_the_wall_clock():
    machine = Machine()
    clock = machine.clock()
    machine.wall_s += 3600
    clock.follow_wall(idle=True)
    assert (clock.now_ms(), clock.trouble()) == (START_MS + 3_600_000, "")


def test_an_idle_line_slows_until_a_wall_clock_that_went_back_has_caught_up():
    machine = Machine()
    clock = machine.clock()
    machine.wall_s -= 9
    clock.follow_wall(idle=True)
    machine.wait(10)
    clock.follow_wall(idle=True)
    assert (clock.now_ms(), clock.trouble()) == (START_MS + 1000, "")
    machine.wait(1)
    assert clock.now_ms() == START_MS + 2000


def test_a_slowed_clock_runs_true_as_soon_as_there_is_work():
    machine = Machine()
    clock = machine.clock()
    machine.wall_s -= 100
    clock.follow_wall(idle=True)
    clock.follow_wall(idle=False)
    machine.wait(10)
    assert clock.now_ms() == START_MS + 10_000


def test_a_step_while_the_controller_is_down_changes_nothing():
    machine = Machine()
    saved = machine.clock().saved()
    machine.wait(5)
    machine.wall_s += 3600
    assert machine.clock(saved).now_ms() == START_MS + 5000


def test_an_earlier_step_is_still_allowed_for_after_a_reboot():
    machine = Machine()
    clock = machine.clock()
    machine.wall_s += 3600
    saved = clock.saved()
    machine.reboot(down_s=60)
    assert machine.clock(saved).now_ms() == START_MS + 60_000


def test_clients_read_the_same_fast_time_across_a_restart():
    machine = Machine()
    saved = machine.clock(time_scale=50).saved()
    machine.wait(4)
    clock = machine.clock(saved, time_scale=50)
    client = LineClock(lambda: machine.wall_s)
    pace = {"time_scale": 50, "time_origin_ms": clock.origin_ms}
    client.follow(ControllerMessage(state="online", epoch=1, instance="a", time_ms=0, **pace))
    assert clock.now_ms() == client.now_ms() == START_MS + 200_000
    assert clock.seconds_until(START_MS + 300_000) == client.seconds_until(START_MS + 300_000) == 2


def test_a_journal_in_fast_time_is_refused_at_another_scale():
    machine = Machine()
    with pytest.raises(Misconfigured, match="time_scale 50"):
        machine.clock(machine.clock(time_scale=50).saved())


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["wait", "step", "idle", "busy", "restart", "reboot"]), st.integers(-9999, 9999)
        )
    )
)
def test_the_clock_never_runs_backwards(happenings):
    machine = Machine()
    clock = machine.clock()
    for kind, seconds in happenings:
        before_ms, saved = clock.now_ms(), clock.saved()
        if kind == "wait":
            machine.wait(abs(seconds))
        elif kind == "step":
            machine.wall_s += seconds
        elif kind in ("idle", "busy"):
            clock.follow_wall(idle=kind == "idle")
        else:
            if kind == "reboot":
                machine.reboot(down_s=seconds)
            clock = machine.clock(saved)
        assert clock.now_ms() >= before_ms
