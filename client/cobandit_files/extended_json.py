"""The objects in which MongoDB's Extended JSON wraps ids, times and numbers."""

from base64 import b64decode
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from cobandit_files.errors import quoted

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def _time(value: Any) -> str:
    return value if isinstance(value, str) else (_EPOCH + timedelta(milliseconds=value)).isoformat()


def _binary(value: Any) -> str:
    data = b64decode(value if isinstance(value, str) else value["base64"])
    return str(UUID(bytes=data)) if len(data) == 16 else data.hex()


def _decimal(value: Any) -> float:
    return int(value) if str(value).isdecimal() else float(value)


_READERS: dict[str, Callable[[Any], object]] = {
    "$oid": str,
    "$uuid": str,
    "$symbol": str,
    "$date": _time,
    "$timestamp": lambda value: _time(1000 * value["t"]),
    "$numberInt": int,
    "$numberLong": int,
    "$numberDouble": float,
    "$numberDecimal": _decimal,
    "$binary": _binary,
    "$undefined": lambda _: None,
}


def unwrapped(members: dict[str, Any]) -> Any:
    """The plain value of a wrapper, or any other object as it is. Inner ones come first."""
    if not (key := next(iter(members), "")).startswith("$"):
        return members
    if key == "$ref" and "$id" in members:
        return members["$id"]
    if key not in _READERS or not members.keys() <= {key, "$type"}:
        return members
    try:
        return _READERS[key](members[key])
    except (KeyError, OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"{quoted(members[key])} is not a valid {key}") from error
