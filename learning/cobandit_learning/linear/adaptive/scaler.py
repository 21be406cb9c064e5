"""Standardises features and rewards, with centres and scales that no single task can set."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dnrm2

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.linear.sufficient_statistics import SufficientStatistics

LARGEST = 1e30  # standardised values are clipped here, so that no product of them overflows
SMALLEST = 1e-45  # a smaller spread counts as none, for the same reason
ROUNDING = 1e-12  # a spread below this share of the centre is rounding error
# A task is an outlier if its mean square is this many times the typical task's.
OUTLIER_TASK_RATIO = 25.0
LARGEST_TASK_WEIGHT = 4.0  # a task counts as at most this many typical ones
FLAG_SCALE = 0.25  # scaled by its own deviation, a rare 0/1 flag would get a prior for huge effects
OUTLIER_THRESHOLD = 30.0  # standard deviations from the expected reward
# A feature is an outlier beyond the larger of two thresholds, in standard deviations. The second is
# multiplied by the root of the number of outcomes, as that root is the standardised value of a
# feature that only one outcome had.
FEATURE_THRESHOLD, LONE_FEATURE_THRESHOLD = 100.0, 5.0


@dataclass(frozen=True)
class Scaler:
    """Maps a row [1, x, y] to standardised units. Both vectors are laid out like that row."""

    centre: Vector
    scale: Vector
    outlier_threshold: float  # a reward with a larger standardised residual is an outlier
    feature_thresholds: Vector  # likewise for the standardised size of each of [1, x]

    @classmethod
    def unknown(cls, dimension: int) -> Scaler:
        return cls(
            np.zeros(dimension + 2), np.ones(dimension + 2), np.inf, np.full(dimension + 1, np.inf)
        )

    @cached_property
    def reward_centre(self) -> float:
        return float(self.centre[-1])

    @cached_property
    def reward_scale(self) -> float:
        return float(self.scale[-1])

    def widened(self, added: int) -> Scaler:
        """With `added` features, scaled as flags, which most new features are."""
        places = [len(self.centre) - 1] * added
        centre, scale = np.insert(self.centre, places, 0), np.insert(self.scale, places, FLAG_SCALE)
        thresholds = np.append(self.feature_thresholds, np.full(added, np.inf))
        return Scaler(centre, scale, self.outlier_threshold, thresholds)

    def excess(self, point: Vector) -> float:
        """The size of the point's largest outlying feature, or 0 if it has none."""
        if dnrm2(point) <= FEATURE_THRESHOLD:
            return 0.0
        sizes = np.abs(point)
        return float(sizes.max(where=sizes > self.feature_thresholds, initial=0.0))

    def rows(self, rows: Matrix) -> Matrix:
        found = np.subtract(rows, rows[:, :1] * self.centre, order="C")
        found *= self._inverse
        return np.asarray(found.clip(-LARGEST, LARGEST, out=found))

    def candidates(self, features: Matrix) -> Matrix:
        """K x (1 + d): a constant, then each candidate's standardised features."""
        points = np.ones((len(features), 1 + features.shape[1]))
        points[:, 1:] = features
        points -= self.centre[:-1]
        points *= self._inverse[:-1]
        return np.asarray(points.clip(-LARGEST, LARGEST, out=points))

    def rewards(self, standardised: Vector) -> Vector:
        """Converts standardised rewards back to the caller's units."""
        return standardised * self.reward_scale + self.reward_centre

    def coefficients_from(self, other: Scaler, columns: Matrix) -> Matrix:
        """Converts columns of coefficients from `other`'s units, apart from the reward's centre."""
        raw = columns * (other.reward_scale / other.scale[:-1, None])
        raw[0] += (self.centre - other.centre)[:-1] @ raw
        return raw * (self.scale[:-1, None] / self.reward_scale)

    @cached_property
    def _inverse(self) -> Vector:
        return 1 / self.scale


