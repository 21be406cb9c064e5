"""Takes a task out of a model, as far as that can be done without learning it again."""

import numpy as np

from cobandit_learning.factor import window
from cobandit_learning.factor.compiling import entry_point
from cobandit_learning.factor.propagation import take_back
from cobandit_learning.factor.state import State
from cobandit_learning.factor.table import remove
from cobandit_learning.factor.terms import Records
from cobandit_learning.factor.weights import same_owner


def forget(state: State, table: Records, task: int) -> State:
    """Its own weights go, and all that its outcomes in the window have taught."""
    key = np.uint64(task)
    _remove(state, table, key)  # type: ignore[arg-type]
    samples = state.samples[: state.counters[0]["amounts"]]
    others = samples[samples["task"] != key]
    state.samples[:], state.counters[0]["amounts"] = 0, len(others)
    state.samples[: len(others)] = others
    return state._replace(muted=state.muted[state.muted != key])


@entry_point
def _remove(state: State, table: Records, task: int) -> None:
    counters = state.counters[0]
    for number in range(counters["oldest"], counters["outcomes"]):
        outcome = state.recent[number % window.MOST_OUTCOMES]
        if outcome["room"] and window.terms_of(state.terms, outcome)[0][0]["key"] == task:
            take_back(table, outcome, window.messages_of(state.messages, outcome))
            window.wipe(state, outcome)
    for slot in range(len(table)):
        while table[slot]["key"] and same_owner(table[slot]["key"], task):
            remove(table, slot)
            counters["weights"] -= 1
