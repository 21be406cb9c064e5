"""Expectation propagation for one outcome: it takes its old messages back, and sends new ones.

    score = Σ z_j x_i W_ji + (Σ z_j u_j) · (Σ x_i b_i)

The product of the two latent sums is linearised around their means.
"""

import numpy as np

from cobandit_learning.compiling import compiled
from cobandit_learning.factor import likelihoods, trends
from cobandit_learning.factor.ageing import discount, has_changed_since
from cobandit_learning.factor.amounts import SAME
from cobandit_learning.factor.features import expand, has_latent, match_value, next_match, room_for
from cobandit_learning.factor.priors import ACTION_LATENT, OCCURRENCE, VISITOR_LATENT
from cobandit_learning.factor.products import with_products
from cobandit_learning.factor.signal_weights import crossed_count, put_features
from cobandit_learning.factor.state import State
from cobandit_learning.factor.table import GROUP_BITS, find
from cobandit_learning.factor.terms import IDENTITY, NUMBER, Record, Records
from cobandit_learning.factor.weights import (
    Weight,
    Weights,
    dot_product,
    latent,
    pair,
    set_rarities,
    weights_of,
)
from cobandit_learning.factor.window import messages_of, signals_at, terms_of

MOSTLY_PAID = 0.9  # of the outcomes: a lower slot then shrinks a reward, and does not withhold it
FADED = 0.1  # under a half-life: an outcome that counts for less contradicts nothing
# A score's variance with its noise. With more, weights still grow, and outcomes contradict less.
SETTLED = 1.5

# A weight that an outcome touches, with the posterior that it has without that outcome.
TOUCHED = np.dtype(
    [
        ("key", "<u8"),
        ("group", "<i8"),
        ("mean", "<f8"),
        ("variance", "<f8"),
        ("x", "<f8"),  # its coefficient in the score
        ("own", "<i8"),  # 1 if it is the task's alone
    ]
)


@compiled
def room_needed(visitor: Records, action: Records, rank: int, signals: int, products: int) -> int:
    """At least as many weights as one part of an outcome with these terms touches."""
    places = embeddings = action_places = 0
    for n in range(len(visitor)):
        places += visitor[n]["place"] > NUMBER
        embeddings += visitor[n]["place"] == 0
    for n in range(len(action)):
        action_places += action[n]["place"] > NUMBER
    features = room_for(visitor) + products
    pairs = features * room_for(action) - (places - 2 * embeddings) * action_places
    return pairs + signals * features + rank * (len(visitor) + products + len(action))


@compiled
def is_outdated(state: State, table: Records, outcome: Record) -> bool:
    """Learned again after a weight has changed, it would blame the difference on the others.

    Unless some weight has leapt, a look at the intercept will do. `take_back` sees to the rest.
    """
    if not outcome["is_outdated"]:
        messages = messages_of(state.messages, outcome)
        has_leapt = outcome["visit"] <= state.watch[0]["renewed"]
        for n in range(outcome["sent"] if has_leapt else min(outcome["sent"], 1)):
            weight = table[find(table, messages[n]["key"])]
            if _has_had(weight, outcome["visit"]) and has_changed_since(weight, messages[n]):
                outcome["is_outdated"] = 1
                break
    return bool(outcome["is_outdated"])


@compiled
def visit(
    state: State, table: Records, place: int, features: Records, touched: Records, watched: bool
) -> None:
    """The table must have room. `features` and `touched` are space to work in."""
    outcome, signals = state.recent[place], signals_at(state, place)
    counters, link = state.counters[0], state.link[0]
    messages = messages_of(state.messages, outcome)
    take_back(table, outcome, messages)
    counters["visits"] += 1
    last, outcome["sent"], outcome["visit"] = outcome["visit"], 0, counters["visits"]
    visitor_terms, action_terms = terms_of(state.terms, outcome)
    plain, count = expand(visitor_terms, state.scalers, features)
    plain, count = with_products(features, plain, count, state.products[: outcome["products"]])
    visitor, rest = features[:count], features[count:]
    size = expand(action_terms, state.scalers, rest)[1]
    if signals["present"]:
        put_features(rest[size:], signals["crossed"])
    action = rest[: size + crossed_count(signals)]

    trusted = True
    for n in range(len(state.muted)):
        trusted &= state.muted[n] != visitor_terms[0]["key"]
    mostly_paid = counters["at_floor"] < (1 - MOSTLY_PAID) * counters["outcomes"]
    amount, exposure = outcome["amount"], outcome["exposure"]
    seen, shrunk = (1.0, exposure) if mostly_paid else (exposure, 1.0)
    for part in range(1 + (amount != 0 and link["family"] != SAME)):
        weights = weights_of(state, table, part, 0.0)
        set_rarities(weights, visitor)
        count = _touch_pairs(weights, visitor, plain, action, touched)
        mean, variance = _moments(touched[:count])
        mean += signals["offsets"][part]
        for component in range(weights.rank):
            count, product, spread = _touch_latent(
                weights, component, visitor, action, touched, count
            )
            mean, variance = mean + product, variance + spread
        retracts = outcome["weight"] < 0
        if part == OCCURRENCE:
            # Or each miss that is taken back would raise the chance more than the one before.
            mean = min(mean, 0.0) if retracts and not amount else mean
            evidence = likelihoods.occurrence(mean, variance, amount != 0, seen)
        else:
            is_news = trusted and not retracts
            evidence = likelihoods.amount(link, mean, variance, amount / shrunk, shrunk, is_news)
        if retracts:  # it may have added less precision than it would now, so all of that stays
            evidence = evidence[0], 0.0
        if trusted:
            outcome["slopes"][part], outcome["curvatures"][part] = trends.standardised(
                link, part, evidence
            )
        if trusted and watched and outcome["weight"] * weights.decay > FADED:
            share = min(SETTLED / (1 + variance), 1.0) if part == OCCURRENCE else 1.0
            tested = share * evidence[0], share * evidence[1]
            trends.watch(state, table, part, visitor_terms[0]["key"], touched[:count], tested)
        _send(table, outcome, last, messages, touched[:count], evidence, trusted, counters)


