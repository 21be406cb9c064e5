"""A request's expected rewards and widths: the chance of a reward, times its amount."""

import math

import numpy as np

from cobandit_learning.arrays import Indices, Matrix, Vector
from cobandit_learning.compiling import compiled, entry_point
from cobandit_learning.factor.amounts import GAMMA, SAME, amount_at, noise
from cobandit_learning.factor.candidates import SparseCandidates, subset
from cobandit_learning.factor.evidence import set_evidence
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
from cobandit_learning.factor.products import with_products
from cobandit_learning.factor.signal_weights import add_signals
from cobandit_learning.factor.state import State
from cobandit_learning.factor.terms import CONSTANT, Record, Records, Rows
from cobandit_learning.factor.trends import alert_of
from cobandit_learning.factor.weights import Weights, information, weights_of

# The rows that it fills. The first five are as `floors_of` takes them.
EXPECTED, STAKE, EVIDENCE, PROMISE, UNTRIED, WIDTHS, DEVIATIONS = range(7)
FALL, HORIZON = range(2)  # likewise, the columns for a visitor
LEAST_RISK = 0.1  # of a miss, in the stake
STAKES = 1.7  # in a unit of the score: the slope of log odds in a probit
LEAST_AMOUNT = 1e-3  # of the largest on offer
WIDTH = 0.3  # deviations, when nothing is left to learn
HORIZON_WEIGHT = 1.2
# What an untried candidate has more to explore. Without it, a best seller of a modest kind waits
# while those of better kinds are tried again and again.
UNTRIED_VARIANCE = 0.25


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
    requests: Matrix,
) -> None:
    """Fills seven rows of zeros, and a row for each visitor. Rewards are above the floor.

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
        visitor = np.empty(room_for(own) + len(state.products), FEATURE)
        plain, count = expand(own, state.scalers, visitor)
        plain, _ = with_products(visitor, plain, count, state.products)
        for place in 0, alert_of(own[0]["key"]) if len(own) else 0:
            if state.alerts[place]["left"] > 0:
                requests[n, FALL] = max(requests[n, FALL], STAKES * state.alerts[place]["fall"])
        first, end = starts[n], starts[n + 1]
        chosen = offered[first - starts[0] : end - starts[0]]
        offer = subset(actions, chosen, scratch) if len(offered) else actions
        rewards[EXPECTED, first:end], rows = amount_at(link, 0.0), signals[first:end]
        if amount_varies:
            requests[n, HORIZON] = _set_amounts(
                link,
                amounts,
                of_amounts,
                visitor,
                plain,
                offer,
                rows,
                rewards[:, first:end],
                not chance_varies,
            )
        if chance_varies:
            requests[n, HORIZON] = _apply_chances(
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
    always_paid: bool,
) -> float:
    """Gives the horizon: the information that an even share of the traffic so far would bring."""
    scores = scores_of(weights, known, visitor, plain, offer)
    add_signals(weights, visitor, signals, scores)
    horizon = even_share(known, offer) * information(weights, CONSTANT, CONSTANT)
    sign, spread = math.copysign(1.0, link["scale"]), math.sqrt(noise(link)) / 2
    if always_paid:
        set_evidence(known, offer, scores[MEAN], sign, not len(signals), rewards[EVIDENCE:WIDTHS])
    for c in range(scores.shape[1]):
        mean = scores[MEAN, c]
        bonus, multiple = _bonus(scores[EXPLORABLE, c], rewards[UNTRIED, c], horizon)
        rewards[EXPECTED, c] = amount = amount_at(link, mean)
        width = abs(amount_at(link, mean + sign * bonus) - amount)
        rewards[WIDTHS, c], rewards[DEVIATIONS, c] = width, width / multiple
        rewards[STAKE, c] = spread * abs(amount if link["family"] == GAMMA else link["scale"])
    return horizon / weights.unit**2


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
) -> float:
    """Turns the amounts into their products with the chances of a reward. Gives the horizon."""
    scores = scores_of(weights, known, visitor, plain, offer)
    add_signals(weights, visitor, signals, scores)
    horizon = even_share(known, offer) * _information_so_far(counters, weights.decay)
    sign = math.copysign(1.0, rewards[EXPECTED].sum())
    worths = _with_amounts(scores[MEAN], rewards[EXPECTED], sign)
    set_evidence(known, offer, worths, sign, not len(signals), rewards[EVIDENCE:WIDTHS])
    for c in range(scores.shape[1]):
        mean = scores[MEAN, c]
        bonus, multiple = _bonus(scores[EXPLORABLE, c], rewards[UNTRIED, c], horizon)
        amount, scale = rewards[EXPECTED, c], math.sqrt(1 + scores[VARIANCE, c])
        chance = normal_cdf(mean / scale)
        width = normal_cdf((mean + math.copysign(bonus, amount)) / scale) - chance
        risk = max(1 - chance, LEAST_RISK)
        rewards[EXPECTED, c] = chance * amount
        rewards[STAKE, c] = chance * _hypot(amount * risk, rewards[STAKE, c])
        rewards[WIDTHS, c] = _hypot(amount * width, chance * rewards[WIDTHS, c])
        rewards[DEVIATIONS, c] = _hypot(
            amount * (width / multiple), chance * rewards[DEVIATIONS, c]
        )
    return horizon


@compiled
def _with_amounts(means: Vector, amounts: Vector, sign: float) -> Vector:
    """Scores of the chance that would bring about as much if all amounts were the largest."""
    largest, worths = 0.0, np.empty(len(means))
    for c in range(len(means)):
        largest = max(largest, sign * amounts[c])
    for c in range(len(means)):
        worths[c] = means[c]
        if 0 < largest != sign * amounts[c]:
            worths[c] += math.log(max(sign * amounts[c] / largest, LEAST_AMOUNT)) / STAKES
    return worths


@compiled
def _hypot(first: float, second: float) -> float:
    """The library's is slow, and with clicks the second is always 0."""
    return math.hypot(first, second) if second else abs(first)


@compiled
def _bonus(variance: float, untried: float, horizon: float) -> tuple[float, float]:
    """For a score, and in deviations. It grows with what an even share of the traffic would teach.

    The traffic so far stands for the traffic to come, so it explores only while that can pay.
    """
    variance += UNTRIED_VARIANCE * untried * min(horizon, 1.0)
    multiple = math.sqrt(WIDTH**2 + HORIZON_WEIGHT * math.log1p(horizon * variance))
    return multiple * math.sqrt(variance), multiple


@compiled
def _information_so_far(counters: Record, decay: float) -> float:
    """As if every outcome had had the mean rate. The power approximates a probit's information."""
    missed, paid = counters["weight"][0] * decay, counters["weight"][1] * decay
    rate = (paid + 1) / (missed + paid + 2)
    return float((missed + paid) * 2 / math.pi * (4 * rate * (1 - rate)) ** 0.65)
