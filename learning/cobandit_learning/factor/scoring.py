"""A request's scores. The visitor is folded once into a weight for each feature on offer."""

import math

import numpy as np

from cobandit_learning.arrays import Indices, Matrix, Vector
from cobandit_learning.factor.amounts import SAME, amount_at
from cobandit_learning.factor.compiling import compiled, entry_point
from cobandit_learning.factor.features import (
    expand,
    latent_key,
    next_match,
    pair_key,
    room_for,
)
from cobandit_learning.factor.likelihoods import normal_cdf
from cobandit_learning.factor.priors import (
    ACTION_LATENT,
    AMOUNT,
    OCCURRENCE,
    VISITOR_LATENT,
    latent_group,
    pair_group,
)
from cobandit_learning.factor.propagation import match_key, match_value
from cobandit_learning.factor.state import State, decay_at
from cobandit_learning.factor.table import bucket, find, latent_posterior, pair_posterior
from cobandit_learning.factor.terms import CONSTANT, Records, Rows

# The rows of a part's scores, and the columns of a folded feature, which its latent means follow.
MEAN, VARIANCE, EXPLORABLE, INFORMATION = range(4)
LATENT = 4


@entry_point
def score(
    state: State,
    table: Records,
    visitor_terms: Records,
    candidates: Rows,
    now: float,
    exploration: float,
    floor: float,
    tune: Vector,
) -> Matrix:
    """Three rows: expected rewards, their widths, and their deviations."""
    counters, link = state.counters[0], state.link[0]
    visitor = np.empty(room_for(visitor_terms), visitor_terms.dtype)
    plain, _ = expand(visitor_terms, state.scalers, visitor)
    offer = _distinct_features(candidates, state.scalers)
    decay, count = decay_at(counters, now), len(candidates.starts) - 1
    sometimes, varies = counters["at_floor"] > 0, link["family"] != SAME
    occurs = sizes = np.empty((0, 0))
    if sometimes or not varies:
        occurs = _part(state, table, decay, OCCURRENCE, 0, visitor, plain, offer, tune)
    if varies:
        sizes = _part(state, table, decay, AMOUNT, link["version"], visitor, plain, offer, tune)
    scores = np.empty((3, count))
    for c in range(count):
        chance, chance_width, chance_deviation = 1.0, 0.0, 0.0
        if len(occurs):
            scale, deviation = math.sqrt(1 + occurs[VARIANCE, c]), math.sqrt(occurs[EXPLORABLE, c])
            sign = -1.0 if amount_at(link, sizes[MEAN, c] if varies else 0.0) < 0 else 1.0
            mean, multiple = occurs[MEAN, c], _multiple(occurs, c, tune)
            chance = normal_cdf(mean / scale)
            chance_width = abs(normal_cdf((mean + sign * multiple * deviation) / scale) - chance)
            chance_deviation = chance_width / multiple
        size, size_width, size_deviation = amount_at(link, 0.0), 0.0, 0.0
        if varies:
            deviation, multiple = math.sqrt(sizes[EXPLORABLE, c]), _multiple(sizes, c, tune)
            size = amount_at(link, sizes[MEAN, c])
            step = math.copysign(multiple * deviation, link["scale"])
            size_width = abs(amount_at(link, sizes[MEAN, c] + step) - size)
            size_deviation = size_width / multiple
        scores[0, c] = floor + chance * size
        scores[1, c] = exploration * math.hypot(size * chance_width, chance * size_width)
        scores[2, c] = math.hypot(size * chance_deviation, chance * size_deviation)
    return scores


@compiled
def _multiple(part: Matrix, c: int, tune: Vector) -> float:
    return math.sqrt(
        tune[0] ** 2 + tune[1] * math.log1p(tune[4] * part[INFORMATION, c] * part[EXPLORABLE, c])
    )


@compiled
def _distinct_features(
    candidates: Rows, scalers: Records
) -> tuple[Records, Indices, Vector, Indices]:
    """The distinct features, and each candidate's as places among them, values and a start.

    A distinct feature's value is its mean if all candidates have it, and otherwise 0.
    """
    terms, count = candidates.terms, len(candidates.starts) - 1
    room = room_for(terms) + count
    own, distinct = np.empty(room, terms.dtype), np.empty(room, terms.dtype)
    places, values = np.empty(room, np.int64), np.empty(room)
    starts, uses, buckets = np.zeros(count + 1, np.int64), np.zeros(room, np.int64), 16
    while buckets < 2 * room:
        buckets *= 2
    known, found, at = np.zeros(buckets, np.int32), 0, 0
    for c in range(count):
        _, size = expand(terms[candidates.starts[c] : candidates.starts[c + 1]], scalers, own)
        for n in range(size):
            slot = bucket(own[n]["key"], buckets)
            while known[slot] and distinct[known[slot] - 1]["key"] != own[n]["key"]:
                slot = (slot + 1) & (buckets - 1)
            if known[slot]:
                distinct[known[slot] - 1]["value"] += own[n]["value"]
            else:
                distinct[found] = own[n]
                found += 1
                known[slot] = found
            places[at], values[at] = known[slot] - 1, own[n]["value"]
            uses[places[at]] += 1
            at += 1
        starts[c + 1] = at
    for n in range(found):
        distinct[n]["value"] *= 1 / count if uses[n] == count > 1 or n == 0 else 0.0
    return distinct[:found], places, values, starts


