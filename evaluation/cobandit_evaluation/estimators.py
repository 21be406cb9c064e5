"""A policy's mean reward from weighted rows: doubly robust, IPS and self-normalised IPS.

A row's weight w is the policy's probability of the logged action over the log's. With a reward r,
the model's prediction q for that action and its mean prediction m under the policy:

    IPS = mean(w r)      SNIPS = mean(w r) / mean(w)      doubly robust = mean(m + w (r - q))

Each is a linear form in five numbers a row, so their Gram matrix is all that is kept.

In a sampled log a row stands for s decisions, so means weigh it by s, and variances by s².
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from cobandit_learning.arrays import Vector
from cobandit_learning.intervals import Interval, bounded_interval, plausible_range, score_interval

_ONE, _WEIGHT, _WEIGHTED, _REWARD, _ROBUST = np.eye(5)
# Weights have a mean of 1 if the log's probabilities are true and cover all that the policy wants.
# A mean this many standard errors away, and at least this far, shows that they do not.
SHORT, EXCESSIVE, SLIGHT = 3.0, 4.0, 0.002


@dataclass(frozen=True)
class Estimate:
    rows: int
    effective_rows: float
    robust: Interval
    ips: Interval
    snips: Interval
    logged: Interval
    difference: Interval  # of the doubly robust estimate from the logged mean
    untried: float  # the share of the policy's choices that the log has no rows for
    overweight: bool  # the logged probabilities are too small to be true
    rewards: tuple[float, float]  # their range

    def distrusted(self) -> "Estimate":
        """A copy whose intervals allow for any reward, for a log whose probabilities are wrong."""
        robust, ips, snips = (
            _widened(i, *self.rewards) for i in (self.robust, self.ips, self.snips)
        )
        gains = (end - self.logged.value for end in self.rewards)
        return replace(
            self, robust=robust, ips=ips, snips=snips, difference=_widened(self.difference, *gains)
        )


class Estimator:
    def __init__(self, centre: float, lowest: float, highest: float) -> None:
        """`centre` is subtracted from the rewards, so that a large offset costs no precision."""
        self._centre, self._range = centre, plausible_range(lowest, highest)
        self._gram, self._sums, self._squared_error = np.zeros((5, 5)), np.zeros(5), 0.0
        self.rows = 0

    def add(
        self, weights: Vector, rewards: Vector, robust: Vector, errors: Vector, stands_for: Vector
    ) -> None:
        """`robust` has each row's m + w (r - q), `errors` its r - q, and `stands_for` its s."""
        self._squared_error += float(np.sum((stands_for * errors) ** 2))
        rewards, robust = rewards - self._centre, robust - self._centre
        rows = np.array([np.ones(len(weights)), weights, weights * rewards, rewards, robust])
        rows *= stands_for
        self._gram += rows @ rows.T
        self._sums += rows.sum(axis=1)
        self.rows += len(weights)

    @property
    def _even_rows(self) -> float:
        """The number of rows of an even sample that would say as much."""
        return self._sums.item(0) ** 2 / self._gram.item(0, 0)

    def estimate(self) -> Estimate:
        rows, (lowest, highest), total = self._even_rows, self._range, self._gram.item(0, 0)
        weight, square = self._mean(_WEIGHT), self._gram.item(1, 1) / total
        # The typical weight of a row that has any.
        typical_weight = max(square / weight, 1.0) if weight else rows
        logged = self._interval(_REWARD, 1.0)
        # Rows with large weights are few, and by chance their rewards may not vary at all.
        noise = square * self._squared_error / total
        robust = self._interval(_ROBUST, typical_weight, noise)
        snips = self._snips(weight, typical_weight, noise)
        ips = self._ips(typical_weight, noise)
        down, up = robust.value - lowest, highest - robust.value
        gain = _ROBUST - _REWARD
        jumps = max(typical_weight * down, up), max(typical_weight * up, down)
        spread = max(self._variance(gain), noise * self._variance(_WEIGHT) / (square or 1))
        difference = score_interval(robust.value - logged.value, spread, rows, *jumps)
        error, untried = math.sqrt(self._variance(_WEIGHT) / rows), 0.0
        if 1 - weight > max(SHORT * error, SLIGHT):
            # Whatever the log has no rows for could earn anything.
            untried, unknown = 1 - weight, min(1 - weight + 2 * error, 1.0)
            lower = snips.lower + unknown * (lowest - snips.lower)
            upper = snips.upper + unknown * (highest - snips.upper)
            robust, ips, snips = (_widened(each, lower, upper) for each in (robust, ips, snips))
            difference = _widened(difference, lower - logged.upper, upper - logged.lower)
        return Estimate(
            self.rows,
            rows * weight**2 / square if square else 0.0,
            robust,
            ips,
            snips,
            logged,
            difference.within(lowest - logged.upper, highest - logged.lower),
            untried,
            overweight=weight - 1 > max(EXCESSIVE * error, 25 * SLIGHT),
            rewards=self._range,
        )

    def _snips(self, weight: float, typical_weight: float, noise: float) -> Interval:
        lowest, highest = self._range
        if not weight:
            return Interval(math.nan, lowest, highest)
        mean = self._mean(_WEIGHTED) / weight
        variance = max(self._variance(_WEIGHTED - mean * _WEIGHT), noise) / weight**2
        typical_weight /= min(weight, 1.0)
        return bounded_interval(
            mean + self._centre, variance, self._even_rows, self._range, typical_weight
        )

    def _ips(self, typical_weight: float, noise: float) -> Interval:
        """Unlike the other estimates, IPS can leave the rewards' range, as unmatched rows are 0."""
        (lowest, highest), form = self._range, _WEIGHTED + self._centre * _WEIGHT
        mean, variance = self._mean(form), max(self._variance(form), noise)
        ends = min(lowest, 0.0, mean), max(highest, 0.0, mean)
        found = bounded_interval(mean, variance, self._even_rows, ends, typical_weight)
        # A row with a large weight can lie far beyond any end of the range except 0.
        far = score_interval(
            mean, variance, self._even_rows, *(abs(typical_weight * end - mean) for end in ends)
        )
        found = _widened(found, far.lower if ends[0] else mean, far.upper if ends[1] else mean)
        return found.within(min(lowest, mean), max(highest, mean))

    def _interval(self, form: Vector, typical_weight: float, noise: float = 0.0) -> Interval:
        mean, variance = self._mean(form) + self._centre, max(self._variance(form), noise)
        return bounded_interval(mean, variance, self._even_rows, self._range, typical_weight)

    def _mean(self, form: Vector) -> float:
        return float(form @ self._sums) / self._sums.item(0)

    def _variance(self, form: Vector) -> float:
        centred = form - self._mean(form) * _ONE
        return max(float(centred @ self._gram @ centred) / self._gram.item(0, 0), 0.0)


def _widened(interval: Interval, lower: float, upper: float) -> Interval:
    return Interval(interval.value, min(interval.lower, lower), max(interval.upper, upper))
