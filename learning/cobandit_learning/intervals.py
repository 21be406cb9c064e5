"""A 95% interval for a mean, which holds up where a few rare and heavy rows carry it.

A normal interval takes the variance from the rows that came, and so is narrowest just when the
rare ones have failed to come. Wilson's interval for a proportion asks instead what the variance
would be if the mean were at the interval's end. This does the same for any reward and any weight.
"""

import math
from typing import NamedTuple

from scipy.special import gammaincinv

Z = 1.959964


class Interval(NamedTuple):
    value: float
    lower: float
    upper: float

    def within(self, lowest: float, highest: float) -> "Interval":
        return Interval(*(min(max(each, lowest), highest) for each in self))


def score_interval(mean: float, variance: float, rows: float, down: float, up: float) -> Interval:
    """`down` and `up` are how far one of the rows that did not come would be from the mean.

    To move the mean up by d with such rows adds d × up to the variance. The upper end is the d for
    which d² = Z² (variance + d × up) / rows, and the lower end likewise.
    """

    def reach(jump: float) -> float:
        half = Z**2 * max(jump, 0.0) / (2 * rows)
        return half + math.hypot(half, Z * math.sqrt(max(variance, 0.0) / rows))

    return Interval(mean, mean - reach(down), mean + reach(up))


def bounded_interval(
    mean: float, variance: float, rows: float, ends: tuple[float, float], weight: float = 1.0
) -> Interval:
    """For rewards within `ends`, where a row that did not come would have had this `weight`.

    Near an end the mean is skewed away from it, like a count of rare clicks. The quantile of a
    gamma distribution, which is exact for such a count, then stands in for the normal one.
    """
    gaps, error = (mean - ends[0], ends[1] - mean), math.sqrt(max(variance, 0.0) / rows)
    found = score_interval(mean, variance, rows, *(weight * gap for gap in gaps))
    gap, shift = min(gaps), 0.0
    if error / 10 < gap < min(1000 * error, max(gaps) / 4):
        shape = (gap / error) ** 2
        shift = Z * error - gap * (1 - float(gammaincinv(shape, 0.025)) / shape)
    if gaps[0] < gaps[1]:
        return Interval(mean, found.lower + shift, found.upper).within(*ends)
    return Interval(mean, found.lower, found.upper - shift).within(*ends)


def plausible_range(lowest: float, highest: float) -> tuple[float, float]:
    """Of rewards, from those seen. While all are the same, they are taken for clicks or none."""
    if lowest < highest:
        return lowest, highest
    return (min(lowest, 0.0), max(highest, 0.0)) if lowest else (0.0, 1.0)
