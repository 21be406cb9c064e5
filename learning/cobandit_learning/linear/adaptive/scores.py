"""The scores of one request's candidates, and the regret that a choice is estimated to have."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cobandit_learning.arrays import Mask, Matrix, Vector
from cobandit_learning.linear.adaptive.gaussian import Gaussian, cholesky
from cobandit_learning.linear.adaptive.parameters import Parameters
from cobandit_learning.linear.adaptive.training_targets import PREDICTION
from cobandit_learning.lists import softmax

TOP_K = 32  # the candidates that the estimated regret looks at: those likeliest to be the best
DRAWS = 16  # each is used twice, with both signs


@dataclass(slots=True)
class AdaptiveScores:
    expected: Vector
    widths: Vector
    # The rest is in standardised units.
    points: Matrix
    means: Vector  # including the ids' effects
    # Excluding the effects'; only an upper bound for candidates that a shortlist ruled out.
    variances: Vector
    effects: tuple[Vector, Vector] | None  # their means and variances
    gaussian: Gaussian
    model: Parameters

    def floors(self, allowed: Mask) -> Vector | None:
        """Only an id can be written off. The MOSS bonus already looks after the untried ones."""
        if self.effects is None or not self.model.exploration:
            return None
        rows = np.zeros((5, len(self.means)))
        rows[softmax.EXPECTED], rows[softmax.STAKE] = self.means, math.sqrt(self.gaussian.noise) / 2
        deviations = np.sqrt(self.variances + self.effects[1])
        rows[softmax.EVIDENCE] = (self.means.max() - self.means) / deviations
        starts, scale = np.array([0, len(self.means)]), float(self.model.exploration)
        return softmax.floors_of(rows, starts, allowed, np.zeros((1, 2)), scale)

    def prediction(self, index: int) -> bytes:
        scale, variance = self.model.scaler.reward_scale, self.variances.item(index)
        effect = 0.0 if self.effects is None else scale * self.effects[0].item(index)
        spread = 0.0 if self.model.warming_up else math.sqrt(variance + self.gaussian.noise)
        predicted = self.expected.item(index) - effect
        excess = self.model.scaler.excess(self.points[index])
        return PREDICTION.pack(predicted, scale * spread, scale * math.sqrt(variance), excess)

    def regret(self, index: int, rng: np.random.Generator) -> float:
        id_variances = np.zeros(len(self.means)) if self.effects is None else self.effects[1]
        points, means = self.points, self.means
        if len(means) > TOP_K:
            upper_bounds = means + 2 * np.sqrt(self.variances + id_variances)
            upper_bounds[index] = np.inf
            top_k = np.argpartition(upper_bounds, -TOP_K)[-TOP_K:]
            points, means, id_variances = points[top_k], means[top_k], id_variances[top_k]
            index = int(np.argmax(top_k == index))
        joint = self.gaussian.times(points).dot(points.T)
        root = cholesky(joint, id_variances + self.gaussian.jitter(points))
        errors = root.dot(rng.standard_normal((len(means), DRAWS)))
        draws = np.concatenate([errors, -errors], axis=1) + means[:, None]
        total = float((draws.max(axis=0) - draws[index]).sum())
        return total * self.model.scaler.reward_scale / (2 * DRAWS)
