"""Takes visitors or outcomes out of a model, as far as that can be done without learning again."""

from collections import Counter

import numpy as np

from cobandit_learning.arrays import Indices
from cobandit_learning.compiling import entry_point
from cobandit_learning.factor import digests, product_choice, window
from cobandit_learning.factor.propagation import is_outdated, take_back
from cobandit_learning.factor.state import State
from cobandit_learning.factor.table import find, remove
from cobandit_learning.factor.terms import Records
from cobandit_learning.factor.weights import owned_by

MANY = 0.01  # of the window


def forget(state: State, table: Records, digest: bytes) -> tuple[State, Indices]:
    """A visitor's own weights go, and all that the erased outcomes in the window have taught.

    If those were many, the others' messages answer them, and are taken back too. It then gives the
    places of the outcomes that must be learned again.
    """
    erased = np.frombuffer(digest, digests.ERASED)
    owners = erased["key"][erased["kind"] == digests.CATEGORY]
    places = np.array(_places_of(state, erased), np.intp)
    _drop_samples(state, places, owners)
    others = np.setdiff1d(np.flatnonzero(state.recent["room"]), places)
    stale = others if len(places) > MANY * len(others) else others[:0]
    features = np.concatenate([owners, product_choice.keys_with(state, owners)])
    _remove(state, table, places, stale, owned_by(table["key"], features))
    return state._replace(muted=state.muted[~np.isin(state.muted, owners)]), stale


def _drop_samples(state: State, places: Indices, owners: Records) -> None:
    gone = state.recent[places]
    senders = state.terms["key"][gone["first_term"] % window.MOST_TERMS]
    erased_samples = Counter(zip(senders.tolist(), gone["amount"].tolist(), strict=True))
    samples, kept = state.samples[: state.counters[0]["amounts"]], []
    for sample in samples[~np.isin(samples["task"], owners)].tolist():
        erased_samples[sample] -= 1
        if erased_samples[sample] < 0:
            kept.append(sample)
    state.samples[:], state.counters[0]["amounts"] = 0, len(kept)
    state.samples[: len(kept)] = np.array(kept, samples.dtype)


def _places_of(state: State, erased: Records) -> list[int]:
    """In the window. Alike outcomes go only as often as they were erased."""
    is_outcome = erased["kind"] == digests.OUTCOME
    values = set(erased[~is_outcome][["key", "value"]].tolist())
    outcomes = Counter(erased[is_outcome][["key", "value"]].tolist())
    keys, times = state.terms[["key", "value"]], {time for _, time in outcomes}
    fields = state.recent[["room", "first_term", "visitor_terms", "action_terms", "time"]]
    found = []
    for place, (room, first, visitor, action, time) in enumerate(fields.tolist()):
        start = first % window.MOST_TERMS
        if room and values and not values.isdisjoint(keys[start : start + visitor].tolist()):
            found.append(place)
        elif room and time in times:
            own = digests.fingerprint(state.terms[start : start + visitor + action].tobytes()), time
            if outcomes[own]:
                outcomes[own] -= 1
                found.append(place)
    return found


@entry_point
def _remove(state: State, table: Records, places: Indices, stale: Indices, keys: Records) -> None:
    for n, place in enumerate(np.concatenate((places, stale))):
        outcome = state.recent[place]
        if n >= len(places) and is_outdated(state, table, outcome):
            continue
        take_back(table, outcome, window.messages_of(state.messages, outcome))
        outcome["sent"] = 0
    for place in places:
        window.wipe(state, state.recent[place])
    for key in keys:
        remove(table, find(table, key))
    state.counters[0]["weights"] -= len(keys)
