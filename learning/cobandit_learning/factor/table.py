"""The weights: a hash table with linear probing, which grows to a bound and then evicts.

A weight keeps the sums of its outcomes' messages, as a Gaussian's precision and precision times
mean. Its prior is kept apart, with its group, so changing a prior costs nothing.
"""

import math

import numpy as np

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.compiling import compiled
from cobandit_learning.factor.terms import Records

WEIGHT = np.dtype(
    [
        ("key", "<u8"),
        ("precision", "<f8"),
        ("shift", "<f8"),
        ("stamp", "<i8"),
        ("aged", "<f4"),  # the precision that it has lost to ageing
        ("faded", "<u4"),
        ("trend", "<f4"),  # the sums of its latest residuals, which fade
        ("trend_precision", "<f4"),
    ]
)
GROUP_BITS = 16  # a stamp holds the group, and above it the visit at which the weight was made
FEWEST_SLOTS, MOST_SLOTS = 1 << 10, 1 << 21
LOAD = 0.625
EVICTION_SAMPLE = 16

# One weight in a few hundred may be far larger than its group's prior allows: a best seller, or a
# crawler's clicks. It then takes the surprise itself, and leaves the other weights alone.
OUTLIER_LOG_ODDS, OUTLIER_VARIANCE = -6.0, 4.0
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
    usual, wide = 1 + prior * precision, 1 + OUTLIER_VARIANCE * precision
    if shift * shift * (OUTLIER_VARIANCE - prior) < 5 * usual * wide:
        return 0.0  # nearly, and for nearly all weights
    evidence = shift * shift * (OUTLIER_VARIANCE - prior) / (usual * wide)
    return 1 / (1 + math.sqrt(wide / usual) * math.exp(-OUTLIER_LOG_ODDS - evidence / 2))


@compiled
def posterior(precision: float, shift: float, prior: float, heavy: bool) -> tuple[float, float]:
    """A weight's mean and variance. With `heavy`, its prior allows for outliers."""
    variance = prior / (1 + prior * precision)
    chance = outlier_chance(precision, shift, prior) if heavy else 0.0
    if chance:
        variance += chance * (OUTLIER_VARIANCE / (1 + OUTLIER_VARIANCE * precision) - variance)
    return variance * shift, variance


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
    gap["aged"], gap["faded"], gap["trend"], gap["trend_precision"] = 0.0, 0, 0.0, 0.0


@compiled
def doubled(table: Records) -> Records:
    larger = np.zeros(2 * len(table), table.dtype)
    for slot in range(len(table)):
        if table[slot]["key"]:
            larger[find(larger, table[slot]["key"])] = table[slot]
    return larger


@compiled
def evict(table: Records, priors: Vector, evicted: Matrix, decay: float, start: int) -> None:
    """Removes the least informed of a few weights from `start` on.

    What it said of its group's variance is kept, as the survivors alone would overstate that.
    """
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
    weight = table[least_slot]
    group, precision = group_of(weight["stamp"]), weight["precision"] * decay
    kept = 1 / (1 + priors[group] * precision)
    evicted[0, group] += (kept * weight["shift"] * decay) ** 2
    evicted[1, group] += kept * precision
    remove(table, least_slot)
