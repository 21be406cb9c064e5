"""The policy's mean reward against the holdout's, with an interval that is valid at any time.

The interval is an asymptotic confidence sequence: Robbins's normal mixture around an estimate whose
variance is taken from the data. A unit is an outcome, or a visitor with all of their rewards.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

ERROR_RATE = 0.05
FEWEST_UNITS = 50  # on each side, before a normal approximation is trusted
MIXTURE_SCALE = 100  # units; makes the interval tightest from hundreds to thousands of them

ROUNDING = 1e-12  # of a sum of squares: a smaller spread cannot be told from none

# Of one side, as `tally` gives them. In fractions, a unit that is taken out leaves no trace.
Sums = Sequence[Any]
NO_SUMS: Sums = (0,) * 6


class Lift(NamedTuple):
    policy_outcomes: int
    holdout_outcomes: int
    policy_mean: float
    holdout_mean: float
    lower: float
    upper: float


def tally(reward: Any, slots: Any = 1, rewards: Any = 0) -> Sums:
    """What a unit adds to its side's sums. `rewards` is how many make up a visitor's `reward`.

    The k slots of a list go to one visitor, so in the variance each counts k times: that covers
    any correlation between them.
    """
    return 1, reward, slots, slots * reward, slots * reward**2, rewards


def plus(sums: Sums, more: Sums, times: int = 1) -> Sums:
    return [own + times * other for own, other in zip(sums, more, strict=True)]


def lift(policy: Sums, holdout: Sums) -> Lift:
    counts = int(policy[0]), int(holdout[0])
    means = float(_mean(policy)), float(_mean(holdout))
    radius = math.inf
    # Until two rewards differ, as before the first click, nothing is known of their spread.
    if min(counts) >= FEWEST_UNITS and (pooled := _variance(plus(policy, holdout))) > 0:
        # A side that has seen few rare rewards underrates its variance, so the pooled is the floor.
        variance = sum(max(_variance(side), pooled) / int(side[0]) for side in (policy, holdout))
        # The same visitors can go on buying, and each purchase is a new chance to be fooled.
        growth = max(min(counts), int(min(policy[-1], holdout[-1]))) / MIXTURE_SCALE
        radius = math.sqrt(variance * (1 + 1 / growth) * math.log((1 + growth) / ERROR_RATE**2))
    difference = means[0] - means[1]
    return Lift(*counts, *means, difference - radius, difference + radius)


def _mean(sums: Sums) -> Any:
    return sums[1] / sums[0] if sums[0] > 0 else 0


def _variance(sums: Sums) -> float:
    count, _, weight, first, second, _ = sums
    mean = _mean(sums)
    spread = second - 2 * mean * first + mean**2 * weight
    return float(spread / count) if spread > ROUNDING * second else 0.0
