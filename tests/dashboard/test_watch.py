import json

from adapters.dashboard.presence import ControllerPresence
from adapters.dashboard.watch import Watcher
from adapters.files.lines import read_line
from adapters.mqtt.connection import Received
from adapters.mqtt.topics import Topics, encode
from tests.support.records import event
from tests.support.scenes import alarm, heartbeat, overview

TOPICS = Topics(read_line("pcb-copper"))


def watched(*messages, as_json=False):
    """The event lines and the notices that these (topic, message) pairs give."""
    events, notices = [], []
    watcher = Watcher(TOPICS, ControllerPresence(), events.append, notices.append, as_json)
    watcher.connected()
    for topic, message in messages:
        watcher.receive(Received(topic, message if isinstance(message, bytes) else encode(message)))
    return [line.plain for line in events], [" ".join(line.plain.split()[1:]) for line in notices]


def test_a_doubled_event_is_shown_once_and_a_gap_is_counted():
    events, notices = watched(*((TOPICS.events, event(number, f"e{number}")) for number in (7, 8, 8, 12)))
    assert [line.split()[-1] for line in events] == ["e7", "e8", "e12"]
    assert notices == ["gap missed 3 events"]


def test_alarms_that_were_already_active_are_listed_once():
    _, notices = watched((TOPICS.overview, overview(alarm())), (TOPICS.overview, overview(alarm())))
    assert notices == ["alarm_active WARNING T05 is out | Mend it."]


def test_a_new_alarm_has_its_level_cause_and_hint():
    raised = event(1).model_copy(update={"kind": "alarm_raised", "alarm": alarm(level="critical")})
    assert watched((TOPICS.events, raised))[0][0].endswith("CRITICAL T05 is out | Mend it.")


def test_garbage_and_impossible_times_do_no_harm():
    timeless = event(1).model_copy(update={"time_ms": 2**50})
    events, notices = watched((TOPICS.events, b"\xff"), (TOPICS.overview, b"{"), (TOPICS.events, timeless))
    assert notices == ["unreadable a message on the events topic is no event"]
    assert events == ["??:??:?? job_scheduled    something happened"]


def test_json_is_one_ascii_line_that_gives_the_event_back():
    text = "镀铜\n\x1b[2J\x9b"
    (line,), _ = watched((TOPICS.events, event(1, text)), as_json=True)
    assert line.isascii() and line.isprintable()
    assert json.loads(line)["text"] == text


def test_the_command_prints_text_as_text_and_rides_out_a_broker_restart(broker, listen, programs):
    bus = listen("pcb-copper", ())
    bus.publish("controller", heartbeat(heartbeat_s=60), retain=True)
    watch = programs.start("watch", "pcb-copper", "--broker", broker.url, env={"PYTHONIOENCODING": "utf-8"})
    watch.wait_for_output("the controller is online")
    bus.publish("events", event(1, "[bold]镀铜[/] :bomb: \x1b[2J\nforged\u202e"))
    watch.wait_for_output(r"[bold]镀铜[/] :bomb: \x1b[2J\nforged\u202e")

    broker.stop()
    watch.wait_for_output("no broker: ")
    broker.start()
    listen("pcb-copper", ()).publish("controller", heartbeat(state="offline"), retain=True)
    watch.wait_for_output("the controller is offline")
    assert watch.stop() == 0
