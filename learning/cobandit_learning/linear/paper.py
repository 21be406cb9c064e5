"""Algorithm 1 of Lin and Moothedath, "Learning Shared Representations for Multi-Task Linear
Bandits": a random warm-up, one spectral estimate of the basis, then optimism inside it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.linear.ellipsoid import Ellipsoid, EllipsoidScores, check_ridge
from cobandit_learning.linear.plain_model import PlainModel
from cobandit_learning.linear.protocols import Batch, Model, Sample, TrainingTargets
from cobandit_learning.linear.spectral import spectral_basis, truncated_moments
from cobandit_learning.linear.sufficient_statistics import SufficientStatistics
from cobandit_learning.policy import Arrays, Estimate, Progress, SettingError

DEFAULT_HORIZON = 600
SAMPLE_BYTES = 256 << 20  # of warm-up rewards that the spectral step reads


class Bounds(NamedTuple):
    """What the radii take as known."""

    noise: float  # sigma
    weight: float  # S
    feature: float  # L


@dataclass(frozen=True, slots=True)
class Paper:
    """The settings are described in campaigns.proto. None means "work it out"."""

    ridge: float = 1.0
    rank: int | None = None
    tasks: int | None = None
    warmup_rounds: int = 20
    horizon: int | None = None
    noise: float | None = None
    weight_bound: float | None = None
    feature_bound: float | None = None
    truncation: float = 9.0
    failure_probability: float = 0.001
    subspace_error: float = 0.1
    ellipsoid: str = "subspace"
    radius: str = "bounded"

    action_columns: ClassVar[int] = 0
    fits_raw_rewards: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_ridge(self.ridge)
        for name in "rank", "tasks", "warmup_rounds", "weight_bound", "feature_bound", "truncation":
            self._require(name, getattr(self, name) is None or getattr(self, name) > 0, "above 0")
        self._require(
            "horizon",
            self.horizon is None or self.horizon > self.warmup_rounds,
            f"above warmup_rounds ({self.warmup_rounds})",
        )
        self._require("noise", self.noise is None or self.noise >= 0, "at least 0")
        self._require("failure_probability", 0 < self.failure_probability < 1, "between 0 and 1")
        self._require("subspace_error", self.subspace_error >= 0, "at least 0")
        self._require("ellipsoid", self.ellipsoid in ("subspace", "full"), "'subspace' or 'full'")
        self._require("radius", self.radius in ("bounded", "growing"), "'bounded' or 'growing'")

    def _require(self, name: str, holds: bool, wanted: str) -> None:
        if not holds:
            raise SettingError(f"{name} must be {wanted}, not {getattr(self, name)!r:.40}")

    def initial_model(self, dimension: int) -> WarmUp:
        return WarmUp(self, np.empty((dimension, 0)))

    def restore(self, arrays: Arrays) -> WarmUp | Subspace:
        if "bounds" not in arrays:
            return self.initial_model(len(arrays["basis"]))
        return Subspace(self, arrays["basis"], Bounds(*arrays["bounds"].tolist()))

    def refit_due(self, model: Model, progress: Progress) -> bool:
        enough = progress.learned >= self.warmup_rounds * (self.tasks or progress.tasks)
        return model.warming_up and enough and progress.fresh > 0 and progress.dimension > 0

    def refit(self, model: Model, sample: Sample) -> WarmUp | Subspace:
        tasks, size = [], 0
        for _, statistics in sample.tasks:
            if len(statistics.rows):
                tasks.append(statistics.resized(sample.dimension).rows)
                size += tasks[-1].nbytes
            if size >= SAMPLE_BYTES:
                break
        if not tasks or not sample.dimension:
            return self.initial_model(sample.dimension)
        basis = spectral_basis(truncated_moments(tasks, self.truncation), self.rank)
        return Subspace(self, basis, self._bounds(tasks, basis))

    def _bounds(self, tasks: Sequence[Matrix], basis: Matrix) -> Bounds:
        """Bounds that are not set come from each task's ridge regression on its warm-up."""
        misfit = weight = feature = 0.0
        for rows in tasks:
            fit = Ellipsoid(basis.shape[1], self.ridge)
            fit.learn(projected(rows, basis))
            misfit += fit.misfit
            weight = max(weight, math.hypot(*fit.estimate().weights))
            feature = max(feature, float(np.linalg.norm(rows[:, 1:-1], axis=1).max()))
        noise = math.sqrt(misfit / sum(map(len, tasks)))
        # A warm-up of zeros says nothing of scale, and a radius of 0 would never explore.
        return Bounds(
            (noise or 1.0) if self.noise is None else self.noise,
            self.weight_bound or weight or 1.0,
            self.feature_bound or feature or 1.0,
        )


