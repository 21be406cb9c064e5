"""A request's expected rewards and widths: the chance of a reward, times its amount."""

import math

import numpy as np

from cobandit_learning.arrays import Indices, Matrix
from cobandit_learning.compiling import compiled, entry_point
from cobandit_learning.factor.amounts import SAME, amount_at
from cobandit_learning.factor.candidates import SparseCandidates, subset
from cobandit_learning.factor.features import FEATURE, expand, room_for
from cobandit_learning.factor.folding import (
    EXPLORABLE,
    MEAN,
    VARIANCE,
    ActionWeights,
    action_weights,
    even_share,
    scores_of,
)
from cobandit_learning.factor.likelihoods import normal_cdf
from cobandit_learning.factor.priors import AMOUNT, OCCURRENCE
from cobandit_learning.factor.signal_weights import add_signals
from cobandit_learning.factor.state import State
from cobandit_learning.factor.terms import CONSTANT, Record, Records, Rows
from cobandit_learning.factor.weights import Weights, information, weights_of

WIDTH = 0.3  # deviations, when nothing is left to learn
HORIZON_WEIGHT = 1.2


@entry_point
def score(
    state: State,
    table: Records,
    visitors: Rows,
    actions: SparseCandidates,
    offered: Indices,
    starts: Indices,
    signals: Records,
    now: float,
    rewards: Matrix,
) -> None:
    """Fills three rows of zeros: expected rewards above the floor, widths, and deviations.

    Visitor n has the columns from `starts[n]` on. `offered` lists the actions of all visitors end
    to end, or is empty if each is offered all. `signals` has a row for each column, or none.
    """
    counters, link = state.counters[0], state.link[0]
    amounts, chances = (
        weights_of(state, table, AMOUNT, now),
        weights_of(state, table, OCCURRENCE, now),
    )
    amount_varies = link["family"] != SAME
    chance_varies = counters["at_floor"] or not amount_varies
    features = actions.features
    of_amounts = action_weights(amounts, features[: len(features) * amount_varies])
    of_chances = action_weights(chances, features[: len(features) * bool(chance_varies)])
    scratch = np.full(len(actions.features) if len(offered) else 0, -1)
    for n in range(len(starts) - 1):
        own = visitors.terms[visitors.starts[n] : visitors.starts[n + 1]]
        visitor = np.empty(room_for(own), FEATURE)
        plain, _ = expand(own, state.scalers, visitor)
        first, end = starts[n], starts[n + 1]
        chosen = offered[first - starts[0] : end - starts[0]]
        offer = subset(actions, chosen, scratch) if len(offered) else actions
        rewards[0, first:end], rows = amount_at(link, 0.0), signals[first:end]
        if amount_varies:
            _set_amounts(
                link, amounts, of_amounts, visitor, plain, offer, rows, rewards[:, first:end]
            )
        if chance_varies:
            _apply_chances(
                counters, chances, of_chances, visitor, plain, offer, rows, rewards[:, first:end]
            )


@compiled
def _set_amounts(
    link: Record,
    weights: Weights,
    known: ActionWeights,
    visitor: Records,
    plain: int,
    offer: SparseCandidates,
    signals: Records,
    rewards: Matrix,
) -> None:
    scores = scores_of(weights, known, visitor, plain, offer)
    add_signals(weights, visitor, signals, scores)
    horizon = even_share(known, offer) * information(weights, CONSTANT, CONSTANT)
    for c in range(scores.shape[1]):
        mean, (bonus, multiple) = scores[MEAN, c], _bonus(scores[EXPLORABLE, c], horizon)
        rewards[0, c] = amount_at(link, mean)
        width = abs(amount_at(link, mean + math.copysign(bonus, link["scale"])) - rewards[0, c])
        rewards[1, c], rewards[2, c] = width, width / multiple


@compiled
def _apply_chances(
    counters: Record,
    weights: Weights,
    known: ActionWeights,
    visitor: Records,
    plain: int,
    offer: SparseCandidates,
    signals: Records,
    rewards: Matrix,
) -> None:
    """Turns the amounts in `rewards` into their products with the chances of a reward."""
    scores = scores_of(weights, known, visitor, plain, offer)
    add_signals(weights, visitor, signals, scores)
    horizon = even_share(known, offer) * _information_so_far(counters, weights.decay)
    for c in range(scores.shape[1]):
        mean, (bonus, multiple) = scores[MEAN, c], _bonus(scores[EXPLORABLE, c], horizon)
        amount, scale = rewards[0, c], math.sqrt(1 + scores[VARIANCE, c])
        chance = normal_cdf(mean / scale)
        width = normal_cdf((mean + math.copysign(bonus, amount)) / scale) - chance
        rewards[0, c] = chance * amount
        rewards[1, c] = _hypot(amount * width, chance * rewards[1, c])
        rewards[2, c] = _hypot(amount * (width / multiple), chance * rewards[2, c])


@compiled
def _hypot(first: float, second: float) -> float:
    """The library's is slow, and with clicks the second is always 0."""
    return math.hypot(first, second) if second else abs(first)


@compiled
def _bonus(variance: float, horizon: float) -> tuple[float, float]:
    """For a score, and in deviations. It grows with what an even share of the traffic would teach.

    The traffic so far stands for the traffic to come, so it explores only while that can pay.
    """
    multiple = math.sqrt(WIDTH**2 + HORIZON_WEIGHT * math.log1p(horizon * variance))
    return multiple * math.sqrt(variance), multiple


@compiled
def _information_so_far(counters: Record, decay: float) -> float:
    """As if every outcome had had the mean rate. The power approximates a probit's information."""
    missed, paid = counters["weight"][0] * decay, counters["weight"][1] * decay
    rate = (paid + 1) / (missed + paid + 2)
    return float((missed + paid) * 2 / math.pi * (4 * rate * (1 - rate)) ** 0.65)
