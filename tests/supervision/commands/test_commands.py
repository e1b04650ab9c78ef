from controller.model.line import FixedTimeHoist, Line, Station
from controller.model.messages.equipment import Command, Report, Transfer, Travel
from controller.model.messages.plant import Reply
from controller.model.units import NEVER_MS
from controller.supervision.inputs import parse
from controller.supervision.interface import Publish, ReportReceived
from tests.support.rig import LINE, Rig


def test_hoist_commands_go_out_once_and_at_least_a_lead_ahead():
    rig = Rig()
    rig.order("J1", "J2", "J3")
    rig.finish()
    sent = [(time_ms, message) for time_ms, message in rig.sent if isinstance(message, Command)]
    assert len({command.command_id for _, command in sent}) == len(sent)
    assert len(rig.commands("transfer")) == 15
    assert len(rig.commands("treat")) == 18
    notice_ms = [command.start_ms - time_ms for time_ms, command in sent if command.kind != "treat"]
    assert min(notice_ms) == 2000


def test_a_treat_carries_the_setpoints_flat():
    rig = Rig()
    rig.order("J1")
    rig.finish()
    etch = next(command for command in rig.commands("treat") if command.step == 3).model_dump()
    assert etch["setpoint_current_a"] == 120.5
    assert not any(isinstance(value, dict | list) for value in etch.values())


def test_a_job_does_not_move_on_by_the_clock():
    rig = Rig()
    rig.drops = lambda equipment, message: isinstance(message, Report) and message.state != "accepted"
    rig.order("J1")
    rig.run_for(1000)
    assert all(step.actual_enter_ms is None for step in rig.job("J1").steps)
    assert {command.target for command in rig.commands("transfer")} == {"CLEAN"}


def test_an_unacknowledged_command_is_sent_again_and_what_needs_it_waits():
    rig = Rig()
    rig.strike("ignore", "CLEAN", seconds=30)
    rig.order("J1")
    rig.run_for(20)
    treats = [command.command_id for command in rig.commands("treat") if command.equipment == "CLEAN"]
    assert treats.count(treats[0]) > 1
    assert rig.commands("transfer") == []
    assert "no_acknowledgement:CLEAN" in rig.alarms
    rig.finish()
    assert (rig.job("J1").state, rig.violations) == ("completed", [])


def test_lost_reports_are_asked_for_and_keep_their_true_times():
    rig = Rig()
    seen = set()

    def lose_the_first_copy(equipment, message):
        key = (message.command_id, message.state) if isinstance(message, Report) else None
        first = key is not None and key not in seen and message.state != "accepted"
        seen.add(key)
        return first

    rig.drops = lose_the_first_copy
    rig.order("J1", "J2")
    rig.finish()
    recorded = [(step.actual_enter_ms, step.actual_leave_ms) for step in rig.job("J2").steps]
    assert recorded == [(stay.enter_ms, stay.leave_ms) for stay in rig.stays if stay.job_id == "J2"]
    assert rig.violations == []


def test_old_reports_and_reports_from_other_equipment_change_nothing():
    rig = Rig()
    reports = []
    rig.drops = lambda equipment, message: (
        isinstance(message, Report) and reports.append((equipment, message))
    )
    rig.order("J1")
    rig.wait_until_in("J1", "ETCH1", "ETCH2")
    rig.run_for(1)
    before = dict(rig.host.stored)
    for equipment, report in reversed(reports):
        rig.host.handle(ReportReceived(equipment, report))
        rig.host.handle(ReportReceived("EXIT", report.model_copy(update={"state": "failed"})))
    rig.run_for(0.01)
    assert rig.host.stored == before


def test_released_commands_are_safe_if_the_controller_never_comes_back():
    for stop_s in range(3, 420, 13):
        rig = Rig()
        rig.order("J1", "J2", "J3", "J4")
        rig.run_for(stop_s)
        rig.host.crash()
        rig.run_for(200)
        assert (rig.violations, rig.judge.tally.interlock_stops) == ([], 0), stop_s


