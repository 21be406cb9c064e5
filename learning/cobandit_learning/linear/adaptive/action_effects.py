"""Each action id's own effect, shared over tasks: what its features do not explain."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.compiling import entry_point
from cobandit_learning.linear.adaptive.scaler import Scaler

# An id's row has two sums over its rewards: Σ 1 / variance and Σ residual / variance. They are in
# the caller's units, so that it outlives any model.
COLUMNS = 2
PRECISION, RESIDUAL = range(COLUMNS)

TYPICAL = 0.1  # prior mean of the effects' variance, whose root is half-normal
LEAST = 1 / 400  # the least variance, as a share of the noise: a new id may always differ
MAJORITY = 3  # the fewest tasks that can overrule another task about an id


@dataclass(frozen=True)
class ActionEffects:
    """The prior of the effects, which have this `variance` in standardised units.

    The prior mean is the offset if that is positive. Otherwise a new id would start behind all the
    others and never be tried.
    """

    variance: float = TYPICAL
    offset: float = 0.0
    tasks: float = 0  # the number of tasks in the fit, or 0 for a model of the first release
    # The variance that known ids get from feature columns of their own. An untried id has no such
    # column yet, so this is added to its `variance`.
    column_variance: float = 0.0

    @property
    def mean(self) -> float:
        return max(self.offset, 0.0)

    def posterior(self, table: Matrix, scaler: Scaler) -> tuple[Vector, Vector]:
        """The mean and variance of each row's effect."""
        table = np.ascontiguousarray(table, float)
        return _posterior(table, scaler.reward_scale, self.mean, self.variance)

    def shrunk(self, precisions: Vector, sums: Vector) -> tuple[Vector, Vector]:
        """The posterior, from each id's Σ precision and Σ precision * residual."""
        variances = 1 / (precisions + 1 / self.variance)
        return (sums + self.mean / self.variance) * variances, variances

    def residuals_for(self, effects: Vector, precisions: Vector) -> Vector:
        """The sums that `shrunk` turns into these effects."""
        return effects * precisions + (effects - self.mean) / self.variance

    def fitted(self, precisions: Vector, sums: Vector, noise: float) -> ActionEffects:
        """With the posterior means of the variance and the offset, whose prior is N(0, 1)."""
        grid = np.geomspace(LEAST * noise, max(4.0, noise), 60)
        odds, offsets = np.log(grid) - grid / TYPICAL, np.empty(len(grid))
        for i, variance in enumerate(grid):
            kept = 1 / (1 + variance * precisions)
            certainty = 1 + kept @ precisions
            offsets[i] = kept @ sums / certainty
            odds[i] += variance * (sums * kept) @ sums + np.log(kept).sum()
            odds[i] += certainty * offsets[i] ** 2 - np.log(certainty)
        chances = np.exp((odds - odds.max()) / 2)
        chances /= chances.sum()
        return replace(self, variance=float(chances @ grid), offset=float(chances @ offsets))


@entry_point
def _posterior(table: Matrix, scale: float, mean: float, variance: float) -> tuple[Vector, Vector]:
    means, variances = np.empty(len(table)), np.empty(len(table))
    for k in range(len(table)):
        precision = total = 0.0
        # Sums are negative where an erasure took more than decay had left. Those are ignored.
        if table[k, PRECISION] >= 0:
            precision, total = table[k, PRECISION] * scale**2, table[k, RESIDUAL] * scale
        variances[k] = 1 / (precision + 1 / variance)
        means[k] = (total + mean / variance) * variances[k]
    return means, variances
