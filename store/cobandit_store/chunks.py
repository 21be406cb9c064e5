"""Large models, in chunks that are written and read one transaction each.

They are filed under the epoch of their fit's lease. What is published names the one in force.
"""

from collections.abc import Iterator, Mapping
from enum import Enum
from typing import NamedTuple

from sqlalchemy import bindparam

from cobandit_store import tables
from cobandit_store.bulk import Insert, by_key, delete_some
from cobandit_store.connection import Connection

CHUNK_BYTES = 1 << 20


class Kind(Enum):
    """By the name of its table."""

    MODEL = tables.model_chunks.name
    BASE = tables.base_chunks.name
    RECOMMENDER = tables.recommender_chunks.name  # filed under the campaign's origin


class Chunk(NamedTuple):
    kind: Kind
    position: int
    data: bytes


TABLES = {kind: tables.metadata.tables[kind.value] for kind in Kind}
_SAVE = {kind: Insert(table, replaces=True) for kind, table in TABLES.items()}
_FIND = {kind: by_key(table, 3) for kind, table in TABLES.items()}
_DELETE_OLDER = {
    kind: delete_some(t, t.c.epoch < bindparam("epoch"), t.c.epoch != bindparam("spared"))
    for kind, t in TABLES.items()
}


def split(kind: Kind, data: bytes) -> Iterator[Chunk]:
    for position in range(count(data)):
        yield Chunk(kind, position, data[position * CHUNK_BYTES : (position + 1) * CHUNK_BYTES])


def count(data: bytes) -> int:
    return -(-len(data) // CHUNK_BYTES)


def save(db: Connection, campaign: int, epoch: int, chunk: Chunk) -> None:
    db.write_rows(_SAVE[chunk.kind], [(campaign, epoch, chunk.position, chunk.data)])


def find(db: Connection, kind: Kind, campaign: int, epoch: int, position: int) -> bytes | None:
    """None once a later fit has replaced this one."""
    rows = db.look_up(_FIND[kind], [(campaign, epoch, position)])
    return rows[0][-1] if rows else None


def delete_an_old_one(db: Connection, campaign: int, in_force: Mapping[Kind, int]) -> bool:
    """Also of fits that did not end. `in_force` has the epochs. Says whether there was one."""
    latest = max(in_force.values(), default=0)
    return any(
        db.write(_DELETE_OLDER[kind], campaign=campaign, epoch=latest, spared=epoch, limit=1)
        for kind, epoch in in_force.items()
    )
