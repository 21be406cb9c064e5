"""A large model's snapshot, in chunks that are written and read one transaction each.

They are filed under the epoch of the refit's lease. The published model names the one in force.
"""

from sqlalchemy import bindparam, select, tuple_

from cobandit_store.bulk import Insert, by_key
from cobandit_store.connection import Connection
from cobandit_store.tables import model_chunks

CHUNK_BYTES = 1 << 20

_c = model_chunks.c
_key = list(model_chunks.primary_key)
_SAVE = Insert(model_chunks, replaces=True)
_FIND = by_key(model_chunks, 3)
_older = select(*_key).where(_c.campaign_id == bindparam("campaign"), _c.epoch < bindparam("epoch"))
_DELETE_OLDER = model_chunks.delete().where(
    tuple_(*_key).in_(_older.limit(bindparam("limit")).correlate(None))
)


def save(db: Connection, campaign: int, epoch: int, position: int, data: bytes) -> None:
    db.write_rows(_SAVE, [(campaign, epoch, position, data)])


def find(db: Connection, campaign: int, epoch: int, position: int) -> bytes | None:
    """None once a later snapshot has replaced this one."""
    rows = db.look_up(_FIND, [(campaign, epoch, position)])
    return rows[0][-1] if rows else None


def delete_older(db: Connection, campaign: int, epoch: int, limit: int) -> bool:
    """Says whether more may remain."""
    return db.write(_DELETE_OLDER, campaign=campaign, epoch=epoch, limit=limit) == limit
