"""One task under the shared prior."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from cobandit_learning.adaptive.candidates import Candidates
from cobandit_learning.adaptive.posterior import Posterior
from cobandit_learning.adaptive.scores import AdaptiveScores
from cobandit_learning.adaptive.scoring import score_all, score_best
from cobandit_learning.adaptive.shared import Shared
from cobandit_learning.adaptive.temperament import settled_posterior
from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.history import Evidence
from cobandit_learning.policy import Estimate


class AdaptiveBelief:
    __slots__ = ("_model", "_moments", "_weight", "posterior")

    def __init__(self, model: Shared, settled: Evidence) -> None:
        self._model, prior, roots = model, model.prior, settled.rows[:, 0]
        self._weight = float(roots.dot(roots))
        self._moments: Vector | None = None
        if len(settled.rows):
            self.posterior = settled_posterior(prior, model.units.rows(settled.rows), settled.count)
        else:
            self.posterior = Posterior(prior, prior.noise, prior.own)

    @property
    def nbytes(self) -> int:
        return self.posterior.nbytes

    @property
    def fair_share(self) -> float:
        """Its outcomes for each coefficient."""
        return self._weight / len(self.posterior.mean)

    @property
    def mean(self) -> Vector:
        posterior = self.posterior
        if self._moments is None:
            return posterior.mean
        return posterior.mean + posterior.times(self._moments) / posterior.noise

    def revise(self, moments: Vector) -> None:
        """Adds to Σ point * target, in standard units. The covariance owes nothing to targets."""
        self._moments = moments

    def learn(self, rows: Matrix) -> None:
        learn_all(self._model, [self], rows, [len(rows)])

    def score(
        self, prepared: Candidates, actions: Matrix | None, keep: int | None = None
    ) -> AdaptiveScores:
        if keep is not None and len(prepared.points) > 2 * keep:
            return score_best(self._model, self, prepared, actions, keep)
        return score_all(self._model, [self], prepared.points[None], actions)[0]

    def estimate(self) -> Estimate:
        """The coefficients along the basis, and the noise over their posterior covariance."""
        units, posterior = self._model.units, self.posterior
        along = np.pad(self._model.basis.T / units.scale[1:-1], [(0, 0), (1, 0)])
        covariance = posterior.times(along) @ along.T
        gram = posterior.noise * np.linalg.pinv(covariance, hermitian=True)
        return Estimate(along @ self.mean * units.unit, (gram + gram.T) / 2)


def learn_all(
    model: Shared, beliefs: Sequence[AdaptiveBelief], rows: Matrix, counts: Sequence[int]
) -> None:
    standard, weights = model.units.rows(rows), (rows[:, 0] ** 2).tolist()
    for belief, count, end in zip(beliefs, counts, accumulate(counts), strict=True):
        if count:
            belief.posterior.learn(standard[end - count : end])
            belief._weight += sum(weights[end - count : end])
