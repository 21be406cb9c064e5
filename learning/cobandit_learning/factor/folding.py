"""Candidates' scores in one part. The visitor is first folded into a weight for each feature."""

import math
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.compiling import compiled
from cobandit_learning.factor.candidates import SparseCandidates
from cobandit_learning.factor.features import has_latent, match_value, next_match
from cobandit_learning.factor.priors import ACTION_LATENT, VISITOR_LATENT
from cobandit_learning.factor.terms import CONSTANT, Records
from cobandit_learning.factor.weights import (
    Weights,
    dot_product,
    information,
    is_unseen,
    latent,
    own_evidence,
    pair,
    set_rarities,
    unseen_pair,
)

# The rows of the scores. The explorable variance is the part that is worth trying an action for.
MEAN, VARIANCE, EXPLORABLE = range(3)
LATENT = 3  # in a folded feature, its latent means follow those
LATENT_RANK = 4  # at most
# Of the latent part's variance, the share that is explorable: one outcome says little about it.
LATENT_SHARE = 0.2
REUSE = 4  # the power by which the variance counts less for a visitor feature that seldom returns


class ActionWeights(NamedTuple):
    """For each action feature, what does not depend on the visitor. A batch looks it up once."""

    unseen: Records  # whether it is known to have no weight with any visitor's feature
    information: Vector
    own: Matrix  # what `own_evidence` fills
    latent: Matrix  # a mean and a variance for each component


@compiled
def action_weights(weights: Weights, features: Records) -> ActionWeights:
    count, rank = len(features), weights.rank
    found = ActionWeights(
        np.empty(count, np.bool_),
        np.empty(count),
        np.zeros((count, 2, 2)),
        np.zeros((count, 2 * rank)),
    )
    for i in range(count):  # in a loop of its own, so that these slow reads overlap
        found.unseen[i] = is_unseen(weights, features[i]["key"])
    for i in range(count):
        action_feature, unseen = features[i], found.unseen[i]
        found.information[i] = (
            0.0 if unseen else information(weights, CONSTANT, action_feature["key"])
        )
        if not unseen:
            own_evidence(weights, action_feature, found.own[i])
        for k in range(rank if has_latent(action_feature) else 0):
            weight = latent(weights, ACTION_LATENT, action_feature, k, unseen)
            found.latent[i, 2 * k], found.latent[i, 2 * k + 1] = weight.mean, weight.variance
    return found


@compiled
def scores_of(
    weights: Weights, known: ActionWeights, visitor: Records, plain: int, offer: SparseCandidates
) -> Matrix:
    """Only what differs between the candidates is explorable."""
    set_rarities(weights, visitor)
    u = latent_sums(weights, visitor)
    folded = fold(weights, known, visitor, plain, offer, u)
    scores = np.empty((3, len(offer.starts) - 1))
    for c in range(scores.shape[1]):
        mean = variance = explorable = b0 = b1 = b2 = b3 = 0.0
        for at in range(offer.starts[c], offer.starts[c + 1]):
            i, x = np.uint64(offer.places[np.uint64(at)]), offer.values[np.uint64(at)]
            mean += x * folded[i, MEAN]
            variance += x * x * folded[i, VARIANCE]
            explorable += (x - offer.features[i]["value"]) ** 2 * folded[i, EXPLORABLE]
            b0, b1 = b0 + x * folded[i, LATENT], b1 + x * folded[i, LATENT + 1]
            b2, b3 = b2 + x * folded[i, LATENT + 2], b3 + x * folded[i, LATENT + 3]
        b = b0, b1, b2, b3  # not an array, so that they stay in registers
        for k in range(weights.rank):
            variance += b[k] * b[k] * u[VARIANCE, k]
            explorable += LATENT_SHARE * b[k] * b[k] * u[VARIANCE, k]
        scores[MEAN, c], scores[VARIANCE, c], scores[EXPLORABLE, c] = mean, variance, explorable
    return scores


@compiled
def even_share(known: ActionWeights, offer: SparseCandidates) -> float:
    """The candidates' mean share of all outcomes. Each is as known as its rarest feature."""
    uses = np.empty(len(offer.features))
    for i in range(len(uses)):
        uses[i] = known.information[offer.origins[i]] * offer.features[i]["size"]
    total = 0.0
    for c in range(len(offer.starts) - 1):
        least = uses[0]
        for at in range(offer.starts[c], offer.starts[c + 1]):
            if offer.values[at]:
                least = min(least, uses[offer.places[at]])
        total += least
    return float(total / (len(offer.starts) - 1) / uses[0]) if uses[0] else 0.0


@compiled
def latent_sums(weights: Weights, visitor: Records) -> Matrix:
    """The mean and variance of each component of Σ z_j u_j."""
    sums = np.zeros((2, weights.rank))
    for j in range(len(visitor)):
        visitor_feature = visitor[j]
        for k in range(weights.rank if has_latent(visitor_feature) else 0):
            weight = latent(weights, VISITOR_LATENT, visitor_feature, k, False)
            sums[MEAN, k] += visitor_feature["value"] * weight.mean
            sums[VARIANCE, k] += visitor_feature["value"] ** 2 * weight.variance
    return sums


@compiled
def fold(
    weights: Weights,
    known: ActionWeights,
    visitor: Records,
    plain: int,
    offer: SparseCandidates,
    u: Matrix,
) -> Matrix:
    """For each action feature, what a unit of it adds to this visitor's score."""
    reuse, folded = _reuse(weights, visitor), np.zeros((len(offer.features), LATENT + LATENT_RANK))
    for i in range(len(folded)):
        action_feature, origin = offer.features[i], np.uint64(offer.origins[i])
        mean = variance = explorable = 0.0
        for j in range(len(visitor) if action_feature["place"] < 0 else plain):
            z = visitor[j]["value"]
            if known.unseen[origin]:
                _, _, m, v = unseen_pair(weights, visitor[j], action_feature)
            else:
                _, _, m, v = pair(weights, visitor[j], action_feature)
            mean += z * m
            variance += z * z * v
            explorable += z * z * v * reuse[j]
        start = plain
        while action_feature["place"] >= 0 and start < len(visitor):
            j, start = next_match(visitor, start, action_feature["place"])
            if j >= 0:
                z = match_value(visitor[j])
                own, shared = (
                    pair(weights, visitor[j], action_feature),
                    dot_product(weights, visitor[j], action_feature),
                )
                mean += z * (own.mean + shared.mean)
                variance += z * z * (own.variance + shared.variance)
                explorable += z * z * (own.variance + shared.variance)
        for k in range(weights.rank if has_latent(action_feature) else 0):
            folded[i, LATENT + k] = b = known.latent[origin, 2 * k]
            spread = (u[MEAN, k] ** 2 + u[VARIANCE, k]) * known.latent[origin, 2 * k + 1]
            mean += u[MEAN, k] * b
            variance += spread
            explorable += LATENT_SHARE * spread
        folded[i, MEAN], folded[i, VARIANCE], folded[i, EXPLORABLE] = mean, variance, explorable
    return folded


@compiled
def _reuse(weights: Weights, visitor: Records) -> Vector:
    everyone, reuse = (
        math.log1p(3 * information(weights, CONSTANT, CONSTANT)),
        np.ones(len(visitor)),
    )
    for j in range(len(visitor) if everyone else 0):
        seen = information(weights, visitor[j]["key"], CONSTANT) * visitor[j]["size"]
        reuse[j] = min(math.log1p(3 * seen) / everyone, 1.0) ** REUSE
    return reuse
