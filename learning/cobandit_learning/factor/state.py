"""All that a model is, as arrays that compiled code can work on and a snapshot can hold."""

from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.compiling import entry_point
from cobandit_learning.factor.terms import Record, Records

COUNTERS = np.dtype(
    [
        ("outcomes", "<i8"),
        ("at_floor", "<i8"),  # of those, the ones without a reward
        ("amounts", "<i8"),  # the others, as far as they were sampled
        ("varied", "<i8"),  # 1 once two rewards have differed
        ("first_reward", "<f8"),
        ("visitor_fields", "<f8"),  # summed over the outcomes
        ("action_fields", "<f8"),
        ("calibrated", "<i8"),  # `outcomes` at the last calibration, and at the next
        ("calibration_due", "<i8"),
        ("weights", "<i8"),
        ("most_slots", "<i8"),
        ("evictions", "<i8"),
        ("rank", "<i8"),
        ("visits", "<i8"),  # of outcomes, first ones and later ones
        ("credit", "<i8"),  # messages that later visits may still send
        ("revisits", "<i8"),  # that each new outcome pays for
        # With a half-life, an outcome is added with the weight 2^(rate × (time - epoch)). The sums
        # are then divided by that of the present, so that no step has to touch them all.
        ("rate", "<f8"),
        ("epoch", "<f8"),
        ("weight", "<f8", (2,)),  # of the outcomes at the floor, and of the others
        ("clock", "<f8"),  # of the latest outcome
        # The window's rings. These only ever grow, and are taken modulo the rings' sizes.
        ("oldest", "<i8"),
        ("terms_end", "<i8"),
        ("messages_end", "<i8"),
    ]
)


class State(NamedTuple):
    counters: Record  # one record
    link: Record  # one record
    priors: Vector
    evicted: Matrix  # by group: squared means and shares determined, less the prior's powers
    scalers: Records
    samples: Records  # a ring of the latest amounts
    muted: Records  # the keys of the tasks that send junk
    recent: Records  # the window's three rings
    terms: Records
    messages: Records
    correction: Record  # one record
    signals: Records  # a ring beside `recent`, or one blank row if no outcome had any


@entry_point
def decay_at(counters: Record, time: float) -> float:
    """What the stored sums are to be multiplied with."""
    return float(2.0 ** (-counters["rate"] * (max(time, counters["clock"]) - counters["epoch"])))
