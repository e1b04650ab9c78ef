import json

import pytest

from adapters.files.lines import read_line
from adapters.mqtt.topics import Address, Topics, encode
from controller.model.input.fields import MAX_EPOCH_MS, MAX_ID_LENGTH
from controller.model.input.order_spec import StepSpec
from controller.model.messages.equipment import Transfer, Treat
from controller.model.messages.plant import JobMessage, Reply

TOPICS = Topics(read_line("chang-zhang-1"), "plant/a")
PREFIX = "plant/a/chang-zhang-1"
TIMES = dict.fromkeys(("epoch", "start_ms", "end_ms", "expires_ms"), MAX_EPOCH_MS)


def test_each_message_has_its_topic_and_only_states_are_retained():
    transfer = Transfer(command_id="c", equipment="H1", job_id="J", source="T1a", target="T2a", **TIMES)
    treat = Treat(command_id="c", equipment="T1a", job_id="J", step=0, min_ms=1, **TIMES)
    job = JobMessage(job_id="J", order_id="O", state="waiting", revision=0, received_ms=0, updated_ms=0)
    assert [TOPICS.route(message) for message in (transfer, treat, job, Reply(status="rejected"))] == [
        (f"{PREFIX}/hoists/H1/commands", False),
        (f"{PREFIX}/tanks/T1a/commands", False),
        (f"{PREFIX}/jobs/J", True),
        (f"{PREFIX}/replies", False),
    ]
    assert b'"from":"T1a","to":"T2a"' in encode(transfer)


@pytest.mark.parametrize(
    ("topic", "address"),
    [
        (f"{PREFIX}/orders", Address("orders")),
        (f"{PREFIX}/jobs/J1", Address("jobs", "J1")),
        (f"{PREFIX}/jobs/1001/10", Address("jobs", "1001.10")),
        (f"{PREFIX}/requests/jörg@plant", Address("requests", "jörg@plant")),
        (f"{PREFIX}/hoists/H1/status", Address("status", "H1")),
        (f"{PREFIX}/tanks/H1/status", None),
        (f"{PREFIX}/hoists/H9/reports", None),
        (f"{PREFIX}/status", None),
        (f"{PREFIX}0/orders", None),
    ],
)
def test_parsing(topic, address):
    assert TOPICS.parse(topic) == address


@pytest.mark.parametrize("job_id", ["a/b", "#", "+", "", "..", "a\0"])
def test_no_bad_id_enters_a_topic(job_id):
    with pytest.raises(ValueError, match="is no id"):
        TOPICS.job(job_id)


def test_the_largest_command_is_flat_compact_ascii_under_1_kb():
    setpoints = {}
    with pytest.raises(ValueError, match="room"):
        while StepSpec(process="p", setpoints=setpoints):
            fitting, setpoints = setpoints, setpoints | {f"温度{len(setpoints)}": 1 / 3}
    longest = "x" * MAX_ID_LENGTH
    fields = {f"setpoint_{name}": value for name, value in fitting.items()} | TIMES
    treat = Treat(
        command_id="1800000000-99999999", equipment=longest, job_id=longest, step=63, min_ms=10**10, **fields
    )
    payload = encode(treat)
    assert payload.isascii() and b" " not in payload and len(payload) < 1024
    assert all(isinstance(value, str | int | float) for value in json.loads(payload).values())
