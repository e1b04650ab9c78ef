"""Seeded random lines and jobs. The same seed always gives the same result.

Every job has a route, and every resource's last free window has no end, so every job can be planned.
"""

import random
from dataclasses import replace

from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Line, Rail, RailedHoist, Station
from controller.model.physics import move_phases
from controller.model.plan import JobPlan, Visit
from controller.model.units import ALWAYS, NEVER_MS
from controller.scheduling.motion.envelopes import drive_of
from controller.scheduling.tables.line_tables import numbering_of
from tests.support.planning import gap_between

KEYS = (
    "station_times",
    "ramps",
    "measured_runs",
    "stop_at_stations",
    "recovery",
    "carriers",
    "stations",
    "expected",
)
_FAR_FROM_HOME_MS = 500_000  # Any hoist can be anywhere by then.
_SPEEDS_UM_S = (300_000, 333_333, 500_000, 700_000, 1_000_000, 1_370_000)


def random_railed_line(seed, *, hoists=None, rails=None, windows=None, keys=()):
    """A line with 1 to 4 hoists on each of 1 or 2 rails. What is not given is drawn.

    `keys` names the optional keys to draw as well, from KEYS.
    """
    rng = random.Random(f"railed {seed}")
    rail_count = rails or rng.choice((1, 1, 1, 2))
    windows = rng.random() < 0.4 if windows is None else windows
    all_rails, all_hoists, places = [], [], []
    for rail_id in "ab"[:rail_count]:
        speed_um_s = rng.choice(_SPEEDS_UM_S)
        loaded_um_s = rng.choice((speed_um_s, speed_um_s, speed_um_s * rng.randint(40, 99) // 100))
        rail = Rail(rail_id, speed_um_s, loaded_um_s, rng.choice((500, 1000, 1234, 1800)))
        count = hoists or rng.randint(1, 4 if rail_count == 1 else 2)
        positions_mm = _positions_mm(rng, rail, count)
        all_rails.append(rail)
        all_hoists += _railed_hoists(rng, rail, count, positions_mm)
        if places:  # The last station of the first rail joins it to the second.
            places[-1][rail_id] = positions_mm.pop(0)
        places += [{rail_id: position_mm} for position_mm in positions_mm]
    stations = _stations(rng, places)
    if windows:
        stations, all_hoists = (_with_windows(rng, group, 40_000, 0.3) for group in (stations, all_hoists))
    rng.shuffle(all_hoists)
    return _with_keys(Line(f"railed-{seed}", tuple(all_rails), tuple(stations), tuple(all_hoists)), keys)


def random_fixed_line(seed, *, like_hoists=True, windows=None, keys=()):
    """A line of the paper's kind: processes p0, p1, ... with 1 to 3 tanks each, in whole seconds."""
    rng = random.Random(f"fixed {seed}")
    stations = [
        Station(f"T{process}{letter}", f"p{process}")
        for process in range(rng.randint(2, 6))
        for letter in "abc"[: rng.randint(1, 3)]
    ]
    times_ms = [(1000 * rng.randint(0, 2), 1000 * rng.randint(1, 3)) for _ in range(rng.randint(1, 3))]
    hoists = [FixedTimeHoist(f"H{n + 1}", *times_ms[0 if like_hoists else n]) for n in range(len(times_ms))]
    if rng.random() < 0.7 if windows is None else windows:
        stations, hoists = (_with_windows(rng, group, 1000, 0.8) for group in (stations, hoists))
    return _with_keys(Line(f"fixed-{seed}", (), tuple(stations), tuple(hoists)), keys)


def random_jobs(line, seed, count=5, *, plain=False, start_ms=0, keys=()):
    """Jobs J1, J2, ... for a random line. Some are alike, and some have an earliest start after `start_ms`.

    With `plain` they are the paper's: every process once and in order, closed windows, no drip, no start.
    """
    rng = random.Random(f"jobs {seed}")
    jobs, extras = [], random.Random(f"job keys {seed}")
    for number in range(1, count + 1):
        if plain:
            steps = tuple(_plain_step(rng, process) for process in line.stations_by_process)
        elif jobs and rng.random() < 0.3:
            steps = rng.choice(jobs).steps
        else:
            walk = _walk(rng, line)
            steps = tuple(_step_with_keys(_step(rng, line, s.process), line, s, keys, extras) for s in walk)
        waits = not plain and rng.random() < 0.2
        earliest_ms = start_ms + rng.randint(0, 300_000 if line.rails else 30_000) if waits else 0
        jobs.append(Job(f"J{number}", steps, earliest_ms=earliest_ms))
    return tuple(jobs)


def packed_moves(line, rng, margin_ms, count=25):
    """One-move jobs, each at the very end of a gap, where rounding has no room."""
    numbering, booked = numbering_of(line), []
    for number in range(count):
        hoist = rng.choice(line.hoists)
        ends = rng.choices([s for s in line.stations if line.reaches(hoist, s)] or [None], k=2)
        if ends[0] is None:
            continue
        own = hoist.id, ends[0].id, ends[1].id
        gaps = sorted(
            [at_ms + end for end in gap_between(numbering, other, own, (margin_ms, margin_ms))]
            for at_ms, other in booked
        )
        start_ms = _FAR_FROM_HOME_MS + rng.choice((0, rng.randrange(300_000)))
        for low, high in gaps:
            start_ms = high if low < start_ms < high else start_ms
        booked.append((start_ms, own))
        end_ms = start_ms + move_phases(line, hoist, *ends, 0).duration_ms
        visits = Visit(ends[0].id, start_ms, start_ms, hoist.id), Visit(ends[1].id, end_ms, end_ms, None)
        yield JobPlan(Job(f"J{number}", tuple(Step(station.process) for station in ends)), visits)


def line_of_buffers(seed, hoists=None, keys=()):
    line = random_railed_line(seed, hoists=hoists, rails=1, windows=False, keys=keys)
    return replace(
        line, stations=tuple(replace(station, buffer=True, recovery_ms=0) for station in line.stations)
    )


def _with_keys(line, keys):
    """Each key has random numbers of its own, so that the rest of the line is the same with it or without."""
    for key in sorted(keys, key=KEYS.index):
        if key not in ("stations", "expected"):  # These belong to the jobs.
            line = globals()[f"_with_{key}"](line, random.Random(f"{key} {line.id}"))
    return line


def _with_station_times(line, rng):
    def drawn(*times_ms):
        return rng.choice((None, *times_ms)) if line.rails else None

    stations = [
        replace(
            s, lift_ms=drawn(1500, 14_000), lower_ms=drawn(900, 11_111), drip_ms=rng.choice((0, 700, 6000))
        )
        for s in line.stations
    ]
    return replace(line, stations=tuple(stations))


def _with_ramps(line, rng):
    rails = []
    for rail in line.rails:
        ramps_um_s2 = rng.choice((None, (150_000, 150_000), (200_000, 330_000), (1_000_000, 777_777)))
        rails.append(
            replace(rail, ramps_um_s2=ramps_um_s2, settle_ms=rng.choice((0, 800)) if ramps_um_s2 else 1500)
        )
    return replace(line, rails=tuple(rails))


def _with_measured_runs(line, rng):
    """Some are quicker than the formula and some slower, but none beats top speed."""

    def measured(station, speed_of):
        runs_ms = {}
        for other in line.stations:
            for rail_id in sorted(station.position_mm.keys() & other.position_mm.keys()):
                distance_mm = abs(station.position_mm[rail_id] - other.position_mm[rail_id])
                if other is not station and rng.random() < 0.25:
                    cruise_ms = -(-distance_mm * 1_000_000 // speed_of(line.rail[rail_id]))
                    runs_ms[other.id] = cruise_ms + rng.choice((0, 400, rng.randint(1, 5000)))
        return runs_ms

    stations = [
        replace(
            s,
            run_ms=measured(s, lambda r: r.speed_um_s),
            loaded_run_ms=measured(s, lambda r: r.loaded_speed_um_s),
        )
        for s in line.stations
    ]
    return replace(line, stations=tuple(stations))


def _with_stop_at_stations(line, rng):
    """Each home moves to a station. A rail with too few stations for that stays as it is."""
    rails, hoists = [], {hoist.id: hoist for hoist in line.hoists}
    for rail in line.rails:
        stopping = replace(line, rails=tuple(replace(r, stop_at_stations=r is rail) for r in line.rails))
        homes_mm = {hoist.id: stopping.usable_reach_mm[hoist.id] for hoist in line.hoists_by_rail[rail.id]}
        end = rng.randrange(2)
        fits = all(
            low <= high and {low, high} <= {*line.station_places_mm[rail.id]}
            for low, high in homes_mm.values()
        )
        rails.append(replace(rail, stop_at_stations=fits))
        hoists |= {name: replace(hoists[name], home_mm=ends[end]) for name, ends in homes_mm.items() if fits}
    return replace(line, rails=tuple(rails), hoists=tuple(hoists.values()))


def _with_recovery(line, rng):
    choices_ms = (0, 0, 3000, 25_000, 200_000) if line.rails else (0, 1000, 7000)
    stations = [replace(s, recovery_ms=0 if s.buffer else rng.choice(choices_ms)) for s in line.stations]
    return replace(line, stations=tuple(stations))


def _with_carriers(line, rng):
    return replace(line, carriers=rng.choice((1, 2, 2, 3, 5)))


def _positions_mm(rng, rail, hoists):
    position_mm, positions_mm = rng.choice((0, 0, 777, -2500)), []
    for _ in range(rng.randint(2 * hoists + 2, 2 * hoists + 6)):
        positions_mm.append(position_mm)
        position_mm += rng.choice((rail.clearance_mm, 1000, rng.randint(300, 3000)))
    positions_mm[-1] = max(positions_mm[-1], positions_mm[0] + hoists * rail.clearance_mm)
    return positions_mm


def _railed_hoists(rng, rail, count, positions_mm):
    """Either all hoists share the whole rail, or each has a zone that meets the next at a station."""
    first_mm, last_mm = positions_mm[0], positions_mm[-1]
    spare_mm = last_mm - first_mm - (count - 1) * rail.clearance_mm
    offsets_mm = sorted(rng.randint(0, spare_mm) for _ in range(count))
    borders = [0, *sorted(rng.sample(range(1, len(positions_mm) - 1), count - 1)), len(positions_mm) - 1]
    zoned, alike = rng.random() < 0.5, rng.random() < 0.6
    times_ms = [(rng.choice((1000, 4000, 8500, 3333)), rng.choice((1000, 5000, 2717))) for _ in range(count)]
    hoists = []
    for place in range(count):
        home_mm = first_mm + offsets_mm[place] + place * rail.clearance_mm
        reach_mm = (first_mm, last_mm)
        if zoned:
            low_mm = positions_mm[borders[place]] - rng.choice((1, 1, 2)) * rail.clearance_mm
            high_mm = positions_mm[borders[place + 1]] + rng.choice((1, 1, 2)) * rail.clearance_mm
            reach_mm = (min(low_mm, home_mm), max(high_mm, home_mm))
        lift_ms, lower_ms = times_ms[0 if alike else place]
        hoists.append(RailedHoist(f"H{rail.id}{place + 1}", rail.id, home_mm, reach_mm, lift_ms, lower_ms))
    return hoists


def _stations(rng, places):
    stations = []
    for number, position_mm in enumerate(places):
        parallel = number > 1 and rng.random() < 0.3
        process = rng.choice(stations[-2:]).process if parallel else f"p{number}"
        buffer = rng.random() < (0.6 if number == 0 else 0.1)
        stations.append(Station(f"T{number:02}", process, position_mm, buffer, safe=rng.random() < 0.3))
    return stations


def _with_windows(rng, equipment, unit_ms, share):
    return [
        replace(item, free=_windows(rng, unit_ms) if rng.random() < share else ALWAYS) for item in equipment
    ]


def _windows(rng, unit_ms):
    windows, start = [], rng.randint(0, 3)
    for _ in range(rng.randint(0, 3)):
        end = start + rng.randint(1, 10)
        windows.append((start * unit_ms, end * unit_ms))
        start = end + rng.randint(1, 5)
    return (*windows, (start * unit_ms, NEVER_MS))


def _walk(rng, line):
    """Stations that a load can visit in turn. It tends forward, and may come back to a tank."""
    served = {s.id: {h.id for h in line.hoists if line.reaches(h, s)} for s in line.stations}
    stations = [station for station in line.stations if served[station.id]] or list(line.stations)
    walk = [rng.choice((stations[0], rng.choice(stations)))]
    for _ in range(rng.randint(1, 7)):
        here = walk[-1]
        options = [s for s in stations if s.process != here.process and served[s.id] & served[here.id]]
        ahead = [s for s in options if s.id > here.id][:3]
        if options:
            walk.append(rng.choice(ahead if ahead and rng.random() < 0.7 else options))
    return walk


def _step_with_keys(step, line, station, keys, rng):
    if "stations" in keys and rng.random() < 0.6:
        parallel = line.stations_by_process[step.process]
        step = replace(step, stations=tuple(s.id for s in parallel if s is station or rng.random() < 0.4))
    if "expected" in keys and rng.random() < 0.3:
        expected_ms = rng.randint(step.min_ms, min(step.max_ms, 2 * step.min_ms + 1000))
        step = replace(step, until_done=True, expected_ms=expected_ms)
    return step


def _plain_step(rng, process):
    min_s = rng.randint(1, 8)
    return Step(process, 1000 * min_s, 1000 * (min_s + rng.randint(0, 4)))


def _step(rng, line, process):
    if not line.rails:
        # The least soak leaves one hoist time to come back for the load.
        min_ms = 1000 * rng.randint(2, 9)
        max_ms = rng.choice((min_ms, min_ms + 1000 * rng.randint(1, 6), NEVER_MS))
        return Step(process, min_ms, max_ms, rng.choice((0, 0, 1000, 500)))
    # A hand-over needs time for one hoist to get clear of the tank and the next to come in.
    hand_over_ms = max(4 * rail.clearance_mm * 1_000_000 // rail.speed_um_s for rail in line.rails)
    hand_over_ms += 8 * max(
        (drive_of(line, h.id).trail_ms for h in line.hoists if hasattr(h, "rail")), default=0
    )
    min_ms = rng.choice((0, 1000 * rng.randint(5, 120), rng.randint(1, 200_000)))
    max_ms = rng.choice((min_ms, min_ms + rng.randint(1, 60_000), 2 * min_ms, NEVER_MS))
    drip_ms = rng.choice((0, 0, 5000, 1234))
    return Step(process, min_ms, max(max_ms, hand_over_ms), drip_ms, critical=rng.random() < 0.2)
