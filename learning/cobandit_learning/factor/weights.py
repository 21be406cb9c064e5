"""Which weights belong to which features, and their posteriors."""

import math
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.compiling import compiled
from cobandit_learning.factor.amounts import unit
from cobandit_learning.factor.priors import ACTION_LATENT, latent_group, pair_group
from cobandit_learning.factor.state import State, decay_at
from cobandit_learning.factor.table import bucket, find, mix, posterior
from cobandit_learning.factor.terms import CONSTANT, NUMBER, Record, Records

# An action's latent weights have random prior means of this many deviations. With both sides at 0,
# neither would ever move.
SEED = 0.5
LEAST_RARITY = 0.01
OWN_VARIANCE = 0.5  # by which an id may differ from its features, though no other does
_LATENT_KEYS = 1 << 40
_OWNER = np.uint64((1 << 64) - (1 << 36))  # the bits by which erasure finds a feature's weights


class Weights(NamedTuple):
    """Those of one part of the reward, at one time."""

    table: Records
    priors: Vector
    decay: float
    part: int
    salt: int  # in the keys: tells the parts apart, and the amount's scales
    rank: int
    is_whole: bool  # whether no weight has ever been evicted
    unit: float  # of trends


class Weight(NamedTuple):
    key: int
    group: int
    mean: float
    variance: float


@compiled
def weights_of(state: State, table: Records, part: int, now: float) -> Weights:
    counters, salt = state.counters[0], state.link[0]["version"] * part
    decay, is_whole = decay_at(counters, now), not counters["evictions"]
    scale = unit(state.link[0], part)
    return Weights(table, state.priors, decay, part + 0, salt, counters["rank"], is_whole, scale)


@compiled
def pair(weights: Weights, visitor_feature: Record, action_feature: Record) -> Weight:
    """Of a visitor's feature and an action's."""
    key = _pair_key(weights.salt, visitor_feature["key"], action_feature["key"])
    group = pair_group(weights.part, visitor_feature["field"], action_feature["field"])
    return _read(weights, key, group, visitor_feature["rarity"], True)


@compiled
def is_unseen(weights: Weights, action_key: int) -> bool:
    """An outcome that gives the feature any weight also gives it one with the constant."""
    slot = find(weights.table, _pair_key(weights.salt, CONSTANT, action_key))
    return weights.is_whole and not weights.table[slot]["key"]


@compiled
def unseen_pair(weights: Weights, visitor_feature: Record, action_feature: Record) -> Weight:
    """The prior, without a look in the table. Its key is left out."""
    group = pair_group(weights.part, visitor_feature["field"], action_feature["field"])
    return Weight(np.uint64(0), group, 0.0, weights.priors[group] * visitor_feature["rarity"])  # type: ignore[arg-type]


@compiled
def dot_product(weights: Weights, visitor_feature: Record, action_feature: Record) -> Weight:
    """The one that all places of two embeddings share, beside each place's own."""
    key = _pair_key(weights.salt, visitor_feature["field"], action_feature["field"])
    return _read(
        weights,
        key,
        pair_group(weights.part, visitor_feature["field"] ^ 1, action_feature["field"]),
        1.0,
        True,
    )


@compiled
def latent(weights: Weights, side: int, feature: Record, component: int, unseen: bool) -> Weight:
    """`side` is VISITOR_LATENT or ACTION_LATENT."""
    key = _pair_key(weights.salt, feature["key"], _LATENT_KEYS + component)
    group = latent_group(weights.part, side, feature["field"], component)
    mean, variance = 0.0, weights.priors[group] * feature["rarity"]
    if not unseen:
        _, _, mean, variance = _read(weights, key, group, feature["rarity"], False)
    if side == ACTION_LATENT:
        uniform = bucket(mix(key, 0), 1 << 20) / (1 << 20)
        mean += SEED * math.sqrt(12) * (uniform - 0.5) * variance / math.sqrt(weights.priors[group])
    return Weight(key, group, mean, variance)


@compiled
def information(weights: Weights, visitor_key: int, action_key: int) -> float:
    """What the outcomes have said of this pair. With a constant, that measures a feature's use."""
    weight = weights.table[find(weights.table, _pair_key(weights.salt, visitor_key, action_key))]
    return float((weight["precision"] + weight["aged"]) * weights.decay)


@compiled
def own_evidence(weights: Weights, action_feature: Record, found: Matrix) -> None:
    """What its outcomes alone say of its main effect: all of them, and the latest.

    Fills a row for each with a precision, and with how much they would add to the present mean.
    """
    key = _pair_key(weights.salt, CONSTANT, action_feature["key"])
    weight = weights.table[find(weights.table, key)]
    precision, shift = weight["precision"] * weights.decay, weight["shift"] * weights.decay
    prior = weights.priors[pair_group(weights.part, CONSTANT, action_feature["field"])]
    alone = posterior(precision, shift, max(prior, OWN_VARIANCE), False)[0]
    found[0, 0], found[0, 1] = precision, alone - posterior(precision, shift, prior, True)[0]
    found[1, 0] = recent = weight["trend_precision"] * weights.unit**2
    found[1, 1] = weight["trend"] * weights.unit / (recent + 1 / OWN_VARIANCE)


@compiled
def set_rarities(weights: Weights, visitor: Records) -> None:
    """What nearly all visitors have is no oddity: the shared weights should learn it.

    Otherwise a campaign's first task would keep what it learns, and the second would start cold.
    """
    everyone = information(weights, CONSTANT, CONSTANT)
    for j in range(1, len(visitor)):
        visitor_feature = visitor[j]
        if visitor_feature["place"] < NUMBER and everyone:
            share = (
                information(weights, visitor_feature["key"], CONSTANT)
                * visitor_feature["size"]
                / everyone
            )
            visitor_feature["rarity"] = max(1 - share, LEAST_RARITY)


def owned_by(keys: Records, feature_keys: Records) -> Records:
    """Those of these visitor features' weights. For each, one other in 2²⁸ is taken for its own."""
    return np.asarray(keys[np.isin(keys & _OWNER, feature_keys & _OWNER) & (keys != 0)])


@compiled
def _pair_key(salt: int, owner: int, other: int) -> int:
    mixed = np.uint64(mix(mix(salt, owner), other))
    return mixed & ~_OWNER | np.uint64(owner) & _OWNER  # type: ignore[return-value]


@compiled
def _read(weights: Weights, key: int, group: int, rarity: float, heavy: bool) -> Weight:
    weight, decay = weights.table[find(weights.table, key)], weights.decay
    prior = weights.priors[group] * rarity
    mean, variance = posterior(weight["precision"] * decay, weight["shift"] * decay, prior, heavy)
    return Weight(key, group, mean, variance)
