"""From terms to the features that weights belong to."""

import math
from typing import Any

import numpy as np

from cobandit_learning.compiling import compiled
from cobandit_learning.factor.scalers import standard
from cobandit_learning.factor.table import mix
from cobandit_learning.factor.terms import CATEGORY, CONSTANT, NUMBER, TERM, Record, Records

# `rarity` multiplies the prior variances of a visitor feature's weights.
FEATURE = np.dtype([*TERM.descr, ("rarity", "<f8")])
PER_NUMBER = 3  # features: a slope, and the two nearest knots of a broken line
KNOT = -3  # in `place`
_KNOT_KEYS = 100  # keeps them apart from the slope's


@compiled
def room_for(terms: Records) -> int:
    """As many features as `expand` gives."""
    room = 1
    for n in range(len(terms)):
        room += PER_NUMBER if terms[n]["place"] == NUMBER else 1
    return room


@compiled
def expand(terms: Records, scalers: Records, features: Records) -> tuple[int, int]:
    """Fills `features`: the constant, the others, then embeddings' places.

    Gives where the places start, and where they end. A field's squared values add up to about 1.
    """
    put(features, 0, np.uint64(CONSTANT), CONSTANT, CATEGORY, 1, 1.0)
    count = 1
    for n in range(len(terms)):
        term = terms[n]
        key, field = term["key"], term["field"]
        if term["place"] == CATEGORY:
            put(features, count, key, field, CATEGORY, term["size"], 1 / math.sqrt(term["size"]))
            count += 1
        elif term["place"] == NUMBER:
            key, z = _standardised(scalers, key, term["value"])
            knot = math.floor(z)
            put(features, count, key, field, NUMBER, 1, z)
            for step, share in enumerate((knot + 1 - z, z - knot)):
                knot_key = mix(key, _KNOT_KEYS + knot + step)
                put(features, count + 1 + step, knot_key, field ^ 1, KNOT, 1, share)
            count += PER_NUMBER
    plain = count
    for n in range(len(terms)):
        term = terms[n]
        if term["place"] >= 0:
            key, z = _standardised(scalers, term["key"], term["value"])
            size = term["size"]
            put(features, count, key, term["field"], term["place"], size, z / math.sqrt(size))
            count += 1
    return plain, count


@compiled
def has_latent(feature: Record) -> bool:
    """Knots have none, as those would double a number's cost."""
    return bool(feature["field"] != CONSTANT and feature["place"] != KNOT)


@compiled
def next_match(visitor: Records, start: int, place: int) -> tuple[int, int]:
    """The feature at this place of the embedding at `start`, or -1. And the next one's start."""
    size = int(visitor[start]["size"])
    return (start + place if place < size else -1), start + size


@compiled
def match_value(visitor_feature: Record) -> float:
    """Keeps the squared products of two embeddings, place by place, adding up to about 1."""
    return float(visitor_feature["value"] * math.sqrt(visitor_feature["size"]))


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
def put(features: Records, at: int, key: Any, field: int, place: int, size: int, x: float) -> None:
    feature = features[at]
    feature["key"], feature["field"], feature["place"] = key, field, place
    feature["size"], feature["value"], feature["rarity"] = size, x, 1.0
