import json
import re

import pytest
from jsonschema import Draft7Validator

from adapters.contract.__main__ import contract_files
from adapters.contract.channels import CHANNELS, MODELS
from adapters.files.lines import read_line
from adapters.mqtt.topics import Topics, encode
from tests.support.programs import PROJECT

CONTRACT = PROJECT / "docs" / "contract"
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]
EXAMPLES = [
    pytest.param(page.name, name, payload, id=f"{page.name}-{name}")
    for page in PAGES
    for name, payload in re.findall(r"<!-- schema: (\w+) -->\s*```json\n(.*?)```", page.read_text(), re.S)
]


def validator(name):
    return Draft7Validator(json.loads((CONTRACT / f"{name}.schema.json").read_text()))


def key_paths(value, path=""):
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, path)}
    if isinstance(value, dict):
        return {path}.union(*(key_paths(item, f"{path}.{key}") for key, item in value.items()))
    return {path}


def test_the_published_files_are_current():
    published = {file.name: file.read_text() for file in CONTRACT.iterdir()}
    assert published == contract_files(), "run `python -m adapters.contract`"


def test_every_reference_in_the_asyncapi_document_resolves():
    text = (CONTRACT / "asyncapi.json").read_text()
    document, references = json.loads(text), set(re.findall(r'"\$ref": "#/(.*?)"', text))
    assert len(references) > len(MODELS)
    for reference in references:
        place = document
        for key in reference.split("/"):
            place = place[key]
        assert place


@pytest.mark.parametrize(("page", "name", "payload"), EXAMPLES)
def test_an_example_in_the_docs_is_valid(page, name, payload):
    message = MODELS[name].model_validate_json(payload)
    validator(name).validate(json.loads(payload))
    validator(name).validate(json.loads(encode(message)))
    # Unknown keys are ignored on the bus, but in the docs they are misspellings.
    assert key_paths(json.loads(payload)) <= key_paths(json.loads(message.model_dump_json()))


def test_no_marked_example_escapes_the_check():
    assert sum(page.read_text().count("<!-- schema:") for page in PAGES) == len(EXAMPLES)


@pytest.mark.parametrize("channel", CHANNELS, ids=lambda channel: channel.name)
def test_the_topics_page_shows_each_channel_as_the_controller_uses_it(channel):
    assert (
        f"`{channel.topic.format(equipment='<id>', job_id='<id>', user='<user>')}`"
        in (PROJECT / "docs" / "topics.md").read_text()
    )
    line = read_line("pcb-copper")
    topics = Topics(line)
    equipment = (line.hoists if channel.topic.startswith("hoists") else line.stations)[0].id
    topic = f"{topics.prefix}/{channel.topic.format(equipment=equipment, job_id='J1', user='mes')}"
    assert topics.parse(topic) is not None
    for model in channel.models:
        assert model.__name__ in (PROJECT / "docs" / "topics.md").read_text()
        if channel.action == "send":
            message = model.model_construct(equipment=equipment, job_id="J1")
            assert topics.route(message) == (topic, channel.retained)


def test_the_shipped_orders_fit_the_schema():
    orders = list((PROJECT / "config" / "orders").glob("*.json"))
    assert orders
    for order in orders:
        validator("OrderSpec").validate(json.loads(order.read_text()))


COMMAND = {"command_id": "c", "equipment": "T", "epoch": 1, "start_ms": 0, "end_ms": 0, "expires_ms": 0}
TREAT = COMMAND | {"kind": "treat", "job_id": "J", "step": 0, "min_ms": 0}


@pytest.mark.parametrize(
    ("name", "payload", "rule"),
    [
        ("OrderSpec", {"order_id": "a/b", "jobs": [{"job_id": "J", "recipe": "A"}]}, "pattern"),
        ("OrderSpec", {"order_id": "O", "jobs": [{"job_id": "J", "recipee": "A"}]}, "additionalProperties"),
        ("Report", {"command_id": "c", "state": "started", "time_ms": -1}, "minimum"),
        ("Cancel", COMMAND | {"cancels": "b"}, "required"),
        ("Treat", TREAT | {"setpoint_current_a": "high"}, "type"),
        ("PathsMessage", {"time_ms": 0, "paths": {"H1": [[0, "left"]]}}, "type"),
    ],
)
def test_the_schemas_refuse_bad_payloads(name, payload, rule):
    Draft7Validator.check_schema(validator(name).schema)
    assert [error.validator for error in validator(name).iter_errors(payload)] == [rule]
