"""Who is blamed. J1 may soak in A, at 2 m, from 10 s to 20 s after it enters at 100 s. It leaves at 209 s."""

import pytest

from adapters.trial.causes import Blame, CauseFinder
from tests.support.small_plant import SmallPlant


def _watched(**settings):
    plant = SmallPlant(**settings)
    causes = CauseFinder(plant.plant, lambda text: None)
    plant.judge.on_stay = causes.stay_ended
    return plant, causes


@pytest.mark.parametrize(
    ("faults", "blame"),
    [
        ([], Blame("the plan")),
        ([("H1", 105, 30), ("H2", 105, 30)], Blame("reboot", unavoidable=True)),
        ([("H1", 105, 10), ("H2", 105, 30)], Blame("reboot")),  # H1 is back in time.
        ([("H1", 115, 30), ("H2", 115, 30)], Blame("reboot")),  # The load could have left before.
        ([("H1", 10, 150), ("H2", 10, 150)], Blame("reboot")),  # It should not have been put in.
        ([("H1", 105, 30)], Blame("reboot", unavoidable=True)),  # H1 stands in the way of H2 to the dock.
    ],
)
def test_an_overstay_is_unavoidable_only_if_no_hoist_had_a_way_out(faults, blame):
    plant, causes = _watched()
    plant.put_in("A", "J1", 100, min_ms=10_000, max_ms=20_000)
    for hoist, at_s, for_s in faults:
        plant.run(at_s).strike("reboot", hoist, for_s)
    plant.run(200).travel("H1", 0, 2, 200, 202)
    plant.transfer("H1", "J1", "A", "DOCK", 209, 218)
    plant.run()
    assert causes.soaks == {blame: 1}


@pytest.mark.parametrize(("start_s", "unavoidable"), [(1, True), (6, False)])
def test_a_stop_is_unavoidable_only_if_the_hoist_was_already_under_way(start_s, unavoidable):
    plant, causes = _watched()
    plant.travel("H2", 10, 5, 0, 5)
    plant.travel("H2", 5, 10, 5, 10)
    plant.travel("H1", 0, 8, start_s, start_s + 16)
    plant.run(5.5).strike("hoist-failure", "H2")
    plant.run()
    assert causes.stops == {Blame("hoist-failure", unavoidable): 1}
