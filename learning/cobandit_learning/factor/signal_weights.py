"""The weights by which a task or a context changes what the first few signals are worth."""

import numpy as np

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.compiling import compiled
from cobandit_learning.factor.correction import CROSSED
from cobandit_learning.factor.features import FEATURE, KNOT
from cobandit_learning.factor.folding import MEAN, VARIANCE
from cobandit_learning.factor.table import mix
from cobandit_learning.factor.terms import Record, Records
from cobandit_learning.factor.weights import Weights, pair

FIELD = 0x51674A12  # stored data, as a feature's hash is


@compiled
def put_features(features: Records, values: Vector) -> None:
    """As an action's features that, like knots, have no latent vectors."""
    for k in range(CROSSED):
        feature = features[k]
        feature["key"], feature["field"], feature["place"] = mix(FIELD, k), FIELD, KNOT
        feature["size"], feature["value"], feature["rarity"] = 1, values[k], 1.0


@compiled
def slopes_of(weights: Weights, visitor: Records) -> Matrix:
    """The mean and variance of what a unit of each signal adds to this visitor's score."""
    features, slopes = np.empty(CROSSED, FEATURE), np.zeros((2, CROSSED))
    put_features(features, slopes[MEAN])
    for k in range(CROSSED):
        for j in range(len(visitor)):
            z, weight = visitor[j]["value"], pair(weights, visitor[j], features[k])
            slopes[MEAN, k] += z * weight.mean
            slopes[VARIANCE, k] += z * z * weight.variance
    return slopes


@compiled
def add_signals(weights: Weights, visitor: Records, rows: Records, scores: Matrix) -> None:
    """`rows` has one for each candidate, or none."""
    if len(rows) and rows[0]["present"]:
        slopes = slopes_of(weights, visitor)
        for c in range(len(rows)):
            scores[MEAN, c] += rows[c]["offsets"][weights.part]
            for k in range(CROSSED):
                x = rows[c]["crossed"][k]
                scores[MEAN, c] += x * slopes[MEAN, k]
                scores[VARIANCE, c] += x * x * slopes[VARIANCE, k]


@compiled
def crossed_count(row: Record) -> int:
    return CROSSED if row["present"] else 0
