"""Every topic of a line, with its sender and its messages."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel

from controller.model.input.order_spec import OrderSpec
from controller.model.messages.equipment import Cancel, Report, Status, Transfer, Travel, Treat
from controller.model.messages.plant import (
    ControllerMessage,
    Event,
    JobMessage,
    Overview,
    PathsMessage,
    Reply,
    Request,
    Roster,
)


@dataclass(frozen=True, slots=True)
class Channel:
    name: str
    topic: str  # Below `<root>/<line id>/`.
    action: Literal["send", "receive"]  # As the controller sees it.
    models: tuple[type[BaseModel], ...]
    description: str
    retained: bool = False


_COMMANDS = "A gateway carries out a command_id once, and never after it expires. Null fields are left out."
_STATUS = "From the gateway: on each change, as a heartbeat, and as its will with the state offline."
_REPORTS = "From the gateway: how far each command has got, with the actual time."
_JOBS = "A job's state, plan and record. An empty payload clears a finished job."

CHANNELS = (
    Channel("orders", "orders", "receive", (OrderSpec,), "From the MES. Each job has a recipe or steps."),
    Channel("requests", "requests", "receive", (Request,), "From the MES and operators."),
    Channel(
        "userRequests", "requests/{user}", "receive", (Request,), "From a person, whose name becomes `by`."
    ),
    Channel("replies", "replies", "send", (Reply,), "One answer to each order and request."),
    Channel("hoistCommands", "hoists/{equipment}/commands", "send", (Transfer, Travel, Cancel), _COMMANDS),
    Channel("hoistStatus", "hoists/{equipment}/status", "receive", (Status,), _STATUS, retained=True),
    Channel("hoistReports", "hoists/{equipment}/reports", "receive", (Report,), _REPORTS),
    Channel("tankCommands", "tanks/{equipment}/commands", "send", (Treat, Cancel), _COMMANDS),
    Channel("tankStatus", "tanks/{equipment}/status", "receive", (Status,), _STATUS, retained=True),
    Channel("tankReports", "tanks/{equipment}/reports", "receive", (Report,), _REPORTS),
    Channel("jobs", "jobs/{job_id}", "send", (JobMessage,), _JOBS, retained=True),
    Channel("roster", "roster", "send", (Roster,), "The jobs that have a topic.", retained=True),
    Channel("events", "events", "send", (Event,), "Numbered schedule events and alarms."),
    Channel("overview", "overview", "send", (Overview,), "Active alarms and equipment.", retained=True),
    Channel("paths", "paths", "send", (PathsMessage,), "The hoists' planned paths.", retained=True),
    Channel("controller", "controller", "send", (ControllerMessage,), "Heartbeat and will.", retained=True),
)

MODELS = {model.__name__: model for channel in CHANNELS for model in channel.models}
