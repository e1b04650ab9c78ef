"""The hoist's side of the gateway contract. DOCK to A takes 2 s to lift, 4 s to travel and 3 s to lower."""

from dataclasses import replace

import pytest

from adapters.files.lines import read_line
from tests.support.small_plant import SMALL_LINE, SmallPlant


@pytest.fixture
def plant():
    plant = SmallPlant()
    plant.put_in("DOCK", "J1")
    return plant


def test_a_transfer_is_accepted_started_and_completed(plant):
    move = plant.transfer("H1", "J1", "DOCK", "A", 10, 20, drip_ms=1000)
    assert plant.run(15).status_now("H1").model_dump(include={"state", "position_m", "load"}) == {
        "state": "ready",
        "position_m": 1.0,
        "load": "J1",
    }
    assert plant.run().story(move) == [("accepted", 0), ("started", 10), ("completed", 20)]
    assert plant.reports(move)[-1].started_ms == 10_000
    assert plant.judge.violations == []


def test_commands_run_in_start_order_and_as_soon_as_the_hoist_is_free(plant):
    second = plant.travel("H1", 2, 5, 15, 21)
    plant.transfer("H1", "J1", "DOCK", "A", 10, 19)
    assert plant.run(22).status_now("H1").position_m == 3.5
    assert plant.run().story(second)[1:] == [("started", 19), ("completed", 25)]


def test_a_duplicate_gets_the_latest_report_even_after_expiry_and_a_reboot(plant):
    move = plant.transfer("H1", "J1", "DOCK", "A", 10, 19)
    plant.run(12).send(move)
    plant.run(100).strike("reboot", "H1")
    plant.run().send(move)
    assert plant.story(move)[1:] == [("started", 10)] * 2 + [("completed", 19)] * 2
    assert plant.judge.tally.transfers == 1


def test_a_lower_epoch_is_refused_but_what_was_accepted_stays(plant):
    kept = plant.travel("H1", 0, 1, 10, 11)
    plant.travel("H1", 1, 2, 11, 12, epoch=2)
    stale = plant.travel("H1", 2, 3, 12, 13)
    plant.cancel(kept)
    assert plant.run().story(stale) == [("superseded", 0)]
    assert plant.status_now("H1").position_m == 2


@pytest.mark.parametrize(
    ("source", "fields", "outcome"),
    [
        ("A", {}, ("position", 10)),
        ("DOCK", {"min_soak_until_ms": 31_000}, ("expired", 30.001)),
        ("DOCK", {"expires_ms": 5000}, ("expired", 5.001)),
        ("H1", {"from_m": 0.0}, ("no_load", 10)),
    ],
)
def test_a_failed_check_flushes_the_queue(plant, source, fields, outcome):
    move = plant.transfer("H1", "J1", source, "B", 10, 30, **fields)
    queued = plant.travel("H1", 4, 5, 100, 101)
    assert plant.run().story(move)[1:] == [outcome]
    flushed = plant.reports(queued)[-1]
    assert (flushed.reason, flushed.started_ms, flushed.position_m) == ("flushed", None, 0)


@pytest.mark.parametrize(("from_m", "outcome"), [(0.01, "completed"), (0.011, "position")])
def test_a_hoist_may_stand_ten_millimetres_off(plant, from_m, outcome):
    move = plant.travel("H1", from_m, 1, 0, 5)
    assert plant.run().story(move)[-1][0] == outcome


def test_a_transfer_waits_for_its_load_and_its_shortest_soak(plant):
    plant.put_in("DOCK", "J2", 14)
    waits = plant.transfer("H1", "J2", "DOCK", "A", 10, 19)
    soaks = plant.transfer("H1", "J2", "A", "DOCK", 30, 39, min_soak_until_ms=33_000)
    in_vain = plant.transfer("H1", "J3", "DOCK", "A", 50, 59)
    plant.run()
    assert [plant.story(move)[1] for move in (waits, soaks, in_vain)] == [
        ("started", 14),
        ("started", 33),
        ("no_load", 70.001),
    ]


