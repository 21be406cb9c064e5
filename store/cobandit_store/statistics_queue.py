"""Changes to the log, queued for the statistics. Appending waits for no other writer."""

import json
import secrets
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import bindparam, select

from cobandit_store.bulk import PAGE_LIMIT, Delete, Insert, Row, by_key
from cobandit_store.connection import Connection
from cobandit_store.decisions import IMPORT, DecisionRow
from cobandit_store.tables import statistics_queue

CHANGE = np.dtype(
    [
        ("shown", "i1"),
        ("outcomes", "i1"),
        ("side", "u1"),
        ("unused", "u1"),  # format 2 queued the list's length here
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
ROW_SIZE = 250  # changes
MOST_ROWS, _READ_AT_ONCE = 1000, 16


class Change(NamedTuple):
    """By how much a slot changes the counts: 1, 0, or -1 when it is taken back."""

    decision: DecisionRow
    closes_at: float
    shown: int
    outcomes: int = 0
    reward: float = 0.0
    number: int = 0  # of the outcome


class Queued(NamedTuple):
    ids: list[str]  # of their rows
    tasks: list[str]
    action_ids: list[str]
    numbers: NDArray[Any]  # of `CHANGE`
    decisions: int
    is_all: bool


_c = statistics_queue.c
_INSERT, _DELETE = Insert(statistics_queue), Delete(statistics_queue)
_FIND = by_key(statistics_queue, 2)
_OLDEST = (
    select(_c.id).where(_c.campaign_id == bindparam("campaign")).order_by(_c.id).limit(PAGE_LIMIT)
)


def append(db: Connection, campaign: int, changes: Sequence[Change], decisions: int = 0) -> None:
    """`decisions` are added to the campaign's count later, along with the changes."""
    stem, rows = f"{time.time_ns():016x}{secrets.token_hex(4)}", []
    for start in range(0, max(len(changes), bool(decisions)), ROW_SIZE):
        some, counted = changes[start : start + ROW_SIZE], 0 if start else decisions
        slots = [change.decision for change in some]
        names = json.dumps([[slot.task for slot in slots], [slot.action_id for slot in slots]])
        numbers = np.array(list(map(_numbers, some)), CHANGE).tobytes()
        rows.append((campaign, f"{stem}{start}", len(some), names, numbers, counted))
    db.write_rows(_INSERT, rows)


def is_empty(db: Connection, campaign: int) -> bool:
    return not db.read(_OLDEST, campaign=campaign, limit=1)


def oldest(db: Connection, campaign: int, most: int, most_distinct: int) -> Queued:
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
    return Queued(ids, tasks, action_ids, np.frombuffer(b"".join(blobs), CHANGE), decisions, is_all)


def delete(db: Connection, campaign: int, ids: Sequence[str]) -> None:
    db.write_rows(_DELETE, [(campaign, id_) for id_ in ids])


def _numbers(change: Change) -> Row:
    slot, side = change.decision, change.decision.side
    return (
        change.shown,
        change.outcomes,
        side,
        0,
        not (slot.slot or slot.warmup or side == IMPORT),
        slot.proposal == slot.candidate,
        bool(slot.was_best),
        slot.decided_at,
        change.closes_at,
        change.reward,
        slot.expected_reward,
        slot.regret or 0.0,
        change.number,
    )


def _rows(db: Connection, campaign: int, ids: Sequence[str]) -> Iterator[Row]:
    for start in range(0, len(ids), _READ_AT_ONCE):
        keys = [(campaign, id_) for id_ in ids[start : start + _READ_AT_ONCE]]
        yield from sorted(db.look_up(_FIND, keys))
