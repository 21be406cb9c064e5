"""Digests of what was erased, and the published snapshot still knows. A refit clears them."""

from sqlalchemy import bindparam, func, select

from cobandit_store.bulk import Insert
from cobandit_store.connection import Connection
from cobandit_store.tables import erasures

_c = erasures.c
_in_campaign = _c.campaign_id == bindparam("campaign")
_INSERT = Insert(erasures)
_COUNT = select(func.count()).where(_in_campaign)
_PENDING = select(_c.digest).where(_in_campaign).order_by(_c.position)
_CLEAR = erasures.delete().where(_in_campaign)


def add(db: Connection, campaign: int, digest: bytes) -> None:
    """The caller holds the campaign's row."""
    [(position,)] = db.read(_COUNT, campaign=campaign)
    db.write_rows(_INSERT, [(campaign, position, digest)])


def pending(db: Connection, campaign: int) -> list[bytes]:
    return [digest for (digest,) in db.read(_PENDING, campaign=campaign)]


def clear(db: Connection, campaign: int) -> None:
    db.write(_CLEAR, campaign=campaign)
