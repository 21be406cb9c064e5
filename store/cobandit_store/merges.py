"""Which visitor ids have become which. Filed under the origin, and written with its row held.

No id that another has become was itself merged, so one step resolves any. An id that was merged
into one person and then into another keeps both rows, and the later one holds.
"""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import bindparam, literal_column, select

from cobandit_store.bulk import PAGE_LIMIT, Delete, Insert, Lookup, by_key, delete_some, first_rows
from cobandit_store.connection import Connection
from cobandit_store.events import Visitor
from cobandit_store.tables import merges

LATEST_OF_VISITOR = 4  # former ids, under which their recent decisions are looked for


class MergeRow(NamedTuple):
    scope: str
    visitor: str
    merged_into: str
    number: int
    renewed_at: float


_c = merges.c
_columns = select(*(_c[name] for name in MergeRow._fields))
_numbered = _c.number != literal_column("0")  # the condition of `merged_visitors`
_in_campaign = _c.campaign_id == bindparam("origin")

_SAVE = Insert(merges, replaces=True)
_DELETE = Delete(merges)
_FROM = by_key(merges, 3, columns=MergeRow._fields)
_LATEST_INTO = Lookup(
    [_c.campaign_id, _c.scope, _c.merged_into],
    lambda origin, scope, into: first_rows(
        _columns.where(
            _c.campaign_id == origin, _c.scope == scope, _c.merged_into == into, _numbered
        ).order_by(_c.number.desc()),
        LATEST_OF_VISITOR,
    ),
    is_limited=True,
)
_INTO = (
    _columns.where(_in_campaign, _c.scope == bindparam("scope"), _numbered)
    .where(_c.merged_into == bindparam("visitor"))
    .order_by(_c.number)
    .limit(PAGE_LIMIT)
)
_OLDEST = (
    _columns.where(_in_campaign, _c.renewed_at >= literal_column("0"))
    .where(_c.renewed_at < bindparam("until"))
    .order_by(_c.renewed_at)
    .limit(PAGE_LIMIT)
)
_DELETE_OF_SCOPE = delete_some(merges, _c.scope == bindparam("of_scope"))


def save(db: Connection, origin: int, rows: Iterable[MergeRow]) -> None:
    db.write_rows(_SAVE, [(origin, *row) for row in rows])


def delete(db: Connection, origin: int, rows: Iterable[MergeRow]) -> None:
    db.write_rows(_DELETE, [(origin, *row[:3]) for row in rows])


def delete_some_of_task(db: Connection, origin: int, task: str, limit: int) -> int:
    return db.write(_DELETE_OF_SCOPE, campaign=origin, of_scope=task, limit=limit)


def of(db: Connection, origin: int, visitors: Iterable[Visitor]) -> list[MergeRow]:
    """Every merge of these ids into others, the oldest first."""
    rows = db.look_up(_FROM, [(origin, *visitor) for visitor in dict.fromkeys(visitors)])
    return sorted(map(MergeRow._make, rows), key=lambda row: row.number)


def latest_into(db: Connection, origin: int, visitors: Iterable[Visitor]) -> list[MergeRow]:
    rows = db.look_up(_LATEST_INTO, [(origin, *visitor) for visitor in dict.fromkeys(visitors)])
    return list(map(MergeRow._make, rows))


def into(db: Connection, origin: int, visitor: Visitor, limit: int) -> list[MergeRow]:
    """The oldest first."""
    rows = db.read(_INTO, origin=origin, scope=visitor[0], visitor=visitor[1], limit=limit)
    return list(map(MergeRow._make, rows))


def renewed_before(db: Connection, origin: int, until: float, limit: int) -> list[MergeRow]:
    return list(map(MergeRow._make, db.read(_OLDEST, origin=origin, until=until, limit=limit)))
