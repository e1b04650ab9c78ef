from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from adapters.files.lines import read_line
from adapters.plots import plot_period, save_plot
from adapters.plots.figure import draw_figure
from adapters.plots.fonts import families_for
from adapters.plots.rail_rows import rail_rows
from controller.model.job import Job, Step
from controller.model.mistakes import InputError
from controller.model.plan import JobPlan, Plan, Visit
from tests.support.scenes import long_line

RAILED = long_line(stages=2, rails=2)
RAILED_PLAN = Plan(
    (
        JobPlan(
            Job("J1", (Step("degrease"), Step("degrease rinse 3"), Step("pickle"))),
            (
                Visit("T01", 0, 60_000, "H1"),
                Visit("T10", 81_000, 120_000, "H2"),
                Visit("T12", 134_000, 200_000, None),
            ),
        ),
    ),
    {
        "H1": np.array([[0, 5000], [56_000, 5000], [60_000, 1000], [66_000, 1000], [75_000, 10_000]]),
        "H2": np.array([[0, 5000], [115_000, 5000], [120_000, 0], [126_000, 0], [128_000, 2000]]),
    },
)
FIXED_TIME = read_line("chang-zhang-1")
FIXED_TIME_PLAN = Plan(
    (
        JobPlan(
            Job("J3", (Step("solution-1"), Step("solution-2"))),
            (Visit("T1c", 7000, 13_000, "H1"), Visit("T2d", 15_000, 21_000, None)),
        ),
    )
)


def svg_texts(path):
    return [element.text for element in ElementTree.parse(path).iterfind(".//{*}text")]


def bars(collection):
    """Each bar as (start, end, row)."""
    boxes = [path.get_extents() for path in collection.get_paths()]
    return [(box.x0, box.x1, round((box.y0 + box.y1) / 2, 6)) for box in boxes]


def test_each_rail_has_a_panel_with_its_soaks_and_its_hoists_trace():
    first, second = draw_figure(RAILED, RAILED_PLAN).axes
    assert bars(first.collections[0]) == [(0, 60, 1), (81, 120, 10)]
    assert bars(second.collections[0]) == [(81, 120, 0), (134, 200, 2)]
    (loaded,) = first.collections[1].get_segments()
    assert np.unique(loaded, axis=0).tolist() == [[60, 1], [66, 1], [75, 10], [81, 10]]
    assert second.lines[0].get_xydata()[[0, -1]].tolist() == [[0, 5], [202, 2]]


def test_a_run_on_a_rail_with_ramps_is_drawn_with_its_envelope():
    rails = (replace(RAILED.rails[0], speed_um_s=2_000_000, loaded_speed_um_s=1_500_000, settle_ms=1),)
    first, second = draw_figure(replace(RAILED, rails=rails + RAILED.rails[1:]), RAILED_PLAN).axes
    empty, loaded = (path.vertices[:4].tolist() for path in first.collections[2].get_paths())
    assert empty == [[56, 5], [58, 1], [60, 1], [58, 5]]  # 4 m at 2 m/s
    assert loaded == [[66, 1], [72, 10], [75, 10], [69, 1]]  # 9 m at 1.5 m/s
    assert len(second.collections) == len(first.collections) - 1


def test_a_time_range_cuts_the_bars_and_keeps_their_labels_in_view():
    first, second = draw_figure(RAILED, RAILED_PLAN, plot_period("1m40", "130")).axes
    assert first.get_xlim() == (100, 130)
    assert bars(first.collections[0]) == [(100, 120, 10)]
    assert [text.get_position()[0] for text in second.texts] == [110]


