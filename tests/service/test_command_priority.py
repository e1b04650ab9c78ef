import pytest

from adapters.service.command_priority import RightOfWay

FLOOD = 5000


@pytest.mark.parametrize(
    ("release_in_s", "waiting_items", "expected"),
    [(0.01, FLOOD, True), (0.0, FLOOD, True), (1.0, FLOOD, False), (0.01, 2, False)],
)
def test_only_a_crowd_waits_and_only_for_a_command_that_is_close(release_in_s, waiting_items, expected):
    assert RightOfWay().commands_only(100.0, release_in_s, waiting_items) is expected


def test_a_command_has_right_of_way_also_after_a_long_sleep():
    rule = RightOfWay()
    assert not rule.commands_only(100.0, 5.0, FLOOD)
    assert rule.commands_only(105.0, 0.0, FLOOD)


def test_orders_get_a_turn_even_if_a_command_is_always_close():
    rule = RightOfWay()
    assert rule.commands_only(100.0, 0.0, FLOOD)
    wait_s = rule.wait_left_s(100.0)
    assert 0 < wait_s < 0.2
    assert rule.commands_only(100.0 + wait_s / 2, 0.0, FLOOD)
    assert not rule.commands_only(100.0 + wait_s, 0.0, FLOOD)
    assert rule.commands_only(100.001 + wait_s, 0.0, FLOOD)
