"""Each flag of `hoistline request` reaches its field."""

from typing import get_args

import pytest
from typer.testing import CliRunner

from adapters.cli.commands import request
from adapters.cli.main import build_app
from controller.model.messages.plant import Action, Request

NOON, NOON_MS = "2030-01-01T12:00Z", 1_893_499_200_000


@pytest.fixture
def run(monkeypatch):
    sent = []
    monkeypatch.setattr(request, "send_and_print", lambda line, messages, *_: sent.extend(messages))

    def run(*arguments):
        result = CliRunner().invoke(build_app(), ["request", "pcb-copper", *arguments])
        return (
            sent[-1].model_dump(exclude_defaults=True, exclude={"request_id", "action"})
            if sent
            else result.output
        )

    return run


def test_every_action_and_field_is_offered():
    assert all(action in request._ACTIONS for action in get_args(Action))
    assert {*request._FLAGS, "by"} == set(Request.model_fields)


@pytest.mark.parametrize(
    ("arguments", "fields"),
    [
        ("adjust --job J --step 0 --min 20min --max 1500.5", {"step": 0, "min_s": 1200, "max_s": 1500.5}),
        (f"adjust --job J --priority 5 --due {NOON}", {"priority": 5, "due_ms": NOON_MS}),
        (
            f"moved --job J --equipment T --step 2 --since {NOON}",
            {"equipment": "T", "step": 2, "since_ms": NOON_MS},
        ),
        ("loaded --job J --carrier FB-7 --username lead", {"carrier": "FB-7", "by": "lead"}),
        ("done --job J --by night-shift --username mes", {"by": "night-shift"}),
    ],
)
def test_a_flag_fills_its_field(run, arguments, fields):
    assert run(*arguments.split()) == {"job_id": "J", **fields}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("adjust --job J --min 60", "--step goes with --min or --max"),
        ("adjust --job J --step 1 --min 20:00", "--min: '20:00' is ambiguous"),
        ("adjust --job J --step 1 --max soon", "--max: "),
        ("acknowledge", "--alarm is needed for acknowledge"),
        ("reload --job J", "--job does not go with reload"),
    ],
)
def test_a_mistake_is_told_in_the_flags_names(run, arguments, message):
    assert message in run(*arguments.split())