def test_cancel_drops_only_what_has_not_started(plant):
    running, queued = plant.travel("H1", 0, 4, 0, 4), plant.travel("H1", 4, 5, 10, 11)
    overtaken = queued.model_copy(update={"command_id": "overtaken"})
    cancels = [plant.run(1).cancel(command) for command in (running, queued, overtaken)]
    plant.send(overtaken)
    assert plant.run().story(running)[1:] == [("started", 0), ("started", 0), ("completed", 4)]
    assert plant.story(queued)[1:] == [("cancelled", 1)]
    assert plant.story(overtaken) == [("cancelled", 1)] * 2
    assert not any(plant.reports(cancel) for cancel in cancels)


@pytest.mark.parametrize(("at_s", "position_m"), [(11, 0.0), (14, 1.0), (18, 2.0)])
def test_a_load_stays_on_the_hook_through_a_failure_and_is_put_down_after(plant, at_s, position_m):
    move = plant.transfer("H1", "J1", "DOCK", "A", 10, 19)
    plant.run(at_s)
    plant.plant.hoists["H1"].begin("fault")
    failed, status = (message for _, message in plant.sent[-2:])
    assert (failed.command_id, failed.started_ms) == (move.command_id, 10_000)
    assert (failed.position_m, failed.load) == (status.position_m, status.load) == (position_m, "J1")
    assert status.state == "fault"
    assert plant.story(plant.travel("H1", position_m, 3, 50, 60)) == [("not_ready", at_s)]
    plant.plant.hoists["H1"].end("fault")
    put_down = plant.transfer("H1", "J1", "H1", "A", 30, 37, from_m=position_m)
    assert plant.run().story(put_down)[-1] == ("completed", 37)
    assert plant.status_now("A").occupied
    assert plant.judge.violations == []


def test_a_hoist_waits_over_an_occupied_tank_and_then_gives_up(plant):
    plant.put_in("A", "J2")
    move = plant.transfer("H1", "J1", "DOCK", "A", 10, 19)
    assert plant.run().story(move)[-1] == ("interlock", 26)
    assert plant.reports(move)[-1].load == "J1"
    assert plant.judge.counts == {"interlock_stop": 1}


@pytest.mark.parametrize(("freed_s", "stops"), [(16, 0), (20, 1)])
def test_a_hoist_lowers_as_soon_as_the_tank_is_free(plant, freed_s, stops):
    move = plant.transfer("H1", "J1", "DOCK", "A", 10, 19)
    plant.run(15).treat("A", "J2", 15, freed_s, loads=True, unloads=True)
    assert plant.run().story(move)[-1] == ("completed", freed_s + 3)
    assert plant.judge.tally.interlock_stops == stops


def test_a_fixed_time_hoist_leaves_at_the_start_and_needs_its_approach_time():
    plant = SmallPlant(read_line("chang-zhang-1"))
    plant.put_in("T1a", "J1")
    first = plant.transfer("H1", "J1", "T1a", "T2a", 5, 7)
    second = plant.transfer("H1", "J1", "T2a", "T3a", 7, 9)
    assert plant.run().story(first)[1:] == [("started", 5), ("completed", 7)]
    assert plant.story(second)[1:] == [("started", 8), ("completed", 10)]
    assert plant.status_now("H1").position_m is None


@pytest.mark.parametrize(("drip_ms", "end_s"), [(0, 28), (3000, 29)])
def test_a_stations_own_lift_lower_and_drip_replace_the_hoists(drip_ms, end_s):
    own = {"DOCK": {"lift_ms": 5000, "drip_ms": 2000, "lower_ms": 1}, "A": {"lower_ms": 7000, "lift_ms": 1}}
    stations = tuple(replace(station, **own.get(station.id, {})) for station in SMALL_LINE.stations)
    plant = SmallPlant(replace(SMALL_LINE, stations=stations))
    plant.put_in("DOCK", "J1")
    move = plant.transfer("H1", "J1", "DOCK", "A", 10, 22, drip_ms=drip_ms)
    assert plant.run().story(move)[-1] == ("completed", end_s)
    assert plant.judge.counts == {"impossible_command": 1}
