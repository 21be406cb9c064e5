"""Position bias: some slots of a list are seen less, so their rewards are lower and noisier.

The model is `reward = floor + exposure[slot] * (reward in the best slot - floor)`, where `floor`
is what an action gets when nobody looks.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cobandit_learning import placements
from cobandit_learning.arrays import Matrix, Vector

COLUMNS = 9
PRIOR_DEVIATION = 0.3  # the prior standard deviation of an exposure
SLIGHT = 0.15  # a smaller bias is corrected only once it is statistically significant
LOWEST = 0.05  # keeps a corrected reward within twenty times the real one
OUTLIER = 10.0  # times the typical reward that is not the floor
BUSY = 4.0  # times the other tasks' mean number of outcomes: a task's later ones count for less
ENOUGH = 1000  # outcomes that the other tasks must have before a busy task is weighted down
SIGNIFICANT = 3.0  # standard errors

Placed = tuple[Matrix, Matrix]  # imported showings, and those that were paid: actions x slots


class Attention(NamedTuple):
    exposures: Vector  # 1 for the slot that is seen most
    order: list[int]  # in which to fill the slots: from the top, unless one is clearly seen more


def tallies(rewards: Vector, expected: Vector, floor: float) -> Matrix:
    """What each outcome adds to its slot's sums: if it was certainly seen, and two regressions.

    One regresses the reward on the expected reward. The other regresses it on a constant, for lists
    in random order, whose `expected` is NaN.
    """
    shuffled, paid = np.isnan(expected), rewards - floor
    predicted = np.where(shuffled, 1.0, expected - floor)
    sums = np.column_stack([np.ones_like(paid), predicted**2, predicted * paid, paid**2])
    return np.column_stack([paid != 0, sums * ~shuffled[:, None], sums * shuffled[:, None]])


def ordinary(rewards: Vector, expected: Vector, floor: float, sums: Matrix) -> NDArray[np.bool_]:
    """Marks the outcomes that are not outliers. One outlier could set every task's exposures.

    `sums` are the slots' sums so far. While those are few, the new rewards help to set the scale.
    """
    paid = np.abs(rewards - floor)
    seen, squares = sums[:, 0].sum(), sums[:, [4, 8]].sum()
    known = np.full(min(round(seen), len(paid) + 1), np.sqrt(squares / max(seen, 1)))
    known = np.append(known, paid[paid > 0])
    typical = np.quantile(known, 0.5, method="lower") if len(known) else np.inf
    return np.asarray(np.fmax(paid, np.abs(expected - floor)) <= OUTLIER * typical)


def task_weights(positions: Vector, totals: Vector, outcomes: int, tasks: int) -> Vector:
    """Weights down a busy task's later outcomes, so that it cannot set the exposures alone.

    `positions` number the outcomes within their tasks, `totals` are those tasks' counts, and
    `outcomes` is the campaign's. A task's weights add up to at most twice its number of full
    weights.
    """
    others = outcomes - totals
    in_full = np.where(others < ENOUGH, np.inf, BUSY * np.maximum(others / max(tasks - 1, 1), 1))
    return np.asarray(np.maximum(positions / in_full, 1) ** -2)


def exposures(sums: Matrix) -> Vector:
    return attention(sums).exposures


def attention(sums: Matrix, placed: Placed | None = None) -> Attention:
    """From a row of sums for each slot. The first is taken as seen most until another clearly is.

    The prior mean is the discount of DCG, or the share that was certainly seen if that is larger.
    It errs low on purpose. A low guess overrates the lower actions, which then move up and get
    measured, whereas a high one keeps them down.
    """
    seen, outcomes = sums[:, 0], sums[:, 1] + sums[:, 5]
    if placed is not None:
        outcomes, seen = outcomes + placed[0].sum(axis=0), seen + placed[1].sum(axis=0)
    shares = seen / np.maximum(outcomes, 1)
    best, (ratios, precisions) = 0, _measured(sums, placed, 0)
    rival = int(((ratios - 1) * np.sqrt(precisions) if precisions.any() else shares).argmax())
    if rival:
        its_ratios, its_precisions = _measured(sums, placed, rival)
        if (
            its_ratios[0] < 1 - SLIGHT
            and (1 - its_ratios[0]) ** 2 * its_precisions[0] > SIGNIFICANT**2
        ):
            best, ratios, precisions = rival, its_ratios, its_precisions
    guess = np.maximum(1 / np.log2(np.abs(np.arange(len(sums)) - best) + 2), shares)
    totals = precisions * ratios.clip(max=2) + guess / PRIOR_DEVIATION**2
    errors = (precisions + PRIOR_DEVIATION**-2) ** -0.5
    blended = totals * errors**2
    # A correction reinforces itself, so noise alone must not start one.
    found = np.where(
        blended > 1 - np.minimum(SIGNIFICANT * errors, SLIGHT), 1, blended.clip(LOWEST)
    )
    return Attention(found, _order(blended, errors, best))


def _measured(sums: Matrix, placed: Placed | None, anchor: int) -> tuple[Vector, Vector]:
    """What each slot pays over what the anchor does, and the precision of that."""
    found = [_against(anchor, *regression) for regression in np.split(sums[:, 1:].T, 2)]
    found += [] if placed is None else [placements.against(*placed, anchor)]
    ratios, precisions = np.array(found).transpose(1, 0, 2)
    total = precisions.sum(axis=0)
    return (ratios * precisions).sum(axis=0) / np.where(total, total, 1.0), total


def _order(exposures: Vector, errors: Vector, best: int) -> list[int]:
    order, left = [best], [slot for slot in range(len(exposures)) if slot != best]
    margins = np.maximum(SIGNIFICANT / 2 * errors, SLIGHT / 2 * exposures)
    lowest, highest = (exposures - margins).tolist(), (exposures + margins).tolist()
    while left:
        bar = max(map(lowest.__getitem__, left))
        order.append(next((slot for slot in left if highest[slot] >= bar), left[0]))
        left.remove(order[-1])
    return order


def corrected(rewards: Vector, exposure: Vector, floor: float) -> tuple[Vector, Vector]:
    """The rewards as if they had had the best slot, and their weights: the share that was seen."""
    return np.where(exposure < 1, floor + (rewards - floor) / exposure, rewards), exposure


@np.errstate(over="ignore")  # an error that is infinite gives a precision of 0
def _against(
    anchor: int, counts: Vector, predicted_squares: Vector, products: Vector, reward_squares: Vector
) -> tuple[Vector, Vector]:
    """Each slot's slope over the anchor's, and the precision of that ratio."""
    if not (predicted_squares[anchor] and products[anchor]):
        return np.ones(len(counts)), np.zeros(len(counts))
    known = predicted_squares > 0
    counts, predicted_squares = np.maximum(counts, 1), np.where(known, predicted_squares, np.inf)
    slopes = products / predicted_squares
    noise = np.maximum(reward_squares - slopes * products, 0) / counts
    # A slot that has had no click yet looks free of noise, so the anchor's sets a floor.
    errors = (
        np.maximum(noise, noise[anchor]) / predicted_squares
        + noise[anchor] / predicted_squares[anchor]
    )
    # A few outcomes can fit exactly, yet carry little information.
    variances = errors / slopes[anchor] / slopes[anchor] + (PRIOR_DEVIATION / counts) ** 2
    return (slopes / slopes[anchor]).clip(0, 1 / LOWEST), known / variances
