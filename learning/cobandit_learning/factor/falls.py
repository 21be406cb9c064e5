"""Tells a fall of all rewards from a fall of the few actions that were being shown.

At first the two look the same, and the intercept takes it. Other actions are then tried more for a
while. If those turn out to pay more than the old favourites, the actions have changed.
"""

import numpy as np

from cobandit_learning.arrays import Indices, Mask
from cobandit_learning.factor import window
from cobandit_learning.factor.propagation import MOSTLY_PAID
from cobandit_learning.factor.state import State

FAVOURITE, FEWEST = 0.15, 3  # of a task's outcomes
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


def _of_favourites(state: State, places: Indices, among: Indices) -> Mask:
    """Whether each shows an action that its task had much of `among` those outcomes."""
    tasks = window.task_keys(state, among)
    _, task_of, totals = np.unique(tasks, return_inverse=True, return_counts=True)
    pairs, first, counts = np.unique(
        tasks + window.action_keys(state, among), return_index=True, return_counts=True
    )
    favourites = pairs[counts >= np.maximum(FAVOURITE * totals[task_of[first]], FEWEST)]
    return np.isin(window.task_keys(state, places) + window.action_keys(state, places), favourites)
