"""The OpenAPI document, made from the routes and the .proto files so that it cannot go stale."""

import re
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from cobandit_server.api.http import personalizer_schemas
from cobandit_server.api.http.from_json import enum_words
from cobandit_server.api.http.routes import ROUTES, Route
from cobandit_server.api.http.statuses import OWN_STATUSES, STATUSES
from cobandit_server.api.http.to_json import is_left_out_if_unset, name_of
from cobandit_server.api.rpc import SERVICE

Schema = dict[str, Any]

_TEXT, _NUMBER = {"type": "string"}, {"type": "number"}
_NUMBERS, _TEXTS = ({"type": "array", "items": each} for each in (_NUMBER, _TEXT))
_STATUS = {
    "type": "object",
    "properties": {"code": _TEXT, "message": _TEXT},
    "required": ["code", "message"],
}
_SPECIAL: dict[str, Schema] = {
    "Feature": {
        "description": "A number, a flag, a category, tags or an embedding. Null is missing.",
        "anyOf": [{"type": ["number", "boolean", "string", "null"]}, _TEXTS, _NUMBERS],
    },
    "Matrix": {"description": "A list of rows.", "type": "array", "items": _NUMBERS},
    "Timestamp": {"type": "string", "format": "date-time"},
    "Struct": {
        "type": "object",
        "additionalProperties": {"anyOf": [_NUMBER, {"const": "value"}]},
    },
    "FieldMask": _TEXTS,
    "ItemStatus": _STATUS,
}
_REQUIRED = {
    "SelectActionRequest": ["task"],
    "ReportRewardRequest": ["decision_id", "reward"],
    "CancelDecisionRequest": ["decision_id"],
    "ActivateDecisionRequest": ["decision_id"],
    "CreateCampaignRequest": ["campaign"],
    "Event": ["task", "visitor", "action_id", "kind"],
    "MergeVisitorsRequest": ["task", "visitor", "into"],
}


@cache
def document() -> Schema:
    schemas: dict[str, Schema] = {
        "Error": {"type": "object", "properties": {"error": _STATUS}, "required": ["error"]}
    }
    paths: dict[str, Schema] = {}
    for name, route in ROUTES.items():
        operation = _operation(SERVICE.methods_by_name[name], route, schemas)
        paths.setdefault(route.path, {})[route.verb.lower()] = operation
    paths |= personalizer_schemas.paths()
    for path, summary, kind in (
        ("/", "The console.", "text/html"),
        ("/openapi.json", "This document.", "application/json"),
        ("/healthz", "200 while the server is serving, and otherwise 503.", "application/json"),
    ):
        found = {"200": {"description": "OK", "content": {kind: {}}}}
        paths[path] = {"get": {"summary": summary, "security": [], "responses": found}}
    statuses = sorted({*STATUSES.values(), *OWN_STATUSES})
    for operation in (each for verbs in paths.values() for each in verbs.values()):
        operation["responses"] |= {
            str(s): {"$ref": "#/components/responses/Error"} for s in statuses
        }
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "cobandit",
            "version": version("cobandit"),
            "description": "A whole number is taken wherever text is, and null as unset.",
        },
        "paths": paths,
        "security": [{"key": []}, {"azureKey": []}, {}],
        "components": {
            "schemas": schemas,
            "responses": {"Error": {"description": "Refused.", **_json(_ref("Error"))}},
            "securitySchemes": {
                "key": {"type": "http", "scheme": "bearer"},
                "azureKey": {"type": "apiKey", "in": "header", "name": "Ocp-Apim-Subscription-Key"},
            },
        },
    }


