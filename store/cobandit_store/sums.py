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
_OF_KIND = sums.select().where(_in_campaign, _c.kind == bindparam("kind"))
_SOME = _OF_KIND.limit(bindparam("limit"))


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


def of_kind(db: Connection, campaign: int, kind: str) -> list[SumRow]:
    return list(map(SumRow._make, db.read(_OF_KIND, campaign=campaign, kind=kind)))
