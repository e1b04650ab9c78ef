"""Times worked by hand."""

from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Line, Rail, RailedHoist, Station
from controller.model.physics import Phases, longest_move_ms, move_phases, station_holds
from controller.model.plan import JobPlan, Visit

DRY = Station("DRY", "dry", {"r": 0})
WET = Station("WET", "wet", {"r": 3000}, lift_ms=20_000, lower_ms=16_000, drip_ms=10_000)
RAILED = RailedHoist("H", "r", 0, (0, 3000), 5000, 4000)
FIXED = FixedTimeHoist("F", 1000, 7000)
LINE = Line("line", (Rail("r", 1_000_000, 500_000, 1000),), (DRY, WET), (RAILED, FIXED))


def test_a_stations_own_times_replace_the_hoists():
    assert move_phases(LINE, RAILED, DRY, WET, 0) == Phases(0, 5000, 0, 6000, 16_000)
    assert move_phases(LINE, RAILED, WET, DRY, 0) == Phases(0, 20_000, 10_000, 6000, 4000)
    assert longest_move_ms(LINE) == 20_000 + 10_000 + 6000 + 16_000


def test_the_longer_drip_wins():
    assert [move_phases(LINE, RAILED, WET, DRY, ms).drip_ms for ms in (3000, 12_000)] == [10_000, 12_000]


def test_a_fixed_time_hoist_keeps_only_the_stations_drip():
    assert move_phases(LINE, FIXED, WET, DRY, 0) == Phases(1000, 0, 10_000, 7000, 0)


def test_a_load_holds_a_station_from_its_lowering_to_the_end_of_its_drip():
    job = Job("J", (Step("dry"), Step("wet"), Step("dry")))
    visits = (Visit("DRY", 0, 0, "H"), Visit("WET", 27_000, 30_000, "H"), Visit("DRY", 70_000, 70_000, None))
    assert list(station_holds(LINE, JobPlan(job, visits))) == [(0, 5000), (11_000, 60_000), (66_000, 70_000)]
