"""The log odds that a visitor goes on to have a candidate, from its measures.

It is a logistic regression whose prior is a sensible default. With enough examples, a small neural
network then learns how the measures depend on each other.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from cobandit_learning.arrays import Vector
from cobandit_learning.regression import logistic_regression

Floats = NDArray[np.float32]

DEFAULTS = {
    **dict.fromkeys(("usual", "lately", "trend", "here", "novelty", "had"), 0.0),
    **dict.fromkeys(("against", "strength", "recent rate", "rate", "long rate", "repeats"), 0.0),
    **dict.fromkeys(("just had", "sessions since", "days since", "overdue", "repeat rate"), 0.0),
    **dict.fromkeys(("repeat rate if had", "with page", "with recent", "with history"), 0.0),
    **dict.fromkeys(("page taste", "recent taste", "taste", "like page", "like recent"), 0.0),
    **dict.fromkeys(("like history", "on page", "sessions", "actions", "session size"), 0.0),
    **dict.fromkeys(("loyalty", "idle", "in session"), 0.0),
} | {
    "usual": 0.3,
    "rate": 0.6,
    "trend": 0.2,
    "had": -1.0,
    "repeat rate if had": 1.5,
    "against": -5.0,
    "with page": 1.2,
    "with recent": 0.5,
    "with history": 0.3,
    "like page": 1.5,
    "like recent": 0.5,
    "like history": 0.5,
}
PRIOR_PRECISION = 10.0
UNITS, FEWEST_EXAMPLES = 48, 300  # of the network, and the visits that it needs
BATCH, EPOCHS, STEP, WEIGHT_DECAY = 512, 6, 0.01, 30.0


class Examples(NamedTuple):
    """A row for each candidate of each visit."""

    points: Floats
    labels: Floats
    weights: Floats
    visits: int


class FirstScore(NamedTuple):
    linear: Floats  # the last is the intercept
    hidden: Floats  # a column for each unit, with its bias in the last row
    output: Floats

    @classmethod
    def default(cls) -> FirstScore:
        linear = np.array([*DEFAULTS.values(), -0.5], np.float32)
        return cls(linear, np.zeros((len(linear), 0), np.float32), np.zeros(0, np.float32))

    def __call__(self, points: Floats) -> Floats:
        return np.asarray(points @ self.linear + np.maximum(points @ self.hidden, 0) @ self.output)


def points_of(measures: Mapping[str, Vector | float], count: int) -> Floats:
    points = np.ones((count, len(DEFAULTS) + 1), np.float32)
    for column, name in enumerate(DEFAULTS):
        points[:, column] = measures[name]
    return points


def fitted(examples: Examples) -> FirstScore:
    default = FirstScore.default()
    precisions = np.append(np.full(len(DEFAULTS), PRIOR_PRECISION), 0.1)
    linear = logistic_regression(*examples[:3], default.linear.astype(float), precisions)
    score = default._replace(linear=linear.astype(np.float32))
    return score if examples.visits < FEWEST_EXAMPLES else _with_network(score, examples)


def _with_network(score: FirstScore, examples: Examples) -> FirstScore:
    """By Adam, on standardised measures. It learns what the regression has left."""
    points, labels, weights, _ = examples
    rng, offsets = np.random.default_rng(0), score(points)
    centres, scales = points.mean(axis=0), points.std(axis=0).clip(0.25)
    centres[-1], scales[-1] = 0.0, 1.0
    points, decay = (points - centres) / scales, WEIGHT_DECAY / weights.sum()
    weights = weights / weights.mean() / BATCH
    # One matrix holds all: a row for each measure, and the last for the output.
    values = (rng.standard_normal((points.shape[1] + 1, UNITS)) * 0.1).astype(np.float32)
    values[-1] = 0
    gradient, mean, square = (np.zeros_like(values) for _ in range(3))
    steps = max(EPOCHS * len(points) // BATCH, 1000)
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
    hidden = values[:-1] / scales[:, None]
    hidden[-1] -= centres @ hidden
    return FirstScore(score.linear, hidden, values[-1].copy())
