"""Sums of events that the statistics do not have yet. A writer holds the campaign's row."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import bindparam, select

from cobandit_store.bulk import PAGE_LIMIT, Delete, Insert
from cobandit_store.connection import Connection
from cobandit_store.statistics import Key
from cobandit_store.tables import increments

# What is added to one row of the statistics.
INCREMENT = np.dtype(
    [
        ("totals", "<f8", (15,)),
        ("withdraws", "?"),  # whether it takes an outcome back
        ("number", "<i8"),
        ("closes_at", "<f8"),
        # The sum for the recency grows by weight × 2^exponent, which as a number would overflow.
        ("weight", "<f8"),
        ("exponent", "<f8"),
    ]
)


class Increments(NamedTuple):
    keys: Sequence[Key]
    numbers: NDArray[Any]


_c = increments.c
_INSERT, _DELETE = Insert(increments), Delete(increments)
_FIRST = (
    select(_c.position, _c.names, _c.numbers)
    .where(_c.campaign_id == bindparam("campaign"))
    .order_by(_c.position)
    .limit(PAGE_LIMIT)
)
_ANY = _FIRST.with_only_columns(_c.position)


def add(db: Connection, campaign: int, pieces: Sequence[Increments]) -> None:
    """Only while none is queued."""
    rows = [
        (campaign, position, json.dumps(keys, ensure_ascii=False), numbers.tobytes())
        for position, (keys, numbers) in enumerate(pieces)
    ]
    db.write_rows(_INSERT, rows)


def any_queued(db: Connection, campaign: int) -> bool:
    return bool(db.read(_ANY, campaign=campaign, limit=1))


def first(db: Connection, campaign: int) -> tuple[int, Increments] | None:
    """With its position."""
    if not (rows := db.read(_FIRST, campaign=campaign, limit=1)):
        return None
    [(position, names, numbers)] = rows
    keys = list(map(tuple, json.loads(names)))
    return position, Increments(keys, np.frombuffer(numbers, INCREMENT))


def delete(db: Connection, campaign: int, position: int) -> None:
    db.write_rows(_DELETE, [(campaign, position)])
