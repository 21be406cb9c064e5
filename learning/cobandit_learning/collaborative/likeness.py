"""Actions' features as hashed sparse rows, so that an action can borrow from those like it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary
from zlib import crc32

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cobandit_learning.arrays import Vector
from cobandit_learning.features.values import Action

COLUMNS = 1 << 16
MOST_FEATURES = 32  # of one action
BANDS, BITS = 8, 5  # an embedding's features are the signs of its random projections

_hashed: WeakKeyDictionary[Action, bytes] = WeakKeyDictionary()


class Likeness(NamedTuple):
    """An entry for each column."""

    rarity: NDArray[np.float32]  # the inverse document frequency
    appeal: NDArray[np.float32]  # the mean log popularity of the actions that have the feature

    def rows(self, actions: Sequence[Action]) -> sparse.csr_array:
        """Of unit length, so that the product of two is a cosine."""
        rows = _present(actions)
        rows.data = self.rarity[rows.indices]
        lengths = np.sqrt(rows.power(2).sum(axis=1))
        rows.data /= np.repeat(lengths, np.diff(rows.indptr))
        return rows

    def borrowed(self, rows: sparse.csr_array) -> Vector:
        """How many visitors actions with these features usually have."""
        return np.asarray(np.expm1(rows @ self.appeal / np.maximum(rows.sum(axis=1), 1e-9)), float)


def fitted(actions: Sequence[Action], popularity: Vector) -> Likeness:
    present, logs = _present(actions).T, np.log1p(popularity)
    uses, usual = present @ np.ones(len(actions)), logs.sum() / max(len(actions), 1)
    # A feature of one action alone links it to nothing, and must not drown its others.
    rarity = np.where(uses == 1, 0.0, np.log((len(actions) + 1) / (uses + 1))) + 0.05
    appeal = (present @ logs + usual) / (uses + 1)
    return Likeness(rarity.astype(np.float32), appeal.astype(np.float32))


def _present(actions: Sequence[Action]) -> sparse.csr_array:
    packed = [_hashed.get(action) or _columns(action) for action in actions]
    columns = np.frombuffer(b"".join(packed), np.uint16).astype(np.int32)
    starts = np.cumsum([0, *map(len, packed)], dtype=np.int32) // 2
    ones = np.ones(len(columns), np.float32)
    return sparse.csr_array((ones, columns, starts), shape=(len(actions), COLUMNS))


def _columns(action: Action) -> bytes:
    names: list[object] = []
    embeddings: dict[str, list[float]] = defaultdict(list)
    for name, value in action.named.items():
        if len(name) == 1:  # a number is like those within half an octave
            names.append((name, value > 0, value and round(2 * math.log2(abs(value)))))
        elif isinstance(name[1], int):
            embeddings[name[0]].append(value)
        else:
            names.append(name)
    names += [(field, "word", word) for field, words in action.named.words for word in words]
    if action.vector is not None:
        embeddings[""] = action.vector.tolist()
    for field, vector in embeddings.items():
        signs = (_projections(len(vector)) @ vector > 0).tolist()
        names[:0] = [(field, band, bits) for band, bits in enumerate(signs)]
    columns = sorted({crc32(repr(name).encode()) % COLUMNS for name in names[:MOST_FEATURES]})
    _hashed[action] = packed = np.array(columns, np.uint16).tobytes()
    return packed


@lru_cache(maxsize=16)
def _projections(dimension: int) -> Vector:
    return np.random.default_rng(0).standard_normal((BANDS, BITS, dimension))
