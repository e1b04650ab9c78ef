"""Manual stations, steps that end on a signal, readings, and the limits of a line."""

from dataclasses import replace

import pytest

from adapters.simulator.hands import Hands
from controller.model.job import Job, Step
from controller.model.messages.plant import Reply, Request
from tests.support.small_plant import SMALL_LINE, SmallPlant


def _line(**own):
    return replace(SMALL_LINE, stations=tuple(replace(s, **own.get(s.id, {})) for s in SMALL_LINE.stations))


MANUAL = _line(A={"manual": True})


def test_a_late_person_racks_after_the_expiry_and_a_new_treat_does_not_make_them_later():
    def racked_s(seed, sent_again):
        plant = SmallPlant(MANUAL, seed=seed, late_ms=120_000)
        treat = plant.put_in("A", "J1", 10)
        if sent_again and len(plant.run(11).story(treat)) == 1:
            plant.cancel(treat)
            treat = plant.put_in("A", "J1", 11)
        (state, time_s), *_ = plant.run().story(treat)[1:]
        assert state == "started"
        return time_s

    times_s = [racked_s(seed, False) for seed in range(30)]
    assert 10 <= min(times_s) < 25 and 115 < max(times_s) <= 130
    assert times_s == [racked_s(seed, True) for seed in range(30)]


@pytest.mark.parametrize("seed", range(4))
def test_racks_go_in_in_their_turn(seed):
    plant = SmallPlant(_line(DOCK={"manual": True}), seed=seed, late_ms=120_000)
    treats = [plant.put_in("DOCK", f"J{number}", number) for number in range(5)]
    times_s = [plant.run().story(treat)[1][1] for treat in treats]
    assert times_s == sorted(times_s)


def test_a_person_unloads_after_the_shortest_soak_however_late():
    plant = SmallPlant(MANUAL, late_ms=3_000_000)
    treat = plant.treat("A", "J1", loads=True, unloads=True, min_ms=5000, max_ms=6000)
    (_, in_s), (state, off_s) = plant.run().story(treat)[1:]
    assert state == "completed" and off_s > in_s + 6


def test_with_no_buttons_the_word_comes_in_requests():
    plant, requests = SmallPlant(MANUAL, buttons=False), []
    plant.plant.on_request = requests.append
    treat = plant.put_in("A", "J1", 5, until_done=True, min_ms=10_000)
    status = plant.run(20).status_now("A")
    assert (status.occupied, status.load) == (True, None)
    assert [(request.action, request.job_id) for request in requests] == [("loaded", "J1"), ("done", "J1")]
    plant.travel("H1", 0, 2, 20, 22)
    move = plant.transfer("H1", "J1", "A", "B", 30, 39)
    assert plant.run(50).story(move)[-1] == ("completed", 39)
    plant.cancel(treat)
    assert plant.story(treat) == [("accepted", 0), ("cancelled", 50)]


def _awaiting_signal(**settings):
    plant = SmallPlant(**settings)
    plant.judge.jobs_ordered(
        [Job("J1", (Step("etch", 50_000, 200_000, until_done=True, expected_ms=80_000),))]
    )
    plant.travel("H1", 0, 2, 0, 2)
    return plant, plant.put_in("A", "J1", until_done=True, min_ms=50_000, max_ms=200_000)


def test_a_signal_comes_when_expected_or_within_its_spread():
    plant, treat = _awaiting_signal()
    assert plant.run().story(treat)[1:] == [("started", 0), ("done", 80)]
    again = plant.treat("A", "J1", 10_000, until_done=True)
    assert plant.story(again)[1:] == [("started", 0), ("done", 80)]
    runs = (_awaiting_signal(seed=seed, signal_spread_ms=40_000) for seed in range(30))
    times_s = [plant.run().story(treat)[-1][1] for plant, treat in runs]
    assert 40 <= min(times_s) < 50 and 110 < max(times_s) <= 120


@pytest.mark.parametrize(
    ("held_s", "lift_s", "last_state", "violations"),
    [(100, 110, "done", {}), (100, 90, "started", {"unsignalled": 1}), (9999, 190, "started", {})],
)
def test_a_load_waits_for_a_signal_that_is_held_back_until_its_longest_soak(
    held_s, lift_s, last_state, violations
):
    plant, treat = _awaiting_signal()
    plant.strike("no-signal", "A", held_s)
    plant.transfer("H1", "J1", "A", "B", lift_s, lift_s + 9)
    assert [state for state, _ in plant.run().story(treat)[-2:]] == [last_state, "completed"]
    assert plant.judge.counts == violations


