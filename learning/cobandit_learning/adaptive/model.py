"""All that the tasks of a campaign share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from cobandit_learning.adaptive.actions import ActionEffects
from cobandit_learning.adaptive.belief import AdaptiveBelief, learn_all
from cobandit_learning.adaptive.candidates import Candidates
from cobandit_learning.adaptive.lessons import lessons
from cobandit_learning.adaptive.prior import Prior
from cobandit_learning.adaptive.scores import AdaptiveScores
from cobandit_learning.adaptive.scoring import score_all
from cobandit_learning.adaptive.shared import Shared
from cobandit_learning.adaptive.units import Units
from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.history import Evidence
from cobandit_learning.linear import Lessons
from cobandit_learning.policy import Arrays


@dataclass(frozen=True)
class AdaptiveModel(Shared):
    influence: Mapping[str, float]
    fitted_dimension: int  # the features after these have no units yet

    @classmethod
    def initial(cls, exploration: float, dimension: int) -> AdaptiveModel:
        units, prior = Units.unknown(dimension), Prior.vague(dimension)
        return cls(
            exploration, True, units, prior, ActionEffects(), np.zeros((dimension, 0)), {}, 0
        )

    @classmethod
    def restored(cls, exploration: float, arrays: Arrays) -> AdaptiveModel:
        variances = arrays["variances"].tolist()
        return cls(
            exploration,
            bool(arrays["warming_up"].item()),
            Units(arrays["centre"], arrays["scale"], arrays["reach"].item()),
            Prior(arrays["mean"], arrays["covariance"], arrays["directions"], *variances),
            ActionEffects(*arrays["action_effects"].tolist()),
            arrays["basis"],
            dict(zip(arrays["junk_tasks"].tolist(), arrays["influence"].tolist(), strict=True)),
            arrays["fitted_dimension"].item(),
        )

    @property
    def spreads(self) -> Vector:
        return self.units.scale[1:-1]

    def arrays(self) -> Arrays:
        return {
            "warming_up": np.array([int(self.warming_up)]),
            "centre": self.units.centre,
            "scale": self.units.scale,
            "reach": np.array([self.units.reach]),
            "mean": self.prior.mean,
            "covariance": self.prior.covariance,
            "directions": self.prior.directions,
            "variances": np.array([self.prior.own, self.prior.noise, self.prior.doubt]),
            "action_effects": np.array(astuple(self.effects)),
            "basis": self.basis,
            "junk_tasks": np.array(list(self.influence), dtype=str),
            "influence": np.array(list(self.influence.values()), dtype=float),
            "fitted_dimension": np.array([self.fitted_dimension]),
        }

    def widened(self, dimension: int) -> AdaptiveModel:
        added = dimension - len(self.basis)
        if added <= 0:
            return self
        units, prior = self.units.widened(added), self.prior.widened(added)
        return replace(
            self, units=units, prior=prior, basis=np.pad(self.basis, [(0, added), (0, 0)])
        )

    def prepare(self, features: Matrix) -> Candidates:
        return Candidates(self.units.candidates(features), self.prior)

    def belief(self, settled: Evidence) -> AdaptiveBelief:
        return AdaptiveBelief(self, settled)

    def learn_all(
        self, beliefs: Sequence[AdaptiveBelief], rows: Matrix, counts: Sequence[int]
    ) -> None:
        learn_all(self, beliefs, rows, counts)

    def score_all(
        self, beliefs: Sequence[AdaptiveBelief], offers: Sequence[Matrix], actions: Matrix | None
    ) -> list[AdaptiveScores]:
        points = self.units.candidates(*offers)
        return score_all(self, beliefs, points.reshape(len(offers), len(offers[0]), -1), actions)

    def lessons(self, notes: Sequence[bytes], rewards: Vector, weights: Vector) -> Lessons:
        return lessons(notes, rewards, weights, self.units.unit, self.units.reach)
