"""Learns outcomes one by one, and between them visits earlier ones again.

What comes of it depends on the outcomes and their order, and not on how they were batched.
"""

import math

import numpy as np

from cobandit_learning.arrays import Indices
from cobandit_learning.compiling import compiled, entry_point
from cobandit_learning.factor import clock, window
from cobandit_learning.factor.amounts import MOST_SAMPLES
from cobandit_learning.factor.correction import CROSSED, SIGNALLED
from cobandit_learning.factor.features import FEATURE, PER_NUMBER
from cobandit_learning.factor.products import MOST_PRODUCTS
from cobandit_learning.factor.propagation import (
    TOUCHED,
    is_outdated,
    room_needed,
    take_back,
    visit,
)
from cobandit_learning.factor.signal_weights import crossed_count
from cobandit_learning.factor.state import State, decay_at
from cobandit_learning.factor.table import LOAD, bucket, doubled, evict, mix
from cobandit_learning.factor.terms import NUMBER, Record, Records, Rows
from cobandit_learning.factor.turns import note_arrival

SOON = 256  # outcomes, for a calibration that an amount out of range calls for
NEGLIGIBLE = 1e-4  # of a new outcome's weight


@entry_point
def measure_rooms(
    outcomes: Records, visitors: Rows, actions: Rows, signals: Records, rank: int, products: int
) -> None:
    for n in range(len(outcomes)):
        parts = 1 + (outcomes[n]["amount"] != 0)
        crossed = crossed_count(signals[n]) if len(signals) else 0
        outcomes[n]["room"] = parts * room_needed(
            _row(visitors, n), _row(actions, n), rank, crossed, products
        )
        outcomes[n]["products"] = products


@entry_point
def learn(
    state: State,
    table: Records,
    outcomes: Records,
    visitors: Rows,
    actions: Rows,
    signals: Records,
    start: int,
) -> tuple[Records, int]:
    """From `start` on, until a calibration or a review. Gives the table, and where it stopped."""
    counters = state.counters[0]
    features, touched = np.empty(0, FEATURE), np.empty(0, TOUCHED)
    blank = np.zeros(1, SIGNALLED)
    while start < len(outcomes) and counters["outcomes"] < min(
        counters["calibration_due"], counters["review_due"]
    ):
        number, visitor, action = start, _row(visitors, start), _row(actions, start)
        outcome, start = outcomes[number], start + 1
        if outcome["weight"] > 0:
            _count(state, table, outcome, visitor, action)
        elif not _retract(state, table, outcome, visitor, action):
            continue
        outcome = window.append(state, outcome, visitor, action)
        place = (counters["outcomes"] - 1) % window.MOST_OUTCOMES
        state.signals[place % len(state.signals)] = signals[number] if len(signals) else blank[0]
        counters["credit"] += (1 + counters["revisits"]) * outcome["room"]
        while True:
            if (
                outcome["room"]
                and _counts(state, outcome)
                and not is_outdated(state, table, outcome)
            ):
                size = _most_features(outcome)
                if len(features) < size or len(touched) <= outcome["room"]:
                    features = np.empty(max(size, len(features)), FEATURE)
                    touched = np.empty(max(outcome["room"] + 1, len(touched)), TOUCHED)
                table = _with_room(state, table, outcome["room"])
                visit(state, table, place, features, touched, False)
                if outcome["weight"] < 0:  # it has no messages of its own to renew
                    window.wipe(state, outcome)
            else:
                counters["visits"] += 1
            counters["credit"] -= max(outcome["room"], 1)
            place = _to_revisit(counters, state.watch[0]["changed"]) % window.MOST_OUTCOMES
            outcome = state.recent[place]
            if counters["credit"] < max(outcome["room"], 1):
                break
    return table, start


@entry_point
def revisit(state: State, table: Records, places: Indices, watched: bool) -> Records:
    """Learns the outcomes at these places of the window again. Gives the table."""
    for place in places:
        outcome = state.recent[place]
        if watched:
            state.watch[0]["turns"] = outcome["turn"] = state.watch[0]["turns"] + 1
            state.counters[0]["credit"] -= outcome["room"]  # it takes the place of a revisit
        if (watched or not is_outdated(state, table, outcome)) and _counts(state, outcome):
            features = np.empty(_most_features(outcome), FEATURE)
            table = _with_room(state, table, outcome["room"])
            visit(state, table, place, features, np.empty(outcome["room"] + 1, TOUCHED), watched)
    return table


