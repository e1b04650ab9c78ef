"""Whatever the commands and faults, the gateways keep the handshake and the interlocks hold."""

from collections import defaultdict
from itertools import islice
from random import Random

import pytest

from adapters.simulator.faults import FAULT_KINDS, random_faults
from controller.model.messages.equipment import Report
from tests.support.small_plant import SMALL_LINE, SmallPlant

STAGES = {"accepted": 0, "started": 1, "completed": 2, "failed": 2, "cancelled": 2}


def _random_command(plant, random, now_s, earlier):
    hoist, (source, target) = random.choice(["H1", "H2"]), random.sample(list(SMALL_LINE.station), 2)
    floor, start_s = plant.plant.hall.floor, now_s + random.uniform(0, 5)
    here_m = plant.plant.hoists[hoist].machine.position_mm / 1000
    source = next((s.id for s in SMALL_LINE.stations if s.position_mm["r"] == here_m * 1000), source)
    load = floor.hooks.get(hoist) or next(iter(floor.loads[source]), None)
    job_id, end_s = load.label if load else "nothing", start_s + random.uniform(0, 30)
    match random.randrange(8):
        case 0:
            return plant.put_in(target, f"J{now_s}", start_s, unloads=random.random() < 0.5)
        case 1:
            return plant.treat(target, job_id, start_s, end_s, step=1, unloads=True)
        case 2 if earlier:
            return plant.send(random.choice(earlier))
        case 3 if earlier:
            plant.cancel(command := random.choice(earlier[-5:]))
            return command
        case 4 | 5:
            return plant.travel(hoist, here_m, random.choice((0, 2, 4, 10)), start_s, end_s)
    source = hoist if hoist in floor.hooks else source
    return plant.transfer(hoist, job_id, source, target, start_s, end_s, from_m=here_m)


@pytest.mark.parametrize("seed", range(10))
def test_random_commands_and_faults(seed):
    plant, random, commands = SmallPlant(seed=seed, jitter_ms=2000), Random(seed), []
    plant.injector.schedule(islice(random_faults(random, 10, FAULT_KINDS), 20))
    for now_s in range(0, 10_000, 10):
        commands.append(_random_command(plant.run(now_s), random, now_s, commands[-100:]))
    plant.injector.stop()
    plant.run(20_000)
    stories = defaultdict(list)
    for _, report in plant.sent:
        if isinstance(report, Report) and report not in stories[report.command_id]:
            stories[report.command_id].append(report)
    for story in stories.values():
        stages = [STAGES[report.state] for report in story]
        assert stages == sorted(set(stages)), story
    for command in commands:
        if command.kind != "treat" and command.command_id in stories:
            assert STAGES[stories[command.command_id][-1].state] == 2
    tally = plant.judge.tally
    assert tally.transfers > 5
    assert tally.loaded == tally.unloaded + tally.removed + plant.plant.hall.floor.load_count
    assert not {"collision", "double_occupancy", "repeated_move"} & set(plant.judge.counts)