@pytest.mark.parametrize(
    ("period", "ticks"),
    [((None, "12h"), {"0h00", "1h00", "12h00"}), (("3m", "1h30"), {"0h10", "1h30"})],
)
def test_long_times_are_labelled_in_hours_and_minutes(period, ticks):
    figure = draw_figure(RAILED, RAILED_PLAN, plot_period(*period))
    assert ticks <= {tick.get_text() for tick in figure.axes[1].get_xticklabels()}


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("90", 90), ("1.5 h", 5400), ("1h30", 5400), ("1:30:15", 5415), ("20 min", 1200), ("1H 2m 3s", 3723)],
)
def test_a_time_is_read_as_people_write_it(text, seconds):
    assert plot_period(text, None).from_ms == seconds * 1000


@pytest.mark.parametrize(
    ("period", "cause"),
    [
        *(((text, None), "no clear time") for text in ("", "1.200", "-5", "nan", "9999h")),
        (("1:30", None), "ambiguous"),
        (("2m", "120"), "must be after --plot-from"),
        (("1h", None), "past the plan's end, at 200 s"),
    ],
)
def test_a_range_that_shows_nothing_is_refused_with_the_cause(period, cause):
    with pytest.raises(InputError, match=cause):
        draw_figure(RAILED, RAILED_PLAN, plot_period(*period))


def test_a_fixed_time_line_gets_a_row_for_each_station_and_hoist():
    (axes,) = draw_figure(FIXED_TIME, FIXED_TIME_PLAN).axes
    rows = {tick.get_text().split()[-1]: tick.get_position()[1] for tick in axes.get_yticklabels()}
    assert list(rows) == [*FIXED_TIME.station, *FIXED_TIME.hoist]
    assert bars(axes.collections[0]) == [(7, 13, rows["T1c"]), (15, 21, rows["T2d"])]
    assert bars(axes.collections[1]) == [(13, 15, rows["H1"])]
    assert (7, 10, rows["T1a"]) in bars(axes.collections[3])  # It is free until 7 and from 10.


def test_stations_that_share_a_position_get_rows_of_their_own():
    rows = rail_rows(read_line("phillips-unger-2"), "main")
    assert (rows.row_m["T02"], rows.row_m["T04"], rows.row_m["T03"], rows.height_m) == (13.5, 14.5, 16, 1)


def test_names_in_any_script_stay_text_in_an_svg(tmp_path):
    names = ["镀铜槽", r"$\frac{a$ 5% $x$", "<b>&amp;</b>", "حمام النيكل", "bell\x07"]
    stations = [replace(station, name=name) for station, name in zip(RAILED.stations, names, strict=False)]
    line = replace(RAILED, name="$1 or $2", stations=(*stations, *RAILED.stations[5:]))
    save_plot(line, RAILED_PLAN, tmp_path / "plan.svg")
    texts = svg_texts(tmp_path / "plan.svg")
    assert {f"{name}  T0{number}" for number, name in enumerate([*names[:4], "bell "], 1)} <= set(texts)
    assert "$1 or $2: 1 job, makespan 200 s" in texts


def test_a_png_gets_an_installed_font_for_a_script_that_the_bundled_one_lacks():
    # matplotlib also bundles the STIX fonts, so this character is covered on every machine.
    character = "\N{MATHEMATICAL BOLD FRAKTUR CAPITAL A}"
    assert families_for("plain") == ["DejaVu Sans"]
    _, fallback = families_for(character)
    assert FT2Font(font_manager.findfont(font_manager.FontProperties(family=[fallback]))).get_char_index(
        ord(character)
    )


def test_the_suffix_chooses_the_format_and_a_plan_may_be_empty(tmp_path):
    save_plot(FIXED_TIME, Plan(()), tmp_path / "plan.PNG")
    assert (tmp_path / "plan.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("plan.pdf", "must end in .svg or .png"), ("no/plan.svg", "no folder"), ("folder.svg", "directory")],
)
def test_a_file_that_cannot_be_written_is_refused_with_the_cause(tmp_path, name, cause):
    (tmp_path / "folder.svg").mkdir()
    with pytest.raises(InputError, match=cause):
        save_plot(FIXED_TIME, FIXED_TIME_PLAN, tmp_path / name)
