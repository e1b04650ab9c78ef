"""The topics of one line, and how messages are written on them."""

import json
from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel

from adapters.mqtt.access import DEFAULT_ROOT
from controller.model.input.fields import is_id
from controller.model.line import Line
from controller.model.messages.equipment import Command
from controller.model.messages.plant import (
    ControllerMessage,
    Event,
    JobMessage,
    Overview,
    PathsMessage,
    Reply,
    Roster,
)

Channel = Literal["commands", "status", "reports"]

_PLAIN_TOPICS: dict[type[BaseModel], tuple[str, bool]] = {  # The last level, and whether it is retained.
    Reply: ("replies", False),
    Event: ("events", False),
    Overview: ("overview", True),
    Roster: ("roster", True),
    PathsMessage: ("paths", True),
    ControllerMessage: ("controller", True),
}
_MAX_USER_NAME_LENGTH = 200


@dataclass(frozen=True, slots=True)
class Address:
    """What a topic means."""

    kind: str  # A one-level topic such as `orders`, a Channel, or `jobs`.
    id: str = ""  # The equipment, the job, or the user who sends a request.


class Topics:
    def __init__(self, line: Line, root: str = DEFAULT_ROOT) -> None:
        self._line = line
        self.prefix = f"{root}/{_checked(line.id)}"
        self.orders = f"{self.prefix}/orders"
        self.requests = f"{self.prefix}/requests"
        self.all_users_requests = f"{self.requests}/+"
        self.replies = f"{self.prefix}/replies"
        self.events = f"{self.prefix}/events"
        self.overview = f"{self.prefix}/overview"
        self.roster = f"{self.prefix}/roster"
        self.paths = f"{self.prefix}/paths"
        self.controller = f"{self.prefix}/controller"
        self.all_jobs = f"{self.prefix}/jobs/+"

    def requests_by(self, user: str) -> str:
        """Where the broker's ACL vouches for who asks."""
        if not is_user_name(user):
            raise ValueError(f"the name {user!r:.80} cannot be part of a topic")
        return f"{self.requests}/{user}"

    def job(self, job_id: str) -> str:
        return f"{self.prefix}/jobs/{_checked(job_id)}"

    def equipment(self, equipment: str, channel: Channel) -> str:
        group = "hoists" if equipment in self._line.hoist else "tanks"
        return f"{self.prefix}/{group}/{_checked(equipment)}/{channel}"

    def all_equipment(self, channel: Channel) -> list[str]:
        return [f"{self.prefix}/{group}/+/{channel}" for group in ("hoists", "tanks")]

    def route(self, message: BaseModel) -> tuple[str, bool]:
        """The topic of a message from the controller, and whether it is retained."""
        if isinstance(message, Command):
            return self.equipment(message.equipment, "commands"), False
        if isinstance(message, JobMessage):
            return self.job(message.job_id), True
        level, retained = _PLAIN_TOPICS[type(message)]
        return f"{self.prefix}/{level}", retained

    def parse(self, topic: str) -> Address | None:
        """None for a topic of another line, or of equipment that the line does not have."""
        if not topic.startswith(f"{self.prefix}/"):
            return None
        match topic[len(self.prefix) + 1 :].split("/"):
            case [kind] if kind not in ("jobs", "commands", "status", "reports"):
                return Address(kind)
            case ["requests", user] if is_user_name(user):
                return Address("requests", user)
            case ["jobs", *levels] if is_id(job_id := ".".join(levels)):  # RabbitMQ turns each . into a /.
                return Address("jobs", job_id)
            case [group, equipment, ("commands" | "status" | "reports") as channel]:
                known = {"hoists": self._line.hoist, "tanks": self._line.station}.get(group, ())
                return Address(channel, equipment) if equipment in known else None
        return None


def encode(message: BaseModel) -> bytes:
    """Compact JSON. Commands are ASCII and hold no null, since some PLC parsers read neither."""
    if isinstance(message, Command):
        return json.dumps(message.model_dump(exclude_none=True), separators=(",", ":")).encode("ascii")
    return message.model_dump_json().encode()


def is_user_name(text: str) -> bool:
    """Whether a login's name can stand as one level of a topic, and in a record."""
    fits = bool(text.strip()) and len(text) <= _MAX_USER_NAME_LENGTH
    return fits and text.isprintable() and not set(text) & set("/+#")


def _checked(level: str) -> str:
    if not is_id(level):
        raise ValueError(f"{level!r:.80} is no id, so it cannot be part of a topic")
    return level
