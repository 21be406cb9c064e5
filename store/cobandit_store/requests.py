"""What each decision was chosen from: its context, its candidates and their probabilities."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cobandit_store.arrays import Floats
from cobandit_store.bulk import Delete, Insert, by_key
from cobandit_store.columns import Columns
from cobandit_store.connection import Connection
from cobandit_store.tables import requests

# One for each candidate: its place as offered, its row in `candidates` or else 0, its
# probability of coming first, and its expected reward.
LISTED = np.dtype(
    [("index", "<u4"), ("digest", "<i8"), ("probability", "<f8"), ("expected", "<f8")]
)
_SINGLE, _DOUBLE = np.dtype("<f4"), np.dtype("<f8")


class RequestRow(NamedTuple):
    campaign_id: int
    request_id: str
    task: str
    context: bytes
    offered: int
    catalogue_revision: int | None
    candidates: bytes
    vectors: bytes | None
    dimension: int | None

    def listed(self) -> NDArray[Any]:
        return np.frombuffer(self.candidates, LISTED)

    def matrix(self) -> Floats | None:
        """A row for each listed candidate, if their vectors came with the request."""
        if self.vectors is None or (dimension := self.dimension) is None:
            return None
        single = len(self.vectors) == _SINGLE.itemsize * dimension * len(self.listed())
        values = np.frombuffer(self.vectors, _SINGLE if single else _DOUBLE)
        return values.astype(float).reshape(-1, dimension)


_INSERT = Insert(requests)
_FIND = by_key(requests, 3)
_CONTEXTS = by_key(requests, 3, columns=["request_id", "task", "context"])
_LISTS = by_key(requests, 3, columns=["candidates"])
_DELETE = Delete(requests)


def pack_vectors(matrix: Floats) -> bytes:
    """As float32 where that keeps seven digits of each, which halves the log."""
    try:
        with np.errstate(over="raise", under="raise"):
            return matrix.astype(_SINGLE).tobytes()
    except FloatingPointError:
        return matrix.astype(_DOUBLE).tobytes()


def insert(db: Connection, columns: Columns) -> None:
    db.write_columns(_INSERT, columns)


def find(
    db: Connection, campaign: int, ids: Iterable[tuple[str, str]]
) -> dict[tuple[str, str], RequestRow]:
    """An id is a request id and a task. Imported decisions and those of format 1 have no row."""
    rows = db.look_up(_FIND, [(campaign, *key) for key in ids])
    return {row[1:3]: RequestRow._make(row) for row in rows}


def contexts(
    db: Connection, campaign: int, ids: Iterable[tuple[str, str]]
) -> dict[tuple[str, str], bytes]:
    return {row[:2]: row[2] for row in db.look_up(_CONTEXTS, [(campaign, *key) for key in ids])}


def digests(db: Connection, campaign: int, ids: Iterable[tuple[str, str]]) -> set[int]:
    """Of all the candidates that these list."""
    rows = db.look_up(_LISTS, [(campaign, *key) for key in ids])
    return set(np.frombuffer(b"".join(row[0] for row in rows), LISTED)["digest"].tolist()) - {0}


def delete(db: Connection, campaign: int, ids: Iterable[tuple[str, str]]) -> None:
    db.write_rows(_DELETE, [(campaign, *key) for key in sorted(ids)])
