"""A model's state to and from named arrays."""

import numpy as np

from cobandit_learning.factor import amounts, correction, priors, scalers, window
from cobandit_learning.factor.state import COUNTERS, State
from cobandit_learning.factor.table import FEWEST_SLOTS, WEIGHT
from cobandit_learning.factor.terms import TERM, Records
from cobandit_learning.policy import Arrays


def blank() -> tuple[State, Records]:
    state = State(
        counters=np.zeros(1, COUNTERS),
        link=np.zeros(1, amounts.LINK),
        priors=np.zeros(2 * priors.GROUPS),
        evicted=np.zeros((2, 2 * priors.GROUPS)),
        scalers=np.zeros(0, scalers.SCALER),
        samples=np.zeros(amounts.MOST_SAMPLES, amounts.SAMPLE),
        muted=np.zeros(0, np.uint64),
        recent=np.zeros(0, window.OUTCOME),
        terms=np.zeros(0, TERM),
        messages=np.zeros(0, window.MESSAGE),
        **_without_signals(),
    )
    return state, np.zeros(FEWEST_SLOTS, WEIGHT)


def arrays(state: State, table: Records) -> Arrays:
    """Each weight keeps its slot, on which evictions and the order of sums depend."""
    counters, occupied = state.counters[0], table["key"] != 0
    filled = state._replace(
        recent=state.recent[: counters["outcomes"]],
        terms=state.terms[: counters["terms_end"]],
        messages=state.messages[: counters["messages_end"]],
        signals=state.signals[: counters["outcomes"]],
    )
    unused = _without_signals() if state.correction[0]["since"] < 0 else {}
    own = {name: array for name, array in filled._asdict().items() if name not in unused}
    return own | {"occupied": np.packbits(occupied), "weights": table[occupied]}


def restored(stored: Arrays) -> tuple[State, Records]:
    occupied = np.unpackbits(stored["occupied"]).view(bool)
    table = np.zeros(len(occupied), WEIGHT)
    table[occupied] = stored["weights"]
    stored = {**_without_signals(), **stored}
    return State(*(stored[name].copy() for name in State._fields)), table


def _without_signals() -> dict[str, Records]:
    return {"correction": correction.trusting(), "signals": np.zeros(1, correction.SIGNALLED)}
