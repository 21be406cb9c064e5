"""Where a visit's page and history lead, whatever is on offer."""

from collections.abc import Callable
from itertools import repeat, starmap

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cobandit_learning.arrays import Indices, Mask, Matrix, best, spans
from cobandit_learning.collaborative.events import Visit
from cobandit_learning.collaborative.history import History
from cobandit_learning.collaborative.statistics import Statistics

MOST_SOURCES = 200  # of a visitor's actions, whose neighbours are looked up
PAGE, RECENT, LONG = range(3)  # the views of a visit

# From ids to which of them are on offer, and the features of those.
Describe = Callable[[list[str]], tuple[Mask, sparse.csr_array]]


class Reach:
    """A weighted sum of a few rows of sparse matrices, for each view."""

    def __init__(
        self, weights: NDArray[np.float32], *parts: tuple[sparse.csr_array, Indices]
    ) -> None:
        """Each part is a matrix, and some of its rows."""
        lengths, columns, values = map(np.concatenate, zip(*starmap(_entries, parts), strict=True))
        width = parts[0][0].shape[1]
        is_reached = np.zeros(width, bool)
        is_reached[columns] = True
        self.columns = np.flatnonzero(is_reached)
        # Each column's place in the sums, whose first is 0. One past the end is allowed.
        self._places = np.zeros(width + 1, np.int32)
        self._places[self.columns] = np.arange(1, len(self.columns) + 1)
        narrow = values, self._places[columns], np.append(0, lengths).cumsum(dtype=np.int32)
        self._sums = sparse.csc_array(narrow, shape=(len(self.columns) + 1, len(lengths))) @ weights

    @property
    def sums(self) -> Matrix:
        """Of its `columns`."""
        return np.asarray(self._sums[1:].T)

    def at(self, columns: Indices) -> Matrix:
        return np.asarray(self._sums.take(self._places[columns], axis=0).T)

    def products(self, rows: sparse.csr_array) -> Matrix:
        narrow = rows.data, self._places[rows.indices], rows.indptr
        shape = rows.shape[0], len(self._sums)
        return np.asarray((sparse.csr_array(narrow, shape=shape) @ self._sums).T)


def _entries(
    matrix: sparse.csr_array, rows: Indices
) -> tuple[Indices, Indices, NDArray[np.float32]]:
    starts = matrix.indptr[rows]
    lengths = matrix.indptr[rows + 1] - starts
    entries = spans(starts, lengths)
    return lengths, matrix.indices[entries], matrix.data[entries]


class Links:
    def __init__(self, statistics: Statistics, visit: Visit, describe: Describe) -> None:
        self.history = history = History.of(visit, statistics.kinds, statistics.popularity.newest)
        viewing = list(dict.fromkeys(visit.viewing))
        ids = [*viewing, *history.ids]
        self.exist = bool(ids)
        if not ids:
            return
        views = np.zeros((3, len(ids)), np.float32)
        views[PAGE, : len(viewing)] = 1
        views[RECENT, len(viewing) :] = (history.strengths * history.recency)[:-1]
        lasting = history.strengths * 0.95**history.sessions_since * history.repeats.clip(1) ** 0.3
        views[LONG, len(viewing) :] = lasting[:-1]
        rows = np.fromiter(map(statistics.popularity.rows.get, ids, repeat(-1)), np.intp, len(ids))
        known = (rows >= 0) & (rows < statistics.size)
        weights = np.abs(views).sum(axis=0) + 2 * views[PAGE]
        used = best(weights * known, MOST_SOURCES)
        rows, sources = rows[used], views[:, used].T
        self.together = Reach(sources, (statistics.together, rows))
        self.taste = Reach(sources, (statistics.taste, rows))
        self.weights = np.abs(sources).sum(axis=0)[:, None].clip(0.1)
        described = [(statistics.features, rows)]
        if len(others := np.flatnonzero(~known)):
            offered, features = describe([ids[other] for other in others.tolist()])
            described.append((features, np.arange(features.shape[0])))
            sources = np.concatenate([sources, views[:, others[offered]].T])
        self.profiles = Reach(sources, *described)  # over hashed features
        lengths = np.sqrt(np.square(views).sum(axis=1) + np.abs(views).sum(axis=1) ** 2 / 9)
        self.lengths = lengths.clip(0.1)[:, None]
