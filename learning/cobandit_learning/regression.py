"""Logistic regression with a Gaussian prior."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from cobandit_learning.arrays import Vector

Numbers = NDArray[np.floating[Any]]

MOST_STEPS, ENOUGH = 15, 0.1  # Newton's steps, which end once one gains so little log likelihood


def logistic_regression(
    points: Numbers, labels: Numbers, weights: Numbers, prior: Vector, precisions: Vector
) -> Vector:
    """The posterior's mode. A negative weight takes back an equal row."""

    def loss(at: Vector) -> float:
        scores = points @ at.astype(points.dtype)
        losses = np.maximum(scores, 0) + np.log1p(np.exp(-np.abs(scores))) - labels * scores
        return float((weights * losses).sum(dtype=float) + precisions @ (at - prior) ** 2 / 2)

    at, before = prior, loss(prior)
    for _ in range(MOST_STEPS):
        chances = expit(points @ at.astype(points.dtype))
        curvature = (points.T * (np.abs(weights) * chances * (1 - chances))) @ points
        slope = (weights * (labels - chances)) @ points - precisions * (at - prior)
        step = np.linalg.solve(curvature + np.diag(precisions), slope)
        while (after := loss(at + step)) > before and np.abs(step).max() > 1e-4:
            step /= 2
        at, gain, before = at + step, before - after, after
        if gain < ENOUGH:
            break
    return at
