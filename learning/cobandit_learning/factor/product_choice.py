"""Finds the pairs of visitor features whose products would explain the latest residuals."""

import math

import numpy as np

from cobandit_learning.arrays import Indices, Matrix, Vector
from cobandit_learning.compiling import entry_point
from cobandit_learning.factor import window
from cobandit_learning.factor.features import FEATURE, expand, room_for
from cobandit_learning.factor.priors import pair_group
from cobandit_learning.factor.products import (
    MOST_PRODUCTS,
    PRODUCT,
    product_field,
    product_key,
    value_of,
)
from cobandit_learning.factor.state import State
from cobandit_learning.factor.table import bucket, mix
from cobandit_learning.factor.terms import NUMBER, Records

FEWEST_OUTCOMES, MOST_OUTCOMES, GROWTH = 128, 4096, 0.25
MOST_FIELDS, MOST_ACTION_FIELDS = 24, 4
MOST_VALUES = 32  # so that no visitor's id is a factor
EVIDENCE = 10.0  # the log Bayes factor that a product needs
VARIANCES = 0.05, 0.3  # that its weights are tried with
LEARNED_IN = 1000  # outcomes
_CELLS = 1 << 16


def with_best_products(state: State) -> State:
    """As it was, unless it is time to look and some are worth it."""
    counters = state.counters[0]
    count, last = counters["outcomes"], counters["products_sought"]
    wait = min(max(GROWTH * last, FEWEST_OUTCOMES), 2 * MOST_OUTCOMES)
    if len(state.products) == MOST_PRODUCTS or count - last < wait:
        return state
    counters["products_sought"] = count
    places = window.places(state, count - MOST_OUTCOMES)
    places = places[state.recent["products"][places] == len(state.products)]
    fields, visitors = _varied(state, places, False, MOST_VALUES, MOST_FIELDS)
    if len(fields) < 2:
        return state
    action_fields, actions = _varied(state, places, True, len(places), MOST_ACTION_FIELDS)
    outcomes = state.recent[places]
    gains, groups = _gains(
        fields,
        visitors,
        action_fields,
        actions,
        outcomes["slopes"].copy(),
        outcomes["curvatures"].copy(),
    )
    # What either explains alone is no reason for their product.
    alone = gains.diagonal().clip(min=0)
    gains = np.triu(gains - np.maximum.outer(alone, alone), 1)
    for first, second, *_ in state.products.tolist():
        gains[np.ix_(fields == first, fields == second)] = 0
    products = state.products.tolist()
    while len(products) < MOST_PRODUCTS and gains.max() >= EVIDENCE:
        first, second = np.unravel_index(gains.argmax(), gains.shape)
        products.append((fields[first], fields[second], groups[first, second], count))
        # Another product of either may only explain the same.
        gains[[first, second]] = gains[:, [first, second]] = 0
    return state._replace(products=np.array(products, PRODUCT))


def keep_open(state: State) -> None:
    """Earlier outcomes cannot teach a product, so its prior stays wide until later ones have."""
    count = state.counters[0]["outcomes"]
    for _, _, group, chosen in state.products.tolist():
        least = VARIANCES[-1] * min((chosen + LEARNED_IN) / count, 1.0) ** 2
        state.priors[group] = max(state.priors[group], least)


def keys_with(state: State, keys: Records) -> Records:
    """Of the products of these categories with any value in the window."""
    fields = np.union1d(state.products["first"], state.products["second"])
    return _product_keys(keys, np.unique(_values(state, window.places(state, 0), False, fields)))


def _varied(
    state: State, places: Indices, of_actions: bool, most_values: int, most: int
) -> tuple[Records, Records]:
    """The commonest fields that have one of several values, and a row of those for each."""
    terms = window.terms_at(state, places, of_actions)
    fields, uses = np.unique(terms["field"][terms["place"] <= NUMBER], return_counts=True)
    single = np.flatnonzero(uses <= len(places))
    fields = fields[single[np.argsort(-uses[single], kind="stable")[: 2 * most]]]
    values = _values(state, places, of_actions, fields)
    counts = [len(np.unique(row[row != 0])) for row in values]
    kept = [n for n, count in enumerate(counts) if 2 <= count <= most_values][:most]
    kept.sort(key=fields.item)
    return fields[kept], values[kept]


@entry_point
def _values(state: State, places: Indices, of_actions: bool, fields: Records) -> Records:
    values = np.empty((len(fields), len(places)), np.uint64)
    for n in range(len(places)):
        visitor, action = window.terms_of(state.terms, state.recent[places[n]])
        terms = action if of_actions else visitor
        features = np.empty(room_for(terms), FEATURE)
        plain, _ = expand(terms, state.scalers, features)
        for f in range(len(fields)):
            values[f, n] = value_of(features[:plain], fields[f])
    return values


@entry_point
def _product_keys(keys: Records, others: Records) -> Records:
    found = np.empty(len(keys) * len(others), np.uint64)
    for n in range(len(found)):
        found[n] = product_key(keys[n // len(others)], others[n % len(others)])
    return found


@entry_point
def _gains(
    fields: Records,
    visitors: Records,
    action_fields: Records,
    actions: Records,
    slopes: Matrix,
    curvatures: Matrix,
) -> tuple[Matrix, Indices]:
    """For each two fields, with the group that suits them: an action's field, in one part."""
    gains, sums = np.zeros((len(visitors), len(visitors))), np.zeros((_CELLS, 2))
    groups = np.zeros(gains.shape, np.int64)
    cells = np.empty(len(slopes), np.int64)
    parts = 1 + (curvatures[:, 1].sum() > 0)
    for first in range(len(visitors)):
        for second in range(first, len(visitors)):
            for column in range(len(actions) * parts):
                action, part = actions[column // parts], column % parts
                for n in range(len(cells)):
                    key = mix(mix(visitors[first, n], visitors[second, n]), action[n])
                    cells[n] = cell = bucket(key, _CELLS)
                    if visitors[first, n] and visitors[second, n] and action[n]:
                        sums[cell, 0] += slopes[n, part]
                        sums[cell, 1] += curvatures[n, part]
                gain, field = _evidence(sums, cells), product_field(fields[first], fields[second])
                if gain > gains[first, second]:
                    gains[first, second] = gain
                    groups[first, second] = pair_group(part, field, action_fields[column // parts])
    return gains, groups


@entry_point
def _evidence(sums: Matrix, cells: Indices) -> float:
    """The log Bayes factor of a weight for each cell. It clears the sums."""
    evidence: Vector = np.zeros(len(VARIANCES))
    for cell in cells:
        slope, curvature = sums[cell, 0], sums[cell, 1]
        for n in range(len(VARIANCES) if slope or curvature else 0):
            spread = VARIANCES[n] * curvature
            evidence[n] += VARIANCES[n] * slope * slope / (1 + spread) - math.log1p(spread)
        sums[cell, 0] = sums[cell, 1] = 0.0
    return float(evidence.max() / 2)
