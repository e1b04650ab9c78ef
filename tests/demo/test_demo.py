"""`hoistline demo`, and the clock that keeps it safe on a slow machine."""

import re
import signal
import time
from threading import Event
from urllib.request import ProxyHandler, build_opener

import pytest

from adapters.demo import show, story
from adapters.demo.patient_clock import PatientClock
from adapters.simulator.faults import Fault
from controller.model.messages.equipment import Travel


def test_the_clock_runs_between_pulses_and_stands_still_without_them():
    uptime_s = [0.0]
    clock = PatientClock(0.25, lambda: uptime_s[0])
    start_s, readings_s = clock.now_s(), []
    for wait_s in (0.1, 0.1, 30, 0.1):
        uptime_s[0] += wait_s
        readings_s.append(clock.now_s() - start_s)
        clock.pulse()
    assert readings_s == pytest.approx([0.1, 0.2, 0.45, 0.55], abs=1e-4)


def test_the_clock_waits_for_a_repair_whatever_the_pulses():
    uptime_s = [0.0]
    clock = PatientClock(0.25, lambda: uptime_s[0])
    start_s = clock.now_s()
    with clock.hold():
        for _ in range(10):
            uptime_s[0] += 0.2
            clock.pulse()
    assert clock.now_s() - start_s == pytest.approx(0.25, abs=1e-4)


def test_the_demo_absorbs_its_faults_even_if_the_machine_stalls(programs):
    demo = programs.start("demo", "--time-scale", 1000, env={"HOISTLINE_ROOT": "meant/for/a/real/line"})
    demo.wait_for_output("J2 is running")
    address = re.search(r"Dashboard: (http://127\.0\.0\.1:\d+/)", demo.output)[1]
    assert build_opener(ProxyHandler({})).open(address).status == 200
    demo.process.send_signal(signal.SIGSTOP)
    time.sleep(1.2)  # Twenty minutes of line time.
    demo.process.send_signal(signal.SIGCONT)
    assert demo.process.wait(200) == 0, demo.output
    for text in ("tank-failure on T", "has a new plan", "20 s late and soaked", "8 of 8 loads completed"):
        assert text in demo.output


def test_the_demo_fails_on_a_violation(kernels, monkeypatch, capsys):
    stopped = Event()

    def race_a_hoist(director, fault):
        plant = director._live.plant
        times = dict.fromkeys(("start_ms", "end_ms", "expires_ms"), plant.agenda.now_ms)
        plant.receive("H1", Travel(command_id="x", equipment="H1", epoch=2**40, from_m=1, to_m=9, **times))
        stopped.set()

    monkeypatch.setattr(story, "HOIST_DELAY", Fault("hoist-delay", 0))
    monkeypatch.setattr(show.Director, "_strike", race_a_hoist)
    assert not show.run_demo(100, 0, False, stopped)
    assert "The demo failed: the simulator saw a violation" in capsys.readouterr().out
