"""From terms to the features that weights belong to, and their weights' keys."""

import math

import numpy as np

from cobandit_learning.factor.compiling import compiled
from cobandit_learning.factor.scalers import standard
from cobandit_learning.factor.table import mix
from cobandit_learning.factor.terms import CATEGORY, CONSTANT, NUMBER, Records

PER_NUMBER = 3  # features: a slope, and the two nearest knots of a broken line
_KNOTS = 100  # keeps their keys apart from the slope's
_LATENT = 1 << 40
_OWNER = np.uint64((1 << 64) - (1 << 36))  # the bits by which erasure finds a feature's weights


@compiled
def room_for(terms: Records) -> int:
    """At least as many as `expand` gives."""
    room = 1
    for n in range(len(terms)):
        room += PER_NUMBER if terms[n]["place"] == NUMBER else 1
    return room


@compiled
def expand(terms: Records, scalers: Records, features: Records) -> tuple[int, int]:
    """Fills `features`: the constant, the others, then embeddings' places.

    Gives where the places start, and where they end. A field's squared values add up to about 1.
    """
    _put(features, 0, CONSTANT, CONSTANT, CATEGORY, 1, 1.0)
    count = 1
    for n in range(len(terms)):
        term = terms[n]
        key, field = term["key"], term["field"]
        if term["place"] == CATEGORY:
            _put(features, count, key, field, CATEGORY, 1, 1 / math.sqrt(term["size"]))
            count += 1
        elif term["place"] == NUMBER:
            key, z = _standardised(scalers, key, term["value"])
            knot = math.floor(z)
            _put(features, count, key, field, NUMBER, 1, z)
            for step, share in enumerate((knot + 1 - z, z - knot)):
                knot_key = mix(key, _KNOTS + knot + step)
                _put(features, count + 1 + step, knot_key, field ^ 1, CATEGORY, 1, share)
            count += PER_NUMBER
    plain = count
    for n in range(len(terms)):
        term = terms[n]
        if term["place"] >= 0:
            key, z = _standardised(scalers, term["key"], term["value"])
            size = term["size"]
            _put(features, count, key, term["field"], term["place"], size, z / math.sqrt(size))
            count += 1
    return plain, count


@compiled
def pair_key(salt: int, visitor_key: int, action_key: int) -> int:
    """`salt` tells the reward's two parts apart, and the amount's scales over time."""
    return _owned(mix(mix(salt, visitor_key), action_key), visitor_key)


@compiled
def latent_key(salt: int, key: int, component: int) -> int:
    return _owned(mix(mix(salt, key), _LATENT + component), key)


@compiled
def same_owner(key: int, feature_key: int) -> bool:
    """Whether the weight is this visitor feature's. One other in 2²⁸ is taken for it."""
    return not (np.uint64(key) ^ np.uint64(feature_key)) & _OWNER


@compiled
def _owned(key: int, feature_key: int) -> int:
    return np.uint64(key) & ~_OWNER | np.uint64(feature_key) & _OWNER  # type: ignore[return-value]


@compiled
def next_match(visitor: Records, start: int, end: int, place: int) -> tuple[int, int]:
    """The feature at this place of the embedding at `start`, or -1. And the next one's start."""
    size = np.int64(visitor[start]["size"])
    return (start + place if place < size else -1), min(start + size, end)  # type: ignore[return-value]


@compiled
def _standardised(scalers: Records, key: int, value: float) -> tuple[int, float]:
    """A number that has no scale yet counts only as being there."""
    low, high = 0, len(scalers)
    while low < high:
        middle = (low + high) // 2
        if scalers[middle]["key"] < key:
            low = middle + 1
        else:
            high = middle
    if low == len(scalers) or scalers[low]["key"] != key or not scalers[low]["scale"]:
        return mix(key, 0), 0.0
    return mix(key, scalers[low]["version"]), standard(scalers[low], value)


@compiled
def _put(
    features: Records, at: int, key: int, field: int, place: int, size: int, value: float
) -> None:
    feature = features[at]
    feature["key"], feature["field"], feature["place"] = key, field, place
    feature["size"], feature["value"] = size, value
