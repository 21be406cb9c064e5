"""Which actions go together: in a session, and in a visitor's taste.

Both are sparse, from an action to a few others, and hold only pairs that several visitors had.
"""

import numpy as np
from scipy import linalg, sparse

from cobandit_learning.collaborative.events import FEWEST_VISITORS
from cobandit_learning.collaborative.table import Pairs, ages

NEIGHBOURS, MOST_LINKS = 150, 3_000_000  # of one action, and of all
SESSION_HALF_LIFE = 100_000  # in events
PRIOR_SESSIONS = 5  # that an action is taken to have had alone
MOST_REPEATS = 3  # sessions of one visitor that count in full for an action
TASTE_ACTIONS, TASTE_NEIGHBOURS = 2_000, 300  # the most popular, which the dense solve covers
RIDGE = 150.0
BLOCK = 4_000_000  # entries of a product that are held at once


def fitted(pairs: Pairs) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The chance of one action in a session with another, and the weights of taste."""
    liked, size = pairs.strengths > 0, len(pairs.ids)
    if not size:
        return (sparse.csr_array((0, 0), dtype=np.float32),) * 2
    places = pairs.visitors[liked], pairs.rows[liked]
    shape = pairs.visitors.max() + 1, size
    had = _matrix(np.ones(liked.sum()), places, shape)
    return _in_sessions(pairs, had), _taste(_matrix(pairs.strengths[liked], places, shape), had)


def _in_sessions(pairs: Pairs, had: sparse.csr_array) -> sparse.csr_array:
    own, sessions, times = pairs.in_sessions
    rows, strengths, size = pairs.rows[own], pairs.strengths[own], had.shape[1]
    worth = 0.5 ** (ages(times) / SESSION_HALF_LIFE) / np.sqrt(np.bincount(sessions)[sessions])
    worth *= strengths * np.minimum(MOST_REPEATS / pairs.repeats[own], 1)
    chances = worth / (np.bincount(rows, worth, size) + PRIOR_SESSIONS * worth.mean())[rows]
    count = sessions.max() + 1
    sources = _matrix(chances, (rows, sessions), (size, count))
    targets, fans = _matrix(strengths, (sessions, rows), (count, size)), had.T.tocsr()
    work = np.minimum(fans @ had.sum(axis=1), size).cumsum() // BLOCK
    most = max(min(NEIGHBOURS, MOST_LINKS // size), 1)
    blocks = []
    for block in np.split(np.arange(size), np.flatnonzero(np.diff(work)) + 1):
        support = fans[block] @ had
        support.data = (support.data >= FEWEST_VISITORS).astype(np.float32)
        blocks.append(_strongest((sources[block] @ targets).multiply(support), block[0], most))
    return sparse.vstack(blocks, format="csr")


def _taste(strengths: sparse.csr_array, had: sparse.csr_array) -> sparse.csr_array:
    """Steck's EASE: a ridge regression of each action on all the others, in closed form."""
    size, covered = had.shape[1], min(had.shape[1], TASTE_ACTIONS)
    strengths, had = strengths[:, :covered], had[:, :covered]
    gram = (strengths.T @ strengths).toarray()
    support = gram if (strengths.data == 1).all() else (had.T @ had).toarray()
    ridge = RIDGE * float(np.mean(strengths.data**2))
    factor = linalg.cholesky(gram + ridge * np.eye(covered, dtype=np.float32))
    inverse = linalg.lapack.spotri(factor)[0]
    inverse += np.triu(inverse, 1).T
    weights = -inverse / np.diag(inverse)
    weights[(support < FEWEST_VISITORS) & (weights > 0)] = 0
    kept = _strongest(sparse.csr_array(weights), 0, TASTE_NEIGHBOURS)
    kept.resize(size, size)
    return kept


def _strongest(block: sparse.csr_array, first_row: int, most: int) -> sparse.csr_array:
    """The largest entries of each row, without the action itself."""
    rows = np.repeat(np.arange(block.shape[0]), np.diff(block.indptr))
    block.data[block.indices == rows + first_row] = 0
    for row in np.flatnonzero(np.diff(block.indptr) > most):
        values = block.data[block.indptr[row] : block.indptr[row + 1]]
        values[np.argpartition(np.abs(values), -most)[:-most]] = 0
    block.eliminate_zeros()
    return block.copy()  # frees the room of the others


def _matrix(values: object, places: tuple[object, object], shape: object) -> sparse.csr_array:
    narrow = tuple(np.asarray(each, np.int32) for each in places)
    return sparse.csr_array((values, narrow), shape=shape, dtype=np.float32)
