"""From scores to what is served, and the probability that it had."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from cobandit_learning.arrays import Indices, Mask, Vector

_NONE = np.array([-1])


class Distribution(Protocol):
    """Over the lists that may be served."""

    def draw(self, slots: int, uniform: float) -> list[int]:
        """The candidates to serve. `uniform`, from [0, 1), is all the chance that it takes."""

    def first_slot(self, candidates: int) -> Vector:
        """Each candidate's probability of coming first."""

    def probabilities(self, served: Sequence[int], holdout: Holdout | None = None) -> list[float]:
        """One for each slot of a list, which this or the holdout may have drawn."""

    def given_those_above(self, served: Sequence[int]) -> Iterator[float]:
        """Each slot's probability on the condition of the slots above it."""


class Holdout(NamedTuple):
    share: float  # of the decisions
    distribution: Distribution


class Tiers:
    """Groups of candidates that fill the slots in order, each shuffled.

    A slot's probability is that of its candidate landing there, whatever the other slots hold.
    """

    __slots__ = ("groups",)

    def __init__(self, groups: list[Indices]) -> None:
        self.groups = groups

    def draw(self, slots: int, uniform: float) -> list[int]:
        groups = self.groups
        if slots == 1:
            return [groups[0].item(int(uniform * len(groups[0])))]
        if len(groups) == slots and len(groups[-1]) == 1:
            return [group.item() for group in groups]
        rng = np.random.default_rng(int(uniform * 2**53))
        return [int(c) for c in np.concatenate([rng.permutation(each) for each in groups])[:slots]]

    def first_slot(self, candidates: int) -> Vector:
        probabilities = np.zeros(candidates)
        probabilities[self.groups[0]] = 1 / len(self.groups[0])
        return probabilities

    def probabilities(self, served: Sequence[int], holdout: Holdout | None = None) -> list[float]:
        own = [self.probability(slot, candidate) for slot, candidate in enumerate(served)]
        if holdout is None:
            return own
        pairs = zip(own, holdout.distribution.probabilities(served), strict=True)
        return [(1 - holdout.share) * mine + holdout.share * other for mine, other in pairs]

    def given_those_above(self, served: Sequence[int]) -> Iterator[float]:
        groups, left = iter(self.groups), 0
        for candidate in served:
            if not left:
                group = next(groups, _NONE)  # another list may have gone on for longer
                left = len(group)
            yield (candidate in group) / left
            left -= 1

    def probability(self, slot: int, candidate: int) -> float:
        for group in self.groups:
            if slot == 0 and len(group) == 1:
                return float(group.item() == candidate)
            if slot < len(group):
                found = group.item(min(int(group.searchsorted(candidate)), len(group) - 1))
                return (found == candidate) / len(group)
            slot -= len(group)
        return 0.0


def mixed(own: Distribution, served: Sequence[int], holdout: Holdout | None) -> list[float]:
    """Each slot's probability given those above, when the holdout may have drawn the list."""
    chances = list(own.given_those_above(served))
    if holdout is None:
        return chances
    found, share = [], holdout.share
    for mine, other in zip(chances, holdout.distribution.given_those_above(served), strict=True):
        found.append((1 - share) * mine + share * other)
        share *= other / found[-1]  # each slot tells more of which side drew the list
    return found


def by_score(
    priorities: Vector, widths: Vector, excluded: Indices | Mask | None, slots: int
) -> Tiers:
    """Best first, with equal scores in one group."""
    scores = priorities.copy()
    if excluded is not None:
        scores[excluded] = -np.inf
    groups: list[Indices] = []
    while True:
        best = scores.argmax()
        lowest = _lowest_tie(scores.item(best), widths.item(best))
        if not math.isfinite(lowest):  # the maths has overflowed, and a page still needs an answer
            every = np.arange(len(scores))
            served = np.concatenate([*groups, [] if excluded is None else every[excluded]])
            return Tiers([*groups, np.setdiff1d(every, served)])
        tied = (scores >= lowest).nonzero()[0]
        groups.append(tied)
        slots -= len(tied)
        if slots <= 0:
            return Tiers(groups)
        scores[tied] = -np.inf


def _lowest_tie(score: float, width: float) -> float:
    """Equal candidates can differ by rounding, as BLAS treats rows differently by position."""
    return score - 1e-9 * abs(width) - 1e-13 * abs(score)


def at_random(allowed: Indices) -> Tiers:
    return Tiers([allowed])


def in_order(allowed: Indices, ranks: Vector | None, slots: int) -> Tiers:
    """The highest ranks first, and otherwise as they were offered."""
    if ranks is not None:
        own = ranks[allowed]
        if len(own) > slots:
            allowed = allowed[own >= np.partition(own, -slots)[-slots]]
        allowed = allowed[np.argsort(-ranks[allowed], kind="stable")]
    return Tiers(list(allowed[:slots, None]))