def _operation(method: Any, route: Route, schemas: dict[str, Schema]) -> Schema:
    kind, in_path = method.input_type, re.findall(r"{(\w+)}", route.path)
    operation: Schema = {
        "operationId": method.name,
        "summary": _comments().get(f"{SERVICE.name}.{method.name}", ""),
        "parameters": [
            {
                "name": field.name,
                "in": "path" if field.name in in_path else "query",
                "required": field.name in in_path,
                "schema": _field(field, schemas, answer=False, nullable=False),
            }
            for field in kind.fields
            if field.name in in_path or not route.has_body
        ],
        "responses": {
            "200": {
                "description": "OK",
                **_json(_message(method.output_type, schemas, answer=True)),
            }
        },
    }
    if route.has_body:
        body = _object(kind, schemas, answer=False)
        body["properties"] = {n: each for n, each in body["properties"].items() if n not in in_path}
        operation["requestBody"] = {"required": True, **_json(body)}
    return operation


def _message(kind: Any, schemas: dict[str, Schema], *, answer: bool) -> Schema:
    name = kind.name + "Input" * (
        not (answer or kind.name in _SPECIAL or kind.name.endswith("Request"))
    )
    if name not in schemas:
        schemas[name] = _SPECIAL.get(name) or _object(kind, schemas, answer=answer)
        if name == "CandidateInput":
            by_id = {
                "type": ["string", "integer"],
                "description": "The id of a catalogue's action.",
            }
            schemas[name] = {"anyOf": [schemas[name], by_id]}
    return _ref(name)


def _object(kind: Any, schemas: dict[str, Schema], *, answer: bool) -> Schema:
    always = [name_of(field) for field in kind.fields if not is_left_out_if_unset(field)]
    required = always if answer else _REQUIRED.get(kind.name, [])

    def is_nullable(field: Any) -> bool:
        if not answer:
            return field.name not in required
        is_number = field.type == field.TYPE_DOUBLE and not field.is_repeated
        return (field.has_presence or is_number) and name_of(field) in always

    return {
        "type": "object",
        "description": _comments().get(kind.name, ""),
        "properties": {
            name_of(field): _field(field, schemas, answer=answer, nullable=is_nullable(field))
            for field in kind.fields
        },
        "required": required,
        "additionalProperties": answer,  # later releases may add to an answer
    }


def _field(field: Any, schemas: dict[str, Schema], *, answer: bool, nullable: bool) -> Schema:
    kind, schema = field.message_type, Schema()
    if kind and kind.GetOptions().map_entry:
        value = _field(kind.fields_by_name["value"], schemas, answer=answer, nullable=False)
        schema = {"type": "object", "additionalProperties": value}
    elif field.name == "filter":
        schema = {"type": "object", "additionalProperties": True}
    else:
        schema = _message(kind, schemas, answer=answer) if kind else _scalar(field)
        if field.is_repeated:
            schema = {"type": "array", "items": schema}
    if nullable:
        schema = {"anyOf": [schema, {"type": "null"}]}
    comment = _comments().get(f"{field.containing_type.name}.{field.name}")
    return schema | {"description": comment} if comment else schema


def _scalar(field: Any) -> Schema:
    if field.enum_type:
        return {"type": "string", "enum": list(enum_words(field.enum_type).values())}
    others = {
        field.TYPE_STRING: _TEXT,
        field.TYPE_DOUBLE: _NUMBER,
        field.TYPE_BOOL: {"type": "boolean"},
    }
    return others.get(field.type) or {"type": "integer", "minimum": 0}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _json(schema: Schema) -> Schema:
    return {"content": {"application/json": {"schema": schema}}}


@cache
def _comments() -> dict[str, str]:
    """By `Message` or `Message.field`. Compiled descriptors have none."""
    found, outer, lines = {}, "", list[str]()
    protos = (file for file in files("cobandit.v1").iterdir() if file.name.endswith(".proto"))
    for line in (each.strip() for file in protos for each in file.read_text("utf-8").splitlines()):
        if line.startswith("//"):
            lines.append(line[2:].strip())
            continue
        if named := re.match(r"(?:message|service) (\w+)", line):
            found[outer := named[1]] = " ".join(lines)
        elif named := re.match(r"rpc (\w+)", line) or re.search(r"(\w+) = \d+;", line):
            found[f"{outer}.{named[1]}"] = " ".join(lines)
        lines = []
    return found