@entry_point
def withdraw(state: State, table: Records, places: Indices) -> None:
    """Takes their messages back. At their next visit they count as new."""
    for place in places:
        outcome = state.recent[place]
        take_back(table, outcome, window.messages_of(state.messages, outcome))
        outcome["sent"], outcome["visit"], outcome["is_outdated"] = 0, 0, 0


@compiled
def _counts(state: State, outcome: Record) -> bool:
    """One that has decayed to nearly nothing keeps its messages, in case the clock goes back."""
    return not 0 <= outcome["weight"] * decay_at(state.counters[0], 0.0) < NEGLIGIBLE


@compiled
def _most_features(outcome: Record) -> int:
    terms = outcome["visitor_terms"] + outcome["action_terms"]
    return int(PER_NUMBER * terms + 2 + CROSSED + MOST_PRODUCTS)


@compiled
def _retract(
    state: State, table: Records, outcome: Record, visitor: Records, action: Records
) -> bool:
    """Takes the messages of an outcome in the window back.

    Of one that has left it they are lost. It then gives True, and the outcome a negative weight, so
    that a visit subtracts the pull that it would have now.
    """
    counters, paid = state.counters[0], int(outcome["amount"] != 0)
    age = min(outcome["time"], counters["clock"]) - counters["epoch"]
    place = window.place_of(state, outcome, visitor, action)
    weight = state.recent[place]["weight"] if place >= 0 else 2.0 ** (counters["rate"] * age)
    outcome["weight"], outcome["turn"] = -weight, window.UNORDERED
    counters["weight"][paid] = max(counters["weight"][paid] - weight, 0.0)
    if place >= 0:
        learned = state.recent[place]
        state.watch[0]["surplus"] += not paid and learned["turn"] > window.UNORDERED
        take_back(table, learned, window.messages_of(state.messages, learned))
        window.wipe(state, learned)
    return place < 0


@compiled
def _count(
    state: State, table: Records, outcome: Record, visitor: Records, action: Records
) -> None:
    counters, link, amount = state.counters[0], state.link[0], outcome["amount"]
    outcome["weight"] = clock.weight_of(state, table, outcome)
    if outcome["turn"] == window.UNWATCHED:
        note_arrival(counters, state.watch[0], outcome)
    counters["weight"][int(amount != 0)] += outcome["weight"]
    if not counters["outcomes"]:
        counters["first_reward"] = amount
    counters["varied"] |= amount != counters["first_reward"]
    counters["visitor_fields"] += _fields(visitor)
    counters["action_fields"] += _fields(action)
    if not amount:
        counters["at_floor"] += 1
        return
    if not counters["amounts"]:
        link["centre"] = link["lowest"] = link["highest"] = amount
    if not link["lowest"] <= amount <= link["highest"]:
        soon = max(counters["calibrated"] + SOON, counters["outcomes"] + 1)
        counters["calibration_due"] = min(counters["calibration_due"], soon)
    sample = state.samples[counters["amounts"] % MOST_SAMPLES]
    sample["task"], sample["amount"] = visitor[0]["key"], amount
    counters["amounts"] += 1


@compiled
def _to_revisit(counters: Record, first: int) -> int:
    """At random, and the latest more often: they were learned when least was known of them."""
    uniform = bucket(mix(counters["visits"], 0), 1 << 40) / (1 << 40)
    span = counters["outcomes"] - max(counters["oldest"], first)
    return int(counters["outcomes"] - 1 - math.floor(span * uniform * uniform))


@compiled
def _fields(terms: Records) -> float:
    """A number is two: its slope, and its broken line."""
    fields = 0.0
    for n in range(len(terms)):
        fields += 2 if terms[n]["place"] == NUMBER else 1 / terms[n]["size"]
    return fields


@compiled
def _with_room(state: State, table: Records, more: int) -> Records:
    counters = state.counters[0]
    while counters["weights"] + more > LOAD * len(table):
        if len(table) < counters["most_slots"] or more > LOAD * len(table) / 2:
            table = doubled(table)
        else:
            start = bucket(mix(counters["evictions"], 1), len(table))
            evict(table, state.priors, state.evicted, decay_at(counters, 0.0), start)
            counters["evictions"] += 1
            counters["weights"] -= 1
    return table


@compiled
def _row(rows: Rows, n: int) -> Records:
    return rows.terms[rows.starts[n] : rows.starts[n + 1]]
