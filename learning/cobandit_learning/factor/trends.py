"""Watches for outcomes that contradict what a weight's earlier ones have said.

A weight's trend is the mean of its latest residuals. While nothing changes, trends say nothing of
the next outcome. Each group has a CUSUM of the log likelihood that they gain, and a weight whose
own trend is beyond doubt follows it at once. What all outcomes share is left to the intercept, and
what all of a task's share to the task's own, so that neither is blamed on the actions.
"""

import math

import numpy as np

from cobandit_learning.compiling import compiled, entry_point
from cobandit_learning.factor.ageing import add_variance
from cobandit_learning.factor.amounts import unit
from cobandit_learning.factor.priors import GROUPS, INTERCEPT, TASK_ID, VISITOR_LATENT
from cobandit_learning.factor.state import ALERTS, State, decay_at
from cobandit_learning.factor.table import bucket, find
from cobandit_learning.factor.terms import Record, Records

# Information is counted as for clicks, of which one in an even chance has about 0.6.
MEMORY, LEVEL_MEMORY = 50.0, 12.0  # of a trend, and of the residuals' common mean
CAUTION = 4.0  # a trend starts with this much at 0
LEAST_KNOWN = 1.0  # before a weight can be contradicted
LARGEST_SLOPE = 3.0
TRUSTED = 0.5  # of a trend, in the prediction that the CUSUM tests
CERTAIN = 4.5  # standard errors of one weight's trend
PROBING = 64.0  # over the square of a fall: the information for which other actions are tried more
LEAST_PROBING, MOST_PROBING = 100.0, 1000.0


@entry_point
def alert_of(task_key: int) -> int:
    """The first alert is for all tasks. Two tasks that share one only explore a little more."""
    return max(bucket(task_key, ALERTS), 1)


@entry_point
def raise_alert(alert: Record, fall: float) -> None:
    """A fall in what is shown may have spared the other actions, and only trying them can tell."""
    alert["fall"] = max(alert["fall"] * (alert["left"] > 0), fall)
    alert["left"] = min(max(PROBING / (fall * fall), LEAST_PROBING), MOST_PROBING)


@compiled
def standardised(link: Record, part: int, evidence: tuple[float, float]) -> tuple[float, float]:
    scale = unit(link, part)
    curvature = evidence[1] / scale**2
    # An amount's error may have any size, and one wild error is no trend.
    largest = LARGEST_SLOPE * (math.sqrt(curvature) if part else 1.0)
    return min(max(evidence[0] / scale, -largest), largest), curvature


@compiled
def watch(
    state: State,
    table: Records,
    part: int,
    task_key: int,
    touched: Records,
    evidence: tuple[float, float],
) -> None:
    """One part of an outcome that has taken its messages back. The intercept is touched first."""
    own, decay = state.watch[0], decay_at(state.counters[0], 0.0)
    scale = unit(state.link[0], part)
    slope, curvature = standardised(state.link[0], part, evidence)
    for place in 0, alert_of(task_key):
        alert = state.alerts[place]
        alert["left"] = max(alert["left"] - curvature, 0.0)
    level = own["levels"][part]
    own["levels"][part] += (slope - curvature * level) / LEVEL_MEMORY
    boldest, highest = -1, 0.0
    for n in range(len(touched)):
        state.drift[touched[n]["group"]]["touched"] += 1
    for n in range(len(touched)):
        entry = touched[n]
        weight, kind = table[find(table, entry["key"])], entry["group"] % GROUPS
        known = weight["precision"] * decay / scale**2
        trend = weight["trend"] / (weight["trend_precision"] + CAUTION)
        if known >= LEAST_KNOWN and kind < VISITOR_LATENT:
            # Against the mean of its own outcomes, so that no prior is mistaken for a change.
            gap = scale * (entry["mean"] - weight["shift"] / weight["precision"])
            information = entry["x"] ** 2 * curvature
            share = known / (known + information)
            pull = share * (entry["x"] * slope + information * gap)
            information *= share
            determined = min(entry["variance"] * known * scale**2, 1.0)
            _test(state.drift[entry["group"]], own, weight, determined, pull, information)
            kept = 1 - min(information / MEMORY, 1.0)
            weight["trend"] = kept * weight["trend"] + pull
            weight["trend_precision"] = kept * weight["trend_precision"] + information
            spread = weight["trend_precision"] * (1 - weight["trend_precision"] / MEMORY / 2)
            squared = weight["trend"] ** 2 / (spread + CAUTION / 2)
            if kind != INTERCEPT and squared > CERTAIN**2 and squared * (1 + determined) > highest:
                boldest, highest = n, squared * (1 + determined)
        if kind == INTERCEPT or kind == TASK_ID:  # noqa: SIM109 (compiled)
            slope -= curvature * (level if kind == INTERCEPT else trend)
    for n in range(len(touched)):
        state.drift[touched[n]["group"]]["touched"] = 0
    if boldest >= 0:
        _follow(state, table, task_key, touched, boldest, scale)


@compiled
def _test(
    drift: Record, own: Record, weight: Record, determined: float, pull: float, information: float
) -> None:
    """A weight that its prior holds in place could gain nothing by forgetting."""
    precision = weight["trend_precision"]
    trend, part = determined * weight["trend"] / (precision + CAUTION), drift["touched"] ** -0.5
    if drift["cusum"] <= 0:
        drift["since"], drift["products"], drift["information"] = own["turns"], 0.0, 0.0
    gain = TRUSTED * trend * (pull - TRUSTED * trend * information / 2)
    drift["cusum"] = max(drift["cusum"] + part * gain, 0.0)
    drift["products"] += trend * pull
    drift["information"] += determined * information * precision / (precision + CAUTION)
    own["highest"] = max(own["highest"], drift["cusum"])


@compiled
def _follow(
    state: State, table: Records, task_key: int, touched: Records, boldest: int, scale: float
) -> None:
    """The outcome's other weights have had the same residuals, which this one now explains."""
    weight = table[find(table, touched[boldest]["key"])]
    recent = weight["trend_precision"]
    trend = weight["trend"] / (recent + CAUTION)
    if not state.counters[0]["rate"]:
        add_variance(weight, 2 / recent / scale**2)
        weight["shift"] += weight["precision"] * trend / scale
        state.watch[0]["renewed"] = state.counters[0]["visits"]
    weight["trend_precision"] = 0.0
    for n in range(len(touched)):
        if touched[n]["group"] % GROUPS != INTERCEPT:
            table[find(table, touched[n]["key"])]["trend"] = np.float32(0.0)
    state.watch[0]["followed"] = touched[boldest]["group"]
    if trend * touched[boldest]["x"] < 0:
        raise_alert(state.alerts[alert_of(task_key)], abs(trend))
