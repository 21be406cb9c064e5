"""Position bias: a slot lower in a list is seen less, so its rewards say less and come out lower.

The model is  reward = floor + exposure[slot] * (what the action would get first - floor),  where
`floor` is what an action gets when nobody looks.
"""

import numpy as np

from cobandit_learning.arrays import Matrix, Vector

COLUMNS = 3
PRIOR_OUTCOMES = 30  # that the first guess is worth, for each slot
LOWEST = 0.05  # keeps a corrected reward within twenty times the real one


def tallies(rewards: Vector, expected: Vector, floor: float) -> Matrix:
    """What each outcome adds to its slot's sums: a regression of the reward on the expected one."""
    promised = expected - floor
    return np.column_stack([np.ones_like(rewards), promised * (rewards - floor), promised**2])


def exposures(sums: Matrix) -> Vector:
    """Each slot's slope against the first slot's, from a row of sums for each slot.

    The first guess is the discount of DCG. One that is too low mends itself: it flatters the lower
    actions, which then move up and are measured there.
    """
    guess = 1 / np.log2(np.arange(len(sums)) + 2)
    counts, products, squares = sums.T
    slopes = np.divide(products, squares, out=np.zeros(len(sums)), where=squares > 0)
    if slopes[0] <= 0:
        return guess
    trust = (squares > 0) * counts / (counts + PRIOR_OUTCOMES)
    measured = slopes.clip(LOWEST * slopes[0], slopes[0]) / slopes[0]
    blended: Vector = guess + trust * (measured - guess)
    return blended


def corrected(rewards: Vector, exposure: Vector, floor: float) -> tuple[Vector, Vector]:
    """The rewards as if they had been shown first, and the weights that they deserve."""
    return np.where(exposure < 1, floor + (rewards - floor) / exposure, rewards), exposure**2