def projected(rows: Matrix, basis: Matrix) -> Matrix:
    """Rows [1, x, y] as [1, B'x, y]."""
    return np.concatenate([rows[:, :1], rows[:, 1:-1] @ basis, rows[:, -1:]], axis=1)


@dataclass(frozen=True, slots=True)
class WarmUp(PlainModel):
    """The model before the spectral step. It is also every task's posterior, as none learns yet."""

    policy: Paper
    basis: Matrix  # d x 0

    warming_up: ClassVar[bool] = True
    nbytes: ClassVar[int] = 0

    @property
    def spreads(self) -> Vector:
        return np.ones(len(self.basis))

    def widened(self, dimension: int) -> WarmUp:
        return self.policy.initial_model(dimension)

    def training_targets(
        self,
        predictions: Sequence[bytes],
        rewards: Vector,
        weights: Vector,
        batch: Batch | None = None,
    ) -> TrainingTargets:
        # The theorem needs the basis and the Gram matrices to come from different rewards.
        return PlainModel.training_targets(self, predictions, rewards, np.zeros_like(weights))

    def arrays(self) -> Arrays:
        return {"basis": self.basis}

    def posterior(self, compacted: SufficientStatistics) -> WarmUp:
        return self

    def learn(self, rows: Matrix) -> None:
        pass

    def score(self, features: Matrix, actions: Matrix | None) -> EllipsoidScores:
        """Scores all alike. Regret is estimated for random weights of length about S."""
        zeros = np.zeros(len(features))
        spread = (self.policy.weight_bound or 1.0) / math.sqrt(len(self.basis) or 1)
        return EllipsoidScores(zeros, zeros, features, spread)

    def estimate(self) -> Estimate:
        return Estimate(np.empty(0), np.empty((0, 0)))


@dataclass(frozen=True, slots=True)
class Subspace(PlainModel):
    """The model after the spectral step. It is never refitted."""

    policy: Paper
    basis: Matrix
    bounds: Bounds

    warming_up: ClassVar[bool] = False

    @property
    def spreads(self) -> Vector:
        return np.ones(len(self.basis))

    def widened(self, dimension: int) -> Subspace:
        basis = np.pad(self.basis, ((0, dimension - len(self.basis)), (0, 0)))
        return Subspace(self.policy, basis, self.bounds)

    def posterior(self, compacted: SufficientStatistics) -> SubspacePosterior:
        posterior = SubspacePosterior(self)
        posterior.learn(compacted.rows)
        return posterior

    def arrays(self) -> Arrays:
        return {"basis": self.basis, "bounds": np.array(self.bounds)}

    def radius(self, task: Ellipsoid) -> float:
        """Theorem 1: beta (Eq. 2) if the radius is "growing", and beta' if it is "bounded"."""
        policy, (noise, weight, feature) = self.policy, self.bounds
        rank, root_ridge = self.basis.shape[1], math.sqrt(policy.ridge)
        log_odds = -math.log(policy.failure_probability)
        feature_norm = math.sqrt(task.count) * feature
        if policy.radius == "growing":
            volume = max(task.log_determinant - rank * math.log(policy.ridge), 0.0)
            error = policy.subspace_error
            bias = (1 + error) * root_ridge + 2 * feature_norm * error
            return noise * math.sqrt(volume + 2 * log_odds) + bias * weight
        volume = 2 * math.log(math.hypot(1, feature_norm / root_ridge))  # log(1 + n L^2 / lambda)
        rounds = max((policy.horizon or DEFAULT_HORIZON) - policy.warmup_rounds, 1)
        bias = root_ridge + root_ridge / (feature * math.sqrt(rounds)) + 2
        return noise * math.sqrt(rank * (volume + log_odds)) + bias * weight


class SubspacePosterior:
    """A task's r x r ellipsoid, and its d x d one where that gives the widths."""

    __slots__ = ("inner", "model", "outer")

    def __init__(self, model: Subspace) -> None:
        (dimension, rank), policy = model.basis.shape, model.policy
        self.model = model
        self.inner = Ellipsoid(rank, policy.ridge)
        self.outer = Ellipsoid(dimension, policy.ridge) if policy.ellipsoid == "full" else None

    @property
    def nbytes(self) -> int:
        return self.inner.root.nbytes + (self.outer.root.nbytes if self.outer else 0)

    def learn(self, rows: Matrix) -> None:
        self.inner.learn(projected(rows, self.model.basis))
        if self.outer:
            self.outer.learn(rows)

    def score(self, features: Matrix, actions: Matrix | None) -> EllipsoidScores:
        inside = self.inner.whitened(features @ self.model.basis)
        return EllipsoidScores.optimistic(
            self.inner.expected(inside),
            self.outer.whitened(features) if self.outer else inside,
            self.model.radius(self.inner),
            self.inner.noise,
        )

    def estimate(self) -> Estimate:
        return self.inner.estimate()
