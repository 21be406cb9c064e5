"""A policy's answer to one request. It is plain data: the draw never calls the policy back."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices, Vector

TOP_K, DRAWS = 32, 16  # for estimated regret: the candidates looked at, and pairs of draws


class Scores(NamedTuple):
    """The vectors have an entry for each candidate, excluded or not."""

    expected: Vector
    widths: Vector  # the exploration bonus
    priorities: Vector  # the higher, the sooner it is served
    # Of the softmax over the priorities, where this candidate leads. None serves the best first.
    temperatures: Vector | None
    workings: Any = None  # what the policy needs to note the choice, and to estimate its regret
    scored: Indices | None = None  # if only a shortlist was. The others expect NaN
    slot_order: Sequence[int] | None = None  # from the most seen on, unless that is 0, 1, 2, ...
    floors: Vector | None = None  # added to the softmax's weights, of which the leader's is 1


def independent_regret(
    expected: Vector, deviations: Vector, allowed: Indices, candidate: int, rng: np.random.Generator
) -> float:
    """The mean of the best reward on offer less this candidate's, if their errors are unrelated."""
    top = allowed
    if len(top) > TOP_K:
        bounds = (expected + 2 * deviations)[top]
        top = np.union1d(top[np.argpartition(bounds, -TOP_K)[-TOP_K:]], candidate)
    errors = rng.standard_normal((DRAWS, len(top))) * deviations[top]
    best = (expected[top] + np.concatenate([errors, -errors])).max(axis=1)
    return float(best.mean() - expected[candidate])
