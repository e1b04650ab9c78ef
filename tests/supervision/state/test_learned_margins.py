import pytest

from controller.model.messages.plant import Event
from controller.model.situation import Margins
from controller.supervision.policy import Policy
from controller.supervision.state.learned_margins import margins_in_force, note_overrun, note_soak
from controller.supervision.state.line_state import LineState
from tests.support.rig import LINE, Rig

LEAST = Margins(1000, 500, 20_000)


def _margins_after(overruns_ms, near_misses=3, **policy):
    state = LineState(LINE, Policy(margins=LEAST, **policy), 1, 0)
    for number, overrun_ms in enumerate(overruns_ms):
        note_overrun(state, overrun_ms)
        if number < near_misses:
            note_soak(state, 100)
    return margins_in_force(state)


@pytest.mark.parametrize(
    ("overruns_ms", "soak_ms", "move_ms"),
    [
        pytest.param([20] * 50, 1000, 500, id="punctual"),
        pytest.param([-3000] * 50, 1000, 500, id="early"),
        pytest.param([60_000, 60_000, 0], 1000, 500, id="two stalls"),
        pytest.param(([0] * 19 + [60_000]) * 20, 1000, 500, id="rare stalls"),
        pytest.param([1500] * 30, 3000, 3000, id="late"),
        pytest.param([4000] * 30, 5000, 5000, id="capped"),
        pytest.param([1500] * 200 + [1000] * 200, 3000, 3000, id="a little better"),
        pytest.param([1500] * 200 + [0] * 200, 1000, 500, id="mended"),
    ],
)
def test_margins_follow_ordinary_lateness(overruns_ms, soak_ms, move_ms):
    assert _margins_after(overruns_ms) == Margins(soak_ms, move_ms, 20_000)


def test_small_lateness_widens_the_margins_only_once_it_comes_near_to_harm():
    assert _margins_after([1000] * 50, near_misses=2) == LEAST
    assert _margins_after([1000] * 50, near_misses=3) == Margins(2000, 2000, 20_000)


def test_a_limit_of_zero_keeps_the_configured_margins():
    assert _margins_after([1500] * 50, max_learned_margin_ms=0) == LEAST


def _start_with_jitter(jitter_ms, **policy):
    rig = Rig(**policy)
    for hoist in rig.plant.hoists.values():
        hoist.machine.jitter_ms = jitter_ms
    rig.order(*(f"J{number}" for number in range(12)))
    return rig


def _run_with_jitter(jitter_ms, **policy):
    rig = _start_with_jitter(jitter_ms, **policy)
    rig.finish()
    return [event.kind for event in rig.all(Event)]


def test_a_jittery_line_is_replanned_less_once_its_margins_are_learned():
    learning, fixed = _run_with_jitter(4500), _run_with_jitter(4500, max_learned_margin_ms=0)
    assert "margins_changed" in learning and "margins_changed" not in fixed
    replans = [kinds[kinds.index("job_completed") :].count("job_replanned") for kinds in (learning, fixed)]
    assert 2 * replans[0] < replans[1]


def test_learned_margins_outlast_a_restart():
    rig = _start_with_jitter(4500)
    rig.run_for(900)
    before = [event for event in rig.all(Event) if event.kind == "margins_changed"]
    rig.restart(down_s=1)
    rig.finish()
    assert before and [event for event in rig.all(Event) if event.kind == "margins_changed"] == before


def test_moves_up_to_two_seconds_late_trip_no_interlock_and_cut_no_soak():
    rig = _start_with_jitter(2000)
    rig.finish()
    assert (rig.judge.tally.interlock_stops, rig.violations) == (0, [])


def test_a_punctual_line_keeps_its_margins():
    assert "margins_changed" not in _run_with_jitter(0)


@pytest.mark.parametrize(("max_s", "widens"), [(24, True), (32, True), (80, False)])
def test_a_window_too_narrow_to_absorb_lateness_widens_the_margins_at_once(kernels, max_s, widens):
    rig = Rig()
    for hoist in rig.plant.hoists.values():
        hoist.machine.jitter_ms = 2000
    steps = [{"process": "dock"}, {"process": "rinse", "min_s": 20, "max_s": max_s}, {"process": "exit"}]
    rig.send_order({"order_id": "O", "jobs": [{"job_id": "J", "steps": steps, "quantity": 8}]})
    rig.finish()
    assert any(event.kind == "margins_changed" for event in rig.all(Event)) == widens
