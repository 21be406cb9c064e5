"""From scores to what is served, and the probability that it had.

A lottery is a list of groups of candidates. The groups fill the slots in order, each shuffled.
"""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from cobandit_learning.arrays import Indices, Vector

Lottery = list[Indices]
Number = TypeVar("Number", float, Vector)

FEWEST_TO_STACK = 4  # offers


def by_score(expected: Vector, widths: Vector, excluded: Indices | None, slots: int) -> Lottery:
    """Best first, with equal scores in one group."""
    scores = expected + widths
    if excluded is not None:
        scores[excluded] = -np.inf
    lottery: Lottery = []
    while True:
        best = scores.argmax()
        score = scores.item(best)
        if not math.isfinite(score):  # the maths has overflowed, and a page still needs an answer
            served = np.concatenate([*lottery, [] if excluded is None else excluded])
            return [*lottery, np.setdiff1d(np.arange(len(scores)), served)]
        tied = (scores >= _lowest_tie(score, widths.item(best))).nonzero()[0]
        lottery.append(tied)
        slots -= len(tied)
        if slots <= 0:
            return lottery
        scores[tied] = -np.inf


def clear_leaders(expected: Sequence[Vector], widths: Sequence[Vector]) -> list[int | None]:
    """For many offers of one size at once: the best candidate, where `by_score` finds no tie."""
    if len(expected) < FEWEST_TO_STACK:
        return [None] * len(expected)
    bonuses = np.array(widths)
    scores = np.array(expected) + bonuses
    best = np.arange(len(scores)), scores.argmax(axis=1)
    with np.errstate(invalid="ignore"):  # an overflow gives NaN, which ties with nothing
        ties = (scores >= _lowest_tie(scores[best], bonuses[best])[:, None]).sum(axis=1)
    alone = (ties == 1) & np.isfinite(scores[best])
    return [c if clear else None for c, clear in zip(best[1].tolist(), alone.tolist(), strict=True)]


def _lowest_tie(score: Number, width: Number) -> Number:
    """Equal candidates can differ by rounding, as BLAS treats rows differently by position."""
    return score - 1e-9 * abs(width) - 1e-13 * abs(score)


def at_random(allowed: Indices) -> Lottery:
    return [allowed]


def as_offered(allowed: Indices, slots: int) -> Lottery:
    return list(allowed[:slots, None])


def draw(lottery: Lottery, slots: int, uniform: float) -> list[int]:
    """The candidates to serve. `uniform`, from [0, 1), is all the chance that it takes."""
    if slots == 1:
        return [lottery[0].item(int(uniform * len(lottery[0])))]
    if len(lottery) == slots and len(lottery[-1]) == 1:
        return [group.item() for group in lottery]
    rng = np.random.default_rng(int(uniform * 2**53))
    return [int(c) for c in np.concatenate([rng.permutation(group) for group in lottery])[:slots]]


def probability(lottery: Lottery, slot: int, candidate: int) -> float:
    """That this candidate lands in this slot."""
    for group in lottery:
        if slot == 0 and len(group) == 1:
            return float(group.item() == candidate)
        if slot < len(group):
            found = group.item(min(int(group.searchsorted(candidate)), len(group) - 1))
            return (found == candidate) / len(group)
        slot -= len(group)
    return 0.0
