"""Splits each reward between its action's id and its task, until a refit does so exactly."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices, Matrix, Vector
from cobandit_learning.linear.adaptive import action_effects
from cobandit_learning.linear.adaptive.parameters import Parameters
from cobandit_learning.linear.protocols import Batch, TrainingTargets

# What is stored with a decision. In the caller's units: the reward predicted from the features, the
# standard deviation of a reward around it (0 in the warm-up), and the prediction's standard error.
# Then the standardised size of an outlying feature, or 0.
PREDICTION = struct.Struct("<3df")

CLIPPED = 5.0  # an outlier is weighted to count as this many standard deviations
RUN = 8  # the outcomes that a task needs with an id before it can be found to conflict with the id
CONFLICT = 4.0  # standard errors


class _Predictions(NamedTuple):
    predicted: Vector
    spreads: Vector
    errors: Vector
    excesses: Vector


def targets(
    model: Parameters,
    stored: Sequence[bytes],
    rewards: Vector,
    weights: Vector,
    batch: Batch | None,
) -> TrainingTargets:
    """The ids learn first, and each task's target is the reward less the id's new effect.

    If both learned from the decision's prediction, both would absorb the same residual.
    """
    predictions = _Predictions(*np.array(list(map(PREDICTION.unpack, stored))).T)
    scaler = model.scaler
    if np.count_nonzero(predictions.excesses):
        # One outlying value would set its feature's scale and slope. A muted task is exempt, as its
        # features have another scale altogether.
        excesses = predictions.excesses * (_influence(model, batch) > 0 if batch else 1)
        weights = weights * (CLIPPED / np.maximum(excesses, CLIPPED)) ** 2
    if model.warming_up or not (batch and any(batch.ids)):
        batch = None

    expected = predictions.predicted + (_effects(model, batch, batch.actions) if batch else 0.0)
    residuals, deviations = rewards - expected, np.maximum(predictions.spreads, scaler.reward_scale)
    outliers = (predictions.spreads > 0) & (
        np.abs(residuals) / deviations > scaler.outlier_threshold
    )
    # An outlier keeps its value and loses weight. If a task keeps sending them, its noise grows
    # until they are outliers no more.
    withheld = np.zeros(len(rewards))
    if np.count_nonzero(outliers):
        kept = np.ones(len(rewards))
        kept[outliers] = (CLIPPED * deviations[outliers] / residuals[outliers]) ** 2
        weights, withheld = weights * kept, weights * (1 - kept)

    sums = np.zeros((len(rewards), action_effects.COLUMNS))
    if batch is None:
        return TrainingTargets(rewards, weights, sums, withheld)
    sums[:, action_effects.PRECISION] = _precisions(model, batch, predictions, residuals, weights)
    sums[:, action_effects.RESIDUAL] = sums[:, action_effects.PRECISION] * (
        rewards - predictions.predicted
    )
    ids, added = _numbered(batch.ids), np.zeros_like(sums)
    np.add.at(added, ids, sums * batch.decay[:, None])
    effects = _effects(model, batch, batch.actions + added[ids])
    return TrainingTargets(rewards - effects, weights, sums, withheld)


def _effects(model: Parameters, batch: Batch, table: Matrix) -> Vector:
    effects = model.effects.posterior(table, model.scaler)[0]
    return np.where(list(map(bool, batch.ids)), effects * model.scaler.reward_scale, 0.0)


def _influence(model: Parameters, batch: Batch) -> Vector:
    return np.array([model.influence.get(task, 1.0) for task in batch.tasks])


def _precisions(
    model: Parameters, batch: Batch, predictions: _Predictions, residuals: Vector, weights: Vector
) -> Vector:
    """The precision of each reward as a measurement of its id's effect."""
    scale, pairs = model.scaler.reward_scale, list(zip(batch.tasks, batch.ids, strict=True))
    counted = np.array(
        [bool(pair[1]) and pair not in model.corrections.overruled for pair in pairs]
    )
    spreads = np.where(predictions.spreads > 0, predictions.spreads / scale, np.inf)
    precisions = _influence(model, batch) * counted * weights / spreads**2
    variances = None
    if model.effects.tasks >= action_effects.MAJORITY:
        variances = model.effects.posterior(batch.actions, model.scaler)[1]
    errors = (predictions.errors / scale) ** 2
    precisions *= _discounts(_numbered(pairs), precisions, residuals / scale, errors, variances)
    return np.asarray(precisions / scale**2)


def _discounts(
    pairs: Indices, precisions: Vector, residuals: Vector, errors: Vector, variances: Vector | None
) -> Vector:
    """Discounts outcomes with the same task and id, as they share the error of one prediction.

    `variances` are those of the effects, if enough tasks were fitted to overrule one.
    """
    counts, totals = np.bincount(pairs)[pairs], np.bincount(pairs, precisions)[pairs]
    discounts = 1 / (1 + (totals - precisions) * errors)
    if variances is not None:
        gradients = np.bincount(pairs, precisions * residuals)[pairs] * discounts
        joint = np.maximum(totals * discounts, 1e-100)
        squares = (gradients / joint) ** 2 / (variances + 1 / joint)
        excess = np.where(counts >= RUN, np.clip(squares / CONFLICT**2, 1, 1e100), 1)
        # A conflicting pair gets less precision than the id has, or its sheer count would win.
        discounts /= 1 + (excess - 1) * (1 + joint * variances)
    return np.asarray(discounts)


def _numbered(keys: Sequence[object]) -> Indices:
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.intp)