class Moments(NamedTuple):
    """For each task: its total weight, and the mean and variance of each column of [x, y]."""

    weights: Vector
    means: Matrix
    variances: Matrix

    @classmethod
    def of(cls, tasks: Sequence[SufficientStatistics]) -> Moments:
        weights = np.empty(len(tasks))
        means, variances = np.empty((2, len(tasks), tasks[0].dimension + 1))
        for t, task in enumerate(tasks):
            roots, values = task.rows[:, 0], task.rows[:, 1:]
            weights[t] = roots @ roots
            shares = roots / weights[t]
            means[t] = shares @ values
            deviations = values - roots[:, None] * means[t]
            variances[t] = np.einsum("ij,ij->j", deviations, deviations)
        return cls(weights, means, variances / weights[:, None])

    def squares(self, centre: Vector) -> Matrix:
        return self.variances + (self.means - centre) ** 2

    def varying(self) -> NDArray[np.bool_]:
        """Marks where a task ever left the usual value. With rare clicks, most never do."""
        usual = lower_median(self.means)
        return self.squares(usual) > np.maximum(ROUNDING * np.abs(usual), SMALLEST) ** 2


def lower_median(values: Matrix, among: NDArray[np.bool_] | None = None) -> Vector:
    """The lower median of each column, over the entries `among`. Infinite if there are none."""
    among = np.ones(values.shape, bool) if among is None else among
    ordered = np.sort(np.where(among, values, np.inf), axis=0)
    middle = np.maximum(among.sum(axis=0) - 1, 0) // 2
    return np.asarray(ordered[middle, np.arange(len(middle))])


def fit_scaler(moments: Moments, typical: NDArray[np.bool_]) -> Scaler:
    """Pools the tasks' means and deviations. The further out a task lies, the less it weighs.

    For rewards, that is measured against the `typical` tasks.
    """
    varying, weights = moments.varying(), moments.weights[:, None]
    varying[:, -1] = typical
    squares = moments.squares(lower_median(moments.means))
    ordinary = OUTLIER_TASK_RATIO * np.maximum(lower_median(squares, varying), SMALLEST**2)
    damping = 1 / np.maximum(squares / ordinary, 1)
    shares = np.minimum(weights, LARGEST_TASK_WEIGHT * np.median(weights)) * damping**2
    shares /= shares.sum(axis=0)
    centre = (shares * moments.means).sum(axis=0)
    scale = np.sqrt((shares * moments.squares(centre)).sum(axis=0))

    flags = np.isclose(scale**2, centre * (1 - centre), rtol=1e-6, atol=0)
    flags[-1] = False
    varies = np.asarray(varying.any(axis=0))
    scale = np.where(varies, np.maximum(scale, SMALLEST), np.maximum(np.abs(centre), FLAG_SCALE))
    scale[flags] = np.maximum(scale[flags], FLAG_SCALE)

    # A click at a rate of 1 in 10,000 is 100 deviations out, yet no outlier. So the threshold also
    # grows with a typical task's whole sum of squares.
    whole = np.sqrt(lower_median(weights * squares, varying)[-1]) / scale[-1]
    farthest = max(FEATURE_THRESHOLD, LONE_FEATURE_THRESHOLD * np.sqrt(weights.sum()))
    return Scaler(
        np.insert(centre, 0, 0.0),
        np.insert(scale, 0, 1.0),
        max(OUTLIER_THRESHOLD, 2 * float(whole)),
        np.insert(np.where(varies[:-1], farthest, np.inf), 0, np.inf),
    )


def outlier_tasks(moments: Moments, scaler: Scaler) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Marks the tasks whose rewards, and those whose features, are far larger than the rest."""
    sizes = np.minimum(np.sqrt(moments.squares(scaler.centre[1:])) / scaler.scale[1:], LARGEST) ** 2
    features = sizes[:, :-1].sum(axis=1)
    ordinary = max(sizes.shape[1], float(np.median(features)))
    by_rewards = (sizes[:, -1] - OUTLIER_TASK_RATIO) * np.maximum(
        moments.weights, 1
    ) > scaler.outlier_threshold**2
    return by_rewards, features > 4 * OUTLIER_TASK_RATIO * ordinary