@compiled
def take_back(table: Records, outcome: Record, messages: Records) -> None:
    for n in range(outcome["sent"]):
        message = messages[n]
        weight = table[find(table, message["key"])]
        if _has_had(weight, outcome["visit"]):
            share = outcome["weight"] * discount(weight, message)
            weight["precision"] = max(weight["precision"] - share * message["precision"], 0.0)
            weight["shift"] -= share * message["shift"]
            outcome["is_outdated"] |= has_changed_since(weight, message)


@compiled
def _has_had(weight: Record, visit: int) -> bool:
    """A weight that was evicted and made anew never got the messages of earlier visits."""
    return bool(weight["key"] and weight["stamp"] >> GROUP_BITS <= visit)


@compiled
def _touch_pairs(
    weights: Weights, visitor: Records, plain: int, action: Records, touched: Records
) -> int:
    count = 0
    for i in range(len(action)):
        action_feature = action[i]
        for j in range(len(visitor) if action_feature["place"] < 0 else plain):
            visitor_feature = visitor[j]
            x, own = (
                visitor_feature["value"] * action_feature["value"],
                visitor_feature["field"] == IDENTITY,
            )
            count += _touch(touched[count], pair(weights, visitor_feature, action_feature), x, own)
        start = plain
        while action_feature["place"] >= 0 and start < len(visitor):
            j, start = next_match(visitor, start, action_feature["place"])
            if j >= 0:
                x = match_value(visitor[j]) * action_feature["value"]
                count += _touch(touched[count], pair(weights, visitor[j], action_feature), x, False)
                count += _touch(
                    touched[count], dot_product(weights, visitor[j], action_feature), x, False
                )
    return count


@compiled
def _touch_latent(
    weights: Weights,
    component: int,
    visitor: Records,
    action: Records,
    touched: Records,
    start: int,
) -> tuple[int, float, float]:
    """Gives the new count, and the mean and variance of the product of the two sums."""
    middle = _touch_side(weights, VISITOR_LATENT, component, visitor, touched, start)
    end = _touch_side(weights, ACTION_LATENT, component, action, touched, middle)
    u, u_variance = _moments(touched[start:middle])
    b, b_variance = _moments(touched[middle:end])
    for n in range(start, end):
        touched[n]["x"] *= b if n < middle else u
    return end, u * b, u * u * b_variance + b * b * u_variance + u_variance * b_variance


@compiled
def _touch_side(
    weights: Weights, side: int, component: int, features: Records, touched: Records, count: int
) -> int:
    for n in range(len(features)):
        feature = features[n]
        if has_latent(feature):
            own = side == VISITOR_LATENT and feature["field"] == IDENTITY
            weight = latent(weights, side, feature, component, False)
            count += _touch(touched[count], weight, feature["value"], own)
    return count


@compiled
def _touch(entry: Record, weight: Weight, x: float, own: bool) -> bool:
    entry["key"], entry["group"], entry["mean"], entry["variance"] = weight
    entry["x"], entry["own"] = x, own
    return x != 0


@compiled
def _moments(touched: Records) -> tuple[float, float]:
    mean = variance = 0.0
    for n in range(len(touched)):
        mean += touched[n]["x"] * touched[n]["mean"]
        variance += touched[n]["x"] ** 2 * touched[n]["variance"]
    return mean, variance


@compiled
def _send(
    table: Records,
    outcome: Record,
    last_visit: int,
    messages: Records,
    touched: Records,
    evidence: tuple[float, float],
    trusted: bool,
    counters: Record,
) -> None:
    """A task that is not trusted teaches only itself."""
    slope, curvature = evidence
    for n in range(len(touched)):
        entry, message = touched[n], messages[outcome["sent"] + n]
        x = entry["x"] if trusted or entry["own"] else 0.0
        gain = 1 / (1 - curvature * x * x * entry["variance"])
        precision = curvature * x * x * gain
        shift = slope * x * gain + precision * entry["mean"]
        if not (precision >= 0 and abs(shift) + precision < 1e30):  # no sum may become infinite
            precision = shift = 0.0
        weight = table[find(table, entry["key"])]
        if message["key"] != entry["key"] or not _has_had(weight, last_visit):
            message["faded"] = weight["faded"]
        message["key"], message["precision"], message["shift"] = entry["key"], precision, shift
        if not weight["key"]:
            if outcome["weight"] < 0:
                continue
            weight["key"] = entry["key"]
            weight["stamp"] = outcome["visit"] << GROUP_BITS | entry["group"]
            counters["weights"] += 1
        share = outcome["weight"] * discount(weight, message)
        weight["precision"] += share * message["precision"]
        weight["shift"] += share * message["shift"]
    outcome["sent"] += len(touched)
