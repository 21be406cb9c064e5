"""From a hashed feature to the rows that have it, so that like actions are found without a scan."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cobandit_learning.arrays import Growing, Indices, Vector, spans
from cobandit_learning.collaborative.likeness import COLUMNS

BLOCK = 1 << 14  # rows that are indexed in one step


class Postings:
    def __init__(self) -> None:
        self.count = 0
        self._rows = Growing(np.zeros(0, np.int32))  # by block, and in that by feature
        self._starts = Growing(np.zeros(0, np.int32))  # in those, for each block and feature

    def adding(
        self, starts: NDArray[np.integer], features: NDArray[np.integer], most_left: int = 0
    ) -> Iterator[None]:
        """Short steps over the new rows of a sparse matrix that only grows."""
        while len(starts) - 1 - self.count > most_left:
            self._add_block(starts, features)
            yield

    def _add_block(self, starts: NDArray[np.integer], features: NDArray[np.integer]) -> None:
        """A short last block is made anew."""
        whole = self.count // BLOCK
        if self.count % BLOCK:
            self._rows.array = self._rows.array[: self._starts.array[whole * (COLUMNS + 1)]]
            self._starts.array = self._starts.array[: whole * (COLUMNS + 1)]
        own = starts[whole * BLOCK : (whole + 1) * BLOCK + 1]
        entries = features[own[0] : own[-1]].astype(np.int32)
        parts = np.ones(len(entries), bool), entries, (own - own[0]).astype(np.int32)
        by_feature = sparse.csr_array(parts, shape=(len(own) - 1, COLUMNS)).tocsc()
        self._starts.extend(len(self._rows.array) + by_feature.indptr)
        self._rows.extend(whole * BLOCK + by_feature.indices)
        self.count = whole * BLOCK + len(own) - 1

    def some(self, features: Indices, weights: Vector, count: int, turn: float | None) -> Indices:
        """About so many, shared among the features by weight. A row may come several times.

        Of each feature it takes the first rows, or with a `turn` from [0, 1) some from all over.
        """
        if not (self.count and len(features)):
            return np.zeros(0, np.intp)
        table = self._starts.array.reshape(-1, COLUMNS + 1)
        starts = table[:, features].T
        lengths = table[:, features + 1].T - starts
        totals, ends = lengths.sum(axis=1), lengths.cumsum()
        quotas = np.minimum(totals, np.ceil(count * weights / weights.sum())).astype(np.intp)
        at = spans(np.zeros_like(quotas), quotas)
        if turn is not None:
            at = ((at + turn) * np.repeat(totals / quotas.clip(1), quotas)).astype(np.intp)
            at = np.minimum(at, np.repeat(totals - 1, quotas))
        at += np.repeat(totals.cumsum() - totals, quotas)
        cells = ends.searchsorted(at, "right")
        entries = at - ends[cells] + (starts + lengths).ravel()[cells]
        return np.asarray(self._rows.array[entries], np.intp)