@compiled
def _part(
    state: State,
    table: Records,
    decay: float,
    part: int,
    salt: int,
    visitor: Records,
    plain: int,
    offer: tuple[Records, Indices, Vector, Indices],
    tune: Vector,
) -> Matrix:
    distinct, places, values, starts = offer
    rank, count = state.counters[0]["rank"], len(starts) - 1
    u = latent_sums(table, state.priors, decay, part, salt, rank, visitor)
    folded = fold(table, state.priors, decay, part, salt, visitor, plain, distinct, u, tune)
    scores, b, information = np.zeros((4, count)), np.empty(rank), 0.0
    for c in range(count):
        b[:] = 0.0
        mean = variance = explorable = 0.0
        least = np.inf
        for at in range(starts[c], starts[c + 1]):
            i, x = places[at], values[at]
            mean += x * folded[i, MEAN]
            variance += x * x * folded[i, VARIANCE]
            explorable += (x - distinct[i]["value"]) ** 2 * folded[i, EXPLORABLE]
            if x:
                least = min(least, folded[i, INFORMATION])
            for k in range(rank):
                b[k] += x * folded[i, LATENT + k]
        for k in range(rank):
            variance += b[k] * b[k] * u[VARIANCE, k]
            explorable += tune[2] * b[k] * b[k] * u[VARIANCE, k]
        scores[MEAN, c], scores[VARIANCE, c], scores[EXPLORABLE, c] = mean, variance, explorable
        information += least / count
    scores[INFORMATION] = information
    return scores


@compiled
def latent_sums(
    table: Records, priors: Vector, decay: float, part: int, salt: int, rank: int, visitor: Records
) -> Matrix:
    """The mean and variance of each component of Σ z_j u_j."""
    sums = np.zeros((2, rank))
    for j in range(1, len(visitor)):
        ours = visitor[j]
        for k in range(rank):
            key = latent_key(salt, ours["key"], k)
            prior = priors[latent_group(part, VISITOR_LATENT, ours["field"], k)]
            mean, variance = latent_posterior(table, key, prior, decay, False)
            sums[MEAN, k] += ours["value"] * mean
            sums[VARIANCE, k] += ours["value"] ** 2 * variance
    return sums


@compiled
def fold(
    table: Records,
    priors: Vector,
    decay: float,
    part: int,
    salt: int,
    visitor: Records,
    plain: int,
    features: Records,
    u: Matrix,
    tune: Vector,
) -> Matrix:
    """For each action feature, what a unit of it adds to this visitor's score."""
    rank, reuse = u.shape[1], np.empty(len(visitor))
    for j in range(len(visitor)):
        seen = table[find(table, pair_key(salt, visitor[j]["key"], CONSTANT))]["precision"]
        reuse[j] = math.log1p(seen * decay * visitor[j]["size"] * tune[5])
    for j in range(len(visitor) - 1, -1, -1):
        reuse[j] = min(reuse[j] / reuse[0], 1.0) ** tune[3] if reuse[0] else 1.0
    folded = np.zeros((len(features), LATENT + rank))
    for i in range(len(features)):
        theirs = features[i]
        total = total_variance = explorable = 0.0
        for j in range(len(visitor) if theirs["place"] < 0 else plain):
            ours = visitor[j]
            key = pair_key(salt, ours["key"], theirs["key"])
            prior = priors[pair_group(part, ours["field"], theirs["field"])]
            mean, variance = pair_posterior(table, key, prior, decay)
            total += ours["value"] * mean
            total_variance += ours["value"] ** 2 * variance
            explorable += ours["value"] ** 2 * variance * reuse[j]
            if j == 0:
                folded[i, INFORMATION] = table[find(table, key)]["precision"] * decay
        start = plain
        while theirs["place"] >= 0 and start < len(visitor):
            j, start = next_match(visitor, start, len(visitor), theirs["place"])
            for shared in range(2 if j >= 0 else 0):
                ours = visitor[j]
                key = match_key(salt, ours, theirs, shared)
                prior = priors[pair_group(part, ours["field"] ^ shared, theirs["field"])]
                mean, variance = pair_posterior(table, key, prior, decay)
                total += match_value(ours) * mean
                total_variance += match_value(ours) ** 2 * variance
                explorable += match_value(ours) ** 2 * variance
        for k in range(rank if theirs["field"] != CONSTANT else 0):
            key = latent_key(salt, theirs["key"], k)
            prior = priors[latent_group(part, ACTION_LATENT, theirs["field"], k)]
            mean, variance = latent_posterior(table, key, prior, decay, True)
            folded[i, LATENT + k] = mean
            total += u[MEAN, k] * mean
            total_variance += (u[MEAN, k] ** 2 + u[VARIANCE, k]) * variance
            explorable += tune[2] * (u[MEAN, k] ** 2 + u[VARIANCE, k]) * variance
        folded[i, MEAN], folded[i, VARIANCE], folded[i, EXPLORABLE] = (
            total,
            total_variance,
            explorable,
        )
    return folded
