import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from adapters.files.lines import check_line, read_line
from adapters.files.places import lines_in_toml
from adapters.files.sources import EXAMPLES
from controller.model.mistakes import InputError
from tests.support.line_files import SOUND, mistakes


@pytest.mark.parametrize("path", sorted((EXAMPLES / "lines").iterdir()), ids=lambda path: path.stem)
def test_the_examples_have_no_mistakes(path):
    assert check_line(path.stem, None, lambda line: []).id == path.stem


def test_all_mistakes_come_at_once_each_on_its_line(saved):
    path = saved(
        ("lift_s = 6", "lift_secs = 6"),
        ("home_m = 0", "home_m = 5"),
        ("home_m = 12", "home_m = 6"),
        ("position_m = 13.5", "position_m = 20"),
        ("min_s = 900", "min_s = 1900"),
    )
    assert [(source[:24], text) for source, text in mistakes(path)] == [
        ("lift_secs = 6", "hoists[0].lift_secs: unknown key (did you mean 'lift_s'?)"),
        (
            "home_m = 6",
            "hoists[1].home_m: the homes of H1 and H2 are too close, 1 m apart "
            "(the rail's clearance needs 1.5 m)",
        ),
        (
            "position_m = 20",
            "stations[9].position_m: no hoist reaches UNLOAD "
            "(check its position, or widen a hoist's reach_m)",
        ),
        ('{ process = "zinc", min_', "recipes[0].steps[5]: min_s (1900) is above max_s (1020)"),
        *(
            (
                '{ process = "unload" },',
                f"recipes[{index}].steps[8]: recipe {recipe!r} has no route: "
                "no hoist reaches from 'dry' to 'unload' "
                "(one hoist must reach both; widen its reach_m, or add a hand-over step between them)",
            )
            for index, recipe in enumerate(("zinc-8um", "zinc-12um"))
        ),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('id = "my-line"', 'id = "my/line"', "id: an id is"),
        ("speed_m_s = 0.6", "speed_m_s = 0", "speed_m_s: must be at least 0.001, not 0"),
        ("speed_m_s = 0.6", "speed = 0.6", "did you mean 'speed_m_s'"),
        ("speed_m_s = 0.6", "speed_m_s = 0,6", "decimals with a point"),
        ("speed_m_s = 0.6", "speed_m_s = 0.3", "loaded_speed_m_s is above"),
        ("clearance_m = 1.5", "clearance_m = nan", "clearance_m: "),
        ("clearance_m = 1.5", "", "clearance_m: is missing"),
        ("lift_s = 6", "lift_s = -6", "lift_s: must be at least 0, not -6"),
        ("lift_s = 6", "lift_s = true", "lift_s: input should be a valid number"),
        ("lift_s = 6", "lift_s = 6\nlift_s = 7", "a key is given twice"),
        ("lift_s = 6", "lift_s = 6\ntransfer_s = 7", "transfer_s: unknown key"),
        ('rail = "main"', 'rail = "mian"', "there is no rail 'mian' (did you mean 'main'?)"),
        ('rail = "main"', "rail = main", "needs double quotes"),
        ("reach_m = [0, 7.5]", "reach_m = [7.5, 0]", "runs backward"),
        ("reach_m = [0, 7.5]", "reach_m = 7.5", "give two numbers"),
        ("home_m = 12", "home_m = 14", "is out of its reach"),
        ('id = "T2"', 'id = "T1"', "'T1' is already the id of stations[1]"),
        ('id = "H2"', 'id = "T1"', "'T1' is already the id of stations[1]"),
        ('id = "zinc-12um"', 'id = "zinc-8um"', "already the id of recipes[0]"),
        ("position_m = 3", "", "position_m: is missing"),
        ("position_m = 3", 'position_m = "far"', "position_m: input should be a valid number"),
        ("position_m = 3", "position_m = { side = 3 }", "position_m.side: there is no rail 'side'"),
        ("position_m = 3", "position_m = { main = [] }", "position_m.main: input should be a valid number"),
        ("position_m = 3", "position_m = 3\nfree_s = [[5, 2]]", "must end after it starts"),
        ("position_m = 3", "position_m = 3\nfree_s = [[0, 9], [5, inf]]", "overlap"),
        ("buffer = true", "buffer = 2", "buffer: input should be a valid boolean"),
        ("buffer = true", "buffer = True", "in small letters"),
        (
            '{ process = "pickle"',
            '{ process = "pickel"',
            "no station has the process 'pickel' (did you mean 'pickle'?)",
        ),
        ("drip_s = 5", "drop_s = 5", "steps[3].drop_s: unknown key (did you mean 'drip_s'?)"),
    ],
)
def test_one_mistake_is_reported_once(saved, old, new, message):
    found = mistakes(saved((old, new)))
    assert len(found) == 1
    assert message in found[0][1]


