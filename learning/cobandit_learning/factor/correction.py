"""What rewards say that the signals are worth. The rest of the model learns what that leaves.

The signals are few and correlated, so they get a logistic regression of their own over the window.
Its prior trusts the first score. Its result enters each score as an offset.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, ndtri

from cobandit_learning.arrays import Vector
from cobandit_learning.factor.terms import Record, Records
from cobandit_learning.regression import logistic_regression
from cobandit_learning.signals import FIRST_SCORE, NAMES, ON_TRIAL, TRUST, Signals

CROSSED = 8  # the first signals, whose weights may differ by task and context
# Of one candidate or outcome. It is all zeros without signals.
SIGNALLED = np.dtype(
    [
        ("present", "<i4"),
        ("offsets", "<f4", (2,)),  # of the chance's score, and of the amount's
        ("crossed", "<f4", (CROSSED,)),
        ("signals", "<f4", (len(NAMES),)),
    ]
)
CORRECTION = np.dtype(
    [
        ("since", "<i8"),  # the number of the first outcome that had signals, or -1
        ("weights", "<f8", (len(NAMES),)),
        ("intercept", "<f8"),
        ("centre", "<f8", (len(NAMES),)),
        ("level", "<f8"),  # the probit that the model's own intercept stands for
        ("amount_slope", "<f8"),
    ]
)
PRECISIONS = np.array([1.0 if name.startswith("ignored") else 30.0 for name in NAMES] + [0.1])
FIRST_CENTRE = -2.5  # of the first score
AMOUNT_SLOPE = 0.5  # where every outcome is paid, so that only the amount can tell them apart
STEEPEST = 25.0  # log odds


def trusting() -> Records:
    correction = np.zeros(1, CORRECTION)
    correction["since"], correction["weights"] = -1, TRUST
    correction["centre"][0, FIRST_SCORE] = FIRST_CENTRE
    correction["level"] = ndtri(expit(FIRST_CENTRE))
    return correction


def signalled(
    correction: Record, blocks: Sequence[Signals | None], sizes: Sequence[int]
) -> Records:
    """The blocks' rows end to end. At least one is not None."""
    rows = np.zeros(sum(sizes), SIGNALLED)
    present = np.repeat([block is not None for block in blocks], sizes)
    rows["present"] = present
    rows["signals"][present] = np.vstack([block for block in blocks if block is not None])
    renew(correction, rows)
    return rows


def renew(correction: Record, rows: Records) -> None:
    """Works out what follows from the rows' signals."""
    present, centred = rows["present"], rows["signals"] - correction["centre"]
    scores = log_odds(correction, rows["signals"]).clip(-STEEPEST, STEEPEST)
    rows["offsets"][:, 0] = present * (ndtri(expit(scores)) - correction["level"])
    rows["offsets"][:, 1] = present * correction["amount_slope"] * (centred * TRUST).sum(axis=1)
    rows["crossed"] = present[:, None] * centred[:, :CROSSED]


def log_odds(correction: Record, signals: Signals) -> Vector:
    return np.asarray((signals * correction["weights"]).sum(axis=1) + correction["intercept"])


def refit(correction: Record, rows: Records, outcomes: Records, decay: float) -> float:
    """From the window's rows and outcomes. Gives their mean probit."""
    used = np.flatnonzero((outcomes["room"] > 0) & (rows["present"] > 0))
    if not len(used):
        return float(correction["level"])
    signals, paid = rows["signals"][used].astype(float), outcomes["amount"][used] != 0
    weights = outcomes["weight"][used] * decay * np.where(paid, 1, outcomes["exposure"][used])
    correction["centre"] = centre = signals.mean(axis=0)
    points = np.column_stack([signals - centre, np.ones(len(used))])
    points[:, ON_TRIAL] = 0  # it says why a candidate was shown, and nothing of its worth
    fitted = np.append(TRUST, centre @ TRUST)
    if paid.any() and not paid.all():
        fitted = logistic_regression(points, paid.astype(float), weights, fitted, PRECISIONS)
    # Rounded, so that replicas whose processors sum in different orders agree.
    fitted = fitted.round(5)
    correction["weights"] = fitted[:-1]
    correction["intercept"] = fitted[-1] - (fitted[:-1] * centre).sum()
    scores = log_odds(correction, rows["signals"][used]).clip(-STEEPEST, STEEPEST)
    return float(ndtri(expit(scores)).mean())


def shares_of_signals(correction: Record, signals: Signals, chosen: int) -> Vector:
    """Each signal's part in the chosen candidate's lead in log odds, over the others' mean.

    The first score is made of the other signals, so it keeps only what they do not explain.
    """
    centred, weights = signals - signals.mean(axis=0, dtype=float), correction["weights"].copy()
    others = centred * ~np.isin(np.arange(len(NAMES)), [FIRST_SCORE, ON_TRIAL])
    ridge = 0.01 * len(signals) * np.eye(len(NAMES))
    slopes = np.linalg.solve(others.T @ others + ridge, others.T @ centred[:, FIRST_SCORE])
    explained = weights[FIRST_SCORE] * slopes * centred[chosen]
    parts = weights * centred[chosen] + explained
    parts[FIRST_SCORE] -= explained.sum()
    return np.asarray(parts * len(signals) / (len(signals) - 1))
