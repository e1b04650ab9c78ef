import json

from tests.support.command_line import hoistline
from tests.support.line_files import SOUND


def test_what_init_writes_checks_plans_and_verifies(tmp_path):
    folder = tmp_path / "new" / "plant"
    assert hoistline("init", folder).exit_code == 0
    line, order = folder / "line.toml", folder / "order.json"
    assert sorted(path.name for path in folder.iterdir()) == ["line.toml", "order.json", "settings.toml"]
    checked = hoistline("check", line)
    assert checked.stdout.startswith("my-line has no mistakes: 10 stations, 2 hoists, 1 rail, 2 recipes.\n")
    assert checked.stderr == ""
    plan = hoistline("plan", line, order, "--work", 0, "--json").stdout
    assert len(json.loads(plan)["jobs"]) == 4
    (folder / "plan.json").write_text(plan)
    assert hoistline("verify", line, order, folder / "plan.json").exit_code == 0


def test_check_warns_of_a_slip_and_adds_up_each_recipe(tmp_path):
    (tmp_path / "line.toml").write_text(SOUND.replace("min_s = 900", "min_s = 1.200"))
    result = hoistline("check", tmp_path / "line.toml")
    assert (result.exit_code, result.stderr.count("warning: ")) == (0, 1)
    # Eight moves of 12 s, 21 s of drip, and 13.5 m at 0.4 m/s.
    assert " ".join(result.stdout.split()).endswith("zinc-12um 9 1980 s (33 min) 2130.8 s (35 min 31 s)")


def test_init_never_overwrites(tmp_path):
    (tmp_path / "order.json").write_text("mine")
    result = hoistline("init", tmp_path)
    assert (result.exit_code, "order.json: already exists" in result.stderr) == (2, True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("order.json", "mine")]


def test_check_finds_a_window_too_short_for_its_hand_over(tmp_path):
    hoistline("init", tmp_path)
    line = tmp_path / "line.toml"
    text = line.read_text().replace("[0, 7.5]", "[0, 6]").replace("[4.5, 13.5]", "[6, 13.5]")
    line.write_text(text.replace("min_s = 30, max_s = 120", "max_s = 1", 1))
    result = hoistline("check", line)
    assert result.exit_code == 2
    assert "recipes[0].steps[4]: recipe 'zinc-8um' cannot run even on an empty line" in result.stderr
    assert "zinc-12um" not in result.stderr
