"""An exploration rule with exact probabilities: a softmax, with a floor for each candidate."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from cobandit_learning.arrays import Vector
from cobandit_learning.compiling import entry_point
from cobandit_learning.lists.choice import Holdout, mixed

_COLDEST = 1e-200  # a lower temperature counts as 0
_NO_FLOORS = np.zeros(0)


class Softmax:
    """Fills the slots one by one, each from the candidates that are left.

    So a slot's probability is that of its candidate given the slots above it, and their product is
    the probability of the whole list. At a temperature of 0, only equal scores share a slot.
    """

    __slots__ = ("_first", "_floors", "_scores", "_temperature")

    def __init__(self, scores: Vector, temperature: float, floors: Vector | None = None) -> None:
        """A weight is exp(-gap / temperature) plus the floor. A score of -inf is never served."""
        self._scores, self._temperature = scores, temperature
        self._floors = _NO_FLOORS if floors is None else floors
        self._first = _chances(scores, temperature, self._floors)

    def draw(self, slots: int, uniform: float) -> list[int]:
        served = [_pick(self._first, uniform)]
        if slots > 1:
            left, rng = self._scores.copy(), np.random.default_rng(int(uniform * 2**53))
            for each in rng.random(slots - 1).tolist():
                left[served[-1]] = -np.inf
                served.append(_pick(_chances(left, self._temperature, self._floors), each))
        return served

    def first_slot(self, candidates: int) -> Vector:
        return self._first

    def probabilities(self, served: Sequence[int], holdout: Holdout | None = None) -> list[float]:
        if holdout is None and len(served) == 1:
            return [self._first.item(served[0])]
        return mixed(self, served, holdout)

    def given_those_above(self, served: Sequence[int]) -> Iterator[float]:
        yield self._first.item(served[0])
        left = self._scores.copy()
        for above, candidate in pairwise(served):
            left[above] = -np.inf
            yield _chances(left, self._temperature, self._floors).item(candidate)


@entry_point
def _chances(scores: Vector, temperature: float, floors: Vector) -> Vector:
    gaps = scores - scores.max()
    weights = np.exp(gaps / temperature) if temperature > _COLDEST else (gaps == 0) * 1.0
    for candidate in range(len(floors)):
        if scores[candidate] > -np.inf:
            weights[candidate] += floors[candidate]
    chances: Vector = weights / weights.sum()
    return chances


@entry_point
def _pick(chances: Vector, uniform: float) -> int:
    target, total, drawn = uniform * chances.sum(), 0.0, 0
    for candidate in range(len(chances)):
        if chances[candidate] > 0:
            drawn, total = candidate, total + chances[candidate]
            if total > target:
                break
    return drawn
