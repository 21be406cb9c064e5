"""An exploration rule with exact probabilities: a softmax, with a floor for each candidate.

A floor is the least weight that a candidate keeps, however sure a model is that it is worse. As in
SquareCB's inverse gap weighting, it is inverse to the reward that it is expected to lose. So floors
cost a set share of the stake: what the leader's reward can vary by.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from cobandit_learning.arrays import Indices, Mask, Matrix, Vector
from cobandit_learning.compiling import entry_point
from cobandit_learning.lists.choice import Holdout, mixed

_COLDEST = 1e-200  # a lower temperature counts as 0
_NO_FLOORS = np.zeros(0)

# The rows that `floors_of` takes. Evidence is how many standard errors a candidate is behind the
# best by its own outcomes alone, whatever its features say. Promise is how far those exceed what is
# expected of it, in squared standard errors, times the chance that it is then the best. The last
# is 1 until it is first shown, and then soon falls to 0.
EXPECTED, STAKE, EVIDENCE, PROMISE, UNTRIED = range(5)
# The columns for each request: a recent fall of rewards that is not yet explained, in stakes, and
# the information that an even share of the traffic so far would have brought each candidate.
FALL, HORIZON = range(2)

SHARED = 0.004  # of the stake, divided evenly
SLOWLY = 10.0  # standard errors, from which that falls as their inverse
DOUBTFUL = 0.06  # for a lone candidate without evidence. With many of them it is far less in all
TRIALS = 0.2  # for the untried candidates together, however many they are
LONG, LONGEST = 40.0, 3.0  # the horizon for which those hold, and how many times the first counts
PROMISING = 0.1
PROBING = 0.3  # in all, after a fall
CLOSE = 0.25  # of the stake: smaller gaps count as this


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
def floors_of(rows: Matrix, starts: Indices, allowed: Mask, visits: Matrix, scale: float) -> Vector:
    """For requests end to end. `allowed` is empty if all are."""
    found = np.zeros(rows.shape[1])
    for n in range(len(starts) - 1):
        leader, count = -1, 0
        for c in range(starts[n], starts[n + 1]):
            if not len(allowed) or allowed[c]:
                count += 1
                if leader < 0 or rows[EXPECTED, c] > rows[EXPECTED, leader]:
                    leader = c
        if leader < 0 or not 0 < rows[STAKE, leader] < math.inf:
            continue
        doubtful = rivals = 0.0
        fall, worth = visits[n, FALL], min(visits[n, HORIZON] / LONG, LONGEST)
        for is_final in False, True:
            for_doubt = DOUBTFUL * worth / (1 + doubtful) ** 2
            for_trial = TRIALS * min(worth, 1.0) / (1 + doubtful)
            for c in range(starts[n], starts[n + 1]):
                gap = (rows[EXPECTED, leader] - rows[EXPECTED, c]) / rows[STAKE, leader]
                if (len(allowed) and not allowed[c]) or not gap < math.inf:
                    continue
                behind, inverse = rows[EVIDENCE, c], 1 / (gap + CLOSE)
                lost = gap * inverse
                doubt = lost * lost / (1 + behind * behind) ** 3
                rival = lost / (1 + (gap / fall) ** 2) if fall else 0.0
                if not is_final:
                    doubtful, rivals = doubtful + doubt, rivals + rival
                    continue
                chance = SHARED / count / (1 + behind / SLOWLY)
                chance += doubt * (for_doubt + for_trial * rows[UNTRIED, c])
                chance += PROMISING * rows[PROMISE, c] * lost**2
                found[c] = scale * min(chance * inverse + PROBING * rival / max(rivals, 0.3), 0.5)
    return found


@entry_point
def _chances(scores: Vector, temperature: float, floors: Vector) -> Vector:
    chances, best, total = np.empty(len(scores)), -np.inf, 0.0
    for score in scores:
        best = max(best, score)
    for candidate in range(len(scores)):
        gap = scores[candidate] - best
        weight = math.exp(gap / temperature) if temperature > _COLDEST else 1.0 * (gap == 0)
        if len(floors) and scores[candidate] > -np.inf:
            weight += floors[candidate]
        chances[candidate], total = weight, total + weight
    for candidate in range(len(scores)):
        chances[candidate] /= total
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
