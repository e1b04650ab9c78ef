"""The keys for ramps, measured runs, people and carriers, and figures as plants write them."""

import pytest

from adapters.files.lines import check_line, read_line
from adapters.files.sources import EXAMPLES
from controller.model.units import NEVER_MS
from tests.support.line_files import mistakes, slips

TOP, RAIL, HOIST = 'name = "Zinc line"', "clearance_m = 1.5", "lift_s = 6"
DOCK, T1, ZINC = "buffer = true", "position_m = 1.5", "min_s = 900"


def added(anchor, text):
    return anchor, f"{anchor}{', ' if anchor == ZINC else chr(10)}{text}"


def test_each_key_reaches_the_line(saved):
    line = read_line(
        saved(
            added(TOP, "carriers = 4"),
            added(
                RAIL, "acceleration_m_s2 = 0.2\nbraking_m_s2 = 0.25\nsettle_s = 0.8\nstop_at_stations = true"
            ),
            added(T1, "run_s = { T2 = 2.5 }\nloaded_run_s = { T3 = 7.5 }\nmanual = true\nrecovery_s = 20"),
            added(ZINC, 'until_done = true, expected_s = 950, stations = ["T6"], limits = { ph = [4, 5.5] }'),
        )
    )
    rail, tank, step = line.rails[0], line.station["T1"], line.recipes["zinc-8um"][5]
    assert line.carriers == 4
    assert (rail.ramps_um_s2, rail.settle_ms, rail.stop_at_stations) == ((200_000, 250_000), 800, True)
    assert (tank.run_ms, tank.loaded_run_ms) == ({"T2": 2500}, {"T3": 7500})
    assert (tank.manual, tank.recovery_ms) == (True, 20_000)
    assert (step.until_done, step.expected_ms, step.stations) == (True, 950_000, ("T6",))
    assert step.limits == (("ph", 4, 5.5),)


@pytest.mark.parametrize("key", ["acceleration_m_s2", "braking_m_s2"])
def test_one_ramp_sets_both(saved, key):
    assert read_line(saved(added(RAIL, f"{key} = 0.15"))).rails[0].ramps_um_s2 == (150_000, 150_000)


@pytest.mark.parametrize(
    ("anchor", "text", "message"),
    [
        (TOP, "carriers = 0", "carriers: must be at least 1, not 0"),
        (TOP, "carriers = 2.5", "carriers: input should be a valid integer"),
        (TOP, "carriers = 20000", "carriers: must be at most 10,000"),
        (RAIL, "acceleration_m_s2 = 0", "acceleration_m_s2: must be at least 0.001"),
        (RAIL, "acceleration_m_s2 = inf", "acceleration_m_s2: "),
        (RAIL, "braking_m_s2 = -0.2", "braking_m_s2: must be at least 0.001"),
        (RAIL, "braking_m_s2 = nan", "braking_m_s2: "),
        (RAIL, "acceleration = 0.2", "did you mean 'acceleration_m_s2'"),
        (RAIL, "settle_s = -1", "settle_s: must be at least 0"),
        (RAIL, "stop_at_stations = 3", "stop_at_stations: input should be a valid boolean"),
        (HOIST, "settle_s = 1", "hoists[0].settle_s: unknown key"),
        (HOIST, "free = 1", "hoists[0].free: unknown key"),
        (
            T1,
            "run_s = { T2 = 2.499 }",
            "run_s.T2: 2.499 s is too short: 1.5 m at the top speed of 0.6 m/s take 2.5",
        ),
        (T1, "loaded_run_s = { T2 = 3 }", "loaded_run_s.T2: 3 s is too short: 1.5 m at the top speed of 0.4"),
        (T1, "run_s = { T2 = 0 }", "run_s.T2: 0 s is too short"),
        (T1, "run_s = { T2 = -4 }", "run_s.T2: must be at least 0"),
        (T1, "run_s = { T22 = 4 }", "run_s.T22: there is no station 'T22' (did you mean 'T2'?)"),
        (T1, "run_s = { T1 = 4 }", "run_s.T1: a run from T1 to itself"),
        (T1, "run_s = 4", "run_s: input should be a valid dictionary"),
        (T1, "lift_s = -1", "stations[1].lift_s: must be at least 0"),
        (T1, "drip_s = inf", "stations[1].drip_s: "),
        (T1, "recovery_s = -5", "recovery_s: must be at least 0"),
        (T1, 'manual = "sometimes"', "manual: input should be a valid boolean"),
        (DOCK, "recovery_s = 5", "recovery_s: LOAD is a buffer"),
        (ZINC, 'stations = ["T9"]', "stations: there is no station 'T9' ('zinc' is in T5, T6)"),
        (ZINC, 'stations = ["T5", "T1"]', "stations: T1 has the process 'degrease'"),
        (ZINC, "stations = []", "stations: needs at least 1 item"),
        (ZINC, "expected_s = 950", "expected_s goes with until_done = true"),
        (ZINC, "until_done = true, expected_s = 899", "expected_s (899) must lie between min_s and max_s"),
        (ZINC, "until_done = true, expected_s = 1021", "expected_s (1021) must lie between"),
        (ZINC, "until_done = 7, expected_s = 950", "until_done: input should be a valid boolean"),
        (ZINC, "limits = { ph = [6, 5] }", "limits: the limits of ph run backward; write [5, 6]"),
        (ZINC, "limits = { ph = 5 }", "limits.ph: give two numbers"),
        (ZINC, "limits = { ph = [5, nan] }", "limits.ph[1]: "),
        (ZINC, "drip_s2 = 1", "drip_s2: unknown key"),
    ],
)
def test_an_impossible_figure_is_refused_once_on_its_line(saved, anchor, text, message):
    [(source, said)] = mistakes(saved(added(anchor, text)))
    assert text in source
    assert message in said


