"""A model's state to and from named arrays."""

import numpy as np

from cobandit_learning.factor import amounts, correction, priors, scalers, window
from cobandit_learning.factor.change import REVIEW
from cobandit_learning.factor.products import PRODUCT
from cobandit_learning.factor.state import ALERT, ALERTS, CLOCK, COUNTERS, DRIFT, WATCH, State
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
        clock=np.zeros(1, CLOCK),
        watch=np.zeros(1, WATCH),
        drift=np.zeros(2 * priors.GROUPS, DRIFT),
        alerts=np.zeros(ALERTS, ALERT),
        products=np.zeros(0, PRODUCT),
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
    """What an earlier format lacks is as in a new model."""
    occupied = np.unpackbits(stored["occupied"]).view(bool)
    table = np.zeros(len(occupied), WEIGHT)
    table[occupied] = _as(stored["weights"], WEIGHT)
    new = blank()[0]._asdict()
    state = State(*(_as(stored.get(name, own), own.dtype) for name, own in new.items()))
    if "clock" not in stored:
        state.counters["review_due"] = state.counters["outcomes"] + REVIEW
        # Its clock may have been set by a wrong one.
        state.clock["after"], state.clock["leap_from"] = state.counters["clock"], -1
    return state, table


def _as(stored: Records, dtype: np.dtype) -> Records:
    """A copy, with zeros in the fields that it lacks."""
    if stored.dtype == dtype:
        return stored.copy()
    found = np.zeros(len(stored), dtype)
    found[list(stored.dtype.names or ())] = stored
    return found


def _without_signals() -> dict[str, Records]:
    return {"correction": correction.trusting(), "signals": np.zeros(1, correction.SIGNALLED)}
