"""Gives weights their uncertainty back, as a Kalman filter does whose state wanders.

That discounts the messages that a weight has had. So the weight keeps a reading of how far it has
faded, and each message has the reading from when its outcome was first learned.
"""

import math

import numpy as np

from cobandit_learning.arrays import Vector
from cobandit_learning.compiling import compiled, entry_point
from cobandit_learning.factor.table import group_of
from cobandit_learning.factor.terms import Record, Records

STEPS = 1 << 14  # of a reading, for a discount by e. Readings wrap around
FORGOTTEN = 2 * STEPS
STEEPEST = 16.0  # the log of one discount
_WRAP = (1 << 32) - 1


@compiled
def discount(weight: Record, message: Record) -> float:
    steps = _since(weight, message)
    return math.exp(-steps / STEPS) if steps else 1.0


@compiled
def has_changed_since(weight: Record, message: Record) -> bool:
    """Or may have: it has mostly forgotten the message."""
    return _since(weight, message) >= FORGOTTEN


@compiled
def add_variance(weight: Record, variance: float) -> None:
    """To what the weight's outcomes say of it. Their mean stays."""
    steps = int(STEPS * min(math.log1p(variance * weight["precision"]), STEEPEST) + 0.5)
    kept = math.exp(-steps / STEPS)
    weight["aged"] += (1 - kept) * weight["precision"]
    weight["precision"] *= kept
    weight["shift"] *= kept
    weight["faded"] = (np.int64(weight["faded"]) + steps) & _WRAP


@entry_point
def age(table: Records, variances: Vector, kept: float, is_change: bool) -> None:
    """`variances` has one for each group. That share of every trend is `kept`."""
    for slot in range(len(table)):
        weight = table[slot]
        weight["trend"] *= kept
        weight["trend_precision"] *= kept
        variance = variances[group_of(weight["stamp"])]
        if weight["precision"] and variance * weight["precision"] * STEPS >= 0.5:
            before = weight["precision"]
            add_variance(weight, variance)
            if is_change and 2 * weight["precision"] < before:
                weight["trend"] = weight["trend_precision"] = 0.0


@compiled
def _since(weight: Record, message: Record) -> int:
    return (np.int64(weight["faded"]) - np.int64(message["faded"])) & _WRAP  # type: ignore[return-value]
