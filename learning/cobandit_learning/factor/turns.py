"""When an outcome gets its turn to be watched for change.

Rewards come before the misses beside them, and that must not look like a rise and a fall. So an
outcome waits until those of its time have mostly come, and they are watched in the order of time.
"""

import math

import numpy as np

from cobandit_learning.arrays import Indices
from cobandit_learning.compiling import compiled, entry_point
from cobandit_learning.factor import window
from cobandit_learning.factor.propagation import MOSTLY_PAID
from cobandit_learning.factor.state import State
from cobandit_learning.factor.table import bucket, mix
from cobandit_learning.factor.terms import Record

LONGEST_LAG = 8192  # outcomes, or half of the window, after which one is watched in any case
IMPATIENCE = 0.965  # with each timely reward. One that is late doubles it, so a twentieth are
# Turns are held up while those that wait have more rewards by so many standard errors, which sways
# the model for now. No more than so many are held up.
LOPSIDED, MOST_HELD = 2.5, 2048


@compiled
def note_arrival(counters: Record, watch: Record, outcome: Record) -> None:
    """Misses come after most rewards of their time, and so tell which outcomes are complete."""
    late = watch["settled"] - outcome["time"]
    if not outcome["amount"] or counters["at_floor"] < (1 - MOSTLY_PAID) * counters["outcomes"]:
        watch["settled"] = outcome["time"]
    elif late > watch["patience"]:
        watch["patience"] = min(max(2 * watch["patience"], late / 64), late)
    else:
        watch["patience"] *= IMPATIENCE


def due(state: State) -> Indices:
    """The places of the outcomes to watch now: by time, and at random among those of one time."""
    places = _due_at_random(state)
    return places[np.argsort(state.recent["time"][places], kind="stable")]


@entry_point
def _due_at_random(state: State) -> Indices:
    counters, own = state.counters[0], state.watch[0]
    count, first = counters["outcomes"], max(own["waiting"], counters["oldest"])
    lag = min(LONGEST_LAG, (count - counters["oldest"]) // 2) if counters["oldest"] else LONGEST_LAG
    places, found, paid = np.empty(count - first, np.int64), 0, 0
    waiting, waiting_paid, next_first = 0, 0, count
    for number in range(first, count):
        outcome = state.recent[number % window.MOST_OUTCOMES]
        if outcome["turn"] != window.UNWATCHED or not outcome["room"]:
            continue
        if outcome["time"] >= own["settled"] - own["patience"] and number >= count - lag:
            waiting, waiting_paid = waiting + 1, waiting_paid + (outcome["amount"] != 0)
            next_first = min(next_first, number)
        else:
            other = bucket(mix(number, 2), 1 << 40) % (found + 1)
            places[found] = places[other]
            places[other] = number % window.MOST_OUTCOMES
            found, paid = found + 1, paid + (outcome["amount"] != 0)
    if found < MOST_HELD and _is_lopsided(found, paid, waiting, waiting_paid):
        return places[:0]
    own["waiting"] = next_first
    return _without_surplus(state, places[:found])


@compiled
def _is_lopsided(count: int, paid: int, later: int, later_paid: int) -> bool:
    if not (count and later):
        return False
    rate = (paid + later_paid) / (count + later)
    error = math.sqrt(rate * (1 - rate) * (1 / count + 1 / later))
    return later_paid / later - paid / count > LOPSIDED * error


@compiled
def _without_surplus(state: State, places: Indices) -> Indices:
    """For each miss that was watched and then taken back, it leaves another out."""
    own, kept = state.watch[0], 0
    for place in places:
        outcome = state.recent[place]
        if own["surplus"] and not outcome["amount"]:
            own["surplus"], outcome["turn"] = own["surplus"] - 1, own["turns"] + 1
        else:
            places[kept] = place
            kept += 1
    return places[:kept]
