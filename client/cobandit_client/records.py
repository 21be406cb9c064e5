"""Reads an answer's message as the dataclass that has the same fields."""

from dataclasses import fields
from datetime import UTC
from typing import Any, TypeVar

from google.protobuf.timestamp_pb2 import Timestamp

Record = TypeVar("Record")


def read_alike(kind: type[Record], message: Any, **given: object) -> Record:
    """Apart from the fields `given`. An unset one is None, and a timestamp is a `datetime`."""
    names = [field.name for field in fields(kind) if field.name not in given]  # type: ignore[arg-type]
    return kind(**{name: _read_field(message, name) for name in names}, **given)


def read_each(kind: type[Record], messages: Any) -> tuple[Record, ...]:
    return tuple(read_alike(kind, message) for message in messages)


def _read_field(message: Any, name: str) -> object:
    if message.DESCRIPTOR.fields_by_name[name].has_presence and not message.HasField(name):
        return None
    value = getattr(message, name)
    return value.ToDatetime(UTC) if isinstance(value, Timestamp) else value
