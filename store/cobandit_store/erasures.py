"""Digests of erased tasks that the published snapshot still knows. The next refit clears them."""

from sqlalchemy import bindparam, select

from cobandit_store.bulk import Insert
from cobandit_store.connection import Connection
from cobandit_store.tables import erasures

_c = erasures.c
_in_campaign = _c.campaign_id == bindparam("campaign")
_INSERT = Insert(erasures)
_PENDING = select(_c.revision, _c.digest).where(_in_campaign).order_by(_c.revision)
_CLEAR = erasures.delete().where(_in_campaign)


def add(db: Connection, campaign: int, revision: int, digest: bytes) -> None:
    db.write_rows(_INSERT, [(campaign, revision, digest)])


def pending(db: Connection, campaign: int) -> list[tuple[int, bytes]]:
    return db.read(_PENDING, campaign=campaign)


def clear(db: Connection, campaign: int) -> None:
    db.write(_CLEAR, campaign=campaign)
