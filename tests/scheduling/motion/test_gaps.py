import random
from fractions import Fraction

import numba

from controller.model.line import Line, Rail, RailedHoist, Station
from controller.model.physics import travel_ms
from controller.scheduling.motion import gaps
from controller.scheduling.motion.gaps import NO_GAP, Motion
from controller.scheduling.tables.line_tables import numbering_of
from tests.support.planning import gap_between

# Half a metre a second, a metre of clearance, and a station at every metre.
LINE = Line(
    "test",
    (Rail("rail", 500_000, 500_000, 1000),),
    tuple(Station(f"T{metre}", "any", {"rail": 1000 * metre}) for metre in range(9)),
    tuple(RailedHoist(name, "rail", 1000 * n, (0, 8000), 8000, 5000) for n, name in enumerate("ABC")),
)
NUMBERING = numbering_of(LINE)


@numba.njit
def motion_gap(first, second, places, speed_um_s, clearance_mm):
    return gaps.motion_gap(first, second, places, speed_um_s, clearance_mm)


def test_one_hoist_needs_both_durations_and_the_empty_travel():
    first, second = ("A", "T0", "T1"), ("A", "T3", "T5")
    assert gap_between(NUMBERING, first, second) == (-27_000, 19_000)
    assert gap_between(NUMBERING, first, second, (500, 500)) == (-27_500, 19_500)


def test_the_smaller_margin_counts_and_a_job_keeps_none_from_itself_on_one_hoist():
    first, second = ("A", "T0", "T1"), ("A", "T3", "T5")
    assert gap_between(NUMBERING, first, second, (500, 200)) == (-27_200, 19_200)
    assert gap_between(NUMBERING, first, second, (500, 500), same_job=True) == (-27_000, 19_000)
    handed_on = ("B", "T1", "T2")
    assert gap_between(NUMBERING, first, handed_on, (500, 500), same_job=True)[1] == 17_500


def test_hoists_exactly_one_clearance_apart_do_not_clash():
    assert gap_between(NUMBERING, ("A", "T0", "T1"), ("B", "T2", "T5"), (500, 500)) == NO_GAP


def test_a_hoist_between_takes_another_clearance_and_margin():
    first, second = ("A", "T1", "T1"), ("C", "T2", "T2")
    assert gap_between(NUMBERING, first, second, (500, 500)) == (-16_000, 16_000)
    assert gap_between(NUMBERING, second, first, (500, 500)) == (-16_000, 16_000)


def positions_mm(motion):
    distance_mm = motion.to_mm - motion.from_mm
    slope = [motion.from_mm + Fraction(distance_mm * t, motion.travel_ms) for t in range(motion.travel_ms)]
    return [motion.from_mm] * motion.before_ms + slope + [motion.to_mm] * (motion.after_ms + 1)


def random_motion(rng, loaded_speed_um_s):
    from_mm, to_mm = rng.randrange(9), rng.randrange(9)
    travel = travel_ms(to_mm - from_mm, loaded_speed_um_s)
    return Motion(from_mm, to_mm, rng.randrange(4), travel, rng.randrange(4))


def test_gaps_equal_a_check_of_every_pair_of_instants():
    rng = random.Random(1)
    for _ in range(150):
        speed_um_s = rng.choice([370_000, 500_000, 1_000_000, 1_700_000])
        first, second = (random_motion(rng, speed_um_s * rng.choice([6, 10]) // 10) for _ in range(2))
        places, clearance_mm = rng.choice([-2, -1, 1, 2]), rng.randrange(3)
        forbidden = set()
        for first_ms, first_mm in enumerate(positions_mm(first)):
            for second_ms, second_mm in enumerate(positions_mm(second)):
                overlap_mm = (first_mm - second_mm) * (places // abs(places)) + abs(places) * clearance_mm
                if overlap_mm > 0:
                    offset_ms, escape_ms = first_ms - second_ms, travel_ms(overlap_mm, speed_um_s)
                    forbidden.update(range(offset_ms - escape_ms + 1, offset_ms + escape_ms))
        low, high = motion_gap(first, second, places, speed_um_s, clearance_mm)
        assert set(range(low + 1, high)) == forbidden, (first, second, places, speed_um_s, clearance_mm)
