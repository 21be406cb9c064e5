"""How large a reward is when there is one: which model suits the amounts, and on what scale.

An amount is a reward less the floor. The floor is what nothing is worth: usually 0.
"""

import math

import numpy as np

from cobandit_learning.arrays import Indices, Vector
from cobandit_learning.compiling import compiled, entry_point
from cobandit_learning.factor.scalers import SMALLEST_SCALE, capped_weights
from cobandit_learning.factor.terms import Record, Records

# Clicks are all the same. Stars and signed rewards are Gaussian. Revenue is Gamma, with a log link.
SAME, GAUSSIAN, GAMMA = 0, 1, 2

# An amount is centre + scale × f(score), where f is 0, the identity or exp, by the family.
LINK = np.dtype(
    [
        ("family", "<i8"),
        ("centre", "<f8"),
        ("scale", "<f8"),
        ("lowest", "<f8"),  # amounts are clipped to these, unless such ones recur
        ("highest", "<f8"),
        ("opposite_share", "<f8"),  # of amounts with the other sign, which Gamma cannot take
        ("opposite_mean", "<f8"),
        ("version", "<i8"),  # part of the weights' keys, as they mean nothing on another scale
        ("samples", "<i8"),
        ("squares", "<f8"),  # of recent residuals, and their degrees of freedom
        ("freedom", "<f8"),
        ("memory", "<f8"),  # in residuals
    ]
)
SAMPLE = np.dtype([("task", "<u8"), ("amount", "<f8")])
MOST_SAMPLES, ENOUGH_SAMPLES = 4096, 32
RECURS = 3  # times, after which an extreme amount is real
SKEWED = 4.0  # times the median, for the largest amounts
LOUD = 300.0  # times the largest amounts of other tasks: such a task sends junk
SHORTEST_MEMORY, LEAST_NOISE = 32, 1e-4


@compiled
def amount_at(link: Record, score: float) -> float:
    if link["family"] == GAMMA:
        usual = link["scale"] * math.exp(min(score, 50.0))
        return float(usual + link["opposite_share"] * (link["opposite_mean"] - usual))
    return float(link["centre"] + link["scale"] * score)


@entry_point
def noise(link: Record) -> float:
    """A Gaussian's variance in standard units, or a Gamma's dispersion."""
    return max(float((link["squares"] + 1) / (link["freedom"] + 1)), LEAST_NOISE)


@entry_point
def unit(link: Record, part: int) -> float:
    """Scores times this get about as much information from an outcome as those of clicks do."""
    return math.sqrt(2 / noise(link)) if part else 1.0


@compiled
def add_residual(link: Record, square: float, freedom: float) -> None:
    kept = 1 - freedom / link["memory"]
    link["squares"] = kept * link["squares"] + square
    link["freedom"] = kept * link["freedom"] + freedom


def remeasure(link: Record, samples: Records, count: int) -> Records:
    """Brings `link` in line with the latest amounts. Gives the keys of tasks that send junk."""
    keys, tasks = np.unique(samples["task"], return_inverse=True)
    sound = np.abs(samples["amount"]) <= _believable(samples["amount"], tasks)
    muted = keys[2 * np.bincount(tasks, sound) < np.bincount(tasks)]
    amounts, tasks = samples["amount"][sound], tasks[sound]
    extreme = min(RECURS - 1, len(amounts) // 8)
    low, high = np.sort(amounts)[[extreme, -1 - extreme]]
    if high - low > SMALLEST_SCALE:
        _fit(link, amounts.clip(low, high), _weights(tasks), count)
    elif link["family"] == SAME:
        link["centre"] = link["lowest"] = link["highest"] = low
    return muted


def _believable(amounts: Vector, tasks: Indices) -> float:
    """It takes a majority of the tasks, or three, to make amounts of a new order believable."""
    largest = np.zeros(tasks.max() + 1)
    np.maximum.at(largest, tasks, np.abs(amounts))
    return LOUD * float(np.sort(largest)[-1 - min(RECURS - 1, (len(largest) - 1) // 2)])


def _fit(link: Record, amounts: Vector, weights: Vector, count: int) -> None:
    weights = weights / weights.sum()
    middle = float(np.quantile(amounts, 0.5, weights=weights, method="inverted_cdf"))
    opposite = np.sign(amounts) != np.sign(middle)
    share = float(weights @ opposite)
    skewed = np.abs(amounts).max() > SKEWED * abs(middle) and share < 0.03
    mean = float(weights @ amounts)
    deviation = math.sqrt(weights @ (amounts - mean) ** 2)
    if skewed or (link["family"] == GAMMA and share < 0.1):
        family, centre, scale, tolerance = GAMMA, 0.0, middle, 100.0
    else:
        family, centre, scale, tolerance = GAUSSIAN, mean, max(deviation, SMALLEST_SCALE), 10.0
    young = link["samples"] < ENOUGH_SAMPLES and len(amounts) >= 3 * link["samples"]
    if (
        family != link["family"]
        or young
        or not 1 / tolerance < scale / link["scale"] < tolerance
        or abs(centre - link["centre"]) > tolerance * abs(link["scale"])
    ):
        link["family"], link["centre"], link["scale"] = family, centre, scale
        link["version"], link["samples"] = count, len(amounts)
        link["squares"] = link["freedom"] = 0.0
    link["lowest"], link["highest"] = 2 * amounts.min() - mean, 2 * amounts.max() - mean
    link["opposite_share"], link["memory"] = share, max(len(amounts), SHORTEST_MEMORY)
    link["opposite_mean"] = weights @ (amounts * opposite) / share if share else 0.0


@entry_point
def _weights(tasks: Indices) -> Vector:
    return capped_weights(tasks)[0]
