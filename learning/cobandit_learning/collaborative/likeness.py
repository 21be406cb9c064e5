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

from cobandit_learning.arrays import Vector, spans
from cobandit_learning.features.shelf import Shelf
from cobandit_learning.features.values import Action, Picked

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
        owners = np.repeat(np.arange(len(actions)), np.diff(rows.indptr))
        rows.data /= np.sqrt(np.bincount(owners, rows.data**2))[owners]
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
    if isinstance(actions, Picked) and isinstance(shelf := actions.source, Shelf):
        firsts = shelf.likeness_starts.array[actions.slots]
        lengths = shelf.likeness_starts.array[actions.slots + 1] - firsts
        columns = shelf.likeness.array[spans(firsts, lengths)]
    else:
        packed = [_hashed.get(action) or hashed(action) for action in actions]
        columns = np.frombuffer(b"".join(packed), "<u2")
        lengths = np.fromiter(map(len, packed), np.intp) // 2
    starts = np.append(0, lengths).cumsum(dtype=np.int32)
    parts = np.ones(len(columns), np.float32), columns.astype(np.int32), starts
    return sparse.csr_array(parts, shape=(len(actions), COLUMNS))


def hashed(action: Action) -> bytes:
    """Its columns. The catalogue stores them, so they must stay as they are."""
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
    _hashed[action] = packed = np.array(columns, "<u2").tobytes()
    return packed


@lru_cache(maxsize=16)
def _projections(dimension: int) -> Vector:
    return np.random.default_rng(0).standard_normal((BANDS, BITS, dimension))
