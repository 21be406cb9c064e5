"""Plain values and arrays, checked so that a mistake names its field.

Only what the wire needs is checked here. Whether a value makes sense is for the server to say.
"""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, TypeGuard, TypeVar

import numpy as np
from google.protobuf.timestamp_pb2 import Timestamp
from numpy.typing import NDArray

from cobandit.v1 import values_pb2
from cobandit_client.errors import invalid, mistyped

Array = NDArray[np.float64]
# Of a task, an action, a request, a reward or an import. A number stands for its digits.
Id = str | int | np.integer[Any]
Item = TypeVar("Item")

NUMBERS = (float, int, np.floating, np.integer, np.bool_, Real, Decimal)
_WIRE_FLOAT = np.dtype("<f8")


def text(field: str, value: object) -> str:
    if not isinstance(value, str):
        raise mistyped(field, "text", value)
    if not value.isascii():
        try:
            value.encode()
        except UnicodeEncodeError:
            raise mistyped(field, "valid Unicode", value) from None
    return value


def texts(field: str, values: Iterable[object]) -> list[str]:
    each = f"each of {field}"
    return [text(each, value) for value in listed(field, values)]


def is_whole(value: object) -> TypeGuard[int | np.integer[Any]]:
    return isinstance(value, int | np.integer) and not isinstance(value, bool | np.timedelta64)


def identifier(field: str, value: object) -> str:
    """No float is taken, as one that came from a long id has lost its last digits."""
    if isinstance(value, str):
        return text(field, value)
    if not is_whole(value):
        raise mistyped(field, "text or a whole number", value)
    try:
        return str(int(value))
    except ValueError:
        raise invalid(f"{field} has too many digits") from None


def identifiers(field: str, values: Iterable[object]) -> list[str]:
    given: list[Any] = listed(field, values)
    try:
        "".join(given).encode()  # one pass shows that all are valid text
    except (TypeError, UnicodeEncodeError):
        return [identifier(f"each of {field}", value) for value in given]
    return given


def own_task(task: Id | None) -> str:
    """For a call that without one means all tasks."""
    if task is None:
        return ""
    if not (name := identifier("task", task)):
        raise invalid("task must not be empty; leave it out for what all tasks share")
    return name


def write_time(message: Timestamp, field: str, value: Any) -> None:
    """One without a time zone is taken to be in UTC."""
    try:
        message.FromDatetime(value)
    except (AttributeError, OverflowError, TypeError, ValueError):
        raise mistyped(field, "a datetime", value) from None


def listed(field: str, values: Iterable[Item]) -> list[Item]:
    """Refuses text and mappings, which would be taken apart into letters or keys."""
    if type(values) is list:
        return values
    if not isinstance(values, str | bytes | Mapping):
        try:
            each = iter(values)
        except TypeError:
            pass
        else:
            return list(each)
    raise mistyped(field, "a list", values)


def number(field: str, value: object) -> float:
    if not isinstance(value, NUMBERS):
        raise mistyped(field, "a number", value)
    try:
        return float(value)
    except (OverflowError, TypeError, ValueError):
        raise invalid(f"{field} does not fit a 64-bit float") from None


def count(field: str, value: object, bits: int = 32) -> int:
    if not is_whole(value):
        raise mistyped(field, "a whole number", value)
    if not 0 <= int(value) < 1 << bits:
        raise invalid(f"{field} must be from 0 to {(1 << bits) - 1}")
    return int(value)


def array(field: str, values: Any, axes: int) -> Array:
    """`values` as a float64 vector (one axis) or matrix (two), copied only if need be."""
    try:
        found = np.asarray(values)
        # NumPy would parse text and drop imaginary parts.
        numeric = found.dtype.kind in "fiub" or all(isinstance(x, NUMBERS) for x in found.flat)
        if numeric and found.ndim == axes:
            return found.astype(_WIRE_FLOAT, copy=False)
    except (OverflowError, TypeError, ValueError):
        pass
    expected = "a list of numbers" if axes == 1 else "rows of numbers, all of one length"
    raise mistyped(field, expected, values)


def write_matrix(message: values_pb2.Matrix, matrix: Array) -> None:
    message.rows, message.columns = matrix.shape
    message.data = matrix.tobytes()


def read_matrix(message: values_pb2.Matrix) -> Array:
    return np.frombuffer(message.data, _WIRE_FLOAT).reshape(message.rows, message.columns).copy()
