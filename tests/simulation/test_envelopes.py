"""Whatever a drive does inside its envelope, hoists keep their clearance. No interlock is there to help."""

from dataclasses import replace

import pytest

from tests.simulation.options import replay_command
from tests.simulation.scenario import Scenario
from tests.simulation.shift import run_shift

pytestmark = pytest.mark.usefixtures("kernels")


def _without_interlock(seed, drive):
    scenario = Scenario(
        seed, "random-ramped", kinds=(), loads=5, ordering=("at-once", "spread")[seed % 2], drive=drive
    )
    scenario.__dict__["plant"] = replace(scenario.plant, interlock=False)
    return scenario


@pytest.mark.parametrize("seed", range(10))
def test_hoists_never_come_closer_than_their_clearance(seed):
    scenario = _without_interlock(seed, "erratic")
    result = run_shift(scenario)
    assert not result.problems, f"{result.problems[0]}\nReplay: {replay_command(scenario)}"
    assert result.figures["transfers"] > 0
