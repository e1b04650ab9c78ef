from dataclasses import replace

import pytest

from controller.model.line import RailedHoist
from controller.supervision.policy import Policy
from controller.supervision.state.equipment import Trouble
from controller.supervision.state.line_state import LineState
from controller.supervision.state.usable_line import usable_line
from tests.support.rig import LINE

HOISTS = tuple(RailedHoist(f"H{n}", "main", n * 1000, (0, 12_000), 1000, 1000) for n in (1, 2, 3))


@pytest.mark.parametrize(
    ("positions_m", "failed", "reach_m"),
    [
        ((1, 6, 9), "H2", {"H1": (0, 5), "H3": (7, 12)}),
        ((1, 2, 8), "H3", {"H1": (0, 6), "H2": (1, 7)}),
        # A hoist that fails at the very end of the rail still takes up its room there.
        ((1, 2, 12), "H3", {"H1": (0, 10), "H2": (1, 11)}),
        ((1, 11, 12), "H2", {"H1": (0, 10), "H3": (12, 12)}),
        ((1, None, 12), "H2", {"H1": (1, 1), "H3": (12, 12)}),
    ],
)
def test_a_failed_hoist_blocks_the_rail_where_it_may_be(positions_m, failed, reach_m):
    state = LineState(replace(LINE, hoists=HOISTS), Policy(), 1, 0)
    for hoist, position_m in zip(HOISTS, positions_m, strict=True):
        state.equipment[hoist.id].record.position_mm = position_m and position_m * 1000
    state.equipment[failed].trouble = Trouble("equipment_fault", "")
    usable = usable_line(state, (), state.line).usable_reach_mm
    assert {hoist: (low_mm / 1000, high_mm / 1000) for hoist, (low_mm, high_mm) in usable.items()} == reach_m
