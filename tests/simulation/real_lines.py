"""Lines with what real ones have: ramps, people, few carriers and steps that end on a signal."""

from dataclasses import replace
from itertools import combinations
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


def random_ramped_line(seed):
    """Two to four hoists on a rail, with ramps, settling, stations' own times and some measured runs."""
    random = Random(f"ramps {seed}")
    line = random_railed_line(
        seed, hoists=random.randint(2, 4), rails=random.choice((1, 1, 1, 2)), windows=False
    )
    rails = tuple(
        replace(
            rail,
            ramps_um_s2=random.choice(
                (None, *3 * [(random.randint(10**5, 10**6), random.randint(10**5, 10**6))])
            ),
            settle_ms=random.choice((0, 0, 800, 1234)),
        )
        for rail in line.rails
    )
    stations = {station.id: _with_own_times(station, random) for station in line.stations}
    for start, end in combinations(line.stations, 2):
        shared = [rail for rail in rails if rail.id in start.position_mm and rail.id in end.position_mm]
        if shared and random.random() < 0.15:
            rail, key = shared[0], random.choice(("run_ms", "loaded_run_ms"))
            distance_mm = abs(start.position_mm[rail.id] - end.position_mm[rail.id])
            speed_um_s = rail.speed_um_s if key == "run_ms" else rail.loaded_speed_um_s
            measured = {end.id: distance_mm * 10**6 // speed_um_s + random.randint(1, 6000)}
            stations[start.id] = replace(
                stations[start.id], **{key: getattr(stations[start.id], key) | measured}
            )
    return replace(line, rails=rails, stations=tuple(stations.values()))


def _with_own_times(station, random):
    if random.random() < 0.7:
        return station
    lift_ms, lower_ms, drip_ms = (random.randint(1000, 15_000) for _ in range(3))
    return replace(station, lift_ms=lift_ms, lower_ms=lower_ms, drip_ms=drip_ms)


def random_real_line(seed):
    """A ramped line with recipes. People work at the first recipe's two ends."""
    random, line = Random(f"real {seed}"), random_ramped_line(seed)
    routes = [job.steps for job in random_jobs(line, seed, 4)]
    manned = {routes[0][0].process, routes[0][-1].process}
    stations = tuple(
        replace(
            s, manual=s.process in manned, recovery_ms=0 if s.buffer else random.choice((0, 0, 0, 20_000))
        )
        for s in line.stations
    )
    recipes = {
        f"R{number}": tuple(_real_step(step, line, step.process in manned, random) for step in steps)
        for number, steps in enumerate(routes)
    }
    return replace(line, stations=stations, recipes=recipes, carriers=random.choice((None, 2, 3, 5)))


def _real_step(step, line, manned, random):
    """Hand-overs take longer with ramps, so windows are wider. Nobody times a person's step to the second."""
    max_ms = NEVER_MS if manned else min(NEVER_MS, step.max_ms + 60_000)
    step = replace(step, max_ms=max_ms, setpoints=random.choice(((), (("current_a", 400.0),))))
    if random.random() < 0.25:
        step = replace(step, until_done=True, expected_ms=step.min_ms + random.randint(0, 30_000))
    return step
