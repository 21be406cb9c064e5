"""Changes to the log, queued for the statistics. Appending waits for no other writer."""

import json
import secrets
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import bindparam, select

from cobandit_store.bulk import Delete, Insert, by_key
from cobandit_store.connection import Connection
from cobandit_store.tables import events

# Who chose. It is stored, in events and in the names of hours.
POLICY, HOLDOUT, SHADOW, IMPORT = range(4)

# One row of the log, and by how much it changes the counts: 1, 0, or -1 when it is taken back.
EVENT = np.dtype(
    [
        ("shown", "i1"),
        ("outcomes", "i1"),
        ("side", "u1"),
        ("slots", "u1"),
        ("predicted", "?"),  # whether it is a first slot that a trained model scored
        ("agreed", "?"),
        ("was_best", "?"),
        ("decided_at", "<f8"),
        ("closes_at", "<f8"),
        ("reward", "<f8"),
        ("expected", "<f8"),
        ("regret", "<f8"),
        ("number", "<i8"),
    ]
)
ROW_SIZE = 250  # events


class Events(NamedTuple):
    ids: list[str]  # of their rows
    names: list[tuple[str, str]]  # a task and an action id
    numbers: NDArray[Any]
    is_all: bool


_c = events.c
_INSERT, _DELETE, _FIND = Insert(events), Delete(events), by_key(events, 2)
_OLDEST = (
    select(_c.id, _c.size)
    .where(_c.campaign_id == bindparam("campaign"))
    .order_by(_c.id)
    .limit(bindparam("limit"))
)


def append(
    db: Connection, campaign: int, names: Sequence[tuple[str, str]], numbers: NDArray[Any]
) -> None:
    stem, rows = f"{time.time_ns():016x}{secrets.token_hex(4)}", []
    for start in range(0, len(names), ROW_SIZE):
        some = slice(start, start + ROW_SIZE)
        text = json.dumps(names[some], ensure_ascii=False)
        rows.append((campaign, f"{stem}{start}", len(names[some]), text, numbers[some].tobytes()))
    db.write_rows(_INSERT, rows)


def any_queued(db: Connection, campaign: int) -> bool:
    return bool(db.read(_OLDEST, campaign=campaign, limit=1))


def oldest(db: Connection, campaign: int, most: int) -> Events:
    """About `most` of them."""
    queued = db.read(_OLDEST, campaign=campaign, limit=most + 1)
    count = 1 + int(np.cumsum([size for _, size in queued]).searchsorted(most))
    rows = db.look_up(_FIND, [(campaign, id_) for id_, _ in queued[:count]])
    return Events(
        [row[1] for row in rows],
        [(task, action_id) for row in rows for task, action_id in json.loads(row[3])],
        np.frombuffer(b"".join(row[4] for row in rows), EVENT),
        count >= len(queued),
    )


def delete(db: Connection, campaign: int, ids: Sequence[str]) -> None:
    db.write_rows(_DELETE, [(campaign, id_) for id_ in ids])
