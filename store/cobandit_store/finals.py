"""The order in which slots became final. Filed under the origin, so a rebuild keeps it.

A writer holds the campaign's row, so numbers rise in commit order. The row's `finals` is the last.
"""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import bindparam, literal_column, select

from cobandit_store.bulk import PAGE_LIMIT, Delete, Insert, by_key
from cobandit_store.connection import Connection
from cobandit_store.decisions import SlotKey
from cobandit_store.tables import finals


class FinalRow(NamedTuple):
    request_id: str
    task: str
    slot: int
    number: int
    final_at: float

    @property
    def key(self) -> SlotKey:
        return self.request_id, self.task, self.slot


_c = finals.c
_INSERT, _DELETE = Insert(finals, names=["campaign_id", *FinalRow._fields]), Delete(finals)
_FIND = by_key(finals, 4, columns=FinalRow._fields)
_up_to = (
    select(*(_c[name] for name in FinalRow._fields))
    .where(_c.campaign_id == bindparam("origin"), _c.number <= bindparam("until"))
    .where(_c.number != literal_column("0"))  # the condition of `numbered_finals`
    .limit(PAGE_LIMIT)
)
_BETWEEN = _up_to.where(_c.number > bindparam("after")).order_by(_c.number)
_UP_TO = _up_to.order_by(_c.number.desc())


def append(db: Connection, origin: int, rows: Iterable[FinalRow]) -> None:
    db.write_rows(_INSERT, [(origin, *row) for row in rows])


def numbers(db: Connection, origin: int, keys: Iterable[SlotKey]) -> dict[SlotKey, int]:
    rows = map(FinalRow._make, db.look_up(_FIND, [(origin, *key) for key in keys]))
    return {row.key: row.number for row in rows}


def between(db: Connection, origin: int, after: int, until: int, limit: int) -> list[FinalRow]:
    """The first ones, in order. Erasure and retention leave gaps."""
    rows = db.read(_BETWEEN, origin=origin, after=after, until=until, limit=limit)
    return list(map(FinalRow._make, rows))


def up_to(db: Connection, origin: int, until: int, limit: int) -> list[FinalRow]:
    """The last ones up to this number, the newest first."""
    return list(map(FinalRow._make, db.read(_UP_TO, origin=origin, until=until, limit=limit)))


def delete(db: Connection, origin: int, keys: Iterable[SlotKey]) -> None:
    db.write_rows(_DELETE, [(origin, *key) for key in keys])
