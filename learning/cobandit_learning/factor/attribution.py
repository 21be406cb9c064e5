"""Shares a difference in expected reward out among pairs of features.

Each part's score is a sum over pairs, and its link is monotone. So the slope of the link between
two candidates turns each pair's part of their difference in score into reward, with nothing over.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from scipy.sparse import csr_array

from cobandit_learning import reasons
from cobandit_learning.arrays import Indices, Matrix, Vector
from cobandit_learning.compiling import entry_point
from cobandit_learning.factor import correction, terms
from cobandit_learning.factor.amounts import SAME, amount_at
from cobandit_learning.factor.candidates import SparseCandidates, sparse_candidates
from cobandit_learning.factor.correction import CROSSED
from cobandit_learning.factor.features import FEATURE, PER_NUMBER, expand, room_for
from cobandit_learning.factor.folding import (
    MEAN,
    VARIANCE,
    action_weights,
    fold,
    latent_sums,
    scores_of,
)
from cobandit_learning.factor.likelihoods import normal_cdf
from cobandit_learning.factor.priors import AMOUNT, OCCURRENCE
from cobandit_learning.factor.products import with_products
from cobandit_learning.factor.signal_weights import add_signals, slopes_of
from cobandit_learning.factor.state import State
from cobandit_learning.factor.terms import Records, Rows
from cobandit_learning.factor.weights import weights_of
from cobandit_learning.features.values import Named
from cobandit_learning.reasons import Feature, Pair
from cobandit_learning.request import Request
from cobandit_learning.signals import FIRST_SCORE, NAMES, Signals

_STEP = 1e-6  # for the slope of a link between equal scores
_SCORE, _SCALE, _VALUE, _SLOPE = range(4)


def effects(
    state: State, table: Records, request: Request, chosen: int, now: float
) -> dict[Pair, float]:
    visitor = Rows.of([terms.visitor(request.task, request.context)]).terms
    visitor_names = _visitor_features(request, visitor, state.products)
    # Each run of equal names is one feature of the caller's. The constant comes before them.
    groups = [(None, 1), *((name, len(list(run))) for name, run in groupby(visitor_names))]
    bounds = np.cumsum([0, *(size for _, size in groups)])
    offer = sparse_candidates(terms.candidates(request.candidates), state.scalers)
    count = len(request.candidates)
    is_same = state.link[0]["family"] == SAME
    used = [AMOUNT] * (not is_same) + [OCCURRENCE] * bool(is_same or state.counters[0]["at_floor"])
    rows = np.zeros(0, correction.SIGNALLED)
    if request.signals is not None:
        rows = correction.signalled(state.correction[0], [request.signals], [count])
    parts = [_part(state, table, part, visitor, bounds, offer, rows, float(now)) for part in used]
    size = offer.starts[-1]
    values = csr_array((offer.values[:size], offer.places[:size], offer.starts))
    pairs, of_uncertainty, of_offsets = np.zeros(parts[0][0].shape), 0.0, 0.0
    for n, (folded, links) in enumerate(parts):
        other = parts[1 - n][1][_VALUE] if len(parts) == 2 else np.ones(count)
        other = other * (state.link[0]["centre"] if is_same else 1.0)
        # Of a product, one factor's change counts at the mean of the other's two values.
        slopes = _secants(links, chosen) * (other + other[chosen]) / 2 / (count - 1)
        slopes[chosen] = 0.0
        score, scale = links[_SCORE], links[_SCALE]
        of_uncertainty += float(slopes @ ((scale[chosen] - scale) * (score + score[chosen]) / 2))
        shares = -slopes * (scale + scale[chosen]) / 2
        shares[chosen] = -shares.sum()
        crossed = shares @ rows["crossed"] if len(rows) else np.zeros(CROSSED)
        pairs += folded * np.append(shares @ values, crossed)
        of_offsets += float(shares @ rows["offsets"][:, used[n]]) if len(rows) else 0.0
    action_names = _action_features(request, offer.places[:size])
    action_names |= dict(enumerate(map(reasons.of_signal, NAMES[:CROSSED]), len(offer.features)))
    found: dict[Pair, float] = defaultdict(float, {reasons.UNCERTAINTY: of_uncertainty})
    for group, column in zip(*pairs[:, 1:].nonzero(), strict=True):
        visitor_feature, feature = groups[group][0], action_names[column + 1]
        pair = (feature,) if visitor_feature is None else (visitor_feature, feature)
        found[pair] += pairs.item(group, column + 1)
    if request.signals is not None:
        for alone, effect in of_signals(state, request.signals, chosen, of_offsets).items():
            found[alone] += effect
    return found


def of_signals(state: State, signals: Signals, chosen: int, total: float) -> dict[Pair, float]:
    """Shares `total` out among the signals."""
    parts = correction.shares_of_signals(state.correction[0], signals, chosen)
    # Parts that nearly cancel must not be blown up to make the total.
    parts *= abs(total) / max(abs(parts.sum()), np.abs(parts).sum() / 4, _STEP)
    parts[FIRST_SCORE] += total - parts.sum()
    named = zip(map(reasons.of_signal, NAMES), parts.tolist(), strict=True)
    return {(feature,): part for feature, part in named if part}


def _secants(links: Matrix, chosen: int) -> Vector:
    scaled = links[_SCORE] * links[_SCALE]
    run, rise = scaled[chosen] - scaled, links[_VALUE, chosen] - links[_VALUE]
    return np.asarray(np.divide(rise, run, out=links[_SLOPE].copy(), where=np.abs(run) > _STEP))


def _visitor_features(request: Request, visitor: Records, products: Records) -> list[Feature]:
    task = Feature("task", f"task={request.task}")
    own = [task, *(reasons.of_name(name, "context.") for name in request.context.names)]
    of_field = dict(zip(visitor["field"].tolist()[::-1], own[::-1], strict=False))
    # One that lacks a factor has no effect, and so its name is never shown.
    pairs = [(of_field.get(a, task), of_field.get(b, task)) for a, b, *_ in products.tolist()]
    together = [reasons.of_both(*sorted(pair)) for pair in pairs]
    return [task, *_expanded(request.context, "context.", together)]


def _expanded(named: Named, prefix: str = "", products: Sequence[Feature] = ()) -> list[Feature]:
    """A name for each feature that `expand` makes of these."""
    plain: list[Feature] = []
    places: list[Feature] = []
    for name in named.names:
        side = places if isinstance(name[-1], int) else plain
        side += [reasons.of_name(name, prefix)] * (PER_NUMBER if len(name) == 1 else 1)
    return [*plain, *products, *places]


def _action_features(request: Request, places: Indices) -> dict[int, Feature]:
    offered, names = request.candidates, []
    for c in range(len(offered)):
        action_id = offered.action_id(c)
        names += [Feature("", ""), *[reasons.of_id(action_id)] * bool(action_id)]
        vector: Sequence[float] | Vector | None
        if offered.matrix is None:
            names += _expanded(offered.actions[c].named)
            vector = offered.actions[c].vector
        else:
            vector = offered.matrix[c]
        names += map(reasons.of_place, range(0 if vector is None else len(vector)))
    return dict(zip(places.tolist(), names, strict=True))


@entry_point
def _part(
    state: State,
    table: Records,
    part: int,
    visitor_terms: Records,
    bounds: Indices,
    offer: SparseCandidates,
    signals: Records,
    now: float,
) -> tuple[Matrix, Matrix]:
    """What each group of visitor features gives each action feature and signal, and the link."""
    weights = weights_of(state, table, part, now)
    visitor = np.empty(room_for(visitor_terms) + len(state.products), FEATURE)
    plain, count = expand(visitor_terms, state.scalers, visitor)
    plain, _ = with_products(visitor, plain, count, state.products)
    known = action_weights(weights, offer.features)
    scores = scores_of(weights, known, visitor, plain, offer)
    add_signals(weights, visitor, signals, scores)
    folded = np.empty((len(bounds) - 1, len(offer.features) + CROSSED))
    for group in range(len(folded)):
        some = visitor[bounds[group] : bounds[group + 1]]
        own_plain = len(some) if bounds[group] < plain else 0
        each = fold(weights, known, some, own_plain, offer, latent_sums(weights, some))
        for i in range(len(each)):
            folded[group, i] = each[i, MEAN]
        slopes = slopes_of(weights, some)
        for k in range(CROSSED):
            folded[group, len(each) + k] = slopes[MEAN, k]
    links = np.ones((4, scores.shape[1]))
    for c in range(scores.shape[1]):
        score = links[_SCORE, c] = scores[MEAN, c]
        if part == AMOUNT:
            value, later = amount_at(state.link[0], score), amount_at(state.link[0], score + _STEP)
        else:
            scale = links[_SCALE, c] = 1 / math.sqrt(1 + scores[VARIANCE, c])
            value, later = normal_cdf(score * scale), normal_cdf(score * scale + _STEP)
        links[_VALUE, c], links[_SLOPE, c] = value, (later - value) / _STEP
    return folded, links
