"""Position bias: a slot lower in a list is seen less, so its rewards say less and come out lower.

The model is  reward = floor + exposure[slot] * (what the action would get first - floor),  where
`floor` is what an action gets when nobody looks.
"""

import numpy as np
from numpy.typing import NDArray

from cobandit_learning.arrays import Matrix, Vector

COLUMNS = 9
DOUBT = 0.3  # the deviation of an exposure around its first guess
SLIGHT = 0.15  # a smaller bias is corrected only once it is beyond doubt
LOWEST = 0.05  # keeps a corrected reward within twenty times the real one
OUTLIER = 10.0  # times the typical reward that is not the floor
BUSY = 4.0  # times the other tasks' mean number of outcomes: a task's later ones count for less
ENOUGH = 1000  # outcomes of the other tasks, or they could not measure exposures by themselves


def tallies(rewards: Vector, expected: Vector, floor: float) -> Matrix:
    """What each outcome adds to its slot's sums: whether it was surely seen, and two regressions.

    One is of the reward on the expected reward. The other is on a constant, for lists in random
    order, whose `expected` is NaN.
    """
    shuffled, paid = np.isnan(expected), rewards - floor
    promised = np.where(shuffled, 1.0, expected - floor)
    sums = np.column_stack([np.ones_like(paid), promised**2, promised * paid, paid**2])
    return np.column_stack([paid != 0, sums * ~shuffled[:, None], sums * shuffled[:, None]])


def ordinary(rewards: Vector, expected: Vector, floor: float, sums: Matrix) -> NDArray[np.bool_]:
    """The outcomes that are no outliers, one of which would set everyone's exposures.

    `sums` are the slots' so far. While they are few, these rewards help to say what is typical.
    """
    paid = np.abs(rewards - floor)
    seen, squares = sums[:, 0].sum(), sums[:, [4, 8]].sum()
    known = np.full(min(round(seen), len(paid) + 1), np.sqrt(squares / max(seen, 1)))
    known = np.append(known, paid[paid > 0])
    typical = np.quantile(known, 0.5, method="lower") if len(known) else np.inf
    return np.asarray(np.fmax(paid, np.abs(expected - floor)) <= OUTLIER * typical)


def task_weights(positions: Vector, totals: Vector, outcomes: int, tasks: int) -> Vector:
    """Of outcomes at `positions` among their tasks' `totals`, and among `outcomes` in all.

    However busy a task is, its weights add up to twice those that count in full.
    """
    others = outcomes - totals
    in_full = np.where(others < ENOUGH, np.inf, BUSY * np.maximum(others / max(tasks - 1, 1), 1))
    return np.asarray(np.maximum(positions / in_full, 1) ** -2)


def exposures(sums: Matrix) -> Vector:
    """Each slot's slopes against the first slot's, from a row of sums for each slot.

    The first guess is the discount of DCG, or the share that was surely seen if that is more. A
    guess that is too low mends itself: it flatters the lower actions, which then move up and are
    measured there. One that is too high keeps them down.
    """
    seen, regressions = sums[:, 0], np.split(sums[:, 1:].T, 2)
    outcomes = np.maximum(sum(regression[0] for regression in regressions), 1)
    guess = np.maximum(1 / np.log2(np.arange(len(sums)) + 2), seen / outcomes)
    precisions = np.full(len(sums), DOUBT**-2)
    totals = precisions * guess
    for regression in regressions:
        ratios, precision = _against_first(*regression)
        precisions += precision
        totals += precision * ratios
    blended = totals / precisions
    # A correction confirms itself, so chance alone must not start one.
    return np.where(
        blended > 1 - np.minimum(3 / np.sqrt(precisions), SLIGHT), 1, blended.clip(LOWEST)
    )


def corrected(rewards: Vector, exposure: Vector, floor: float) -> tuple[Vector, Vector]:
    """The rewards as if they had been shown first, and their weights: the share that was seen."""
    return np.where(exposure < 1, floor + (rewards - floor) / exposure, rewards), exposure


@np.errstate(over="ignore")  # an error that is infinite gives a precision of 0
def _against_first(
    counts: Vector, promises: Vector, products: Vector, payments: Vector
) -> tuple[Vector, Vector]:
    """Each slot's slope over the first slot's, and the precision of that ratio."""
    if not (promises[0] and products[0]):
        return np.ones(len(counts)), np.zeros(len(counts))
    known = promises > 0
    counts, promises = np.maximum(counts, 1), np.where(known, promises, np.inf)
    slopes = products / promises
    noise = np.maximum(payments - slopes * products, 0) / counts
    # A slot that has had no click yet looks free of noise, so the first slot's sets a floor.
    errors = np.maximum(noise, noise[0]) / promises + noise[0] / promises[0]
    # A few outcomes can fit exactly, and still say little.
    variances = errors / slopes[0] / slopes[0] + (DOUBT / counts) ** 2
    return (slopes / slopes[0]).clip(0, 2), known / variances
