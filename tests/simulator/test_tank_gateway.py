"""The tank's side of the gateway contract."""

import pytest

from adapters.files.lines import read_line
from tests.support.small_plant import SmallPlant


@pytest.fixture
def plant():
    return SmallPlant()


def test_a_treat_outwaits_its_expiry_and_follows_its_load(plant):
    plant.put_in("DOCK", "J1")
    treat = plant.treat("A", "J1", 0, 10, step=1)
    plant.transfer("H1", "J1", "DOCK", "A", 100, 109)
    plant.transfer("H1", "J1", "A", "DOCK", 200, 209)
    status = plant.run(150).status_now("A")
    assert (status.occupied, status.load) == (True, "J1")
    assert plant.run().story(treat) == [("accepted", 0), ("started", 109), ("completed", 200)]
    assert plant.status_now("DOCK").occupied is None


def test_a_late_treat_is_not_accepted(plant):
    assert plant.story(plant.run(21).treat("A", "J1")) == [("expired", 21)]


def test_a_treat_for_a_return_visit_waits_for_the_return(plant):
    plant.put_in("DOCK", "J1")
    last = plant.run(1).treat("DOCK", "J1", step=2, unloads=True)
    plant.transfer("H1", "J1", "DOCK", "A", 10, 19)
    plant.transfer("H1", "J1", "A", "DOCK", 20, 29)
    assert plant.run().story(last)[1:] == [("started", 29), ("completed", 29)]


@pytest.mark.parametrize(("end_s", "unloaded_s"), [(12, 15), (17, 17), (99, 19)])
def test_unloading_keeps_to_the_window(plant, end_s, unloaded_s):
    treat = plant.treat("A", "J1", 10, end_s, loads=True, unloads=True, min_ms=5000, max_ms=9000)
    assert plant.run().story(treat)[1:] == [("started", 10), ("completed", unloaded_s)]


def test_no_load_is_put_into_an_occupied_or_failed_tank(plant):
    plant.put_in("A", "J1")
    plant.strike("tank-failure", "B")
    occupied, failed = plant.put_in("A", "J2", 5), plant.put_in("B", "J3", 5)
    assert plant.run().story(occupied)[1:] == [("occupied", 25.001)]
    assert plant.story(failed) == [("accepted", 0), ("not_ready", 5)]
    assert plant.judge.tally.loaded == 1


def test_a_failed_tank_still_unloads(plant):
    treat = plant.treat("A", "J1", 0, 30, loads=True, unloads=True)
    plant.run(1).strike("tank-failure", "A")
    assert plant.run().story(treat)[-1] == ("completed", 30)


def test_after_a_reboot_a_new_treat_takes_over_the_load(plant):
    first = plant.treat("A", "J1", 5, 30, loads=True, unloads=True)
    plant.run(10).strike("reboot", "A")
    assert plant.run(80).story(first)[-1] == ("reboot", 10)
    assert [(s.state, s.occupied, s.load) for s in plant.statuses("A")] == [
        ("offline", None, None),
        ("ready", True, None),
    ]
    second = plant.treat("A", "J1", 80, 80, loads=True, unloads=True, min_ms=100_000)
    assert plant.run().story(second)[1:] == [("started", 5), ("completed", 105)]
    assert plant.judge.tally.loaded == 1


def test_a_cancelled_treat_loads_nothing(plant):
    treat = plant.put_in("A", "J1", 10)
    plant.cancel(treat)
    assert plant.run().story(treat)[-1] == ("cancelled", 0)
    assert plant.judge.tally.loaded == 0


def test_status_answers_a_new_or_returning_controller_only(plant):
    for online, epoch in [(True, 1), (True, 1), (True, 2), (False, 2), (True, 2), (True, 2)]:
        plant.plant.see_controller(online, epoch)
    assert len(plant.statuses("A")) == 3


def test_the_line_files_free_windows_become_unavailable_periods():
    plant = SmallPlant(read_line("chang-zhang-1")).run(100)
    plant.plant.announce_free_windows()
    periods = plant.statuses("T1a")[-1].unavailable
    assert [(p.from_ms, p.until_ms) for p in periods] == [(107_000, 110_000), (117_000, 120_000)]
    assert len(plant.run(111).status_now("T1a").unavailable) == 1
