"""The AsyncAPI 3 document. Its application is the controller."""

from typing import Any

from adapters.contract.channels import CHANNELS, MODELS, Channel
from adapters.contract.schemas import component_schemas
from adapters.mqtt.access import DEFAULT_ROOT

_PARAMETERS = {
    "line_id": "The id in the line file.",
    "equipment": "The id of a hoist or a station. Buffers count as tanks.",
    "job_id": "The id of one load's job.",
    "user": "The sender's login, for which the broker's ACL vouches.",
}
_DESCRIPTION = (
    f"The controller of one plating or anodising line. The topic root, {DEFAULT_ROOT}, can be changed. "
    "Times are whole milliseconds since the Unix epoch, UTC."
)


def asyncapi_document() -> dict[str, Any]:
    return {
        "asyncapi": "3.0.0",
        "id": "urn:hoistline:controller",
        "info": {"title": "hoistline", "version": "1", "description": _DESCRIPTION},
        "defaultContentType": "application/json",
        "servers": {"local": {"host": "127.0.0.1:1883", "protocol": "mqtt", "protocolVersion": "3.1.1"}},
        "channels": {channel.name: _channel(channel) for channel in CHANNELS},
        "operations": {_operation_name(channel): _operation(channel) for channel in CHANNELS},
        "components": {
            "messages": {name: {"name": name, "payload": _component("schemas", name)} for name in MODELS},
            "schemas": component_schemas(list(MODELS.values())),
        },
    }


def _channel(channel: Channel) -> dict[str, Any]:
    address = f"{DEFAULT_ROOT}/{{line_id}}/{channel.topic}"
    return {
        "address": address,
        "description": channel.description,
        "parameters": {
            name: {"description": text} for name, text in _PARAMETERS.items() if f"{{{name}}}" in address
        },
        "messages": {model.__name__: _component("messages", model.__name__) for model in channel.models},
    }


def _operation_name(channel: Channel) -> str:
    return channel.action + channel.name[0].upper() + channel.name[1:]


def _operation(channel: Channel) -> dict[str, Any]:
    operation: dict[str, Any] = {
        "action": channel.action,
        "channel": {"$ref": f"#/channels/{channel.name}"},
        "bindings": {"mqtt": {"qos": 1, "retain": channel.retained, "bindingVersion": "0.2.0"}},
    }
    if channel.name in ("orders", "requests", "userRequests"):
        operation["reply"] = {"channel": {"$ref": "#/channels/replies"}}
    return operation


def _component(group: str, name: str) -> dict[str, str]:
    return {"$ref": f"#/components/{group}/{name}"}
