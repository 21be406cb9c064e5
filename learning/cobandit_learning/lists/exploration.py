"""An exploration rule with exact probabilities: a softmax over upper bounds."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cobandit_learning.arrays import Indices, Vector
from cobandit_learning.lists.choice import Holdout, mixed
from cobandit_learning.lists.rankings import Rankings
from cobandit_learning.request import Request

TEMPERATURE = 0.2  # of the leader's deviation
_COLDEST = 1e-200  # a lower temperature counts as 0
TOP_K, DRAWS = 32, 16  # for estimated regret: the candidates looked at, and pairs of draws


class Softmax:
    """Fills the slots one by one, each from the candidates that are left.

    So a slot's probability is that of its candidate given the slots above it, and their product is
    the probability of the whole list. At a temperature of 0, only equal scores share a slot.
    """

    __slots__ = ("_first", "_scores", "_temperature")

    def __init__(self, scores: Vector, temperature: float) -> None:
        """A score of -inf is never served."""
        self._scores, self._temperature = scores, temperature
        self._first = self._next_slot(scores)

    def draw(self, slots: int, uniform: float) -> list[int]:
        served = [_pick(self._first, uniform)]
        if slots > 1:
            left, rng = self._scores.copy(), np.random.default_rng(int(uniform * 2**53))
            for each in rng.random(slots - 1).tolist():
                left[served[-1]] = -np.inf
                served.append(_pick(self._next_slot(left), each))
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
            yield self._next_slot(left).item(candidate)

    def _next_slot(self, scores: Vector) -> Vector:
        gaps = scores - scores.max()
        weights: Vector = (
            np.exp(gaps / self._temperature) if self._temperature else (gaps == 0) * 1.0
        )
        weights /= weights.sum()
        return weights


@dataclass(slots=True)
class UpperBounds:
    """A ranking from what a model believes of each candidate's mean reward."""

    request: Request
    expected: Vector
    widths: Vector
    deviations: Vector
    exploration: float  # already in the widths
    at_random: bool = False

    @property
    def distribution(self) -> Softmax:
        bounds = np.zeros(len(self.expected)) if self.at_random else self.expected + self.widths
        if self.request.excluded is not None:
            bounds[self.request.excluded] = -np.inf
        leader = 0.0 if self.at_random else self.deviations.item(bounds.argmax())
        temperature = TEMPERATURE * self.exploration * leader
        return Softmax(bounds, temperature if temperature > _COLDEST else 0.0)

    def regret(self, candidate: int, rng: np.random.Generator) -> float:
        top: Indices = self.request.allowed()
        if len(top) > TOP_K:
            bounds = (self.expected + 2 * self.deviations)[top]
            top = np.union1d(top[np.argpartition(bounds, -TOP_K)[-TOP_K:]], candidate)
        errors = rng.standard_normal((DRAWS, len(top))) * self.deviations[top]
        best = (self.expected[top] + np.concatenate([errors, -errors])).max(axis=1)
        return float(best.mean() - self.expected[candidate])


def by_upper_bounds(
    requests: Sequence[Request],
    starts: Indices,
    beliefs: tuple[Vector, Vector, Vector],
    exploration: float,
    at_random: bool,
) -> Rankings:
    """`UpperBounds` for a whole batch, from its expected rewards, widths and deviations."""
    expected, widths, deviations = beliefs
    firsts, sizes = starts[:-1], starts[1:] - starts[:-1]
    gaps = np.zeros(len(expected)) if at_random else expected + widths
    gaps -= np.maximum.reduceat(gaps, firsts).repeat(sizes)
    tied = (gaps == 0).nonzero()[0]
    temperatures = TEMPERATURE * exploration * deviations[tied[tied.searchsorted(firsts)]]
    temperatures[temperatures <= _COLDEST] = 1e-300
    with np.errstate(over="ignore"):
        weights = np.exp(gaps / temperatures.repeat(sizes))
    weights /= np.add.reduceat(weights, firsts).repeat(sizes)

    def ranking(n: int) -> UpperBounds:
        own = slice(starts.item(n), starts.item(n + 1))
        return UpperBounds(
            requests[n], expected[own], widths[own], deviations[own], exploration, at_random
        )

    return Rankings(starts, expected, widths, weights, ranking)


def _pick(probabilities: Vector, uniform: float) -> int:
    ends = np.add.accumulate(probabilities)
    total = ends.item(-1)
    return bisect_right(ends.data, min(uniform * total, math.nextafter(total, 0.0)))
