"""Lengths and times that follow from a line's layout."""

from functools import lru_cache

from controller.model.line import FixedTimeHoist, Line, travel_ms


@lru_cache(maxsize=16)
def longest_move_ms(line: Line) -> int:
    """The longest that any hoist can take over one move, drip apart."""
    return max(
        (
            hoist.approach_ms + hoist.transfer_ms
            if isinstance(hoist, FixedTimeHoist)
            else hoist.lift_ms
            + hoist.lower_ms
            + travel_ms(hoist.reach_mm[1] - hoist.reach_mm[0], line.rail[hoist.rail].loaded_speed_um_s)
            for hoist in line.hoists
        ),
        default=0,
    )