def test_two_rails_need_positions_by_rail(saved):
    second = ("[[hoists]]", '[[rails]]\nid = "side"\nspeed_m_s = 1\nclearance_m = 1\n[[hoists]]')
    found = mistakes(saved(second))
    assert len(found) == 10
    assert "write position_m = { main = 0 }" in found[0][1]


def test_a_neighbour_that_cannot_give_way_is_named_as_the_cause(saved):
    found = mistakes(
        saved(
            ("reach_m = [4.5, 13.5]", "reach_m = [0, 13.5]"),
            ("[0, 7.5]", "[1, 7.5]"),
            ("home_m = 0", "home_m = 1"),
        )
    )
    assert "no hoist reaches LOAD (H2 would, if its neighbours' reach_m let them give way)" in found[0][1]


def test_a_recipe_with_no_route_does_not_stop_the_others(saved):
    assert len(read_line(saved(('{ process = "pickle"', '{ process = "gold"'))).recipes) == 2


@pytest.mark.filterwarnings("ignore::adapters.files.problems.FileNote")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gb18030"])
def test_a_line_as_people_save_it(saved, encoding):
    clean = read_line(saved())
    changes = ("Zinc line", "镀锌线"), ("lift_s = 6", 'Lift_S = "6,0"'), ("buffer = true", 'buffer = "TRUE"')
    line = read_line(saved(*changes, encoding=encoding))
    assert (line.name, line.stations, line.hoists) == ("镀锌线", clean.stations, clean.hoists)


def test_a_missing_file_or_example(tmp_path):
    for source, message in (
        ("pcb-coper", "did you mean 'pcb-copper'"),
        (tmp_path / "x.toml", "no such file"),
        (tmp_path, "directory"),
    ):
        with pytest.raises(InputError, match=message):
            read_line(source)


def test_places_in_any_toml():
    text = 'a = """\n[x] # "\n"""\n[[r]]\nwhen = 1979-05-27 07:32:00\n[[r.s]]\n[[r]]\n[[r.s]]\n[[r.s]]\n'
    text += "\"k.1\".b = [\n1.5, # ]\n{ c = '#' },\n]"
    lines = lines_in_toml(text)
    assert (lines["r", 0, "when"], lines["r", 1, "s", 1], lines["r", 1, "s", 1, "k.1", "b", 1, "c"]) == (
        5,
        9,
        12,
    )


VALUES = [
    "0",
    "-1",
    "1e400",
    "nan",
    '""',
    '"x"',
    "[]",
    "[[]]",
    "[1, 2]",
    "{}",
    "{ a = 1 }",
    "true",
    "1979-05-27",
]
ASSIGNMENTS = [match[0] for match in re.finditer(r"(?m)^\w+ = (?!\[$).*$", SOUND)]


@settings(max_examples=100, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.dictionaries(st.sampled_from(ASSIGNMENTS), st.sampled_from(VALUES), min_size=1, max_size=3))
def test_any_values_give_a_line_or_placed_mistakes(tmp_path, values):
    lines = [f"{line.split()[0]} = {values[line]}" if line in values else line for line in SOUND.split("\n")]
    (tmp_path / "line.toml").write_text("\n".join(lines))
    assert all(source for source, _ in mistakes(tmp_path / "line.toml"))
