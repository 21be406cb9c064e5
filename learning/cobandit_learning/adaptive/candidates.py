"""Candidates in standard units, with what bounds their widths for every task."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from cobandit_learning.adaptive.prior import Prior
from cobandit_learning.arrays import Matrix, Vector


class Candidates:
    def __init__(self, points: Matrix, prior: Prior) -> None:
        self.points, self._prior = points, prior

    @cached_property
    def lengths(self) -> Vector:
        """Squared."""
        return np.asarray(np.vecdot(self.points, self.points))

    @cached_property
    def shared_variances(self) -> Vector:
        return np.asarray(np.vecdot(self.points @ self._prior.covariance, self.points)).clip(0)