def test_a_restart_keeps_the_plan():
    rig = Rig()
    reply = rig.order("J1", "J2")
    rig.wait_until_in("J1", "CLEAN")
    rig.restart(down_s=1)
    rig.finish()
    assert [rig.job(promise.job_id).end_ms for promise in reply.jobs] == [p.end_ms for p in reply.jobs]
    assert {rig.job(job_id).revision for job_id in ("J1", "J2")} == {1}
    assert rig.violations == []


def test_a_restart_sends_unacknowledged_commands_again_under_their_ids():
    rig = Rig()
    rig.drops = lambda equipment, message: isinstance(message, Report)
    rig.order("J1")
    rig.run_until(lambda: rig.commands("treat"))
    first = next(command for command in rig.commands("treat") if command.loads)
    rig.restart(down_s=0.1)
    restarted_ms = rig.now_ms
    rig.drops = lambda equipment, message: False
    rig.finish()
    again = [c for c in rig.commands("treat", restarted_ms) if c.command_id == first.command_id]
    assert [(command.epoch, command.start_ms) for command in again] == [(first.epoch + 1, first.start_ms)]
    assert rig.violations == []


def test_a_long_lead_with_a_silent_gateway_looks_at_each_action_once(monkeypatch):
    rig = Rig(lead_ms=800_000, silence_ms=10_000_000)
    rig.run_for(200)
    rig.order(*(f"J{number}" for number in range(12)))
    rig.run_until(lambda: rig.commands("treat"))
    rig.drops = lambda equipment, message: isinstance(message, Report)
    rig.run_for(590)
    agenda, looked_at = rig.host.supervisor._replanner.agenda, []
    needs = agenda.needs
    monkeypatch.setattr(agenda, "needs", lambda action: looked_at.append(action) or needs(action))
    rig.host.supervisor.advance(rig.host.supervisor.wake_ms)
    assert 20 < len(looked_at) <= 2 * len(set(looked_at))


def test_three_moves_that_need_each_other_in_a_ring_are_released():
    stations = tuple(Station(process.upper(), process) for process in "abc")
    line = Line("ring", (), stations, (FixedTimeHoist("H1", 0, 2000), FixedTimeHoist("H2", 0, 5000)))
    rig = Rig(line)
    routes = {"J1": ("ab", 103), "J2": ("bc", 100), "J3": ("ca", 101)}
    jobs = [
        {
            "job_id": id,
            "steps": [{"process": here, "min_s": soak_s, "max_s": soak_s}, {"process": to, "min_s": 100}],
        }
        for id, ((here, to), soak_s) in routes.items()
    ]
    rig.send_order({"order_id": "A", "jobs": jobs})
    assert max(rig.job(job_id).steps[0].enter_ms for job_id in routes) < rig.now_ms + 20_000
    rig.finish()
    assert ({rig.job(job_id).revision for job_id in routes}, rig.violations) == ({1}, [])


def test_the_next_release_is_known_beforehand():
    rig = Rig()
    supervisor = rig.host.supervisor
    assert supervisor.release_ms == NEVER_MS
    rig.order("J1")
    rig.wait_until_in("J1", "CLEAN")
    release_ms, since_ms = supervisor.release_ms, rig.now_ms
    rig.run_until(lambda: rig.commands("transfer", since_ms))
    assert release_ms in [time_ms for time_ms, m in rig.sent if isinstance(m, Transfer | Travel)]


def test_a_reply_that_gave_way_to_commands_comes_with_the_next_ordinary_turn(monkeypatch):
    rig = Rig()
    supervisor = rig.host.supervisor
    advance = supervisor.advance
    monkeypatch.setattr(supervisor, "advance", lambda now_ms: advance(now_ms, commands_only=True))
    order = b'{"order_id": "A", "jobs": [{"job_id": "J1", "recipe": "etch"}]}'
    rig.host.handle(parse.read_order(LINE, order, rig.now_ms))
    rig.run_until(lambda: rig.commands("transfer"))
    assert rig.all(Reply) == []
    assert supervisor.waiting_items == 1
    assert supervisor.wake_ms > rig.now_ms
    sent = [effect.message for effect in advance(rig.now_ms) if isinstance(effect, Publish)]
    assert [reply.status for reply in sent if isinstance(reply, Reply)] == ["accepted"]
    assert supervisor.waiting_items == 0
