"""Lines of any size, and the messages that a controller would publish part-way through a plan."""

import json
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from adapters.mqtt.connection import Connection
from adapters.mqtt.topics import Topics, encode
from controller.model.input.line_checks import review_line
from controller.model.job import Job, Step
from controller.model.line import Station
from controller.model.messages.plant import (
    Alarm,
    ControllerMessage,
    JobMessage,
    Overview,
    PathsMessage,
    Reply,
    StepRecord,
)
from controller.model.units import NEVER_MS

_STAGES = ("degrease", "pickle", "strike", "nickel", "chrome", "seal")
_TANKS_PER_STAGE = 10


def wall_ms():
    return round(time.time() * 1000)


def long_line(stages=6, rails=1):
    """Ten tanks and one hoist a stage. Each rail takes an equal share, and ends where the next begins."""
    stations, hoists, steps = [], [], []
    length = stages * _TANKS_PER_STAGE // rails
    for stage, name in enumerate(_STAGES[:stages]):
        rail, first = divmod(stage * _TANKS_PER_STAGE, length)
        processes = [name] * 7 + [f"{name} rinse {number}" for number in (1, 2, 3)]
        steps.append({"process": name, "min_s": 900, "max_s": 1200, "drip_s": 5})
        steps += [{"process": process, "min_s": 30, "max_s": 240} for process in processes[7:]]
        for place, process in enumerate(processes, first + 1):
            position_m = {f"r{rail + 1}": place}
            if place == length and rail + 1 < rails:
                position_m[f"r{rail + 2}"] = 0
            stations.append({"id": f"T{len(stations) + 1:02}", "process": process, "position_m": position_m})
        reach_m = [max(first - 1, 0), min(first + _TANKS_PER_STAGE + 1, length)]
        motion = {"home_m": first + 5, "reach_m": reach_m, "lift_s": 6, "lower_s": 6}
        hoists.append({"id": f"H{stage + 1}", "rail": f"r{rail + 1}", **motion})
    spec = {
        "id": "long-line",
        "rails": [{"id": f"r{rail + 1}", "speed_m_s": 1, "clearance_m": 1} for rail in range(rails)],
        "stations": stations,
        "hoists": hoists,
        "recipes": [{"id": "A", "steps": steps}],
    }
    return review_line(spec).line


def like_jobs(line, count, recipe="A"):
    return [Job(f"WO4711-{number}", line.recipes[recipe], recipe) for number in range(1, count + 1)]


def job_message(job_plan, zero_ms, now_ms):
    """The job at `now_ms`, had everything gone to plan since the plan's time zero at `zero_ms`."""
    steps, location = [], None
    for visit, step in zip(job_plan.visits, job_plan.job.steps, strict=True):
        enter_ms, leave_ms = zero_ms + visit.enter_ms, zero_ms + visit.leave_ms
        if enter_ms <= now_ms:
            location = visit.station if now_ms < leave_ms else visit.hoist
        record = StepRecord(
            process=step.process,
            station=visit.station,
            hoist=visit.hoist,
            enter_ms=enter_ms,
            leave_ms=leave_ms,
            min_ms=step.min_ms,
            until_done=step.until_done,
            max_ms=step.max_ms if step.max_ms < NEVER_MS else None,
            actual_enter_ms=enter_ms if enter_ms <= now_ms else None,
            actual_leave_ms=leave_ms if leave_ms <= now_ms else None,
        )
        steps.append(record)
    end_ms = zero_ms + job_plan.end_ms
    return JobMessage(
        job_id=job_plan.job.id,
        order_id="O1",
        state="completed" if end_ms <= now_ms else "running" if location else "scheduled",
        revision=1,
        recipe=job_plan.job.recipe,
        promised_end_ms=end_ms,
        end_ms=end_ms,
        location=location,
        received_ms=zero_ms,
        updated_ms=now_ms,
        steps=steps,
    )


def paths_message(plan, zero_ms, now_ms, hours=3):
    paths = {}
    for hoist, path in plan.paths.items():
        first, last = np.searchsorted(path[:, 0] + zero_ms, [now_ms, now_ms + hours * 3_600_000])
        paths[hoist] = [(zero_ms + t, mm / 1000) for t, mm in path[max(first - 1, 0) : last + 1].tolist()]
    return PathsMessage(time_ms=now_ms, paths=paths)


def heartbeat(time_ms=None, **changes):
    fields = {"state": "online", "epoch": 1, "instance": "a", "time_ms": time_ms or wall_ms()}
    return ControllerMessage(**fields | changes)


def alarm(**changes):
    fields = {
        "alarm_id": "a",
        "code": "tank_out",
        "level": "warning",
        "cause": "T05 is out",
        "hint": "Mend it.",
    }
    return Alarm(**{"raised_ms": wall_ms()} | fields | changes)


def overview(*alarms, **changes):
    return Overview(**{"time_ms": wall_ms(), "paused": False, "alarms": alarms, "equipment": ()} | changes)


@contextmanager
def answering_controller(access, line, answer=lambda body: {"status": "accepted", "reason": "so be it"}):
    """Says that it is online, and answers each request and order. Yields what it hears, as (topic, body)."""
    topics, heard = Topics(line), []

    def reply(message):
        body = json.loads(message.payload)
        heard.append((message.topic.removeprefix(f"{topics.prefix}/"), body))
        ids = {key: body.get(key) for key in ("request_id", "order_id")}
        connection.publish(topics.replies, encode(Reply(**ids | answer(body))))

    with Connection(access, [f"{topics.requests}/#", topics.orders], reply) as connection:
        connection.publish(topics.controller, encode(heartbeat(heartbeat_s=60)), retain=True)
        connection.flush()
        yield heard


def real_size_line():
    """45 stations and 4 hoists on one rail, with a person at each end."""
    line = long_line(stages=4)
    extra = [("LOAD", "load", 0), *((f"T{m}", "dry", m) for m in (41, 42, 43)), ("UNLOAD", "unload", 44)]
    first, *last = (
        Station(id, process, {"r1": 1000 * m}, manual=process != "dry") for id, process, m in extra
    )
    by_hand = {"min_ms": 60_000, "until_done": True}
    steps = (Step("load", **by_hand), *line.recipes["A"], Step("dry", 300_000), Step("unload", **by_hand))
    hoists = (*line.hoists[:-1], replace(line.hoists[-1], reach_mm=(29_000, 44_000)))
    return replace(line, stations=(first, *line.stations, *last), hoists=hoists, recipes={"A": steps})
