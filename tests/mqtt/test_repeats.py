import pytest

from adapters.files.lines import read_line
from adapters.mqtt.connection import Received
from adapters.mqtt.repeats import RepeatWatch
from adapters.mqtt.topics import Topics, encode
from controller.model.input.order_spec import OrderSpec
from controller.model.messages.plant import ControllerMessage, JobMessage, Promise, Reply

TOPICS = Topics(read_line("pcb-copper"))
NOW_MS = 5000


def job(state, received_ms, retained):
    fields = {"job_id": "J", "order_id": "O", "revision": 1, "updated_ms": NOW_MS}
    return Received(
        TOPICS.job("J"), encode(JobMessage(state=state, received_ms=received_ms, **fields)), retained
    )


@pytest.mark.parametrize(
    ("heard", "promised_ms", "note"),
    [
        ([job("scheduled", NOW_MS, False)], 9000, ""),
        ([], 9000, ""),
        ([job("completed", 1, True), job("scheduled", NOW_MS, False)], 9000, ""),
        ([job("completed", 1, True)], 2000, "nothing new will run (1 completed)"),
        ([job("scheduled", 1, True), job("running", 1, False)], 9000, "nothing new will run (1 running)"),
        ([], 2000, "nothing new will run. To run it again"),
    ],
    ids=["new", "jobs unreadable", "another journal's", "completed", "under way", "long finished"],
)
def test_only_an_order_that_the_controller_had_is_called_a_repeat(heard, promised_ms, note):
    watch = RepeatWatch(TOPICS, OrderSpec(order_id="O", jobs=[{"job_id": "J", "recipe": "A"}]))
    beat = ControllerMessage(state="online", epoch=1, instance="a", time_ms=NOW_MS)
    for received in (Received(TOPICS.controller, encode(beat), True), *heard):
        watch.hear(received)
    promise = Promise(job_id="J", end_ms=promised_ms)
    said = watch.note_on(Reply(order_id="O", status="accepted", promised_end_ms=promised_ms, jobs=(promise,)))
    assert note in said and bool(said) == bool(note)
