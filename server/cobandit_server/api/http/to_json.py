"""From an answer's message to plain JSON. What is unset or not finite is null."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from grpc import StatusCode

from cobandit.filters import plain_object
from cobandit.integers import plain_value
from cobandit_server.api.http.from_json import enum_words

Convert = Callable[[Any], object]

_CODES = {code.value[0]: code.name for code in StatusCode}


def plain(message: Any) -> Any:
    return _converter(message.DESCRIPTOR)(message)


def name_of(field: Any) -> str:
    """A decision's id has the name under which a reward sends it back."""
    is_decision = field.containing_type.name in ("Decision", "PastDecision")
    return "decision_id" if is_decision and field.name == "id" else str(field.name)


def is_left_out_if_unset(field: Any) -> bool:
    group = field.containing_oneof
    return field.containing_type.name == "Settings" or bool(group and len(group.fields) > 1)


@cache
def _converter(kind: Any) -> Convert:
    if special := _SPECIAL.get(kind.name):
        return special
    fields = [
        (f.name, name_of(f), _field_converter(f), f.has_presence, is_left_out_if_unset(f))
        for f in kind.fields
    ]

    def convert(message: Any) -> object:
        found: dict[str, object] = {}
        for field, name, read, may_be_unset, left_out in fields:
            if not may_be_unset or message.HasField(field):
                found[name] = read(getattr(message, field)) if read else getattr(message, field)
            elif not left_out:
                found[name] = None
        return found

    return convert


def _field_converter(field: Any) -> Convert | None:
    """None for a value that stays as it is."""
    kind = field.message_type
    if kind and kind.GetOptions().map_entry:
        if not kind.fields_by_name["value"].message_type:
            return lambda plain: {str(key): plain[key] for key in sorted(plain)}
        return lambda features: {name: plain_value(features[name]) for name in sorted(features)}
    one: Convert | None = _finite if field.type == field.TYPE_DOUBLE else None
    if kind:
        one = _converter(kind)
    elif field.enum_type:
        one = enum_words(field.enum_type).get
    if not field.is_repeated:
        return one
    # A slice is the quickest way to read a repeated field.
    return lambda values: list(map(one, values[:])) if one else values[:]


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _matrix(matrix: Any) -> object:
    return np.frombuffer(matrix.data, "<f8").reshape(matrix.rows, matrix.columns).tolist()


_SPECIAL: dict[str, Convert] = {
    "Matrix": _matrix,
    "Struct": plain_object,
    "Timestamp": lambda time: time.ToJsonString(),
    "ItemStatus": lambda status: {"code": _CODES[status.code], "message": status.message},
}
