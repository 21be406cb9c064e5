"""The slots whose windows are open, under the origin. Only decisions write without its row held."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from sqlalchemy import bindparam, literal_column, select, tuple_

from cobandit_store.bulk import PAGE_LIMIT, Delete, Insert, Update, by_key
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionId, SlotKey
from cobandit_store.tables import pending

# In `due_at`: the slot has a reward or was not shown, or else it has been counted as a miss.
NEVER, MISSED = 0.0, -1.0


class PendingRow(NamedTuple):
    request_id: str
    task: str
    slot: int
    closes_at: float
    opened_by: int
    prediction: bytes
    features: bytes
    due_at: float = NEVER


_c = pending.c
_id = _c.request_id, _c.task
_ids = select(*_id).where(_c.campaign_id == bindparam("origin")).limit(PAGE_LIMIT)
_by_time = _ids.where(_c.closes_at >= literal_column("0"))  # the condition of `closing`

_INSERT = Insert(pending, names=["campaign_id", *PendingRow._fields])
_FIND = by_key(pending, 4, columns=PendingRow._fields)
_MOVE_END = Update(pending, ["campaign_id", "request_id", "task", "slot", "closes_at"])
_MOVE_DUE = Update(pending, ["campaign_id", "request_id", "task", "slot", "due_at"])
_DELETE = Delete(pending)
_DUE = _by_time.where(_c.closes_at <= bindparam("now")).order_by(_c.closes_at)
_FIRST_DUE = _DUE.with_only_columns(_c.closes_at)
_LATEST = _by_time.order_by(_c.closes_at.desc())
_marked = _ids.with_only_columns(*_id, _c.slot, _c.due_at).where(
    _c.due_at != literal_column("0")  # the condition of `silent_slots`
)
_SILENT = _marked.where(_c.due_at > NEVER, _c.due_at <= bindparam("until")).order_by(_c.due_at)
_MISSED = _marked.where(_c.due_at == MISSED)
_PAGE = _ids.where(tuple_(*_id) > tuple_(bindparam("request_id"), bindparam("task"))).order_by(*_id)


def insert(db: Connection, origin: int, rows: Iterable[PendingRow]) -> None:
    db.write_rows(_INSERT, [(origin, *row) for row in rows])


def find(db: Connection, origin: int, keys: Iterable[SlotKey]) -> dict[SlotKey, PendingRow]:
    rows = map(PendingRow._make, db.look_up(_FIND, [(origin, *key) for key in keys]))
    return {(row.request_id, row.task, row.slot): row for row in rows}


def move_ends(db: Connection, origin: int, closes_at: Mapping[SlotKey, float]) -> None:
    db.write_rows(_MOVE_END, [(origin, *key, time) for key, time in closes_at.items()])


def move_dues(db: Connection, origin: int, due_at: Mapping[SlotKey, float]) -> None:
    db.write_rows(_MOVE_DUE, [(origin, *key, time) for key, time in due_at.items()])


def silent(db: Connection, origin: int, until: float, limit: int) -> dict[SlotKey, float]:
    """The slots that await a reward and are due by `until`, with those times. Earliest first."""
    return {row[:3]: row[3] for row in db.read(_SILENT, origin=origin, until=until, limit=limit)}


def missed(db: Connection, origin: int, limit: int) -> list[SlotKey]:
    return [row[:3] for row in db.read(_MISSED, origin=origin, limit=limit)]


def delete(db: Connection, origin: int, keys: Iterable[SlotKey]) -> None:
    db.write_rows(_DELETE, [(origin, *key) for key in keys])


def first_due(db: Connection, origin: int, now: float) -> float | None:
    """The earliest end of a window that has run out, and is still to be closed."""
    rows = db.read(_FIRST_DUE, origin=origin, now=now, limit=1)
    return rows[0][0] if rows else None


def due(db: Connection, origin: int, now: float, limit: int) -> list[DecisionId]:
    """One for each slot whose window has run out, the earliest first."""
    return db.read(_DUE, origin=origin, now=now, limit=limit)


def latest(db: Connection, origin: int, limit: int) -> list[DecisionId]:
    return db.read(_LATEST, origin=origin, limit=limit)


def page(db: Connection, origin: int, after: DecisionId, limit: int) -> list[DecisionId]:
    """One for each slot."""
    return db.read(_PAGE, origin=origin, request_id=after[0], task=after[1], limit=limit)
