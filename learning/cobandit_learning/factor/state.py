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
        ("review_due", "<i8"),  # `outcomes` at the next review, and at the last look for a product
        ("products_sought", "<i8"),
        ("unit_since", "<i8"),  # the first outcome whose amount is in the present unit
    ]
)
CLOCK = np.dtype(
    [
        ("before", "<f8"),  # the times on both sides of the last gap
        ("after", "<f8"),
        ("skipped", "<f8"),  # of that gap, as if it had not passed
        ("leap_from", "<i8"),  # the first outcome after it, or -1 if it cannot be undone
        ("run", "<i8"),  # outcomes in a row that contradict the clock
        ("run_from", "<i8"),
        ("first", "<f8"),  # their times
        ("latest", "<f8"),
        ("is_due", "<i8"),
    ]
)
MOST_CHANGES = 16
WATCH = np.dtype(
    [
        ("turns", "<i8"),  # outcomes that have been watched
        ("waiting", "<i8"),  # the first that may yet have to be
        ("settled", "<f8"),  # the time of the latest miss
        ("patience", "<f8"),  # by which nearly all rewards come after the misses of their time
        ("surplus", "<i8"),  # misses that were watched and then taken back
        ("levels", "<f8", (2,)),  # the mean of the latest residuals, in each part
        ("highest", "<f8"),  # CUSUM in this review
        ("followed", "<i8"),  # the group of a weight that followed its trend in it, or -1
        ("renewed", "<i8"),  # the visit at which any weight last changed
        ("changed", "<i8"),  # the first outcome since the last change of a group
        ("fell", "<i8"),  # the first since a fall that is in doubt, and since it was noticed, or 0
        ("fall_noticed", "<i8"),
        ("aged", "<i8"),  # turns at the last ageing, and at the last notable change
        ("reported", "<i8"),
        ("changes", "<i8"),
        ("times", "<f8", (MOST_CHANGES,)),  # of the latest, which is last
    ]
)
DRIFT = np.dtype(
    [
        ("since", "<i8"),  # the turn at which the CUSUM was last 0
        ("cusum", "<f4"),
        ("products", "<f4"),  # of trends and residuals since. Over the information, a variance
        ("information", "<f4"),
        ("grown", "<f4"),  # the variance that changes have added, which sets the rate of ageing
        ("touched", "<i4"),  # weights, by the outcome at hand
    ]
)
ALERT, ALERTS = np.dtype([("left", "<f4"), ("fall", "<f4")]), 1 << 10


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
    clock: Record  # one record
    watch: Record  # one record
    drift: Records  # by group
    alerts: Records
    products: Records


@entry_point
def decay_at(counters: Record, time: float) -> float:
    """What the stored sums are to be multiplied with."""
    return float(2.0 ** (-counters["rate"] * (max(time, counters["clock"]) - counters["epoch"])))
