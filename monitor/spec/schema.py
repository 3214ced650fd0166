"""The spec's JSON Schema, for editors and for other programs."""

from typing import Any

from pydantic.json_schema import models_json_schema

from monitor.spec.base import SpecTable
from monitor.spec.designs import design_model, methods
from monitor.spec.endpoint import endpoint_model, endpoint_types
from monitor.spec.model import Spec


def json_schema() -> dict[str, Any]:
    designs = [design_model(method) for method in methods()]
    endpoints = [endpoint_model(name) for name in endpoint_types()]
    models: list[type[SpecTable]] = [Spec, *designs, *endpoints]
    references, found = models_json_schema([(model, "validation") for model in models])
    definitions = found["$defs"]
    del definitions["Design"]
    keys = definitions["Endpoint"]["properties"]
    for model in endpoints:
        keys |= definitions.pop(model.__name__)["properties"]
    keys["type"] = {"enum": list(endpoint_types()), **keys["type"]}
    root = definitions.pop("Spec")
    root["properties"]["design"] = {"oneOf": [references[model, "validation"] for model in designs]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **root, "$defs": definitions}