MEASURED = [
    added(RAIL, "stop_at_stations = true"),
    added(T1, "run_s = { T2 = 1 }\nloaded_run_s = { T2 = 1.1 }"),
    added(ZINC, 'stations = ["T6"]'),
    ("speed_m_s = 0.6", "speed_m_s = 2"),
    ("loaded_speed_m_s = 0.4", "loaded_speed_m_s = 1.5"),
]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("speed_m_s = 2", 'speed_m_s = "fast"'),
        ("loaded_speed_m_s = 1.5", "loaded_speed_m_s = 3"),
        ("clearance_m = 1.5", "clearance_m = -1"),
        ("position_m = 3", "position_m = { side = 3 }"),
        ("position_m = 3", 'position_m = "1,500"'),
        ('id = "T2"', 'id = "T 2"'),
        ('id = "T2"', 'id = "T3"'),
        ('id = "T6"', 'id = "T5"'),
        ("home_m = 12", "home_m = 14"),
        ("home_m = 12", "home_m = 11"),
        ("min_s = 900", 'min_s = "15:00"'),
        ("max_s = 1020", 'max_s = "1,020"'),
    ],
)
def test_one_mistake_brings_no_others_with_it(saved, old, new):
    assert mistakes(saved(*MEASURED)) == []
    [(source, _)] = mistakes(saved(*MEASURED, (old, new)))
    assert new in source


def test_a_broken_recipe_or_hoist_hides_no_impossible_run(saved):
    changes = added(T1, "run_s = { T2 = 1 }"), ('{ process = "load" }', "{}"), ("home_m = 12", "")
    assert [said.split(":")[0] for _, said in mistakes(saved(*changes))] == [
        "hoists[1].home_m",
        "stations[1].run_s.T2",
        "recipes[0].steps[0].process",
    ]


def test_a_run_between_two_rails_is_refused(read):
    text = (EXAMPLES / "lines" / "zinc-rack.toml").read_text()
    text = text.replace('id = "LOAD"', 'id = "LOAD"\nrun_s = { UNLOAD = 30 }', 1)
    [(_, said)] = read(text, "line.toml", mistakes)
    assert "LOAD and UNLOAD share no rail" in said


