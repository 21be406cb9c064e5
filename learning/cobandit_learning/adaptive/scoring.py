"""Expected rewards and widths. Every array here has a row for each of n beliefs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from cobandit_learning.adaptive.actions import PRECISION
from cobandit_learning.adaptive.candidates import Candidates
from cobandit_learning.adaptive.posterior import Posterior
from cobandit_learning.adaptive.scores import AdaptiveScores
from cobandit_learning.adaptive.shared import Shared
from cobandit_learning.adaptive.widths import WIDTH, squared_bonus
from cobandit_learning.arrays import Indices, Matrix, Vector


class Believer(Protocol):
    posterior: Posterior

    @property
    def mean(self) -> Vector: ...

    @property
    def fair_share(self) -> float: ...


def score_all(
    model: Shared, beliefs: Sequence[Believer], points: Matrix, actions: Matrix | None
) -> list[AdaptiveScores]:
    """`points` is n x K x (1 + d)."""
    view = _View(model, beliefs, points, actions)
    products = np.empty_like(points)
    for belief, own, product in zip(beliefs, points, products, strict=True):
        belief.posterior.times(own, product)
    variances = np.abs(np.vecdot(products, points))  # rounding may give one near 0 the wrong sign
    return view.scores(variances, view.widths(variances))


def score_best(
    model: Shared,
    belief: Believer,
    prepared: Candidates,
    actions: Matrix | None,
    keep: int,
) -> AdaptiveScores:
    """With exact widths only for the candidates that could be among the best `keep`."""
    posterior, points = belief.posterior, prepared.points
    view = _View(model, [belief], points[None], actions)
    variances = posterior.variance_bounds(prepared)[None]
    hopes = (view.means + view.widths(variances))[0]
    leaders = np.argpartition(hopes, -keep)[-keep:]
    exact = view.widths(posterior.variances(points[leaders])[None], leaders)
    bar = (view.means[:, leaders] + exact).min()
    contenders = np.flatnonzero(hopes >= bar - 1e-6 * exact.max())
    variances[:, contenders] = posterior.variances(points[contenders])
    widths = np.zeros_like(variances)
    widths[:, contenders] = view.widths(variances[:, contenders], contenders)
    return view.scores(variances, widths)[0]


class _View:
    """All that does not need the beliefs' covariances."""

    def __init__(
        self,
        model: Shared,
        beliefs: Sequence[Believer],
        points: Matrix,
        actions: Matrix | None,
    ) -> None:
        self._model, self._beliefs, self._points = model, beliefs, points
        self.means = (points @ np.array([b.mean for b in beliefs])[..., None])[..., 0]
        self._noises = np.array([[belief.posterior.noise] for belief in beliefs])
        self._fair_shares = np.array([[belief.fair_share] for belief in beliefs])
        self._effects: Sequence[tuple[Matrix, Matrix] | None] = [None] * len(beliefs)
        self._bonuses: tuple[Matrix, Matrix] | None = (
            None  # the ids': the least that counts, and all
        )
        if actions is not None and not model.warming_up:
            found = model.effects.posterior(actions, model.units)
            effects, doubts = (each.reshape(self.means.shape) for each in found)
            self.means += effects
            self._effects = list(zip(effects, doubts, strict=True))
            fair_shares = model.prior.noise * (1 / doubts).mean(axis=1, keepdims=True)
            untried = (actions[:, PRECISION] <= 0).reshape(doubts.shape)
            doubts = doubts + untried * model.effects.column_variance
            whole = squared_bonus(doubts, model.prior.noise, fair_shares)
            # Once an id has outcomes, the same lack of more earns both it and the task a MOSS
            # bonus, and only the larger counts. The first release's models add the two.
            shared = ~untried & (model.effects.tasks > 0)
            self._bonuses = np.where(shared, WIDTH**2 * doubts, whole), whole

    def widths(self, variances: Matrix, among: Indices | slice = slice(None)) -> Matrix:
        squares = squared_bonus(variances, self._noises, self._fair_shares)
        if self._bonuses is not None:
            least, whole = (each[:, among] for each in self._bonuses)
            squares = np.maximum(squares + least, WIDTH**2 * variances + whole)
        return self._model.exploration * np.sqrt(squares)

    def scores(self, variances: Matrix, widths: Matrix) -> list[AdaptiveScores]:
        units, informed = self._model.units, not self._model.warming_up
        expected, widths = self.means * units.unit + units.level, widths * units.unit
        return [
            AdaptiveScores(
                expected[n],
                widths[n],
                self._points[n],
                self.means[n],
                variances[n],
                self._effects[n],
                belief.posterior,
                units,
                informed,
            )
            for n, belief in enumerate(self._beliefs)
        ]
