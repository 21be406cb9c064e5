"""Position bias in lists that something else made, whose actions have no expected rewards.

Such a system puts its favourites first, so a slot's mean says little. Only an action's own rates in
different slots are compared, and those comparisons are pooled as Mantel and Haenszel do.
"""

import numpy as np

from cobandit_learning.arrays import Matrix, Vector


def against(shown: Matrix, paid: Matrix, anchor: int) -> tuple[Vector, Vector]:
    """Each slot's rate of rewards over the anchor's, and its precision. From actions x slots."""
    own = shown[:, [anchor]]
    weights = shown * own / np.maximum(shown + own, 1)
    rates = paid / np.maximum(shown, 1)
    here, there = (weights * rates).sum(axis=0), weights.T @ rates[:, anchor]
    known = there > 0
    there = np.where(known, there, 1.0)
    # A slot that has had no reward yet is not free of noise, so both count as the busier does.
    noise = np.maximum(here, there) / there**2
    return np.where(known, here / there, 1.0), known / noise
