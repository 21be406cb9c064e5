"""What a reward teaches its task and its action, given what was expected at the decision."""

from __future__ import annotations

import struct
from collections.abc import Sequence

import numpy as np

from cobandit_learning.adaptive import actions
from cobandit_learning.arrays import Vector
from cobandit_learning.linear import Lessons

# In the caller's units: the reward that the features promise, the action's effect, the deviation
# of a reward around their sum (0 in the warm-up), and the deviation of the effect.
NOTE = struct.Struct("<4d")

TAMED = 5.0  # deviations that an unbelievable reward counts as


def lessons(
    notes: Sequence[bytes], rewards: Vector, weights: Vector, unit: float, reach: float
) -> Lessons:
    promised, effects, spreads, doubts = np.frombuffer(b"".join(notes), "<f8").reshape(-1, 4).T
    residuals = rewards - promised
    informed = spreads > 0

    # An absurd reward keeps its value and loses its weight. If such rewards keep coming, the
    # task's noise grows until they are believed.
    yardsticks, surprises = np.maximum(spreads, unit), np.abs(residuals - effects)
    absurd = informed & (surprises / yardsticks > reach)
    weights = (
        weights * (np.where(absurd, TAMED * yardsticks, 1) / np.where(absurd, surprises, 1)) ** 2
    )

    spreads = np.where(informed, spreads, np.inf)
    rows = np.empty((len(rewards), actions.COLUMNS))
    rows[:, actions.PRECISION] = weights / spreads / spreads
    rows[:, actions.RESIDUAL] = rows[:, actions.PRECISION] * residuals
    rows[:, actions.EARLY_COUNT] = np.where(informed, 0, weights)
    rows[:, actions.EARLY_SUM] = rows[:, actions.EARLY_COUNT] * rewards
    rows[:, actions.EARLY_SQUARES] = rows[:, actions.EARLY_SUM] * rewards
    # A reward for a little-known action says that much less about the task.
    return Lessons(rewards - effects, weights / (1 + (doubts / spreads) ** 2), rows)
