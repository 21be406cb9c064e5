"""Expectation propagation for one outcome: it takes its old messages back, and sends new ones.

    score = Σ z_j x_i W_ji + (Σ z_j u_j) · (Σ x_i b_i)

The product of the two latent sums is linearised around their means.
"""

import math

import numpy as np

from cobandit_learning.arrays import Vector
from cobandit_learning.factor import likelihoods
from cobandit_learning.factor.amounts import SAME
from cobandit_learning.factor.compiling import compiled
from cobandit_learning.factor.features import (
    expand,
    latent_key,
    next_match,
    pair_key,
    room_for,
)
from cobandit_learning.factor.priors import (
    ACTION_LATENT,
    OCCURRENCE,
    VISITOR_LATENT,
    latent_group,
    pair_group,
)
from cobandit_learning.factor.state import State, decay_at
from cobandit_learning.factor.table import GROUP_BITS, find, latent_posterior, pair_posterior
from cobandit_learning.factor.terms import IDENTITY, NUMBER, Record, Records
from cobandit_learning.factor.window import messages_of, terms_of

DAMPING = 0.5
MOSTLY_PAID = 0.9  # of the outcomes: a lower slot then shrinks a reward, and does not withhold it

# A weight that an outcome touches, with the posterior that it has without that outcome.
TOUCHED = np.dtype(
    [
        ("key", "<u8"),
        ("group", "<i8"),
        ("x", "<f8"),  # its coefficient in the score
        ("mean", "<f8"),
        ("variance", "<f8"),
        ("own", "<i8"),  # 1 if it is the task's alone
    ]
)


@compiled
def room_needed(visitor: Records, action: Records, rank: int) -> int:
    """At least as many weights as one part of an outcome with these terms touches."""
    visitors, actions = room_for(visitor), room_for(action)
    places = embeddings = action_places = 0
    for n in range(len(visitor)):
        places += visitor[n]["place"] > NUMBER
        embeddings += visitor[n]["place"] == 0
    for n in range(len(action)):
        action_places += action[n]["place"] > NUMBER
    pairs = visitors * actions - (places - 2 * embeddings) * action_places
    return pairs + rank * (visitors + actions - 2)


@compiled
def visit(
    state: State, table: Records, outcome: Record, features: Records, touched: Records
) -> None:
    """The table must have room. `features` and `touched` are space to work in."""
    counters, link = state.counters[0], state.link[0]
    messages = messages_of(state.messages, outcome)
    take_back(table, outcome, messages)
    counters["visits"] += 1
    visitor_terms, action_terms = terms_of(state.terms, outcome)
    plain, count = expand(visitor_terms, state.scalers, features)
    visitor, rest = features[:count], features[count:]
    action = rest[: expand(action_terms, state.scalers, rest)[1]]

    muted = False
    for n in range(len(state.muted)):
        muted |= state.muted[n] == visitor_terms[0]["key"]
    amount, exposure = outcome["amount"], outcome["exposure"]
    shrunk = counters["at_floor"] < (1 - MOSTLY_PAID) * counters["outcomes"]
    decay, sent = decay_at(counters, 0.0), 0
    for part in range(1 + (amount != 0 and link["family"] != SAME)):
        salt = link["version"] * part
        pairs = _touch_pairs(part, salt, visitor, plain, action, touched)
        mean, variance = _read_pairs(table, state.priors, decay, touched[:pairs])
        size, latent_mean, latent_variance = _touch_latent(
            table,
            state.priors,
            decay,
            counters["rank"],
            part,
            salt,
            visitor,
            action,
            touched[pairs:],
        )
        mean, variance = mean + latent_mean, variance + latent_variance
        if part == OCCURRENCE:
            slope, curvature = likelihoods.occurrence(
                mean, variance, amount != 0, 1.0 if shrunk else exposure
            )
        else:
            seen = exposure if shrunk else 1.0
            slope, curvature = likelihoods.amount(
                link, mean, variance, amount / seen, seen, not muted
            )
        own = touched[: pairs + size]
        _send(
            table,
            counters,
            outcome,
            own,
            messages[sent:],
            outcome["sent"] - sent,
            slope,
            curvature,
            muted,
        )
        sent += len(own)
    outcome["sent"], outcome["visit"] = sent, counters["visits"]


@compiled
def take_back(table: Records, outcome: Record, messages: Records) -> None:
    for n in range(outcome["sent"]):
        message = messages[n]
        weight = table[find(table, message["key"])]
        # A weight that was evicted and made anew never got this message.
        if weight["key"] and weight["stamp"] >> GROUP_BITS <= outcome["visit"]:
            precision = weight["precision"] - outcome["weight"] * message["precision"]
            weight["precision"] = max(precision, 0.0)
            weight["shift"] -= outcome["weight"] * message["shift"]


