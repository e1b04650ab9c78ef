import json
from dataclasses import fields

import pytest
from pydantic import TypeAdapter

from controller.supervision.state import TrackedJob
from tests.support.rig import Rig


def _rig_with_a_load(place):
    rig = Rig()
    rig.order("J1", "J2")
    rig.wait_until_in("J1", "RINSE1")
    if place != "station":
        rig.wait_until_in("J1", "H1", "H2")
    if place == "hung":
        rig.strike("reboot", rig.job("J1").location, seconds=30)
        rig.run_until(lambda: "load_on_hook:J1" in rig.alarms)
    return rig


@pytest.mark.parametrize("place", ["station", "carried", "hung"])
def test_a_job_stored_by_the_first_release_carries_on(place):
    rig = _rig_with_a_load(place)
    location = rig.job("J1").location
    for key in ("job/J1", "job/J2"):
        body = json.loads(rig.host.stored[key])
        was = body.pop("place")
        body |= {"hook": was["equipment"] if was["kind"] == "hung" else None, "missing": False}
        rig.host.stored[key] = json.dumps(body)
    rig.restart(down_s=0)
    assert rig.job("J1").location == location
    rig.finish()
    assert [rig.job(id).state for id in ("J1", "J2")] == ["completed"] * 2


def test_the_journal_holds_every_change_to_a_job():
    rig = _rig_with_a_load("hung")
    jobs = rig.host.supervisor._state.jobs
    while jobs:
        rig.run_for(5)
        for tracked in jobs.values():
            stored = TypeAdapter(TrackedJob).validate_json(rig.host.stored[f"job/{tracked.id}"])
            assert all(
                getattr(stored, f.name) == getattr(tracked, f.name)
                for f in fields(tracked)
                if f.name not in tracked.hints
            )
