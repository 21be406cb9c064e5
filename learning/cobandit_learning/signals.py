"""What visitors' events say of a candidate, as a row of numbers that is logged with the decision.

The order and the meaning of the columns are stored data. Each is of about unit size.
"""

import numpy as np
from numpy.typing import NDArray

Signals = NDArray[np.float32]  # one row, or a row for each candidate

# Each name, and the log odds that a unit of it is worth before any reward has come.
_COLUMNS = {
    "first score": 1.0,  # the log odds that the visitor goes on to have it, from events alone
    "popular": 0.0,
    "trending": 0.0,
    "had before": 0.0,
    "has it often": 0.0,
    "goes with the page": 0.0,
    "goes with recent history": 0.0,
    "suits their taste": 0.0,
    "has like features": 0.0,
    "little known": 0.0,
    "ignored": -0.25,
    "ignored often": -0.5,
    "ignored, but had before": -0.15,
    "length of history": 0.0,
    "on a page": 0.0,
    "on trial": 0.0,  # 1 if it is little known, and was drawn to be given a slot
}
NAMES = tuple(_COLUMNS)
TRUST = np.array(list(_COLUMNS.values()))
FIRST_SCORE, ON_TRIAL = NAMES.index("first score"), NAMES.index("on trial")


def trusted_scores(signals: Signals) -> NDArray[np.float64]:
    """Log odds by which to rank candidates when no reward is known."""
    return np.asarray((signals * TRUST).sum(axis=-1))
