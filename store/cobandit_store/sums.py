"""Running sums that all of a campaign's tasks add to. A writer holds the campaign's row."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import bindparam, literal_column

from cobandit_store.bulk import Delete, Insert, by_key
from cobandit_store.connection import Connection
from cobandit_store.tables import sums


class SumRow(NamedTuple):
    campaign_id: int
    kind: str
    name: str
    learned: int
    changed_at: float
    totals: bytes


_c = sums.c
_in_campaign = _c.campaign_id == bindparam("campaign")
_indexed = _c.learned != literal_column("0")  # the condition of `changed_sums`

_SAVE = Insert(sums, replaces=True)
_CHANGED = sums.select().where(_in_campaign, _indexed, _c.learned > bindparam("after"))
_DELETE = sums.delete().where(
    _in_campaign, _c.kind == bindparam("kind"), _c.changed_at <= bindparam("until")
)
_DELETE_NAMED = Delete(sums)
_FIND = by_key(sums, 3)
_SOME = sums.select().where(_in_campaign, _c.kind == bindparam("kind")).limit(bindparam("limit"))
_OF_KINDS = sums.select().where(
    _in_campaign, _c.kind >= bindparam("first"), _c.kind <= bindparam("last")
)
_UP_TO = sums.select().where(_in_campaign, _c.kind == bindparam("kind"), _c.name < bindparam("end"))


def save(db: Connection, rows: Sequence[SumRow]) -> None:
    db.write_rows(_SAVE, rows)


def changed_after(db: Connection, campaign: int, learned: int) -> list[SumRow]:
    return [SumRow._make(row) for row in db.read(_CHANGED, campaign=campaign, after=learned)]


def delete(db: Connection, campaign: int, kind: str, until: float = float("inf")) -> None:
    """Those of a kind that have not changed since `until`."""
    db.write(_DELETE, campaign=campaign, kind=kind, until=until)


def delete_named(db: Connection, campaign: int, kind: str, names: Iterable[str]) -> None:
    db.write_rows(_DELETE_NAMED, [(campaign, kind, name) for name in sorted(names)])


def find(db: Connection, campaign: int, kind: str, names: Iterable[str]) -> list[SumRow]:
    return list(map(SumRow._make, db.look_up(_FIND, [(campaign, kind, name) for name in names])))


def some(db: Connection, campaign: int, kind: str, limit: int) -> list[SumRow]:
    return list(map(SumRow._make, db.read(_SOME, campaign=campaign, kind=kind, limit=limit)))


def before(db: Connection, campaign: int, kind: str, end: str) -> list[SumRow]:
    """Those of a kind whose names come before `end`."""
    return list(map(SumRow._make, db.read(_UP_TO, campaign=campaign, kind=kind, end=end)))


def of_kinds(db: Connection, campaign: int, first: str, last: str) -> list[SumRow]:
    """Of these two kinds, and any whose name lies between."""
    return list(map(SumRow._make, db.read(_OF_KINDS, campaign=campaign, first=first, last=last)))
