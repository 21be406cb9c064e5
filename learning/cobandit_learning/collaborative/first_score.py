"""The log odds that a visitor goes on to have a candidate, from its measures.

It is a logistic regression whose prior is a sensible default. With enough examples, a small neural
network beside it learns how the measures depend on each other.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from cobandit_learning.arrays import Vector

Floats = NDArray[np.float32]

# The measures of `evidence`, with their weights until there is something to learn from. More of
# one in the first group never lowers the score, however far it is from anything in the examples.
RISING = {
    "campaign": 0.0,
    "long": 0.0,
    "usual": 0.1,
    "short": 0.2,
    "recent rate": 0.0,
    "rate": 0.6,
    "long rate": 0.0,
    "with page": 1.2,
    "apart from page": 0.9,
    "with recent": 0.4,
    "with history": 0.2,
    "page taste": 0.3,
    "recent taste": 0.3,
    "taste": 0.3,
    "like page": 1.5,
    "like recent": 0.5,
    "like history": 0.5,
    "against": 5.0,  # it is -1 after a return or a dislike
}
DEFAULTS = RISING | {
    "novelty": 0.0,
    "had": -1.0,
    "strength": -0.5,
    "repeats": 0.3,
    "just had": -0.5,
    "sessions since": 0.0,
    "days since": 0.0,
    "overdue": 0.0,
    "repeat rate": 0.0,
    "repeat rate if had": 2.0,
    "on page": 0.0,
    "sessions": 0.0,
    "actions": 0.0,
    "session size": 0.0,
    "loyalty": 0.0,
    "idle": 0.0,
    "in session": 0.0,
}
INTERCEPT = -0.5
PRECISION, LOOSE_PRECISION = 5.0, 0.3  # the latter for the intercept, and for wanting it twice
UNITS, FEWEST_EXAMPLES = 64, 300
BATCH, EPOCHS, FEWEST_STEPS, STEP, WEIGHT_DECAY = 512, 12, 300, 0.01, 1.0


class Example(NamedTuple):
    """One visit, with a row for each candidate of its shortlist."""

    points: Floats
    labels: Floats
    weight: float


class FirstScore(NamedTuple):
    linear: Floats  # the last is the intercept
    hidden: Floats  # a column for each unit, with its bias in the last row
    output: Floats

    @classmethod
    def default(cls) -> FirstScore:
        linear = np.array([*DEFAULTS.values(), INTERCEPT], np.float32)
        return cls(linear, np.zeros((len(linear), 0), np.float32), np.zeros(0, np.float32))

    def __call__(self, points: Floats) -> Floats:
        return np.asarray(points @ self.linear + np.maximum(points @ self.hidden, 0) @ self.output)


def points_of(measures: Mapping[str, Vector | float], count: int) -> Floats:
    points = np.ones((count, len(DEFAULTS) + 1), np.float32)
    for column, name in enumerate(DEFAULTS):
        points[:, column] = measures[name]
    return points


def fitted(examples: Sequence[Example]) -> FirstScore:
    default = FirstScore.default()
    if not examples:
        return default
    points = np.concatenate([each.points for each in examples])
    labels = np.concatenate([each.labels for each in examples])
    # The lines of one large order are far from independent.
    of_visits = [each.weight / np.sqrt(1 + each.labels.sum()) for each in examples]
    weights = np.repeat(of_visits, [len(each.labels) for each in examples]).astype(np.float32)
    centres, scales = points.mean(axis=0), points.std(axis=0).clip(0.25)
    centres[-1], scales[-1] = 0.0, 1.0
    prior = default.linear * scales
    prior[-1] = logit((weights @ labels + 1) / (weights.sum() + 10))
    precisions = np.where([*(name == "had" for name in DEFAULTS), True], LOOSE_PRECISION, PRECISION)
    units = UNITS if len(examples) >= FEWEST_EXAMPLES else 0
    standard = (points - centres) / scales
    values, output = _trained(standard, labels, weights, prior, precisions / scales**2, units)
    values = values / scales[:, None]
    values[-1] -= centres @ values
    return FirstScore(values[:, 0].copy(), values[:, 1:].copy(), output)


def _trained(
    points: Floats, labels: Floats, weights: Floats, prior: Floats, precisions: Vector, units: int
) -> tuple[Floats, Floats]:
    """By Adam. It gives a column for the regression and one for each unit, and the units' output.

    Each unit only adds or only subtracts, so the signs of its weights can keep the score rising.
    """
    rng, signs = np.random.default_rng(0), np.resize(np.array([1, -1], np.float32), 1 + units)
    means = np.zeros((points.shape[1] + 1, 1 + units), np.float32)  # the last row is the output
    decays = np.full(means.shape, WEIGHT_DECAY / weights.sum(), np.float32)
    means[:-1, 0], decays[:-1, 0] = prior, precisions / weights.sum()
    values, weights = means.copy(), weights / weights.mean() / BATCH
    values[:-1, 1:] = 0.1 * rng.standard_normal((points.shape[1], units))
    values[-1] = 0.05 * signs
    gradient, mean, square = (np.zeros_like(values) for _ in range(3))
    steps = max(EPOCHS * len(points) // BATCH, FEWEST_STEPS)
    for step in range(steps):
        rows = rng.integers(len(points), size=BATCH)
        batch, values[-1, 0] = points[rows], 1.0
        sums = batch @ values[:-1]
        active = (sums > 0).astype(np.float32)
        active[:, 0] = 1
        sums *= active
        errors = (expit(sums @ values[-1]) - labels[rows]) * weights[rows]
        gradient[-1] = errors @ sums
        gradient[:-1] = (batch.T * errors) @ active * values[-1]
        gradient += decays * (values - means)
        mean += 0.1 * (gradient - mean)
        square += max(0.01, 1 / (step + 1)) * (gradient * gradient - square)
        values -= STEP * (1 - step / steps) * mean / (np.sqrt(square) + 1e-8)
        values[: len(RISING)] = signs * (signs * values[: len(RISING)]).clip(0)
        values[-1] = signs * (signs * values[-1]).clip(0)
        values[np.abs(values) < 1e-8] = 0  # denormal numbers are slow
    return values[:-1], values[-1, 1:].copy()
