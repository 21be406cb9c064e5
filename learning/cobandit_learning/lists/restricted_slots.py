"""A ranked list in which each slot has exclusions of its own."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from cobandit_learning.arrays import Indices, Vector
from cobandit_learning.lists.choice import Holdout, mixed

Mask = NDArray[np.bool_]


class RestrictedSlots:
    """Fills the slots one by one, and never takes a candidate that a later slot cannot do without.

    A slot's probability is that of its candidate given the slots above it.
    """

    def __init__(self, permitted: Mask, choose: Callable[[Indices], Vector]) -> None:
        """`permitted` is slots x candidates. `choose` maps those left to all probabilities."""
        self._permitted, self._choose = permitted, choose

    def draw(self, slots: int, uniform: float) -> list[int]:
        served: list[int] = []
        rng = np.random.default_rng(int(uniform * 2**53))
        for _ in range(slots):
            chances = self._next_slot(served)
            served.append(int(rng.choice(len(chances), p=chances)))
        return served

    def first_slot(self, candidates: int) -> Vector:
        return self._next_slot([])

    def probabilities(self, served: Sequence[int], holdout: Holdout | None = None) -> list[float]:
        return mixed(self, served, holdout)

    def given_those_above(self, served: Sequence[int]) -> Iterator[float]:
        return (self._next_slot(served[:slot]).item(each) for slot, each in enumerate(served))

    def _next_slot(self, above: Sequence[int]) -> Vector:
        return self._choose(open_to_next(self._permitted, above))


def can_be_filled(permitted: Mask) -> bool:
    return bool((_matching(_tight(permitted, len(permitted))) >= 0).all())


def open_to_next(permitted: Mask, above: Sequence[int]) -> Indices:
    left = permitted[len(above) :].copy()
    left[:, list(above)] = False
    later = _tight(left[1:], len(left))
    matched, spare = _matching(later), np.ones(left.shape[1], bool)
    spare[matched] = False
    # A slot can give its candidate up if it may take a spare one instead.
    while (freed := matched[(later @ spare) & ~spare[matched]]).size:
        spare[freed] = True
    return np.flatnonzero(left[0] & spare)


def _tight(permitted: Mask, slots: int) -> Mask:
    """Drops the slots that permit at least `slots` candidates, as those can always be filled."""
    return np.asarray(permitted[permitted.sum(axis=1) < slots])


def _matching(permitted: Mask) -> Indices:
    if not len(permitted):
        return np.empty(0, np.intp)
    return np.asarray(maximum_bipartite_matching(csr_array(permitted), "column"))
