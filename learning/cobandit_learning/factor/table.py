"""The weights: a hash table with linear probing, which grows to a bound and then evicts.

A weight keeps the sums of its outcomes' messages, as a Gaussian's precision and precision times
mean. Its prior is kept apart, with its group, so changing a prior costs nothing.
"""

import math

import numpy as np

from cobandit_learning.arrays import Vector
from cobandit_learning.factor.compiling import compiled
from cobandit_learning.factor.terms import Records

WEIGHT = np.dtype([("key", "<u8"), ("precision", "<f8"), ("shift", "<f8"), ("stamp", "<i8")])
GROUP_BITS = 16  # a stamp holds the group, and above it the visit at which the weight was made
FEWEST_SLOTS, MOST_SLOTS = 1 << 10, 1 << 21
LOAD = 0.625
EVICTION_SAMPLE = 16

# One weight in a few hundred may be far larger than its group's prior allows: a best seller, or a
# crawler's clicks. It then takes the surprise itself, and leaves the other weights alone.
OUTLIER_LOG_ODDS, OUTLIER_VARIANCE = -6.0, 4.0
# An action's latent weights have random prior means of this many deviations. With both sides at 0,
# neither would ever move.
SEED = 0.5

_ODD, _ODDER = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)
_HALF, _ONE = np.uint64(32), np.uint64(1)


@compiled
def mix(first: int, second: int) -> int:
    """A key for the pair, which is never 0."""
    mixed = np.uint64(first) * _ODD + np.uint64(second)
    mixed = (mixed ^ (mixed >> _HALF)) * _ODDER
    return (mixed ^ (mixed >> _HALF)) | _ONE  # type: ignore[return-value]


@compiled
def bucket(key: int, buckets: int) -> int:
    """`buckets` is a power of two."""
    return np.int64(np.uint64(key) >> _ONE) & (buckets - 1)  # type: ignore[return-value]


@compiled
def find(table: Records, key: int) -> int:
    """The key's slot, or else the empty one where it belongs, whose sums are 0."""
    slot = bucket(key, len(table))
    while table[slot]["key"] != key and table[slot]["key"]:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@compiled
def group_of(stamp: int) -> int:
    return stamp & ((1 << GROUP_BITS) - 1)


@compiled
def outlier_chance(precision: float, shift: float, prior: float) -> float:
    if shift * shift < 9 * precision or prior >= OUTLIER_VARIANCE:
        return 0.0
    usual, wide = 1 + prior * precision, 1 + OUTLIER_VARIANCE * precision
    evidence = shift * shift * (OUTLIER_VARIANCE / wide - prior / usual)
    return 1 / (1 + math.sqrt(wide / usual) * math.exp(-OUTLIER_LOG_ODDS - evidence / 2))


@compiled
def posterior(precision: float, shift: float, prior: float, heavy: bool) -> tuple[float, float]:
    """A weight's mean and variance. With `heavy`, its prior allows for outliers."""
    variance = prior / (1 + prior * precision)
    if heavy:
        wide = OUTLIER_VARIANCE / (1 + OUTLIER_VARIANCE * precision)
        variance += outlier_chance(precision, shift, prior) * (wide - variance)
    return variance * shift, variance


@compiled
def pair_posterior(table: Records, key: int, prior: float, decay: float) -> tuple[float, float]:
    weight = table[find(table, key)]
    return posterior(weight["precision"] * decay, weight["shift"] * decay, prior, True)


@compiled
def latent_posterior(
    table: Records, key: int, prior: float, decay: float, seeded: bool
) -> tuple[float, float]:
    weight = table[find(table, key)]
    mean, variance = posterior(weight["precision"] * decay, weight["shift"] * decay, prior, False)
    if seeded:
        uniform = bucket(mix(key, 0), 1 << 20) / (1 << 20)
        mean += SEED * math.sqrt(12) * (uniform - 0.5) * variance / math.sqrt(prior)
    return mean, variance


@compiled
def remove(table: Records, slot: int) -> None:
    """Moves later weights back, so that no search ends at the gap."""
    mask = len(table) - 1
    later = (slot + 1) & mask
    while table[later]["key"]:
        if (later - bucket(table[later]["key"], len(table))) & mask >= (later - slot) & mask:
            table[slot] = table[later]
            slot = later
        later = (later + 1) & mask
    gap = table[slot]
    gap["key"], gap["precision"], gap["shift"], gap["stamp"] = 0, 0.0, 0.0, 0


@compiled
def doubled(table: Records) -> Records:
    larger = np.zeros(2 * len(table), table.dtype)
    for slot in range(len(table)):
        if table[slot]["key"]:
            larger[find(larger, table[slot]["key"])] = table[slot]
    return larger


@compiled
def evict(table: Records, priors: Vector, decay: float, start: int) -> None:
    """Removes the weight that the data has moved least from its prior, of a few from `start` on."""
    slot, least, least_slot = start, np.inf, start
    for _ in range(EVICTION_SAMPLE):
        while not table[slot]["key"]:
            slot = (slot + 1) & (len(table) - 1)
        weight = table[slot]
        prior, precision = priors[group_of(weight["stamp"])], weight["precision"] * decay
        mean, variance = posterior(precision, weight["shift"] * decay, prior, False)
        informed = variance * precision + mean * mean / prior
        if informed < least:
            least, least_slot = informed, slot
        slot = (slot + 1) & (len(table) - 1)
    remove(table, least_slot)
