"""One task under the shared prior."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from cobandit_learning.adaptive.candidates import Candidates
from cobandit_learning.adaptive.posterior import Posterior
from cobandit_learning.adaptive.scores import AdaptiveScores
from cobandit_learning.adaptive.temperament import settled_posterior
from cobandit_learning.adaptive.widths import squared_bonus
from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.history import Evidence
from cobandit_learning.policy import Estimate

if TYPE_CHECKING:
    from cobandit_learning.adaptive.model import AdaptiveModel

MANY = 256  # candidates from which it pays to rule some out first


class AdaptiveBelief:
    __slots__ = ("_model", "_posterior", "_weight")

    def __init__(self, model: AdaptiveModel, settled: Evidence) -> None:
        self._model, self._weight, prior = model, 0.0, model.prior
        if not len(settled.rows):
            self._posterior = Posterior(prior, prior.noise, prior.own)
            return
        rows = model.units.rows(settled.rows)
        self._posterior = settled_posterior(prior, rows, settled.count)
        self._count(rows)

    @property
    def nbytes(self) -> int:
        return self._posterior.nbytes

    def learn(self, rows: Matrix) -> None:
        if len(rows):
            self._posterior.learn(self._model.units.rows(rows))
            self._count(rows)

    def score(
        self, prepared: Candidates, actions: Matrix | None, keep: int | None = None
    ) -> AdaptiveScores:
        model, posterior, points = self._model, self._posterior, prepared.points
        units, informed = model.units, not model.warming_up
        means = np.vecdot(points, posterior.mean)
        effects, bonuses = None, np.zeros(len(points))
        if actions is not None and informed:
            effects = model.effects.posterior(actions, units)
            means += effects[0]
            fair_share = model.prior.noise * float((1 / effects[1]).sum()) / len(points)
            bonuses = squared_bonus(effects[1], model.prior.noise, fair_share)

        if keep is None or len(points) < max(MANY, 2 * keep):
            variances = posterior.variances(points)
            widths = self._widths(variances, bonuses)
        else:
            variances, widths = self._contenders(prepared, means, bonuses, keep)
        expected = means * units.unit + units.level
        widths *= units.unit
        return AdaptiveScores(
            expected, widths, points, means, variances, effects, posterior, units, informed
        )

    def estimate(self) -> Estimate:
        """The coefficients along the basis, and the noise over their posterior covariance."""
        units, posterior = self._model.units, self._posterior
        along = np.pad(self._model.basis.T / units.scale[1:-1], [(0, 0), (1, 0)])
        covariance = posterior.times(along) @ along.T
        gram = posterior.noise * np.linalg.pinv(covariance, hermitian=True)
        return Estimate(along @ posterior.mean * units.unit, (gram + gram.T) / 2)

    def _count(self, rows: Matrix) -> None:
        roots = rows[:, 0]
        self._weight += float(roots.dot(roots))

    def _widths(self, variances: Vector, bonuses: Vector) -> Vector:
        fair_share = self._weight / len(self._posterior.mean)
        squares = squared_bonus(variances, self._posterior.noise, fair_share) + bonuses
        return self._model.exploration * np.sqrt(squares)

    def _contenders(
        self, prepared: Candidates, means: Vector, bonuses: Vector, keep: int
    ) -> tuple[Vector, Vector]:
        """Variances and widths, exact only for the candidates that could be among the best."""
        posterior, points = self._posterior, prepared.points
        variances = posterior.variance_bounds(prepared)
        hopes = means + self._widths(variances, bonuses)
        leaders = np.argpartition(hopes, -keep)[-keep:]
        exact = self._widths(posterior.variances(points[leaders]), bonuses[leaders])
        bar = (means[leaders] + exact).min()
        contenders = np.flatnonzero(hopes >= bar - 1e-6 * exact.max())
        variances[contenders] = posterior.variances(points[contenders])
        widths = np.zeros(len(points))
        widths[contenders] = self._widths(variances[contenders], bonuses[contenders])
        return variances, widths
