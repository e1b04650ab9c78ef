"""One controller a line."""

import shutil
import signal

import pytest

from tests.support.waiting import wait_until

pytestmark = pytest.mark.usefixtures("mosquitto")


def test_a_second_controller_refuses_and_leaves_no_trace(new_line, programs, broker, tmp_path):
    line = new_line(time_scale=1)
    first = line.start_controller()
    shutil.copytree(line.state_dir, tmp_path / "copy")
    same_directory, other_machine, clone = (
        programs.controller(line.line, broker, state_dir=folder, wait=False)
        for folder in (line.state_dir, tmp_path / "other", tmp_path / "copy")
    )
    assert same_directory.wait() == 2
    assert str(line.state_dir) in same_directory.logged("stopped")[0]["cause"]
    for second in (other_machine, clone):
        assert second.wait() == 3
        assert "another controller runs the line small" in second.logged("stopped")[0]["cause"]
    assert len({(message["state"], message["epoch"]) for message in line.mes.bodies("controller")}) == 1
    assert first.running and not first.logged("session_down")


def test_a_frozen_controller_that_was_replaced_stands_down(new_line, programs, broker, tmp_path):
    line = new_line(time_scale=1)
    old = line.start_controller()
    old.process.send_signal(signal.SIGSTOP)
    new = programs.controller(line.line, broker, state_dir=tmp_path / "other")
    epoch = new.logged("line_claimed")[0]["epoch"]
    assert epoch > old.logged("line_claimed")[0]["epoch"]
    old.process.send_signal(signal.SIGCONT)
    assert old.wait() == 3
    assert not new.logged("session_down")
    latest = line.mes.bodies("controller")[-1]
    assert (latest["state"], latest["epoch"]) == ("online", epoch)


def test_stray_messages_on_the_controller_topic_do_not_end_the_controller(new_line):
    line = new_line(time_scale=1)
    line.start_controller()
    own = line.mes.wait_for("controller")
    line.mes.publish("controller", own | {"state": "offline"}, retain=True)
    line.mes.wait_for("controller", state="offline")
    wait_until(lambda: line.mes.bodies("controller")[-1]["state"] == "online", "the stale will to be mended")

    line.mes.publish(
        "controller", own | {"state": "offline", "epoch": own["epoch"] + 1000, "instance": "gone"}
    )
    line.mes.wait_for("controller", state="online", epoch=own["epoch"] + 1001)
    assert line.controller.logged("outranked")
    assert line.mes.wait_for("replies", order_id=line.order())["status"] == "accepted"