@pytest.mark.parametrize(
    "written",
    [
        *(
            '"00:01:10"',
            "00:01:10",
            '"0:01:10,0"',
            '"70 s"',
            '"70sec"',
            '"1 min 10 s"',
            '"1m10s"',
            '"1min10"',
        ),
        *('"PT1M10S"', """"1'10\\"" """, '"1分10秒"', '"70000 ms"', '"1 Min. 10 Sek."'),
    ],
)
def test_durations_as_plants_write_them(saved, written):
    assert read_line(saved((ZINC, f"min_s = {written}"))).recipes["zinc-8um"][5].min_ms == 70_000


@pytest.mark.parametrize(
    ("written", "max_ms"),
    [('"1,5 h"', 5_400_000), ('"1h30"', 5_400_000), ("inf", NEVER_MS), ('"no limit"', NEVER_MS)],
)
def test_long_and_endless_soaks(saved, written, max_ms):
    assert read_line(saved(("max_s = 1020", f"max_s = {written}"))).recipes["zinc-8um"][5].max_ms == max_ms


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (
            '"15:00"',
            """'15:00' is ambiguous: it could be minutes and seconds, or hours and minutes; write "15 min""",
        ),
        ("15:00", "write a duration in quotes and with its units"),
        ("15 min", 'put the value in quotes, as in "20 min"'),
        ('"10 s 5 min"', "should be a valid number"),
        ('"15-17 min"', "should be a valid number"),
        ('"15 kg"', "should be a valid number"),
        ("inf", "min_s: "),
    ],
)
def test_durations_that_are_not_clear(saved, written, message):
    [(_, said)] = mistakes(saved((ZINC, f"min_s = {written}")))
    assert message in said


def test_speeds_and_lengths_with_their_units(saved):
    clean = read_line(saved(added(RAIL, "braking_m_s2 = 0.2")))
    changes = ("= 0.6", '= "36 m/min"'), ("= 0.4", '= "400 mm/s"'), (T1, 'position_m = "1500mm"')
    line = read_line(saved(added(RAIL, 'braking_m_s2 = "0,2 m/s²"'), *changes))
    assert (line.rails, line.stations) == (clean.rails, clean.stations)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ((ZINC, "min_s = 1.200"), "min_s: 1.200 is read as 1.2 (if the point marks thousands, write 1200)"),
        (("current_a = 400", "current_a = 1.400"), "current_a: 1.400 is read as 1.4"),
        (
            ("= 0.6", "= 36"),
            '36 m/s is far faster than a hoist (if it is metres a minute, write "36 m/min" or 0.6)',
        ),
        (added(RAIL, "braking_m_s2 = 4"), "if it is the seconds to reach top speed, write 0.15"),
        ((HOIST, "lift_s = 6000"), "lift_s: 6000 s is very long (if it is milliseconds, write 6)"),
        (("min_s = 240", "min_s = 240000"), "if it is milliseconds, write 240"),
        (added(ZINC, "limits = { current_a = [0, 40] }"), "the setpoint 400 lies outside these limits"),
    ],
)
def test_a_likely_slip_gets_a_warning(saved, change, warning):
    [(_, said)] = slips(saved(change))
    assert warning in said


def test_a_recipe_in_minutes_gets_a_warning(saved):
    steps = [("load", 0), ("degrease", 3), ("rinse-1", 0.5), ("rinse-2", 0.5), ("zinc", 15)]
    listed = ", ".join(f'{{ process = "{process}", min_s = {minutes} }}' for process, minutes in steps)
    [(_, said)] = slips(saved(("[[recipes]]", f'[[recipes]]\nid = "short"\nsteps = [{listed}]\n[[recipes]]')))
    assert "its longest soak is only 15 s (if these are minutes" in said


@pytest.mark.parametrize("path", sorted((EXAMPLES / "lines").iterdir()), ids=lambda path: path.stem)
def test_the_examples_get_no_warning(path):
    found = []
    check_line(path, None, lambda line: [], found.append)
    assert found == []


def test_a_recipe_may_have_128_steps(saved):
    def with_steps(count):  # The recipe has nine of its own.
        return saved(("steps = [", "steps = [" + '{ process = "load" },' * (count - 9)))

    assert len(read_line(with_steps(128)).recipes["zinc-8um"]) == 128
    assert mistakes(with_steps(129))[0][1] == "recipes[0].steps: may have at most 128 items, not 129"
