"""Builds a line from the tables of its file, and finds all their mistakes in one pass."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any

from controller.model.input.cross_checks import home_is_a_stop, station_fits, step_names_its_stations
from controller.model.input.line_spec import (
    MAX_SPEED_M_S,
    FixedTimeHoistSpec,
    LineSpec,
    RailedHoistSpec,
    RailSpec,
    RecipeSpec,
    StationSpec,
)
from controller.model.input.order_spec import StepSpec
from controller.model.input.partial_parse import SpecT, salvage
from controller.model.job import Step
from controller.model.line import FixedTimeHoist, Line
from controller.model.mistakes import MOST_MISTAKES, Mistake, Place, suggest
from controller.model.physics import longest_run_ms
from controller.model.routes import route_gap
from controller.model.units import NEVER_MS, from_milli, to_mm

# Values that do not decide who reaches what. In place of bad ones, they let the layout be checked.
_STAND_INS: dict[str, object] = {
    **dict.fromkeys(("name", "description"), ""),
    **dict.fromkeys(("lift_s", "lower_s", "approach_s", "transfer_s", "min_s", "drip_s"), 0),
    **dict.fromkeys(("free_s", "loaded_speed_m_s", "max_s"), None),
    **dict.fromkeys(("acceleration_m_s2", "braking_m_s2", "carriers", "expected_s", "stations"), None),
    **dict.fromkeys(("settle_s", "recovery_s"), 0),
    **dict.fromkeys(("buffer", "safe", "critical", "manual", "until_done", "stop_at_stations"), False),
    **{key: {} for key in ("setpoints", "limits", "run_s", "loaded_run_s")},
    "speed_m_s": MAX_SPEED_M_S,  # No measured run seems too short beside it.
}
_TOP_STAND_INS = {"id": "line", "rails": [], "stations": [None], "hoists": [None], "recipes": []}


@dataclass(frozen=True, slots=True)
class LineReview:
    """With `errors` there is no line. `gaps` put a station or recipe out of use, and the rest still runs."""

    line: Line | None
    errors: list[Mistake]
    gaps: list[Mistake]


@dataclass(frozen=True, slots=True)
class _Parts:
    """The items of each list in the file's order, with None for one that could not be read."""

    rails: list[RailSpec | None]
    stations: list[StationSpec | None]
    hoists: list[RailedHoistSpec | FixedTimeHoistSpec | None]
    recipes: list[RecipeSpec | None]
    steps: list[tuple[Step, ...] | None]

    @property
    def rail_ids(self) -> list[str]:
        return [rail.id for rail in self.rails if rail]

    @property
    def railed(self) -> list[tuple[int, RailedHoistSpec]]:
        return [
            (index, hoist) for index, hoist in enumerate(self.hoists) if isinstance(hoist, RailedHoistSpec)
        ]


def review_line(tables: dict[str, Any]) -> LineReview:
    errors: list[Mistake] = []
    top = salvage(LineSpec, tables, (), errors, _STAND_INS | _TOP_STAND_INS)
    if top is None:
        return LineReview(None, errors, [])
    parts = _read_parts(top, errors)
    if len(errors) > MOST_MISTAKES:
        return LineReview(None, errors, [])
    doubled = list(_ids_are_unique(parts))
    errors += doubled
    errors += _homes_are_apart(parts)
    errors += _homes_are_in_reach(parts)
    misplaced = list(_positions_name_rails(parts))
    off_rail = list(_hoists_name_rails(parts))
    errors += misplaced + off_rail
    line = _assemble(top, parts)
    if all(parts.stations) and all(parts.rails) and all(m.place[0] == "recipes" for m in doubled):
        errors += islice(_names_fit(line, parts, {mistake.place for mistake in errors}), MOST_MISTAKES + 1)
    # With a rail or hoist in doubt, what it fails to reach would only repeat the same mistake.
    reach_is_known = all(parts.rails) and all(parts.hoists) and not off_rail
    reach_is_known &= not any(mistake.place[0] == "rails" for mistake in doubled)
    reach_is_known &= all(hoist.reach_m[0] <= hoist.reach_m[1] for _, hoist in parts.railed)
    in_doubt = {mistake.place[1] for mistake in misplaced}
    gaps = list(_stations_are_reached(line, parts, in_doubt)) if reach_is_known else []
    gaps += islice(_recipes_have_routes(line, parts, reach_is_known, in_doubt), MOST_MISTAKES + 1)
    return LineReview(None if errors else line, errors, gaps)


