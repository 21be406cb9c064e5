"""Slots with exclusions of their own. Each `permitted` is slots x candidates."""

from bisect import bisect

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from cobandit_learning.arrays import Indices, Mask


def can_be_filled(permitted: Mask) -> bool:
    return bool((_matching(_tight(permitted, len(permitted))) >= 0).all())


def open_to_next(permitted: Mask) -> Mask:
    """What the first slot may take, without a candidate that a later one cannot do without.

    If not all can be filled, the list is to end as late as it can.
    """
    if not can_be_filled(permitted):
        lengths = range(1, len(permitted))
        permitted = permitted[
            : bisect(lengths, False, key=lambda n: not can_be_filled(permitted[:n]))
        ]
    if not len(permitted):
        return np.zeros(permitted.shape[1], bool)
    later = _tight(permitted[1:], len(permitted))
    matched, spare = _matching(later), np.ones(permitted.shape[1], bool)
    spare[matched] = False
    # A slot can give its candidate up if it may take a spare one instead.
    while (freed := matched[(later @ spare) & ~spare[matched]]).size:
        spare[freed] = True
    return np.asarray(permitted[0] & spare)


def _tight(permitted: Mask, slots: int) -> Mask:
    """Drops the slots that permit at least `slots` candidates, as those can always be filled."""
    return np.asarray(permitted[permitted.sum(axis=1) < slots])


def _matching(permitted: Mask) -> Indices:
    if not len(permitted):
        return np.empty(0, np.intp)
    return np.asarray(maximum_bipartite_matching(csr_array(permitted), "column"))
