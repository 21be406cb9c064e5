"""Learns outcomes one by one, and between them visits earlier ones again.

What comes of it depends on the outcomes and their order, and not on how they were batched.
"""

import math

import numpy as np

from cobandit_learning.arrays import Indices
from cobandit_learning.compiling import compiled, entry_point
from cobandit_learning.factor import window
from cobandit_learning.factor.amounts import MOST_SAMPLES
from cobandit_learning.factor.correction import CROSSED, SIGNALLED
from cobandit_learning.factor.features import FEATURE, PER_NUMBER
from cobandit_learning.factor.propagation import TOUCHED, room_needed, take_back, visit
from cobandit_learning.factor.signal_weights import crossed_count
from cobandit_learning.factor.state import State, decay_at
from cobandit_learning.factor.table import LOAD, bucket, doubled, evict, mix
from cobandit_learning.factor.terms import NUMBER, Record, Records, Rows

LONGEST_EPOCH = 200.0  # half-lives, after which the sums are divided before they could overflow
SOON = 256  # outcomes, for a calibration that an amount out of range calls for


@entry_point
def measure_rooms(
    outcomes: Records, visitors: Rows, actions: Rows, signals: Records, rank: int
) -> None:
    for n in range(len(outcomes)):
        parts = 1 + (outcomes[n]["amount"] != 0)
        crossed = crossed_count(signals[n]) if len(signals) else 0
        outcomes[n]["room"] = parts * room_needed(
            _row(visitors, n), _row(actions, n), rank, crossed
        )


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
    """From `start` on, until a calibration is due. Gives the table, and where it stopped."""
    counters = state.counters[0]
    features, touched = np.empty(0, FEATURE), np.empty(0, TOUCHED)
    blank = np.zeros(1, SIGNALLED)
    while start < len(outcomes) and counters["outcomes"] < counters["calibration_due"]:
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
            if outcome["room"]:
                size = (
                    PER_NUMBER * (outcome["visitor_terms"] + outcome["action_terms"]) + 2 + CROSSED
                )
                if len(features) < size or len(touched) <= outcome["room"]:
                    features = np.empty(max(size, len(features)), FEATURE)
                    touched = np.empty(max(outcome["room"] + 1, len(touched)), TOUCHED)
                table = _with_room(state, table, outcome["room"])
                visit(state, table, place, features, touched)
                if outcome["weight"] < 0:  # it has no messages of its own to renew
                    window.wipe(state, outcome)
            else:
                counters["visits"] += 1
            counters["credit"] -= max(outcome["room"], 1)
            place = _to_revisit(counters) % window.MOST_OUTCOMES
            outcome = state.recent[place]
            if counters["credit"] < max(outcome["room"], 1):
                break
    return table, start


@entry_point
def revisit(state: State, table: Records, places: Indices) -> Records:
    """Learns the outcomes at these places of the window again. Gives the table."""
    for place in places:
        outcome = state.recent[place]
        size = PER_NUMBER * (outcome["visitor_terms"] + outcome["action_terms"]) + 2 + CROSSED
        table = _with_room(state, table, outcome["room"])
        visit(state, table, place, np.empty(size, FEATURE), np.empty(outcome["room"] + 1, TOUCHED))
    return table


@entry_point
def start_epoch(state: State, table: Records) -> None:
    counters = state.counters[0]
    decay = decay_at(counters, 0.0)
    for slot in range(len(table)):
        table[slot]["precision"] *= decay
        table[slot]["shift"] *= decay
    for n in range(len(state.recent)):
        state.recent[n]["weight"] *= decay
    counters["weight"][0] *= decay
    counters["weight"][1] *= decay
    counters["epoch"] = counters["clock"]


@compiled
def _retract(
    state: State, table: Records, outcome: Record, visitor: Records, action: Records
) -> bool:
    """Takes the messages of an outcome in the window back.

    Of one that has left it they are lost. It then gives True, and the outcome a negative weight, so
    that a visit subtracts the pull that it would have now.
    """
    counters, paid = state.counters[0], int(outcome["amount"] != 0)
    outcome["weight"] = -(2.0 ** (counters["rate"] * (outcome["time"] - counters["epoch"])))
    counters["weight"][paid] = max(counters["weight"][paid] + outcome["weight"], 0.0)
    place = window.place_of(state, outcome, visitor, action)
    if place >= 0:
        learned = state.recent[place]
        take_back(table, learned, window.messages_of(state.messages, learned))
        window.wipe(state, learned)
    return place < 0


@compiled
def _count(
    state: State, table: Records, outcome: Record, visitor: Records, action: Records
) -> None:
    counters, link, amount = state.counters[0], state.link[0], outcome["amount"]
    counters["clock"] = max(counters["clock"], outcome["time"])
    if counters["rate"] * (counters["clock"] - counters["epoch"]) > LONGEST_EPOCH:
        start_epoch(state, table)
    outcome["weight"] = 2.0 ** (counters["rate"] * (outcome["time"] - counters["epoch"]))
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
def _to_revisit(counters: Record) -> int:
    """At random, and the latest more often: they were learned when least was known of them."""
    uniform = bucket(mix(counters["visits"], 0), 1 << 40) / (1 << 40)
    span = counters["outcomes"] - counters["oldest"]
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
