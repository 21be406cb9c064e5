"""A large model's snapshot, in chunks that are written and read one transaction each.

They are filed under the epoch of the refit's lease. The published model names the one in force.
"""

from sqlalchemy import bindparam

from cobandit_store.bulk import Insert, by_key, delete_some
from cobandit_store.connection import Connection
from cobandit_store.tables import model_chunks

CHUNK_BYTES = 1 << 20

_c = model_chunks.c
_SAVE = Insert(model_chunks, replaces=True)
_FIND = by_key(model_chunks, 3)
_DELETE_OLDER = delete_some(model_chunks, _c.epoch < bindparam("epoch"))


def save(db: Connection, campaign: int, epoch: int, position: int, data: bytes) -> None:
    db.write_rows(_SAVE, [(campaign, epoch, position, data)])


def find(db: Connection, campaign: int, epoch: int, position: int) -> bytes | None:
    """None once a later snapshot has replaced this one."""
    rows = db.look_up(_FIND, [(campaign, epoch, position)])
    return rows[0][-1] if rows else None


def delete_older(db: Connection, campaign: int, epoch: int, limit: int) -> bool:
    """Says whether more may remain."""
    return db.write(_DELETE_OLDER, campaign=campaign, epoch=epoch, limit=limit) == limit
