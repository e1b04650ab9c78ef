"""Lines with what real ones have: ramps, people, few carriers and steps that end on a signal."""

from dataclasses import replace
from random import Random

from adapters.files.lines import read_line
from adapters.files.sources import locate
from controller.model.units import NEVER_MS
from tests.support.random_lines import random_jobs, random_railed_line

RAMPS = ("clearance_m", "acceleration_m_s2 = 0.15\nclearance_m")
MANUAL_DOCK = ("buffer = true", "buffer = true\nmanual = true")


def edited_line_file(folder, name, *edits):
    """A copy of a shipped line's file. Each edit is a text and what replaces it."""
    text = locate(name, "lines").read_text(encoding="utf-8")
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    path = folder / f"{name}-{len(list(folder.glob('*.toml')))}.toml"
    path.write_text(text, encoding="utf-8")
    return path


def with_manual_dock(name):
    line = read_line(name)
    return replace(line, stations=tuple(replace(s, manual=s.process == "dock") for s in line.stations))


def random_ramped_line(seed, *more_keys):
    """Two to four hoists on a rail, with ramps or measured runs, and perhaps stops only at stations."""
    random = Random(f"ramps {seed}")
    keys = random.choice((["ramps"], ["measured_runs"], ["ramps", "measured_runs"]))
    keys += [key for key in ("station_times", "stop_at_stations") if random.random() < 0.4]
    shape = {"hoists": random.randint(2, 4), "rails": random.choice((1, 1, 1, 2)), "windows": False}
    return random_railed_line(seed, **shape, keys=(*keys, *more_keys))


def random_real_line(seed):
    """A ramped line with recipes. People work at the first recipe's two ends."""
    random, line = Random(f"real {seed}"), random_ramped_line(seed, "recovery", "carriers")
    routes = [job.steps for job in random_jobs(line, seed, 4, keys=("stations",))]
    manned = {routes[0][0].process, routes[0][-1].process}
    stations = tuple(replace(station, manual=station.process in manned) for station in line.stations)
    recipes = {
        f"R{number}": tuple(_real_step(step, step.process in manned, random) for step in steps)
        for number, steps in enumerate(routes)
    }
    return replace(line, stations=stations, recipes=recipes)


def _real_step(step, manned, random):
    """Hand-overs take longer with ramps, so windows are wider. Nobody times a person's step to the second."""
    max_ms = NEVER_MS if manned else min(NEVER_MS, step.max_ms + 60_000)
    step = replace(step, max_ms=max_ms, setpoints=random.choice(((), (("current_a", 400.0),))))
    if random.random() < 0.25:
        step = replace(step, until_done=True, expected_ms=step.min_ms + random.randint(0, 30_000))
    return step
