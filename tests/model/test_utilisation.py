import numpy as np

from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Line, Rail, RailedHoist, Station
from controller.model.plan import JobPlan, Visit
from controller.model.utilisation import utilisation

STATIONS = (
    Station("IN", "dock", {"r": 0}, buffer=True),
    Station("A1", "etch", {"r": 2000}),
    Station("A2", "etch", {"r": 3000}),
    Station("B", "rinse", {"r": 4000}),
)
JOB = Job("J", (Step("dock"), Step("etch", drip_ms=1000), Step("rinse")))
PLAN = JobPlan(
    JOB, (Visit("IN", 0, 1000, "H"), Visit("A1", 5000, 55_000, "H"), Visit("B", 60_000, 100_000, None))
)


def test_parallel_tanks_share_the_load_and_buffers_do_not_count():
    found = utilisation(Line("l", (), STATIONS, (FixedTimeHoist("H", 1000, 4000),)), [PLAN], {}, 0, 100_000)
    assert found.hoists == {"H": 0.11}
    assert found.stations == {"A1": 0.5, "A2": 0, "B": 0.4}
    assert str(found.bottleneck) == "process rinse (B), busy 40%"


def test_a_railed_hoist_is_busy_while_it_travels_empty():
    line = Line(
        "l", (Rail("r", 10**6, 10**6, 1000),), STATIONS, (RailedHoist("H", "r", 0, (0, 4000), 1000, 1000),)
    )
    path = 1000 * np.array([(0, 0), (2, 0), (4, 2), (57, 2), (59, 4), (70, 4), (74, 0)])
    found = utilisation(line, [PLAN], {"H": path}, 0, 100_000)
    assert (found.hoists["H"], found.stations["A1"], found.stations["B"]) == (0.13, 0.53, 0.41)
    assert utilisation(line, [PLAN], {}, 0, 100_000).hoists["H"] == 0.09
    assert str(utilisation(line, [PLAN], {"H": path}, 1000, 5000).bottleneck) == "hoist H, busy 100%"


def test_an_idle_line_has_no_bottleneck():
    assert utilisation(Line("l", (), STATIONS, (FixedTimeHoist("H", 0, 0),)), [], {}, 0, 0).bottleneck is None
