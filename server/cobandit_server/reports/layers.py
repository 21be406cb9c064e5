"""Adds changes to rows of the statistics, so that taking one back leaves nothing of it.

A float that has held a huge amount has lost the digits of the small ones. So a row has a layer of
`Totals` for each size of amount, and a layer goes with the last change that it counts.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cobandit_learning.arrays import Indices, Matrix, Vector
from cobandit_server.reports import totals
from cobandit_server.reports.totals import OF_SHOWING, SUMS, Totals
from cobandit_store.arrays import pack

BLANK = pack(np.array(Totals()))
# The powers of two that a layer spans. Few for rewards, so that their range shrinks again too.
REWARD_BITS, ESTIMATE_BITS = 4, 16
_SIZES = 1024
ROUNDING = 1e-3  # of one reward: more than adding and subtracting can leave in a layer
_OUTCOMES, _REWARD = map(Totals._fields.index, ("outcomes", "reward"))


def added(
    rows: Sequence[bytes], numbers: NDArray[Any], sources: Indices, targets: Indices
) -> tuple[Matrix, list[bytes]]:
    """Each row's sums and new bytes. The changes at `sources` count in the rows at `targets`."""
    before, owners = totals.layers_of(rows)
    of_showing = _size(numbers["regret"], ESTIMATE_BITS)
    of_outcome = _size(numbers["reward"], REWARD_BITS) * _SIZES
    of_outcome += _size(numbers["expected"], ESTIMATE_BITS)
    # An id is a row's place and then a layer's mark.
    ids = [owners * _SIZES**2 + before[:, 0].astype(np.int64)]
    ids += [targets * _SIZES**2 + marks[sources] for marks in (of_showing, of_outcome)]
    distinct, places = np.unique(np.concatenate(ids), return_inverse=True)
    stored, showing, outcome = np.split(places, [len(owners), len(owners) + len(sources)])

    amounts, layers = totals.amounts(numbers), np.tile(Totals(), (len(distinct), 1))
    layers[stored] = before[:, 1:]
    for into, columns in (showing, slice(OF_SHOWING)), (outcome, slice(OF_SHOWING, SUMS)):
        counts_in = csr_array((np.ones(len(into)), (into, sources)), (len(layers), len(amounts)))
        layers[:, columns] += counts_in @ amounts[:, columns]
    np.minimum.at(layers[:, -2], outcome, amounts[sources, -2])
    np.maximum.at(layers[:, -1], outcome, amounts[sources, -1])
    marks = distinct % _SIZES**2
    # Format 2 had all sizes in one layer, so that is where these changes were counted.
    least = np.ldexp(ROUNDING, (marks // _SIZES * REWARD_BITS).astype(np.intc))
    is_unbalanced = (layers[:, _OUTCOMES] == 0) & (np.abs(layers[:, _REWARD]) > least)
    is_overdrawn = (layers[:, [0, _OUTCOMES]] < 0).any(axis=1)
    for n in np.flatnonzero((marks > 0) & (is_overdrawn | is_unbalanced)).tolist():
        first = np.searchsorted(distinct, distinct[n] - marks[n])
        both = layers[[first, n]]
        joined = [*both[:, :SUMS].sum(axis=0), both[:, -2].min(), both[:, -1].max()]
        layers[first] = Totals(*joined).narrowed()
        layers[n] = Totals()
    for n in np.unique(outcome[numbers["outcomes"][sources] < 0]).tolist():
        layers[n] = Totals(*layers[n].tolist()).narrowed()
    layers[layers[:, 0] == 0, :OF_SHOWING] = 0

    kept = (marks == 0) | layers[:, [0, _OUTCOMES]].any(axis=1)
    marked = np.column_stack([marks, layers])[kept]
    starts = np.flatnonzero(marked[:, 0] == 0)
    data, ends = pack(marked), (np.append(starts, len(marked)) * marked[0].nbytes).tolist()
    packed = [data[start + marked.itemsize : end] for start, end in pairwise(ends)]
    return np.add.reduceat(marked[:, 1 : 1 + SUMS], starts), packed


def _size(amounts: Vector, bits: int) -> Indices:
    """0 below 2^bits."""
    return np.maximum(np.frexp(amounts)[1].astype(np.intp) - 1, 0) // bits
