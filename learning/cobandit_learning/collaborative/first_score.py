"""The log odds that a visitor goes on to have a candidate, from its measures.

It is a logistic regression whose prior is a sensible default. With enough examples, small neural
networks then learn how the measures depend on each other.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from cobandit_learning.arrays import Vector
from cobandit_learning.regression import logistic_regression

Floats = NDArray[np.float32]

# The measures of `evidence`, with their weights until there is something to learn from.
DEFAULTS = {
    "usual": 0.3,
    "lately": 0.0,
    "trend": 0.2,
    "here": 0.0,
    "novelty": 0.0,
    "had": -1.0,
    "against": -5.0,
    "strength": -0.5,
    "recent rate": 0.0,
    "rate": 0.6,
    "long rate": 0.0,
    "repeats": 0.3,
    "just had": -0.5,
    "sessions since": 0.0,
    "days since": 0.0,
    "overdue": 0.0,
    "repeat rate": 0.0,
    "repeat rate if had": 2.0,
    "with page": 1.2,
    "with recent": 0.4,
    "with history": 0.2,
    "page taste": 0.3,
    "recent taste": 0.3,
    "taste": 0.3,
    "like page": 1.5,
    "like recent": 0.5,
    "like history": 0.5,
    "on page": 0.0,
    "sessions": 0.0,
    "actions": 0.0,
    "session size": 0.0,
    "loyalty": 0.0,
    "idle": 0.0,
    "in session": 0.0,
}
INTERCEPT = -0.5
PRECISION, LOOSE_PRECISION = 10.0, 0.3  # the latter for the intercept, and for wanting it twice
NETWORKS, UNITS, FEWEST_EXAMPLES = 2, 48, 300
BATCH, EPOCHS, FEWEST_STEPS, STEP, WEIGHT_DECAY = 512, 6, 500, 0.01, 3.0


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
    score = FirstScore.default()
    if not examples:
        return score
    points = np.concatenate([each.points for each in examples])
    labels = np.concatenate([each.labels for each in examples])
    # The lines of one large order are far from independent.
    of_visits = [each.weight / np.sqrt(1 + each.labels.sum()) for each in examples]
    weights = np.repeat(of_visits, [len(each.labels) for each in examples]).astype(np.float32)
    precisions = np.where([*(name == "had" for name in DEFAULTS), True], LOOSE_PRECISION, PRECISION)
    linear = logistic_regression(points, labels, weights, score.linear.astype(float), precisions)
    score = score._replace(linear=linear.astype(np.float32))
    if len(examples) < FEWEST_EXAMPLES:
        return score
    centres, scales = points.mean(axis=0), points.std(axis=0).clip(0.25)
    centres[-1], scales[-1] = 0.0, 1.0
    data = (points - centres) / scales, score(points), labels, weights
    networks = np.hstack([_network(*data, np.random.default_rng(n)) for n in range(NETWORKS)])
    hidden = networks[:-1] / scales[:, None]
    hidden[-1] -= centres @ hidden
    return FirstScore(score.linear, hidden, networks[-1] / NETWORKS)


def _network(
    points: Floats, offsets: Floats, labels: Floats, weights: Floats, rng: np.random.Generator
) -> Floats:
    """By Adam. It gives a row for each measure, and a last one for the output."""
    decay, weights = WEIGHT_DECAY / weights.sum(), weights / weights.mean() / BATCH
    values = (rng.standard_normal((points.shape[1] + 1, UNITS)) * 0.1).astype(np.float32)
    values[-1] = 0
    gradient, mean, square = (np.zeros_like(values) for _ in range(3))
    steps = max(EPOCHS * len(points) // BATCH, FEWEST_STEPS)
    for step in range(steps):
        rows = rng.integers(len(points), size=BATCH)
        batch = points[rows]
        units = np.maximum(batch @ values[:-1], 0)
        errors = (expit(offsets[rows] + units @ values[-1]) - labels[rows]) * weights[rows]
        gradient[-1] = errors @ units
        gradient[:-1] = (batch.T * errors) @ (units > 0).astype(np.float32) * values[-1]
        gradient += decay * values
        mean += 0.1 * (gradient - mean)
        square += max(0.01, 1 / (step + 1)) * (gradient * gradient - square)
        values -= STEP * (1 - step / steps) * mean / (np.sqrt(square) + 1e-8)
        values[np.abs(values) < 1e-8] = 0  # denormal numbers are slow
    return values
