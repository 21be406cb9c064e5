"""Personalizer's routes, for the OpenAPI document."""

import re
from typing import Any

from cobandit_server.api.http.personalizer import ENDPOINT, OPERATIONS

Schema = dict[str, Any]


def _object(*required: str, **properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "required": list(required)}


def _input(*required: str, **properties: Schema) -> Schema:
    """Null stands for any member that may be left out."""
    optional = {name: each for name, each in properties.items() if name not in required}
    nullable = {name: {"anyOf": [each, {"type": "null"}]} for name, each in optional.items()}
    return _object(*required, **properties | nullable)


def _list(items: Schema) -> Schema:
    return {"type": "array", "items": items}


_TEXT, _NUMBER, _FEATURES = {"type": "string"}, {"type": "number"}, _list({"type": "object"})
_EVENT = {
    "actions": _list(_input("id", id=_TEXT, features=_FEATURES)),
    "contextFeatures": _FEATURES,
    "eventId": _TEXT,
    "deferActivation": {"type": "boolean"},
}
_SLOT = _input(
    "id",
    "baselineAction",
    id=_TEXT,
    baselineAction=_TEXT,
    excludedActions=_list(_TEXT),
    features=_FEATURES,
)
_BODIES = {
    "rank": _input("actions", **_EVENT, excludedActions=_list(_TEXT)),
    "multislot/rank": _input("actions", "slots", **_EVENT, slots=_list(_SLOT)),
    "events/{eventId}/reward": _object("value", value=_NUMBER),
    "multislot/events/{eventId}/reward": _object(
        "reward", reward=_list(_object("slotId", "value", slotId=_TEXT, value=_NUMBER))
    ),
}
_ANSWERS = {
    "rank": _object(
        eventId=_TEXT, rewardActionId=_TEXT, ranking=_list(_object(id=_TEXT, probability=_NUMBER))
    ),
    "multislot/rank": _object(eventId=_TEXT, slots=_list(_object(id=_TEXT, rewardActionId=_TEXT))),
}


def paths() -> dict[str, Schema]:
    found = {}
    for name in OPERATIONS:
        for version in "", "v1.0/":
            path, words = (
                f"{ENDPOINT}/personalizer/{version}{name}",
                re.findall(r"\w+", name.replace("events/{eventId}", "")),
            )
            operation: Schema = {
                "operationId": "".join(
                    ["Personalizer", *map(str.title, words), "V1" * bool(version)]
                ),
                "summary": f"Azure Personalizer's {' '.join(words)}.",
                "parameters": [
                    {"name": each, "in": "path", "required": True, "schema": _TEXT}
                    for each in re.findall(r"{(\w+)}", path)
                ],
                "responses": {"204": {"description": "Taken."}},
            }
            if name in _ANSWERS:
                content = {"application/json": {"schema": _ANSWERS[name]}}
                operation["responses"] = {"201": {"description": "Ranked.", "content": content}}
            if name in _BODIES:
                content = {"application/json": {"schema": _BODIES[name]}}
                operation["requestBody"] = {"required": True, "content": content}
            found[path] = {"post": operation}
    return found
