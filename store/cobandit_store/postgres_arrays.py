"""Rows as one binary array for each column, which is how many travel to PostgreSQL at once."""

import struct
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import psycopg
from psycopg.adapt import Dumper
from sqlalchemy import Column

from cobandit_store.bulk import Row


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


def as_arrays(columns: Sequence[Column[Any]], rows: Sequence[Row]) -> dict[str, Array]:
    arrays = {}
    for n, (column, values) in enumerate(zip(columns, zip(*rows, strict=True), strict=True)):
        oid, encode = _ELEMENTS[column.type.python_type]
        header = struct.pack("!5i", 1, None in values, oid, len(rows), 1)
        body = [_NULL if value is None else encode(value) for value in values]
        arrays[f"array_{n}"] = Array(b"".join([header, *body]))
    return arrays
