"""Ridge regression with its confidence ellipsoid, as `paper` and `independent` use it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from cobandit_learning.arrays import Mask, Matrix, Vector
from cobandit_learning.linear import linalg
from cobandit_learning.policy import Estimate, SettingError

SMALLEST_RIDGE = 1e-12  # with LARGEST_RADIUS, keeps the width of a feature of 1e100 finite
LARGEST_RADIUS = 1e150
QR_BLOCK = 16
RESOLUTION = 1e-13  # a pivot below this share of its column is mostly rounding
MOST_DRAWS = 8  # a decision's estimate is rough, but it is unbiased and only sums are shown
DRAWN_REWARDS = 8192  # candidates x draws


def check_ridge(ridge: float) -> None:
    if not ridge >= SMALLEST_RIDGE:
        raise SettingError(f"ridge must be at least {SMALLEST_RIDGE:g}, not {ridge:g}")


class Ellipsoid:
    """V = ridge * I + sum of zz' and w = V^-1 sum of zy, for features z and rewards y.

    It keeps the triangular R of the QR factorisation of the rows [z, y] below sqrt(ridge) * I.
    R'R = V is positive definite however collinear or large the features are, which neither a
    running sum nor a running inverse can promise.
    """

    __slots__ = ("coarse", "count", "root")

    def __init__(self, size: int, ridge: float) -> None:
        self.root: Matrix = np.full((size + 1, size + 1), 0.0, order="F")
        np.fill_diagonal(self.root[:-1], ridge**0.5)
        self.count = 0.0  # n: the outcomes' summed weight
        # Beside features this large, and some thousands of them, rounding can swamp the ridge.
        self.coarse = 1e-4 * ridge**0.5 / RESOLUTION

    def learn(self, rows: Matrix) -> None:
        """Take in rows of `SufficientStatistics`."""
        if len(rows):
            self.root = linalg.with_rows(self.root, rows[:, 1:], QR_BLOCK)
            self.count += float(rows[:, 0] @ rows[:, 0])
            if np.abs(rows).max() > self.coarse:
                self._lift_pivots()

    def _lift_pivots(self) -> None:
        """Adds ridge for a huge feature that others explain, to avoid dividing by noise."""
        root = self.root[:-1, :-1]
        pivots, floor = root.diagonal(), RESOLUTION * np.abs(root).max(axis=0, initial=0)
        np.fill_diagonal(root, np.copysign(np.maximum(np.abs(pivots), floor), pivots))

    def whitened(self, features: Matrix) -> Matrix:
        """z R^-1 for each row z. Its length is that of z in the metric V^-1."""
        return linalg.divided(features, self.root[:-1, :-1])

    def expected(self, whitened: Matrix) -> Vector:
        """z'w for each row."""
        return whitened @ self.root[:-1, -1]

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(np.abs(self.root.diagonal()[:-1])).sum())

    @property
    def misfit(self) -> float:
        """The least sum of (y - z'w)^2 + ridge * |w|^2."""
        return float(self.root[-1, -1]) ** 2

    @property
    def noise(self) -> float:
        """The likeliest sigma if w ~ N(0, sigma^2 / ridge), or 1 before any reward."""
        return float((self.misfit / max(self.count, 1.0)) ** 0.5) if self.count else 1.0

    def estimate(self) -> Estimate:
        root = self.root[:-1, :-1]
        return Estimate(blas.dtrsm(1.0, root, self.root[:-1, -1:])[:, 0], root.T @ root)


@dataclass(frozen=True, slots=True)
class EllipsoidScores:
    """Rewards that are `expected + noise * whitened @ u`, for a standard Gaussian u."""

    expected: Vector
    widths: Vector
    whitened: Matrix
    noise: float

    @classmethod
    def optimistic(
        cls, expected: Vector, whitened: Matrix, radius: float, noise: float
    ) -> EllipsoidScores:
        """The best reward inside the ellipsoid: z'w + radius * sqrt(z' V^-1 z)."""
        lengths = np.sqrt(np.einsum("kd,kd->k", whitened, whitened))
        return cls(expected, min(radius, LARGEST_RADIUS) * lengths, whitened, noise)

    def prediction(self, index: int) -> bytes:
        return b""

    def floors(self, allowed: Mask) -> None:
        """These policies choose as the paper does."""

    def regret(self, index: int, rng: np.random.Generator) -> float:
        candidates, size = self.whitened.shape
        draws = max(1, min(MOST_DRAWS, DRAWN_REWARDS // candidates))
        errors = (self.noise * rng.standard_normal((draws, size))) @ self.whitened.T
        # Each draw is also used mirrored, which costs no further random numbers.
        rewards = np.concatenate([self.expected + errors, self.expected - errors])
        return float((rewards.max(axis=1) - rewards[:, index]).sum()) / len(rewards)
