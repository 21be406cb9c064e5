"""What a candidate's own outcomes say of it, whatever its features and the priors do."""

import math

import numpy as np

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.compiling import compiled
from cobandit_learning.factor.candidates import SparseCandidates
from cobandit_learning.factor.folding import ActionWeights
from cobandit_learning.factor.likelihoods import normal_cdf
from cobandit_learning.factor.terms import IDENTITY
from cobandit_learning.factor.weights import OWN_VARIANCE

TRIAL = 0.4  # the information, of a miss or two, with which a candidate is e times less untried


@compiled
def set_evidence(
    known: ActionWeights,
    offer: SparseCandidates,
    means: Vector,
    sign: float,
    trials: bool,
    rows: Matrix,
) -> None:
    """Fills the last three rows that `floors_of` takes. `sign` is that of a better score.

    There are no `trials` where signals bring their own.
    """
    evidence, promise, untried = rows[0], rows[1], rows[2]
    best = -np.inf
    for c in range(len(means)):
        best = max(best, sign * means[c])
    for c in range(len(means)):
        gap, own = best - sign * means[c], _best_known_by(known, offer, c)
        tried = known.own[max(own, ~own), 0, 0] / TRIAL
        if trials and tried < 10:
            untried[c] = math.exp(-tried)
        if own < 0:
            evidence[c] = gap * math.sqrt(known.own[~own, 0, 0])
            continue
        evidence[c] = max(gap - sign * known.own[own, 0, 1], 0.0) * math.sqrt(known.own[own, 0, 0])
        for row in range(2):
            precision, more = (
                known.own[own, row, 0] + 1 / OWN_VARIANCE,
                sign * known.own[own, row, 1],
            )
            if more > 0:
                chance = normal_cdf((more - gap) * math.sqrt(precision))
                promise[c] = max(promise[c], more * more * precision * chance)


@compiled
def _best_known_by(known: ActionWeights, offer: SparseCandidates, c: int) -> int:
    """The place of its id, or else the complement of that of its rarest feature."""
    rarest = 0
    for at in range(offer.starts[c] + 1, offer.starts[c + 1]):
        origin = offer.origins[offer.places[at]]
        if offer.features[offer.places[at]]["field"] == IDENTITY:
            return int(origin)
        if offer.values[at] and known.own[origin, 0, 0] < known.own[rarest, 0, 0]:
            rarest = origin
    return ~rarest