def has_time_to_spare(line: Line, steps: tuple[Step, ...]) -> bool:
    """Whether a route is sure to work on an empty line: any hoist can come from anywhere during any soak."""
    waits_ms = [hoist.approach_ms for hoist in line.hoists if isinstance(hoist, FixedTimeHoist)]
    for rail_id, row in line.hoists_by_rail.items():
        ends_mm = [end_mm for hoist in row for end_mm in hoist.reach_mm] or [0]
        waits_ms.append(longest_run_ms(line, rail_id, min(ends_mm), max(ends_mm)))
    windows = [item.free for items in (line.stations, line.hoists) for item in items if item.free]
    never_close = all(free[-1][1] >= NEVER_MS for free in windows)
    return never_close and all(step.max_ms >= max(waits_ms) for step in steps[1:-1])


def _read_parts(top: LineSpec, errors: list[Mistake]) -> _Parts:
    def read(spec: type[SpecT], table: object, *place: str | int) -> SpecT | None:
        return None if table is None else salvage(spec, table, place, errors, _STAND_INS)

    def read_hoist(table: object, index: int) -> RailedHoistSpec | FixedTimeHoistSpec | None:
        keys = table.keys() if isinstance(table, dict) else set[str]()
        railed, fixed = (
            len(keys & spec.model_fields.keys()) for spec in (RailedHoistSpec, FixedTimeHoistSpec)
        )
        if railed > fixed or (railed == fixed and top.rails):
            return read(RailedHoistSpec, table, "hoists", index)
        return read(FixedTimeHoistSpec, table, "hoists", index)

    def read_steps(recipe: RecipeSpec, index: int) -> tuple[Step, ...] | None:
        steps = [read(StepSpec, step, "recipes", index, "steps", n) for n, step in enumerate(recipe.steps)]
        return tuple(step.to_step() for step in steps if step) if all(steps) else None

    recipes = [read(RecipeSpec, table, "recipes", index) for index, table in enumerate(top.recipes)]
    return _Parts(
        [read(RailSpec, table, "rails", index) for index, table in enumerate(top.rails)],
        [read(StationSpec, table, "stations", index) for index, table in enumerate(top.stations)],
        [read_hoist(table, index) for index, table in enumerate(top.hoists)],
        recipes,
        [read_steps(recipe, index) if recipe else None for index, recipe in enumerate(recipes)],
    )


def _assemble(top: LineSpec, parts: _Parts) -> Line:
    return Line(
        top.id,
        tuple(rail.to_rail() for rail in parts.rails if rail),
        tuple(station.to_station(parts.rail_ids) for station in parts.stations if station),
        tuple(hoist.to_hoist() for hoist in parts.hoists if hoist),
        {
            recipe.id: steps
            for recipe, steps in zip(parts.recipes, parts.steps, strict=True)
            if recipe and steps
        },
        top.name,
        top.carriers,
    )


def _ids_are_unique(parts: _Parts) -> Iterator[Mistake]:
    # Requests name a tank or a hoist by its id alone, so the two share one set of ids.
    for tables in (("rails",), ("stations", "hoists"), ("recipes",)):
        first: dict[str, str] = {}
        for table in tables:
            for index, item in enumerate(getattr(parts, table)):
                if item and first.setdefault(item.id, f"{table}[{index}]") != f"{table}[{index}]":
                    cause = f"{item.id!r} is already the id of {first[item.id]}"
                    yield Mistake((table, index, "id"), cause, "give each its own id")


def _names_fit(line: Line, parts: _Parts, reported: set[Place]) -> Iterator[Mistake]:
    """Every station and rail must have been read. What rests on a position in doubt is left alone."""
    if not any(place[2:3] == ("position_m",) for place in reported):
        for index, station in enumerate(line.stations):
            yield from station_fits(line, station, ("stations", index))
        for index, hoist in parts.railed:
            if ("hoists", index, "home_m") not in reported:
                yield from home_is_a_stop(line, hoist.to_hoist(), ("hoists", index))
    for index, steps in enumerate(parts.steps):
        for number, step in enumerate(steps or ()):
            yield from step_names_its_stations(line, step, ("recipes", index, "steps", number))


def _hoists_name_rails(parts: _Parts) -> Iterator[Mistake]:
    for index, hoist in parts.railed:
        yield from _rail_exists(parts, hoist.rail, ("hoists", index, "rail"))


