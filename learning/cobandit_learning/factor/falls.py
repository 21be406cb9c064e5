"""Tells a fall of all rewards from a fall of the few actions that were being shown.

At first the two look the same, and the intercept takes it. Other actions are then tried more for a
while. If those turn out to pay more than the old favourites, the actions have changed.
"""

import numpy as np

from cobandit_learning.arrays import Indices, Mask
from cobandit_learning.factor import window
from cobandit_learning.factor.propagation import MOSTLY_PAID
from cobandit_learning.factor.scalers import SMALLEST_SCALE
from cobandit_learning.factor.state import State
from cobandit_learning.factor.terms import CATEGORY, Records

FAVOURITE, FEWEST = 0.15, 3  # of a kind of visitor's outcomes
KIND = 16  # outcomes that each must have on average
# A visitor's latest outcomes, the standard errors of their fall, and the share of all that is too
# large to be told from a common fall.
OWN_LATEST, CLEAR, SHARED = 128, 3.5, 0.8
CONCENTRATED = 0.6  # of all outcomes, that are of favourites
BEFORE, LONGEST = 512, 8192  # outcomes that show the favourites, and for which a fall is in doubt
FEWEST_OTHERS, SIGNIFICANT = 30, 2.0  # outcomes, and standard errors
LATEST, LONG, NEVER = 64, 200, 0.02  # outcomes, and a share of them


def is_ambiguous(state: State) -> bool:
    """Whether a fall in the latest outcomes could be that of a few actions."""
    latest = window.places(state, state.counters[0]["outcomes"] - BEFORE)
    return bool(len(latest) and _of_favourites(state, latest, latest).mean() >= CONCENTRATED)


def has_spared_others(state: State) -> bool:
    """Whether the fall that is in doubt has turned out to be of the favourites alone."""
    own = state.watch[0]
    since, noticed = window.places(state, own["fell"]), own["fall_noticed"]
    before = np.setdiff1d(window.places(state, noticed - BEFORE), window.places(state, noticed))
    since = since[state.recent["turn"][since] > window.UNORDERED]
    if state.counters[0]["outcomes"] - noticed > LONGEST or not len(before):
        own["fall_noticed"] = 0
        return False
    of_favourites, amounts = _of_favourites(state, since, before), state.recent["amount"][since]
    old, new = amounts[of_favourites], amounts[~of_favourites]
    if min(len(old), len(new)) < FEWEST_OTHERS:
        return False
    error = amounts.std() * np.sqrt(1 / len(old) + 1 / len(new))
    return bool(new.mean() - old.mean() > SIGNIFICANT * error)


def rise(state: State, run: Indices) -> float:
    """Of their rewards over those before them, in standard errors. Infinite if there are none."""
    earlier = window.places(state, window.number_at(state, run[0]) - BEFORE)
    old, new = (state.recent["amount"][each] for each in (np.setdiff1d(earlier, run), run))
    if not len(old):
        return np.inf
    error = np.sqrt(old.var() / len(old) + new.var() / len(new))
    return float((new.mean() - old.mean()) / max(error, SMALLEST_SCALE))


def is_one_tasks(state: State, run: Indices) -> bool:
    """Whether a task has most of these outcomes and had not before, as a crawler would."""
    tasks, counts = np.unique(window.task_keys(state, run), return_counts=True)
    before = window.task_keys(state, np.setdiff1d(window.places(state, 0), run))
    if not (len(run) and len(before)) or 2 * counts.max() < len(run):
        return False
    return bool(np.mean(before == tasks[counts.argmax()]) < 0.9 * counts.max() / len(run))


def since_misses_began(state: State) -> Indices | None:
    """If misses have become common after a long time without any, as when clicks follow ratings."""
    counters = state.counters[0]
    if not counters["at_floor"] or counters["at_floor"] > (1 - MOSTLY_PAID) * counters["outcomes"]:
        return None
    latest = state.recent[window.places(state, counters["outcomes"] - LATEST)]
    if 2 * np.sum((latest["amount"] == 0) & (latest["turn"] != window.UNORDERED)) < LATEST:
        return None
    places = window.places(state, 0)
    missed, times = state.recent["amount"][places] == 0, state.recent["time"][places]
    is_live = state.recent["turn"][places] != window.UNORDERED
    since = is_live & (times >= times[missed & is_live].min())
    was_always_paid = (~since).sum() >= LONG and missed[~since].mean() < NEVER
    return places[since] if was_always_paid else None


def fallen_visitors(state: State) -> Records:
    """The keys of the tasks and categories whose own latest rewards have clearly fallen."""
    places = window.places(state, state.counters[0]["outcomes"] - LONGEST)
    places = places[state.recent["turn"][places] > window.UNORDERED]
    terms = window.terms_at(state, places, False)
    amounts = np.repeat(state.recent["amount"][places], state.recent["visitor_terms"][places])
    keys, counts = np.unique(terms["key"][terms["place"] == CATEGORY], return_counts=True)
    fallen = []
    for key in keys[(counts >= 2 * OWN_LATEST) & (counts < SHARED * len(places))]:
        own = amounts[terms["key"] == key]
        old, new = own[:-OWN_LATEST], own[-OWN_LATEST:]
        if old.mean() - new.mean() > CLEAR * own.std() * np.sqrt(1 / len(old) + 1 / len(new)):
            fallen.append(key)
    return np.array(fallen, np.uint64)


def _of_favourites(state: State, places: Indices, among: Indices) -> Mask:
    """Whether each shows an action that its kind of visitor had much of `among` those outcomes.

    A kind is a task with all its categories if those recur, and otherwise a task.
    """
    recur = KIND * len(np.unique(window.visitor_keys(state, among))) <= len(among)
    kinds_at = window.visitor_keys if recur else window.task_keys
    kinds = kinds_at(state, among)
    _, kind_of, totals = np.unique(kinds, return_inverse=True, return_counts=True)
    pairs, first, counts = np.unique(
        kinds + window.action_keys(state, among), return_index=True, return_counts=True
    )
    favourites = pairs[counts >= np.maximum(FAVOURITE * totals[kind_of[first]], FEWEST)]
    return np.isin(kinds_at(state, places) + window.action_keys(state, places), favourites)
