"""The baseline: one LinUCB for each task, with nothing shared."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.linear.ellipsoid import Ellipsoid, EllipsoidScores, check_ridge
from cobandit_learning.linear.plain_model import PlainModel
from cobandit_learning.linear.protocols import Model, Sample
from cobandit_learning.linear.sufficient_statistics import SufficientStatistics
from cobandit_learning.policy import Arrays, Estimate, Progress, SettingError


@dataclass(frozen=True, slots=True)
class Independent:
    """A candidate x scores x'w + exploration * sqrt(x' V^-1 x), from its own task's V and w."""

    exploration: float = 1.0
    ridge: float = 1.0

    action_columns: ClassVar[int] = 0
    fits_raw_rewards: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if not self.exploration >= 0:
            raise SettingError(f"exploration must be at least 0, not {self.exploration:g}")
        check_ridge(self.ridge)

    def initial_model(self, dimension: int) -> IndependentModel:
        return IndependentModel(self, dimension)

    def restore(self, arrays: Arrays) -> IndependentModel:
        return self.initial_model(int(arrays["dimension"].item()))

    def refit_due(self, model: Model, progress: Progress) -> bool:
        return False

    def refit(self, model: Model, sample: Sample) -> IndependentModel:
        return self.initial_model(sample.dimension)


@dataclass(frozen=True, slots=True)
class IndependentModel(PlainModel):
    policy: Independent
    dimension: int

    warming_up: ClassVar[bool] = False

    @property
    def basis(self) -> Matrix:
        return np.eye(self.dimension)

    @property
    def spreads(self) -> Vector:
        return np.ones(self.dimension)

    def widened(self, dimension: int) -> IndependentModel:
        return IndependentModel(self.policy, dimension)

    def posterior(self, compacted: SufficientStatistics) -> IndependentPosterior:
        ellipsoid = Ellipsoid(self.dimension, self.policy.ridge)
        ellipsoid.learn(compacted.rows)
        return IndependentPosterior(ellipsoid, self.policy.exploration)

    def arrays(self) -> Arrays:
        return {"dimension": np.array([self.dimension], dtype=np.int64)}


@dataclass(frozen=True, slots=True)
class IndependentPosterior:
    ellipsoid: Ellipsoid
    radius: float

    @property
    def nbytes(self) -> int:
        return self.ellipsoid.root.nbytes

    def learn(self, rows: Matrix) -> None:
        self.ellipsoid.learn(rows)

    def score(self, features: Matrix, actions: Matrix | None) -> EllipsoidScores:
        whitened = self.ellipsoid.whitened(features)
        expected = self.ellipsoid.expected(whitened)
        return EllipsoidScores.optimistic(expected, whitened, self.radius, self.ellipsoid.noise)

    def estimate(self) -> Estimate:
        return self.ellipsoid.estimate()
