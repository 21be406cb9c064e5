"""One task's Gaussian posterior, in memory that grows with its outcomes up to d x d."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg.blas import daxpy, ddot, dger, dscal, dtrsm, dtrsv
from scipy.linalg.lapack import dpotrf

from cobandit_learning import linalg
from cobandit_learning.adaptive.candidates import Candidates
from cobandit_learning.adaptive.prior import Prior
from cobandit_learning.arrays import Matrix, Vector

# No row is trusted beyond this share of its prior variance, so rounding cannot make the covariance
# indefinite, however large or collinear the features.
RESOLUTION = 1e-11
BLOCK = 128  # rows taken in at once, beyond the dimension


class Posterior:
    """The covariance is the prior's less cuts' cuts, until a matrix of its own is as quick."""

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

    def times(self, points: Matrix, out: Matrix | None = None) -> Matrix:
        """points @ covariance, for one point or a row of `points` each."""
        if self._dense is not None:
            return linalg.product(points, self._dense, out)
        product = linalg.product(points, self._prior.covariance, out)
        product += self._own * points
        if len(self._cuts):
            product -= (
                points.dot(self._cuts.T).dot(self._cuts)
                if points.size < linalg.LARGE
                else points @ self._cuts.T @ self._cuts
            )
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

    def learn(self, rows: Matrix) -> float:
        """Condition on rows [point, target]. Returns their squared surprise: 1 a row is usual."""
        if len(rows) == 1:
            return self._learn_one(rows[0, :-1], rows.item(-1))
        step = max(BLOCK, rows.shape[1])
        return sum(self._learn_block(rows[i : i + step]) for i in range(0, len(rows), step))

    def _learn_one(self, point: Vector, target: float) -> float:
        cut = self.times(point)
        deviation = math.sqrt(ddot(cut, point) + self.noise + self._blur * ddot(point, point))
        surprise = float(target - ddot(self.mean, point)) / deviation
        dscal(1 / deviation, cut)
        daxpy(cut, self.mean, a=surprise)
        if self._dense is None:
            self._cut(cut[None])
        else:
            dger(-1.0, cut, cut, a=self._dense.T, overwrite_a=True)
        return surprise**2

    def _learn_block(self, rows: Matrix) -> float:
        points = rows[:, :-1].copy()
        gains = self.times(points)
        root = cholesky(gains.dot(points.T), self.noise + self.rounding(points))
        if gains.size * len(root) > linalg.LONG:
            cuts = linalg.divided(gains.T, root.T).T
        else:
            cuts = dtrsm(1.0, root, gains.T, side=1, lower=1, trans_a=1, overwrite_b=1).T
        surprises = dtrsv(root, rows[:, -1] - points.dot(self.mean), lower=1)
        self.mean += surprises.dot(cuts)
        self._cut(cuts)
        return float(ddot(surprises, surprises))

    def _cut(self, cuts: Matrix) -> None:
        if self._dense is not None:
            self._dense -= cuts.T @ cuts
            return
        self._cuts = cuts = np.concatenate([self._cuts, cuts])
        if 3 * len(cuts) > cuts.shape[1]:
            self._dense = self._prior.covariance - cuts.T @ cuts
            self._dense.flat[:: len(self.mean) + 1] += self._own
            self._cuts = cuts[:0].copy()


def cholesky(matrix: Matrix, diagonal: Vector) -> Matrix:
    """The lower factor of their sum, in `matrix`'s place and without SciPy's costly checks."""
    matrix.ravel()[:: len(matrix) + 1] += diagonal
    if len(matrix) ** 3 > 3 * linalg.LONG:
        return np.asfortranarray(np.linalg.cholesky(matrix.T))
    root, failed = dpotrf(matrix.T, lower=1, overwrite_a=1)
    if failed:
        raise np.linalg.LinAlgError("a covariance is not positive definite")
    return np.asarray(root)