def test_readings_lie_near_the_setpoints_until_they_drift():
    plant = SmallPlant()
    plant.put_in("A", "J1", setpoint_current_a=400.0)
    first = plant.run(0).statuses("A")[-1]
    assert first.simulated and first.measured == {"current_a": pytest.approx(400, abs=2)}
    plant.strike("drift", "A", 100, percent=-20)
    assert plant.run(50).status_now("A").measured["current_a"] == pytest.approx(360, abs=2)
    assert plant.run(100).status_now("A").measured["current_a"] == pytest.approx(400, abs=2)
    assert plant.status_now("B").measured == {}


@pytest.mark.parametrize(
    ("start_s", "interlock", "end_s", "violations"),
    [(29, True, 38, {}), (25, True, 38, {"interlock_stop": 1}), (25, False, 34, {"no_recovery": 1})],
)
def test_a_station_recovers_between_loads(start_s, interlock, end_s, violations):
    plant = SmallPlant(_line(A={"recovery_ms": 25_000}), interlock=interlock)
    plant.treat("A", "J0", 0, 10, loads=True, unloads=True)
    plant.put_in("DOCK", "J1")
    move = plant.transfer("H1", "J1", "DOCK", "A", start_s, start_s + 9)
    assert plant.run().story(move)[-1] == ("completed", end_s)
    assert plant.judge.counts == violations


@pytest.mark.parametrize(("second_s", "violations"), [(10, {}), (9.999, {"no_carrier": 1})])
def test_no_more_loads_than_carriers(second_s, violations):
    plant = SmallPlant(replace(SMALL_LINE, carriers=1))
    plant.put_in("DOCK", "J2", second_s)
    plant.treat("A", "J1", 0, 10, loads=True, unloads=True)
    assert plant.run().judge.counts == violations


@pytest.mark.parametrize(("station", "violations"), [("A", {}), ("B", {"wrong_station": 1})])
def test_a_step_keeps_to_its_stations(station, violations):
    plant = SmallPlant()
    plant.judge.jobs_ordered([Job("J1", (Step("etch", stations=("A",)),))])
    plant.put_in(station, "J1")
    assert plant.run().judge.counts == violations


def test_an_operator_lengthens_a_soak_and_sends_a_load_back():
    plant = SmallPlant()
    plant.put_in("A", "J1", min_ms=60_000, max_ms=90_000)
    plant.run(1).strike("adjust", for_s=45)
    plant.treat("B", "J1", step=1, min_ms=5000)
    plant.travel("H1", 0, 2, 10, 12)
    plant.transfer("H1", "J1", "A", "B", 70, 79)
    plant.run(100).strike("rework")
    adjust, moved = plant.requests
    assert (adjust.action, adjust.step, adjust.min_s, adjust.max_s) == ("adjust", 0, 105, 135)
    assert (moved.action, moved.equipment, moved.step, moved.since_ms) == ("moved", "A", 0, 100_000)
    assert plant.status_now("A").occupied


def test_loads_follow_what_a_real_person_reports_once_it_is_accepted():
    plant, notes = SmallPlant(MANUAL), []
    hands, floor = Hands(plant.plant, notes.append), plant.plant.hall.floor

    def report(request_id, action, status="accepted", job_id="J1", **fields):
        hands.hear_request(Request(request_id=request_id, action=action, job_id=job_id, **fields))
        hands.hear_reply(Reply(request_id=request_id, status=status))
        return [station for station, loads in floor.loads.items() if loads]

    assert report("1", "loaded") == ["A"] and not hands.interfered
    plant.treat("A", "J1", until_done=True, min_ms=0)
    plant.strike("no-signal", "A")
    assert report("7", "unloaded") == ["A"] and floor.loads["A"][0].signal_ms == 0
    assert report("2", "moved", "rejected", equipment="C") == ["A"]
    assert report("3", "moved", equipment="B") == ["B"] and hands.interfered
    assert report("4", "moved", equipment="C") == ["C"]
    assert report("3", "moved", equipment="B") == ["C"]
    assert report("5", "moved", job_id="J2", equipment="C") == ["C"] and len(notes) == 1
    assert report("6", "removed") == []
    assert not plant.judge.counts
