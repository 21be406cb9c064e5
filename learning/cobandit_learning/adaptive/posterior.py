"""One task's Gaussian posterior, in memory that grows with its outcomes up to d x d."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg.blas import daxpy, dger, dtrsm, dtrsv
from scipy.linalg.lapack import dpotrf

from cobandit_learning.adaptive.candidates import Candidates
from cobandit_learning.adaptive.prior import Prior
from cobandit_learning.arrays import Matrix, Vector

# No row is trusted beyond this share of its prior variance, so rounding cannot make the covariance
# indefinite, however large or collinear the features.
RESOLUTION = 1e-11
BLOCK = 128  # rows taken in at once, beyond the dimension


class Posterior:
    """The covariance is the prior's less cuts' cuts, until a matrix of its own is no larger."""

    __slots__ = ("_blur", "_cuts", "_dense", "_own", "_prior", "mean", "noise")

    def __init__(self, prior: Prior, noise: float, own: float) -> None:
        self.mean, self.noise = prior.mean.copy(), noise
        self._prior, self._own = prior, own / len(prior.mean)
        self._blur = RESOLUTION * (prior.size + own)
        self._cuts = np.empty((0, len(prior.mean)))
        self._dense: Matrix | None = None

    @property
    def nbytes(self) -> int:
        return self.mean.nbytes + (self._cuts if self._dense is None else self._dense).nbytes

    def times(self, points: Matrix) -> Matrix:
        """points @ covariance"""
        if self._dense is not None:
            return points @ self._dense
        product = points @ self._prior.covariance + self._own * points
        if len(self._cuts):
            product -= points @ self._cuts.T @ self._cuts
        return product

    def variances(self, points: Matrix) -> Vector:
        variances: Vector = np.vecdot(self.times(points), points)
        return np.abs(variances)  # rounding may have given one next to 0 the wrong sign

    def rounding(self, points: Matrix) -> Vector:
        """More than the rounding error in `variances`."""
        return np.asarray(self._blur * np.vecdot(points, points))

    def variance_bounds(self, candidates: Candidates) -> Vector:
        """No less than `variances`, for a few operations a candidate."""
        bounds = candidates.shared_variances + self._own * candidates.lengths
        if self._dense is None:
            return bounds
        return np.minimum(bounds, np.linalg.norm(self._dense) * candidates.lengths)

    def learn(self, rows: Matrix) -> None:
        """Condition on rows [point, target] in standard units."""
        if len(rows) == 1 and self._dense is not None:
            self._learn_one(self._dense, rows[0, :-1], rows.item(-1))
            return
        step = max(BLOCK, rows.shape[1])
        for start in range(0, len(rows), step):
            self._learn_block(rows[start : start + step, :-1], rows[start : start + step, -1])

    def _learn_one(self, covariance: Matrix, point: Vector, target: float) -> None:
        gain = covariance.dot(point)
        variance = gain.dot(point) + self.noise + self._blur * point.dot(point)
        daxpy(gain, self.mean, a=(target - self.mean.dot(point)) / variance)
        gain /= math.sqrt(variance)
        dger(-1.0, gain, gain, a=covariance.T, overwrite_a=True)

    def _learn_block(self, points: Matrix, targets: Vector) -> None:
        gains = self.times(points)
        joint = gains @ points.T
        joint.flat[:: len(joint) + 1] += self.noise + self.rounding(points)
        root = cholesky(joint)
        cuts = dtrsm(1.0, root, gains.T, side=1, lower=1, trans_a=1, overwrite_b=1).T
        self.mean += dtrsv(root, targets - points @ self.mean, lower=1) @ cuts
        if self._dense is not None:
            self._dense -= cuts.T @ cuts
            return
        self._cuts = cuts = np.concatenate([self._cuts, cuts])
        if 3 * len(cuts) > cuts.shape[1]:
            self._dense = self._prior.covariance - cuts.T @ cuts
            self._dense.flat[:: len(self.mean) + 1] += self._own
            self._cuts = cuts[:0].copy()


def cholesky(matrix: Matrix) -> Matrix:
    """The lower factor, in place, without the checks that cost more than a small one does."""
    root, failed = dpotrf(matrix.T, lower=1, overwrite_a=1)
    if failed:
        raise np.linalg.LinAlgError("a covariance is not positive definite")
    return np.asarray(root)
