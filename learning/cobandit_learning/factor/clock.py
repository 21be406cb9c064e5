"""The model's time under a half-life, which no wrong clock may set.

An outcome that is far ahead of the others counts as if it had come with them, until a run of such
outcomes shows that the time has really passed. A run that is dated inside that gap shows that it
had not, and takes the clock back.
"""

import numpy as np

from cobandit_learning.arrays import Indices
from cobandit_learning.compiling import compiled, entry_point
from cobandit_learning.factor import window
from cobandit_learning.factor.state import State, decay_at
from cobandit_learning.factor.terms import Record, Records

# In half-lives: what is far, and how long a run must last if it has few outcomes.
FAR, LASTING = 1.5, 0.125
RUN = 32  # outcomes
LONGEST_LEAP = 24.0  # half-lives that one gap counts for, so that the sums can recover from it
LONGEST_EPOCH = 200.0  # half-lives, after which the sums are divided before they could overflow


@compiled
def weight_of(state: State, table: Records, outcome: Record) -> float:
    """Of a new outcome. It calls for a review if the clock is to be `reset`."""
    counters, clock, time = state.counters[0], state.clock[0], outcome["time"]
    rate, is_live = counters["rate"], outcome["turn"] == window.UNWATCHED
    is_ahead = rate * (time - counters["clock"]) > FAR
    is_in_gap = clock["before"] <= time and rate * (clock["after"] - time) > FAR
    if is_live and counters["outcomes"] and (is_ahead or is_in_gap):
        if not clock["run"] or is_ahead != (clock["latest"] > counters["clock"]):
            clock["run"], clock["first"], clock["latest"] = 0, time, time
            clock["run_from"] = counters["outcomes"]
        clock["run"] += 1
        clock["latest"] = time
        has_lasted = is_ahead and rate * (time - clock["first"]) >= LASTING
        if clock["run"] >= RUN or has_lasted:
            clock["is_due"], counters["review_due"] = 1, counters["outcomes"] + 1
    elif time >= counters["clock"]:
        if is_ahead or not counters["outcomes"]:
            clock["before"], clock["after"], clock["skipped"] = counters["clock"], time, 0.0
            clock["leap_from"] = -1
        counters["clock"], clock["run"] = time, 0
        if rate * (time - counters["epoch"]) > LONGEST_EPOCH:
            start_epoch(state, table)
    return float(2.0 ** (rate * (min(time, counters["clock"]) - counters["epoch"])))


def reset(state: State, table: Records) -> Indices:
    """To the time of the run. Gives the places of the outcomes whose weights that makes wrong."""
    counters, clock = state.counters[0], state.clock[0]
    now, time, first = counters["clock"], clock["latest"], clock["run_from"]
    if time > now:
        if counters["rate"] * (now - counters["epoch"]) > LONGEST_EPOCH - LONGEST_LEAP:
            start_epoch(state, table)
        clock["before"], clock["after"], clock["leap_from"] = now, min(clock["first"], time), first
        clock["skipped"] = max(time - now - LONGEST_LEAP / counters["rate"], 0.0)
        counters["epoch"] += clock["skipped"]
    else:
        can_undo = clock["leap_from"] >= counters["oldest"]
        if can_undo and counters["rate"] * (now - clock["after"]) < LONGEST_LEAP:
            counters["epoch"] -= clock["skipped"]
            first = clock["leap_from"]
        else:  # what was learned meanwhile stays, and counts as recent
            counters["epoch"] -= now - time
        clock["after"] = -np.inf
    counters["clock"], clock["run"], clock["is_due"] = time, 0, 0
    places = window.places(state, first)
    return np.asarray(places[state.recent["time"][places] >= clock["before"]])


def reweigh(state: State, places: Indices) -> None:
    """Outcomes whose messages have been taken back."""
    counters, recent = state.counters[0], state.recent
    ages = np.minimum(recent["time"][places], counters["clock"]) - counters["epoch"]
    weights, paid = 2.0 ** (counters["rate"] * ages), recent["amount"][places] != 0
    more = np.bincount(paid, weights - recent["weight"][places], 2)
    counters["weight"] = np.maximum(counters["weight"] + more, 0)
    recent["weight"][places] = weights


@entry_point
def start_epoch(state: State, table: Records) -> None:
    counters = state.counters[0]
    decay = decay_at(counters, 0.0)
    for slot in range(len(table)):
        table[slot]["precision"] *= decay
        table[slot]["shift"] *= decay
        table[slot]["aged"] *= decay
    for n in range(len(state.recent)):
        state.recent[n]["weight"] *= decay
    counters["weight"][0] *= decay
    counters["weight"][1] *= decay
    counters["epoch"], state.clock[0]["leap_from"] = counters["clock"], -1
