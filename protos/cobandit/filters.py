"""A filter, between plain values and the Struct that carries it."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import count
from numbers import Integral, Real
from typing import Any

from google.protobuf.struct_pb2 import Struct, Value

from cobandit.integers import EXACT_BELOW

DEEPEST = 20  # lists and objects within each other. Protobuf reads no more than 100 messages deep
MOST_VALUES = 25_000  # more would be over the limit on the bytes of rules, and slow to convert


class FilterError(ValueError):
    """Its words follow the name of the field."""


def write_filter(message: Struct, given: Mapping[str, Any]) -> None:
    try:
        message.update(_plain(given, DEEPEST, count()))
    except UnicodeEncodeError:
        raise FilterError("is not valid Unicode") from None


def plain_object(message: Struct) -> dict[str, Any]:
    return {name: _read(value) for name, value in sorted(message.fields.items())}


def _read(value: Value) -> Any:
    """A Struct holds 3 as 3.0."""
    kind = value.WhichOneof("kind")
    if kind == "struct_value":
        return plain_object(value.struct_value)
    if kind == "list_value":
        return list(map(_read, value.list_value.values))
    if kind == "number_value":
        number = value.number_value
        return int(number) if number.is_integer() and abs(number) < EXACT_BELOW else number
    return getattr(value, kind) if kind in ("string_value", "bool_value") else None


def _plain(value: Any, depth: int, seen: Iterator[int]) -> Any:
    if next(seen) > MOST_VALUES:
        raise FilterError(f"is over the limit of {MOST_VALUES:,} names and values")
    if value is None or isinstance(value, str | bool):
        return value.encode().decode() if isinstance(value, str) else value
    if isinstance(value, Integral) and EXACT_BELOW <= abs(int(value)) < 10**100:
        return str(value)  # which equals the number, where a double would lose digits
    if isinstance(value, Real | Decimal):
        if value != value or abs(value) >= 10**100:
            raise FilterError("has a number that is not finite, or is too large")
        return float(value)
    if not depth:
        raise FilterError(f"is nested more than {DEEPEST} deep")
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {_plain(k, depth, seen): _plain(each, depth - 1, seen) for k, each in value.items()}
    if hasattr(value, "tolist"):  # NumPy's flags and arrays
        return _plain(value.tolist(), depth - 1, seen)
    if isinstance(value, Iterable) and not isinstance(value, Mapping | bytes):
        return [_plain(each, depth - 1, seen) for each in value]
    raise FilterError(f"holds a {type(value).__name__}, which JSON cannot")
