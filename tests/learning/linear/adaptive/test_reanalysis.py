"""The refit's second look at the log, against the same sums worked out in full."""

import numpy as np
import pytest

from cobandit_learning.linear.adaptive import mixed_model
from cobandit_learning.linear.adaptive.action_effects import ActionEffects
from cobandit_learning.linear.adaptive.design_matrix import DesignMatrix
from cobandit_learning.linear.adaptive.prior import Prior
from cobandit_learning.linear.adaptive.prior_fit import NEWCOMER_LEVEL, Fit
from cobandit_learning.linear.adaptive.retargeting import pairs, retargeted
from cobandit_learning.linear.adaptive.scaler import Scaler
from cobandit_learning.linear.adaptive.training_targets import PREDICTION
from cobandit_learning.linear.corrections import Logged
from cobandit_learning.linear.sufficient_statistics import SufficientStatistics


def outcomes(count, rng):
    return np.column_stack([np.ones(count), rng.normal(size=(count, 4))])


def statistics(rows):
    return SufficientStatistics.empty(3).joined(SufficientStatistics(rows, len(rows)))


def logged(rows):
    return Logged(len(rows), [], rows, rows[:, -1], np.zeros(len(rows)), np.empty((0, 0)))


@pytest.mark.parametrize(("count", "known"), [(1, 1), (3, 2), (40, 40), (40, 7)])
def test_retargeted_statistics_are_as_if_the_new_targets_had_been_learned(count, known):
    rng = np.random.default_rng(0)
    rows, targets = outcomes(count, rng) * rng.uniform(0.5, 1, (count, 1)), rng.normal(size=known)
    wanted = rows.copy()
    wanted[:known, -1] = rows[:known, 0] * targets
    found, moments = retargeted(statistics(rows), logged(rows[:known]), targets, Scaler.unknown(3))
    assert found.rows.T @ found.rows == pytest.approx(wanted.T @ wanted, abs=1e-5)  # √JITTER
    assert moments == pytest.approx((wanted - rows)[:, -1] @ rows[:, :-1])


def test_the_effects_are_the_generalised_least_squares_ones(monkeypatch):
    monkeypatch.setattr(mixed_model, "ROUNDS", 0)  # so that their variance stays as it is given
    rng, scaler, sizes = np.random.default_rng(0), Scaler.unknown(3), [2, 6, 9, 12]
    tasks = [(outcomes(size, rng), np.arange(size) % 5) for size in sizes]
    direction, mean = rng.normal(size=(4, 1)), rng.normal(size=4)
    prior = Prior(
        mean, direction @ direction.T, direction, task_variance=0.4, noise=0.5, uncertainty=0.0
    )
    stacked = DesignMatrix([statistics(rows) for rows, _ in tasks], np.ones(4, bool), scaler)
    summed = [pairs(logged(rows), ids, rows[:, -1]) for rows, ids in tasks]
    fit = Fit(prior, direction[1:], np.ones(4), np.ones(4), np.ones(4), False)
    model = mixed_model.MixedModel(stacked, summed, scaler, fit)
    found = model.solve(np.zeros(5), (np.zeros(5), np.zeros(5)), ActionEffects(variance=0.3))

    covariance = prior.covariance + 0.1 * np.eye(4) + np.diag([NEWCOMER_LEVEL / 4, 0, 0, 0])
    gram = np.diag([*5 * [1 / 0.3], 1, *3 * [3 / (mean[1:] @ mean[1:] + 0.3)]])
    moments = np.zeros(9)
    for rows, ids in tasks:
        points, design = rows[:, :-1], np.column_stack([np.eye(5)[ids], rows[:, :-1]])
        whitened = np.linalg.solve(points @ covariance @ points.T + 0.5 * np.eye(len(rows)), design)
        gram += design.T @ whitened
        moments += rows[:, -1] @ whitened
    wanted = np.linalg.solve(gram, moments)
    assert [*found.effects, *found.mean] == pytest.approx(wanted, abs=1e-3)


def test_an_outlier_is_weighed_by_the_spread_that_was_stored_with_it(trained):
    model = trained[1].model
    stored = [PREDICTION.pack(1, 2, 0, 0), PREDICTION.pack(1, 4, 0, 0)]
    training_targets = model.training_targets(stored, np.array([1001.0, 1001.0]), np.ones(2))
    assert training_targets.weights == pytest.approx([1e-4, 4e-4])  # each counts as 5 deviations
