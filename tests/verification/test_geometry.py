"""The integer shortcuts agree with plain fractions, taken at every millisecond."""

from fractions import Fraction
from itertools import accumulate, pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.model.line import Line, Rail, RailedHoist
from controller.model.plan import Plan
from controller.verification import Rule, verify
from controller.verification.geometry import legs_not_followed

CLEARANCE_MM = 3


def paths(home_mm):
    legs = st.lists(st.tuples(st.integers(1, 7), st.integers(-4, 4)), max_size=5)
    return legs.map(
        lambda legs: list(accumulate(legs, lambda a, b: (a[0] + b[0], a[1] + b[1]), initial=(0, home_mm)))
    )


def position_mm(path, time_ms):
    for (start_ms, from_mm), (end_ms, to_mm) in pairwise(path):
        if start_ms <= time_ms <= end_ms:
            return from_mm + Fraction((to_mm - from_mm) * (time_ms - start_ms), end_ms - start_ms)
    return path[-1][1]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(paths(0), paths(4))
def test_clearance(left, right):
    hoists = RailedHoist("L", "r", 0, (-99, 99), 0, 0), RailedHoist("R", "r", 4, (-99, 99), 0, 0)
    line = Line("l", (Rail("r", 10**7, 10**7, CLEARANCE_MM),), (), hoists)
    found = {v.rule for v in verify(line, [], Plan((), {"L": np.array(left), "R": np.array(right)}))}
    least_mm = min(position_mm(right, time_ms) - position_mm(left, time_ms) for time_ms in range(40))
    assert found == ({Rule.CLEARANCE} if least_mm < CLEARANCE_MM else set())


@settings(max_examples=300, derandomize=True, deadline=None)
@given(paths(0), st.integers(0, 20), st.integers(1, 8))
def test_a_stand(path, start_ms, length_ms):
    at_mm = round(position_mm(path, start_ms))
    starts, ends = np.array([[start_ms, at_mm]]), np.array([[start_ms + length_ms, at_mm]])
    strays = any(position_mm(path, start_ms + step) != at_mm for step in range(length_ms + 1))
    assert bool(len(legs_not_followed(np.array(path), starts, ends, 0))) == strays