@compiled
def _touch_pairs(
    part: int, salt: int, visitor: Records, plain: int, action: Records, touched: Records
) -> int:
    count = 0
    for i in range(len(action)):
        theirs = action[i]
        for j in range(len(visitor) if theirs["place"] < 0 else plain):
            ours = visitor[j]
            entry = touched[count]
            entry["key"] = pair_key(salt, ours["key"], theirs["key"])
            entry["group"] = pair_group(part, ours["field"], theirs["field"])
            entry["x"], entry["own"] = ours["value"] * theirs["value"], ours["field"] == IDENTITY
            count += entry["x"] != 0
        start = plain
        while theirs["place"] >= 0 and start < len(visitor):
            j, start = next_match(visitor, start, len(visitor), theirs["place"])
            if j >= 0:
                # Each place has a weight, and all share another: that of the dot product.
                ours = visitor[j]
                for shared in range(2):
                    entry = touched[count]
                    entry["key"] = match_key(salt, ours, theirs, shared)
                    entry["group"] = pair_group(part, ours["field"] ^ shared, theirs["field"])
                    entry["x"], entry["own"] = match_value(ours) * theirs["value"], 0
                    count += entry["x"] != 0
    return count


@compiled
def match_key(salt: int, ours: Record, theirs: Record, shared: int) -> int:
    if shared:
        return pair_key(salt, ours["field"], theirs["field"])
    return pair_key(salt, ours["key"], theirs["key"])


@compiled
def match_value(ours: Record) -> float:
    """Keeps the squared products of two embeddings adding up to about 1."""
    return float(ours["value"] * math.sqrt(ours["size"]))


@compiled
def _read_pairs(
    table: Records, priors: Vector, decay: float, touched: Records
) -> tuple[float, float]:
    total = total_variance = 0.0
    for n in range(len(touched)):
        entry = touched[n]
        mean, variance = pair_posterior(table, entry["key"], priors[entry["group"]], decay)
        entry["mean"], entry["variance"] = mean, variance
        total += entry["x"] * mean
        total_variance += entry["x"] ** 2 * variance
    return total, total_variance


@compiled
def _touch_latent(
    table: Records,
    priors: Vector,
    decay: float,
    rank: int,
    part: int,
    salt: int,
    visitor: Records,
    action: Records,
    touched: Records,
) -> tuple[int, float, float]:
    """How many weights that is, and the mean and variance of the product of the latent sums."""
    count, total, total_variance = 0, 0.0, 0.0
    for component in range(rank):
        start = count
        middle, u, u_variance = _latent_sum(
            table, priors, decay, part, salt, component, VISITOR_LATENT, visitor, touched, start
        )
        count, b, b_variance = _latent_sum(
            table, priors, decay, part, salt, component, ACTION_LATENT, action, touched, middle
        )
        for n in range(start, count):
            touched[n]["x"] *= b if n < middle else u
        total += u * b
        total_variance += u * u * b_variance + b * b * u_variance + u_variance * b_variance
    return count, total, total_variance


@compiled
def _latent_sum(
    table: Records,
    priors: Vector,
    decay: float,
    part: int,
    salt: int,
    component: int,
    side: int,
    features: Records,
    touched: Records,
    count: int,
) -> tuple[int, float, float]:
    total = total_variance = 0.0
    for n in range(1, len(features)):
        feature = features[n]
        if feature["value"]:
            entry = touched[count]
            entry["key"] = key = latent_key(salt, feature["key"], component)
            entry["group"] = group = latent_group(part, side, feature["field"], component)
            mean, variance = latent_posterior(
                table, key, priors[group], decay, side == ACTION_LATENT
            )
            entry["x"], entry["mean"], entry["variance"] = feature["value"], mean, variance
            entry["own"] = side == VISITOR_LATENT and feature["field"] == IDENTITY
            total += feature["value"] * mean
            total_variance += feature["value"] ** 2 * variance
            count += 1
    return count, total, total_variance


@compiled
def _send(
    table: Records,
    counters: Record,
    outcome: Record,
    touched: Records,
    messages: Records,
    earlier: int,
    slope: float,
    curvature: float,
    muted: bool,
) -> None:
    """`earlier` of the messages are from the last visit. A muted task teaches only itself."""
    for n in range(len(touched)):
        entry, message = touched[n], messages[n]
        x = entry["x"] if entry["own"] or not muted else 0.0
        gain = 1 / (1 - curvature * x * x * entry["variance"])
        precision = curvature * x * x * gain
        shift = slope * x * gain + precision * entry["mean"]
        if x and n < earlier and message["key"] == entry["key"]:
            precision += DAMPING * (message["precision"] - precision)
            shift += DAMPING * (message["shift"] - shift)
        if not abs(shift) + precision < 1e30:  # nothing may ever make a sum infinite
            precision = shift = 0.0
        message["key"], message["precision"], message["shift"] = entry["key"], precision, shift
        weight = table[find(table, entry["key"])]
        if not weight["key"]:
            weight["key"] = entry["key"]
            weight["stamp"] = counters["visits"] << GROUP_BITS | entry["group"]
            counters["weights"] += 1
        weight["precision"] += outcome["weight"] * message["precision"]
        weight["shift"] += outcome["weight"] * message["shift"]