def _positions_name_rails(parts: _Parts) -> Iterator[Mistake]:
    all_railed = len(parts.railed) == len(parts.hoists)
    for index, station in enumerate(parts.stations):
        place = ("stations", index, "position_m")
        if station is None or not parts.rails:
            continue
        if isinstance(station.position_m, dict) and station.position_m:
            for rail_id in station.position_m:
                yield from _rail_exists(parts, rail_id, (*place, rail_id))
        elif station.position_m is None or station.position_m == {}:
            if all_railed:
                yield Mistake(place, "is missing", "every station of a railed line needs its position")
        elif len(parts.rail_ids) > 1:
            hint = f"write position_m = {{ {parts.rail_ids[0]} = {station.position_m:g} }}"
            yield Mistake(place, "does not say which of the rails it is on", hint)


def _rail_exists(parts: _Parts, rail_id: str, place: Place) -> Iterator[Mistake]:
    if all(parts.rails) and rail_id not in parts.rail_ids:
        known = f"the rails are {', '.join(parts.rail_ids)}" if parts.rails else "add it under [[rails]]"
        yield Mistake(place, f"there is no rail {rail_id!r}", suggest(rail_id, parts.rail_ids) or known)


def _homes_are_in_reach(parts: _Parts) -> Iterator[Mistake]:
    for index, hoist in parts.railed:
        low_m, high_m = hoist.reach_m
        if low_m > high_m:
            yield Mistake(("hoists", index, "reach_m"), "runs backward", f"write [{high_m:g}, {low_m:g}]")
        elif not low_m <= hoist.home_m <= high_m:
            cause = f"{hoist.id}'s home at {hoist.home_m:g} m is out of its reach, {low_m:g} to {high_m:g} m"
            yield Mistake(("hoists", index, "home_m"), cause, "move the home or widen reach_m")


def _homes_are_apart(parts: _Parts) -> Iterator[Mistake]:
    for rail in filter(None, parts.rails):
        row = sorted((to_mm(h.home_m), index, h.id) for index, h in parts.railed if h.rail == rail.id)
        for (left_mm, _, left), (right_mm, index, right) in pairwise(row):
            needed_mm = max(to_mm(rail.clearance_m), 1)
            if right_mm - left_mm < needed_mm:
                cause = (
                    f"the homes of {left} and {right} are too close, {from_milli(right_mm - left_mm)} m apart"
                )
                hint = f"the rail's clearance needs {from_milli(needed_mm)} m"
                yield Mistake(("hoists", index, "home_m"), cause, hint)


def _stations_are_reached(line: Line, parts: _Parts, in_doubt: set[str | int]) -> Iterator[Mistake]:
    for index, spec in enumerate(parts.stations):
        if spec is None or index in in_doubt:
            continue
        station = spec.to_station(parts.rail_ids)
        if any(line.reaches(hoist, station) for hoist in line.hoists):
            continue
        hint = "check its position, or widen a hoist's reach_m"
        for rail_id, position_mm in station.position_mm.items():
            for hoist in line.hoists_by_rail[rail_id]:
                if hoist.reach_mm[0] <= position_mm <= hoist.reach_mm[1]:
                    hint = f"{hoist.id} would, if its neighbours' reach_m let them give way"
        yield Mistake(("stations", index, "position_m"), f"no hoist reaches {station.id}", hint)


def _recipes_have_routes(
    line: Line, parts: _Parts, reach_is_known: bool, in_doubt: set[str | int]
) -> Iterator[Mistake]:
    if not all(parts.stations):
        return
    doubted = {s.process for index, s in enumerate(parts.stations) if s and index in in_doubt}
    for index, (recipe, steps) in enumerate(zip(parts.recipes, parts.steps, strict=True)):
        if recipe is None or steps is None:
            continue
        unknown = [(n, s.process) for n, s in enumerate(steps) if s.process not in line.stations_by_process]
        for number, process in unknown:
            hint = suggest(process, line.stations_by_process) or "add a station with that process"
            cause = f"recipe {recipe.id!r} has no route: no station has the process {process!r}"
            yield Mistake(("recipes", index, "steps", number, "process"), cause, hint)
        if unknown or not reach_is_known or any(step.process in doubted for step in steps):
            continue
        if not all(line.stations_for(step) for step in steps):  # A step's `stations` are wrong.
            continue
        if gap := route_gap(line, steps):
            hint = "one hoist must reach both; widen its reach_m, or add a hand-over step between them"
            cause = f"recipe {recipe.id!r} has no route: {gap[1]}"
            yield Mistake(
                ("recipes", index, "steps", gap[0]), cause, hint if "hoist" in gap[1] else "see free_s"
            )
