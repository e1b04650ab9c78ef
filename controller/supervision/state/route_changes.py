"""How a hold or a cancel changes the route of a load that is in the line."""

from dataclasses import replace

from controller.model.job import Step
from controller.model.line import Line
from controller.model.routes import route_gap
from controller.supervision.state.tracked_job import TrackedJob


def is_harmless(line: Line, step: Step) -> bool:
    """Whether the step is a rinse or a buffer rather than a treatment."""
    return all(station.safe or station.buffer for station in line.stations_by_process.get(step.process, ()))


def step_to_run(line: Line, tracked: TrackedJob, index: int) -> Step:
    """A cancelled load is still rinsed, but gets no more treatment. A word is waited for until it comes."""
    step = tracked.job.steps[index]
    if step.bridge:
        return replace(step, detour=False)
    if step.expected_ms or step.until_done:
        is_in = index == 0 < tracked.entered and not step.until_done and len(tracked.job.steps) > 1
        if is_in or index in tracked.done_ms:
            step = replace(step, until_done=False, expected_ms=0)
    if tracked.cancelling and not is_harmless(line, step):
        if any(station.manual for station in line.stations_for(step)):
            return replace(step, min_ms=0)  # A person may still have their hands on it.
        return replace(step, min_ms=0, setpoints=(), until_done=False, expected_ms=0, limits=())
    return step


def hold_point(line: Line, tracked: TrackedJob, from_index: int) -> int | None:
    """The next step at which a load can wait without harm and without blocking others.

    A detour that is only planned does not count: the next repair may take it out.
    """
    steps = tracked.job.steps
    for index in range(from_index, len(steps) - 1):
        if index > from_index and step_to_run(line, tracked, index).detour:
            continue
        stations = line.stations_by_process.get(steps[index].process, ())
        if stations and all(station.buffer for station in stations):
            return index
    return None


def bridge_to_route(line: Line, tracked: TrackedJob, settled: int) -> None:
    """Lead a load back to its route, from a place where no single move reaches its next step.

    It passes only through harmless stations and baths that it has been in.
    """
    steps, start = tracked.job.steps, tracked.visits[settled - 1].station
    ahead = [step for step in steps[settled:] if not step.detour]
    needed = [step for step in steps[settled:] if step.bridge or not step.detour]
    if not route_gap(line, [steps[settled - 1], *needed], start):
        return
    passable = [Step(process) for process in line.stations_by_process]
    passable = [step for step in passable if is_harmless(line, step)]
    passable += [s for s in reversed(steps[:settled]) if not s.detour and not is_harmless(line, s)]
    passable = [
        Step(s.process, 0, s.max_ms, s.drip_ms, critical=s.critical, detour=True, bridge=True)
        for s in passable
    ]
    here = steps[settled - 1]
    ways: list[tuple[Step, ...]] = [()]
    for way in ways:
        if not route_gap(line, [here, *way, *ahead], start):
            tracked.job = replace(tracked.job, steps=(*steps[:settled], *way, *ahead))
            tracked.strand_after(settled)
            return
        onward = [step for step in passable if not route_gap(line, [here, *way, step], start)]
        ways += [(*way, step) for step in onward]
        passable = [step for step in passable if step not in onward]


def _is_unloading(line: Line, steps: tuple[Step, ...], index: int) -> bool:
    """Whether a person takes the parts off here, after which only the empty carrier goes on."""
    by_hand = steps[index].until_done and any(station.manual for station in line.stations_for(steps[index]))
    return by_hand and all(is_harmless(line, step) for step in steps[index + 1 :])


def choose_exit(line: Line, tracked: TrackedJob, settled: int) -> None:
    """Cut a cancelled load's route to the rinses that follow its bath, and then the exit.

    Where the line marks no such rinse, or no hoist takes the short cut, the load keeps its whole route, so
    that what it drags out of one bath goes only where the recipe lets it go.
    """
    steps = tracked.job.steps
    tracked.exit_chosen = True
    if settled >= len(steps) - 1:
        return
    rinses = settled
    while rinses < len(steps) - 1 and is_harmless(line, steps[rinses]):
        rinses += 1
    station = tracked.visits[settled - 1].station
    if line.station[station].buffer:
        rinses = settled
    elif rinses == settled and not is_harmless(line, steps[settled - 1]):
        return
    attended = (n for n in reversed(range(rinses, len(steps) - 1)) if _is_unloading(line, steps, n))
    exit_steps = (
        steps[next(attended, len(steps) - 1) :]
        if any(not is_harmless(line, s) for s in steps[:settled])
        else steps[-1:]
    )
    short = (*steps[:rinses], *exit_steps)
    if route_gap(line, short[settled - 1 :], station) is None:
        tracked.job = replace(tracked.job, steps=short)
        kept = sum(not step.detour for step in steps[:rinses])
        tracked.first_plan = (
            tracked.first_plan[:kept] + tracked.first_plan[-sum(not s.detour for s in exit_steps) :]
        )
        tracked.strand_after(min(settled, len(tracked.visits)))
