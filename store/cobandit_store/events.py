"""Changes to the log, queued for the statistics. Appending waits for no other writer."""

import json
import secrets
import time
from collections.abc import Iterator, Sequence
from struct import Struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import bindparam, func, select

from cobandit_store.bulk import PAGE_LIMIT, Delete, Insert, Row, by_key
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
# An event with all that its row tells, and zeros for its counts, its reward and its number.
pack_description = Struct("<2xBB???dd8xdd8x").pack
ROW_SIZE = 250  # events
MOST_ROWS, _READ_AT_ONCE = 1000, 16
_to_json = json.JSONEncoder(ensure_ascii=False).encode


class Events(NamedTuple):
    ids: list[str]  # of their rows
    tasks: list[str]
    action_ids: list[str]
    numbers: NDArray[Any]
    decisions: int
    is_all: bool


_c = events.c
_INSERT, _DELETE, _FIND = Insert(events), Delete(events), by_key(events, 2)
_OLDEST = (
    select(_c.id).where(_c.campaign_id == bindparam("campaign")).order_by(_c.id).limit(PAGE_LIMIT)
)
_COUNT = select(func.count(), func.sum(_OLDEST.with_only_columns(_c.size).subquery().c.size))


def append(
    db: Connection,
    campaign: int,
    tasks: Sequence[str],
    action_ids: Sequence[str],
    numbers: NDArray[Any],
    decisions: int = 0,
) -> None:
    """`decisions` are added to the campaign's count later, along with the events."""
    stem, rows = f"{time.time_ns():016x}{secrets.token_hex(4)}", []
    for start in range(0, max(len(tasks), bool(decisions)), ROW_SIZE):
        some = slice(start, start + ROW_SIZE)
        names, counted = _to_json([tasks[some], action_ids[some]]), 0 if start else decisions
        rows.append(
            (campaign, f"{stem}{start}", len(tasks[some]), names, numbers[some].tobytes(), counted)
        )
    db.write_rows(_INSERT, rows)


def count(db: Connection, campaign: int) -> tuple[int, int]:
    """The rows and the events that `oldest` could give."""
    [(rows, size)] = db.read(_COUNT, campaign=campaign, limit=MOST_ROWS)
    return rows, int(size or 0)


def oldest(db: Connection, campaign: int, most: int, most_distinct: int) -> Events:
    """About `most` of them, or fewer if they have about `most_distinct` different names."""
    queued = [id_ for (id_,) in db.read(_OLDEST, campaign=campaign, limit=MOST_ROWS + 1)]
    ids, blobs, tasks, action_ids, decisions = [], [], [], [], 0
    distinct: set[tuple[str, str]] = set()
    is_all = len(queued) <= MOST_ROWS
    for _, id_, _, names, blob, counted in _rows(db, campaign, queued[:MOST_ROWS]):
        own_tasks, own_action_ids = json.loads(names)
        ids.append(id_)
        blobs.append(blob)
        tasks += own_tasks
        action_ids += own_action_ids
        distinct.update(zip(own_tasks, own_action_ids, strict=True))
        decisions += counted
        if len(tasks) >= most or len(distinct) >= most_distinct:
            is_all = id_ == queued[-1]
            break
    return Events(ids, tasks, action_ids, np.frombuffer(b"".join(blobs), EVENT), decisions, is_all)


def delete(db: Connection, campaign: int, ids: Sequence[str]) -> None:
    db.write_rows(_DELETE, [(campaign, id_) for id_ in ids])


def _rows(db: Connection, campaign: int, ids: Sequence[str]) -> Iterator[Row]:
    for start in range(0, len(ids), _READ_AT_ONCE):
        keys = [(campaign, id_) for id_ in ids[start : start + _READ_AT_ONCE]]
        yield from sorted(db.look_up(_FIND, keys))
