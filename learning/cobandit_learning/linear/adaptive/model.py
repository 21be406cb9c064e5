"""The model that all tasks of a campaign share, and its stored form."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.linear.adaptive.action_effects import ActionEffects
from cobandit_learning.linear.adaptive.parameters import Parameters
from cobandit_learning.linear.adaptive.prior import Prior
from cobandit_learning.linear.adaptive.scaler import Scaler
from cobandit_learning.linear.adaptive.shortlist import AdaptiveShortlist
from cobandit_learning.linear.adaptive.task_posterior import AdaptivePosterior
from cobandit_learning.linear.adaptive.training_targets import targets
from cobandit_learning.linear.corrections import NO_CORRECTIONS, Corrections
from cobandit_learning.linear.protocols import Batch, TrainingTargets
from cobandit_learning.linear.sufficient_statistics import SufficientStatistics
from cobandit_learning.policy import Arrays

DRIFT = 3.0  # posterior deviations that an id's effect must move to bring a refit forward


@dataclass(frozen=True)
class AdaptiveModel(Parameters):
    fitted_dimension: int  # features beyond these were added after the scaler was fitted

    @classmethod
    def initial(cls, exploration: float, dimension: int) -> AdaptiveModel:
        scaler, prior = Scaler.unknown(dimension), Prior.vague(dimension)
        basis = np.zeros((dimension, 0))
        return cls(exploration, True, scaler, prior, ActionEffects(), basis, {}, NO_CORRECTIONS, 0)

    @classmethod
    def restored(cls, exploration: float, arrays: Arrays) -> AdaptiveModel:
        variances = arrays["variances"].tolist()
        thresholds = arrays["feature_reaches"]
        return cls(
            exploration,
            bool(arrays["warming_up"].item()),
            Scaler(arrays["centre"], arrays["scale"], arrays["reach"].item(), thresholds),
            Prior(arrays["mean"], arrays["covariance"], arrays["directions"], *variances),
            ActionEffects(*arrays["action_effects"].tolist()),
            arrays["basis"],
            dict(zip(arrays["junk_tasks"].tolist(), arrays["influence"].tolist(), strict=True)),
            Corrections.restored(arrays),
            arrays["fitted_dimension"].item(),
        )

    @property
    def spreads(self) -> Vector:
        return self.scaler.scale[1:-1]

    def arrays(self) -> Arrays:
        return {
            "warming_up": np.array([int(self.warming_up)]),
            "centre": self.scaler.centre,
            "scale": self.scaler.scale,
            "reach": np.array([self.scaler.outlier_threshold]),
            "feature_reaches": self.scaler.feature_thresholds,
            "mean": self.prior.mean,
            "covariance": self.prior.covariance,
            "directions": self.prior.directions,
            "variances": np.array(
                [self.prior.task_variance, self.prior.noise, self.prior.uncertainty]
            ),
            "action_effects": np.array(astuple(self.effects)),
            "basis": self.basis,
            "junk_tasks": np.array(list(self.influence), dtype=str),
            "influence": np.array(list(self.influence.values()), dtype=float),
            "fitted_dimension": np.array([self.fitted_dimension]),
            **self.corrections.arrays(),
        }

    def widened(self, dimension: int) -> AdaptiveModel:
        added = dimension - len(self.basis)
        if added <= 0:
            return self
        scaler, prior = self.scaler.widened(added), self.prior.widened(added)
        return replace(
            self, scaler=scaler, prior=prior, basis=np.pad(self.basis, [(0, added), (0, 0)])
        )

    def shortlist(self, features: Matrix) -> AdaptiveShortlist:
        return AdaptiveShortlist(self, features)

    def posterior(self, compacted: SufficientStatistics) -> AdaptivePosterior:
        return AdaptivePosterior(self, compacted)

    def correct(self, posterior: AdaptivePosterior, moments: Vector) -> None:
        row = np.zeros((1, len(self.scaler.centre)))
        row[0, : len(moments)] = moments / self.scaler.reward_scale
        posterior.correct(self.scaler.rows(row)[0, :-1])

    def drifted(self, ids: Sequence[str], actions: Matrix) -> bool:
        if self.warming_up:
            return False
        effects, variances = self.effects.posterior(actions, self.scaler)
        unknown = self.effects.mean * self.scaler.reward_scale
        fitted = np.array([self.corrections.effects.get(each, unknown) for each in ids])
        return bool(
            (np.abs(effects - fitted / self.scaler.reward_scale) > DRIFT * np.sqrt(variances)).any()
        )

    def training_targets(
        self, notes: Sequence[bytes], rewards: Vector, weights: Vector, batch: Batch | None = None
    ) -> TrainingTargets:
        return targets(self, notes, rewards, weights, batch)
