import os
import re
from dataclasses import replace
from pathlib import Path

import pytest

from adapters.service.settings import Settings, Swarm
from adapters.service.settings_sources import load_settings, stray_variables
from controller.model.mistakes import InputError
from controller.supervision.policy import Policy
from tests.support.programs import PROJECT

SHIPPED = PROJECT / "config" / "settings.toml"


@pytest.fixture(autouse=True)
def clean_environment(monkeypatch):
    for name in [name for name in os.environ if name.startswith("HOISTLINE_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def load(tmp_path):
    def load(text="# Nothing.", encoding="utf-8", **flags):
        (tmp_path / "settings.toml").write_text(text, encoding=encoding)
        return load_settings(tmp_path / "settings.toml", flags)

    return load


def test_the_shipped_file_holds_the_defaults_and_they_are_the_supervisors():
    settings = load_settings(SHIPPED, {})
    assert settings.model_dump() == Settings().model_dump()
    policy = settings.policy()
    assert replace(policy, search=replace(policy.search, workers=1)) == Policy()


def test_every_setting_is_in_the_shipped_file_and_the_docs():
    keys = {*Settings.model_fields, *Swarm.model_fields} - {"swarm"}
    assert set(re.findall(r"^(?:# )?(\w+) = ", SHIPPED.read_text(), re.MULTILINE)) == keys - {"password"}
    assert keys <= set(re.findall(r"`(\w+)`", (PROJECT / "docs" / "settings.md").read_text()))


def test_flags_override_the_environment_which_overrides_the_file(load, monkeypatch):
    monkeypatch.setenv("HOISTLINE_SEED", "2")
    monkeypatch.setenv("HOISTLINE_LEAD_S", "7")
    monkeypatch.setenv("HOISTLINE_SWARM__PARTICLES", "9")
    text = "seed = 1\nlead_s = 5\nsilence_s = 30\n[swarm]\nparticles = 4\niterations = 8"
    settings = load(text, seed=3, method=None)
    assert (settings.seed, settings.lead_s, settings.silence_s, settings.method) == (3, 7, 30, "best")
    assert (settings.swarm.particles, settings.swarm.iterations) == (9, 8)


def test_learning_of_margins_can_be_switched_off(load):
    assert load("max_learned_margin_s = 0").policy().max_learned_margin_ms == 0


def test_waits_grow_with_the_time_scale_and_margins_do_not(load):
    policy = load('time_scale = 50\nreplanning = "flexible"\nworkers = 3').policy()
    assert (policy.search_ms, policy.silence_ms) == (50_000, 750_000)
    assert (policy.margins, policy.overstay_warning_ms) == (Policy().margins, Policy().overstay_warning_ms)
    assert (policy.flexible, policy.search.workers) == (True, 3)


@pytest.mark.parametrize(
    ("text", "lead_ms", "expiry_ms"),
    [
        ("time_scale = 100", 2000, 6500),
        ("time_scale = 25\nlead_s = 0.08", 2000, 6500),
        ("time_scale = 100\nlead_s = 2", 200_000, 600_500),
        ("time_scale = 500", 1_000_000, 3_000_500),
        ("lead_s = 3", 3000, 9500),
    ],
)
def test_fast_time_keeps_a_real_lines_lead_unless_told_or_too_fast(load, text, lead_ms, expiry_ms):
    policy = load(text).policy()
    assert (policy.lead_ms, policy.grace_ms) == (lead_ms, expiry_ms)


def test_a_cluster_is_a_list_or_a_text_with_commas(load):
    for settings in (load('broker = ["a:1", "b"]'), load('broker = "a:1, b"'), load(broker=["a:1,b", "b"])):
        assert settings.access(settings.broker).url == "mqtt://a:1,mqtt://b:1883"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_path_counts_from_the_files_folder(load, tmp_path, encoding):
    assert load('state_dir = "镀铜"\r\n', encoding).state_dir == tmp_path / "镀铜"
    assert load('state_dir = "a"', state_dir=Path("b")).state_dir == Path("b")


def test_every_mistake_is_reported_at_its_source(load, monkeypatch):
    monkeypatch.setenv("HOISTLINE_SILENCE_S", "-1")
    monkeypatch.setenv("HOISTLINE_REPLANING", "flexible")
    text = 'lead = 2\ngather_s = nan\nseed = true\n_env_file = "x"\n[swarm]\nworkers = 2'
    with pytest.raises(InputError) as raised:
        load(text, time_limit_s=0)
    expected = [
        r"toml:1: lead: unknown key \(did you mean 'lead_s'",
        "toml:2: gather_s: input should be a finite number",
        "toml:3: seed: give a number",
        "toml:4: _env_file: unknown key",
        r"toml:6: swarm.workers: unknown key \(it belongs above",
        "HOISTLINE_REPLANING: unknown setting .did you mean HOISTLINE_REPLANNING",
        "--time-limit: must be above 0",
        "HOISTLINE_SILENCE_S: must be above 0",
    ]
    for pattern, mistake in zip(expected, raised.value.mistakes, strict=True):
        assert re.search(pattern, str(mistake))


def test_variables_that_kubernetes_makes_are_only_listed(load, monkeypatch):
    monkeypatch.setenv("HOISTLINE_SERVICE_HOST", "x")
    assert load().seed == 0
    assert stray_variables() == ["HOISTLINE_SERVICE_HOST"]


def test_a_password_is_never_shown(load, monkeypatch):
    for text in ('password = "hunter2"', '[swarm]\npassword = "hunter2"'):
        with pytest.raises(InputError, match="password") as raised:
            load(text)
        assert "hunter2" not in str(raised.value)
    monkeypatch.setenv("HOISTLINE_PASSWORD", "hunter2")
    settings = load('username = "a"\npassword_file = "overridden"')
    access = settings.access("mqtt://host")
    assert access.password == "hunter2"
    assert "hunter2" not in f"{settings} {settings!r} {access}"
