"""Rows as one binary array for each column, which is how many travel to PostgreSQL at once."""

import struct
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import psycopg
from psycopg.adapt import Dumper
from sqlalchemy import Column

from cobandit_store.columns import varies


class Array(bytes):
    """An array in PostgreSQL's binary form. The driver's own lists cost ten times as much."""


class ArrayDumper(Dumper):
    format = psycopg.pq.Format.BINARY

    def dump(self, obj: Array) -> bytes:
        return obj


_LENGTH = struct.Struct("!i").pack
_NULL = _LENGTH(-1)
_ELEMENTS: dict[type, tuple[int, Callable[[Any], bytes]]] = {  # the type's oid, and its form
    bool: (16, partial(struct.Struct("!i?").pack, 1)),
    bytes: (17, lambda value: _LENGTH(len(value)) + value),
    int: (20, partial(struct.Struct("!iq").pack, 8)),
    str: (25, lambda value: _LENGTH(len(data := value.encode())) + data),
    float: (701, partial(struct.Struct("!id").pack, 8)),
}


def as_arrays(columns: Sequence[Column[Any]], values: Iterable[Any], rows: int) -> dict[str, Array]:
    """`values` has each column's, as in `Columns`."""
    arrays = {}
    for n, (column, own) in enumerate(zip(columns, values, strict=True)):
        oid, encode = _ELEMENTS[column.type.python_type]
        distinct, times = (own, 1) if varies(own) else ([own], rows)
        header = struct.pack("!5i", 1, None in distinct, oid, rows, 1)
        body = [_NULL if value is None else encode(value) for value in distinct] * times
        arrays[f"array_{n}"] = Array(b"".join([header, *body]))
    return arrays
