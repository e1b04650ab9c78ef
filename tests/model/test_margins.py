import pytest

from controller.model.job import Step
from controller.model.situation import Margins
from controller.model.units import NEVER_MS


@pytest.mark.parametrize(
    ("window_ms", "planned_ms"),
    [
        ((60_000, 180_000), (61_000, 170_000)),
        ((30_000, 40_000), (31_000, 37_500)),
        ((5000, 5000), (5000, 5000)),
        ((0, 100_000), (0, 90_000)),
        ((60_000, NEVER_MS), (61_000, NEVER_MS)),
    ],
)
def test_margins_take_at_most_a_quarter_of_a_window_from_each_edge(window_ms, planned_ms):
    assert Margins(1000, 500, 10_000).soak_window_ms(Step("etch", *window_ms)) == planned_ms
