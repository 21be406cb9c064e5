"""The visitors in each period of the lift, filed under the origin.

A decision inserts one. Every other write holds the campaign's row.
"""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import bindparam, false, literal_column, select

from cobandit_store.bulk import PAGE_LIMIT, Delete, Insert, by_key
from cobandit_store.connection import Connection
from cobandit_store.tables import participants

Key = tuple[float, int]  # a period and a visitor


class Participant(NamedTuple):
    period: float
    visitor: int
    task: str
    joined_at: float
    last_event: int
    holdout: bool
    total: str = "0"
    rewards: int = 0
    counted: bool = False

    @property
    def key(self) -> Key:
        return self.period, self.visitor


_c = participants.c
_some = (
    select(*(_c[name] for name in Participant._fields))
    .where(_c.campaign_id == bindparam("origin"))
    .limit(PAGE_LIMIT)
)
_FIND = by_key(participants, 3, columns=Participant._fields)
_INSERT, _SAVE = Insert(participants), Insert(participants, replaces=True)
_DELETE = Delete(participants)
_UNCOUNTED = _some.where(_c.counted == false()).order_by(_c.joined_at)
_OF_TASK = _some.where(_c.task != literal_column("''"), _c.task == bindparam("task"))
_BEFORE = _some.where(_c.period < bindparam("period")).order_by(_c.period, _c.visitor)


def find(db: Connection, origin: int, keys: Iterable[Key]) -> dict[Key, Participant]:
    rows = db.look_up(_FIND, [(origin, *key) for key in dict.fromkeys(keys)])
    return {row[:2]: Participant._make(row) for row in rows}


def insert(db: Connection, origin: int, rows: Iterable[Participant]) -> None:
    """It is a conflict if another replica has just inserted one of them."""
    db.write_rows(_INSERT, sorted((origin, *row) for row in rows))


def save(db: Connection, origin: int, rows: Iterable[Participant]) -> None:
    db.write_rows(_SAVE, [(origin, *row) for row in rows])


def delete(db: Connection, origin: int, keys: Iterable[Key]) -> None:
    db.write_rows(_DELETE, [(origin, *key) for key in keys])


def uncounted(db: Connection, origin: int, limit: int) -> list[Participant]:
    """The earliest first."""
    return list(map(Participant._make, db.read(_UNCOUNTED, origin=origin, limit=limit)))


def of_task(db: Connection, origin: int, task: str, limit: int) -> list[Participant]:
    return list(map(Participant._make, db.read(_OF_TASK, origin=origin, task=task, limit=limit)))


def before(db: Connection, origin: int, period: float, limit: int) -> list[Participant]:
    """Of earlier periods."""
    rows = db.read(_BEFORE, origin=origin, period=period, limit=limit)
    return list(map(Participant._make, rows))
