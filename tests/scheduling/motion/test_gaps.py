import random
from fractions import Fraction

from controller.model.physics import travel_ms
from controller.scheduling.motion.gaps import NO_GAP, Motion, motion_gap

HALF_M_S = 500_000


def test_one_hoist_needs_both_durations_and_the_empty_travel():
    first, second = Motion(0, 1000, 8000, 2000, 8000), Motion(3000, 5000, 5000, 4000, 5000)
    assert motion_gap(first, second, 0, HALF_M_S, 1000, 0) == (-24_000, 22_000)
    assert motion_gap(first, second, 0, HALF_M_S, 1000, 500) == (-24_500, 22_500)


def test_hoists_exactly_one_clearance_apart_do_not_clash():
    first, second = Motion(0, 1000, 8000, 2000, 8000), Motion(2000, 5000, 8000, 6000, 8000)
    assert motion_gap(first, second, 1, HALF_M_S, 1000, 500) == NO_GAP


def test_a_hoist_between_takes_another_clearance_and_margin():
    first, second = Motion(1000, 1000, 8000, 0, 0), Motion(2000, 2000, 3000, 0, 0)
    assert motion_gap(first, second, 2, HALF_M_S, 1000, 500) == (-6000, 11_000)
    assert motion_gap(second, first, -2, HALF_M_S, 1000, 500) == (-11_000, 6000)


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
        low, high = motion_gap(first, second, places, speed_um_s, clearance_mm, 0)
        assert set(range(low + 1, high)) == forbidden, (first, second, places, speed_um_s, clearance_mm)
