"""JSON Schemas in draft 7, which AsyncAPI builds on and which most validators read."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema
from pydantic_core import core_schema

from controller.model.input.order_spec import SETPOINT_PREFIX
from controller.model.messages.equipment import Command, Treat


class _Draft7(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: object) -> bool:
        return False

    def tuple_schema(self, schema: core_schema.TupleSchema) -> JsonSchemaValue:
        result = super().tuple_schema(schema)
        if "prefixItems" in result:
            result["items"] = result.pop("prefixItems")
        return result

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        result = super().model_schema(schema)
        if issubclass(schema["cls"], Command):
            result["required"].append("kind")  # It has a default in Python, but is always on the wire.
        if schema["cls"] is Treat:
            result["patternProperties"] = {f"^{SETPOINT_PREFIX}": {"type": "number"}}
        return result


def standalone_schema(model: type[BaseModel]) -> dict[str, Any]:
    schema = model.model_json_schema(ref_template="#/definitions/{model}", schema_generator=_Draft7)
    definitions = {"definitions": schema.pop("$defs")} if "$defs" in schema else {}
    return {"$schema": "http://json-schema.org/draft-07/schema#", **schema, **definitions}


def component_schemas(models: list[type[BaseModel]]) -> dict[str, Any]:
    """The models and all that they hold, by name, for an AsyncAPI document."""
    _, schema = models_json_schema(
        [(model, "validation") for model in models],
        ref_template="#/components/schemas/{model}",
        schema_generator=_Draft7,
    )
    return dict(schema["$defs"])
