"""The signals of the window's outcomes, from which the correction is fitted."""

import numpy as np
from scipy.special import ndtri

from cobandit_learning.factor import correction
from cobandit_learning.factor.propagation import MOSTLY_PAID
from cobandit_learning.factor.state import State, decay_at
from cobandit_learning.factor.terms import Records
from cobandit_learning.factor.window import MOST_OUTCOMES

FIRST_WAIT = 8  # outcomes with signals, before the first fit
LATEST = 256  # outcomes, which tell whether the campaign has signals now
SETTLED = 50  # outcomes before the first signals, which have set the model's intercept


def prepare(state: State, rows: Records, done: int) -> tuple[State, int]:
    """For learning from `done` on. It must stop at the first outcome that ever has signals."""
    counters, own = state.counters[0], state.correction[0]
    if own["since"] < 0:
        if not rows["present"][done]:
            return state, done + (int(rows["present"][done:].argmax()) or len(rows))
        own["since"] = counters["outcomes"]
        soon = counters["outcomes"] + FIRST_WAIT
        counters["calibration_due"] = min(counters["calibration_due"], soon)
        # Signals raise the rate of rewards, and the actions that they show must not get the credit.
        if own["since"] >= SETTLED:
            own["level"] = ndtri((counters["weight"][1] + 0.5) / (counters["weight"].sum() + 1))
    correction.renew(own, rows[done:])
    return with_room(state), len(rows)


def with_room(state: State) -> State:
    """From the first outcome that has signals, their ring is as long as that of the outcomes."""
    if state.correction[0]["since"] < 0 or len(state.signals) == len(state.recent):
        return state
    signals = np.zeros(len(state.recent), state.signals.dtype)
    signals[: len(state.signals)] = state.signals
    return state._replace(signals=signals)


def wipe_erased(state: State) -> None:
    count = min(len(state.signals), len(state.recent))
    state.signals[np.flatnonzero(state.recent["room"][:count] == 0)] = 0


def refit(state: State) -> bool:
    """Gives whether most of the latest outcomes have signals."""
    counters, own = state.counters[0], state.correction[0]
    if own["since"] < 0:
        return False
    wipe_erased(state)
    filled = slice(min(counters["outcomes"], MOST_OUTCOMES))
    rows, outcomes = state.signals[filled], state.recent[filled]
    level = correction.refit(own, rows, outcomes, decay_at(counters, 0.0))
    if own["since"] < SETTLED:
        own["level"] = level
    mostly_paid = counters["at_floor"] < (1 - MOSTLY_PAID) * counters["outcomes"]
    own["amount_slope"] = correction.AMOUNT_SLOPE * np.sign(state.link[0]["scale"]) * mostly_paid
    correction.renew(own, rows)
    latest = np.arange(max(own["since"], counters["outcomes"] - LATEST), counters["outcomes"])
    return bool(2 * rows["present"][latest % MOST_OUTCOMES].sum() > len(latest))
