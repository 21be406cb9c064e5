"""The bonus for doubt."""

from __future__ import annotations

import numpy as np

from cobandit_learning.arrays import Matrix

WIDTH = 0.4  # posterior deviations: varied candidates do most of the exploring by themselves


def squared_bonus(variances: Matrix, noise: Matrix | float, fair_share: Matrix) -> Matrix:
    """It grows with the log of how far a candidate has fallen behind its `fair_share` of rewards.

    This is the rule of MOSS (Audibert and Bubeck, 2009), with noise / variance as the candidate's
    count. With a fixed width, one that began unluckily would never be tried again.
    """
    neglect = np.maximum(fair_share * variances / (variances + noise), 1.0)
    return variances * (WIDTH**2 + np.log(neglect))
