"""Reviews the latest outcomes for change, and lets each group of weights forget at its own rate."""

import numpy as np

from cobandit_learning.arrays import Indices, Vector
from cobandit_learning.factor import ageing, amounts, falls, learning, trends, turns, window
from cobandit_learning.factor.priors import (
    ACTION_ID,
    AMOUNT,
    CROSS,
    GROUPS,
    INTERCEPT,
    MAIN_VARIANCE,
    OF_ACTIONS,
    TASK_BY_ID,
    TASK_ID,
    VISITOR_LATENT,
    VISITOR_MAIN,
)
from cobandit_learning.factor.state import State
from cobandit_learning.factor.table import GROUP_BITS
from cobandit_learning.factor.terms import Records
from cobandit_learning.factor.weights import owned_by

REVIEW = 64  # outcomes from one to the next
# The log likelihood that a group's trends must have gained. It must be sure for the intercept, and
# for a report unless another alarm came shortly before.
ALARM, SURE = 4.0, 8.0
OVERSHOOT = 2.0  # trends lag, so a change is larger than they say
# Of a common fall's variance, what actions' weights get if no more than a few were being shown.
SUSPICION = 0.05
STARTING_OVER = 2.0  # the variance that they get once the fall is known to be theirs
MOST_RELEARNED, SWEEPS = 2048, 2
# Each time the campaign's age grows by e, a weight's variance grows by these shares: of its
# prior's, and of what its group's changes have added so far.
UNPROMPTED, RECURRING = 0.02, 1.0
TRENDS_FADE = 2.0  # as this power of the age, so that those of rare actions are recent too
YOUNGEST, OLDEST = 1000, 1_000_000  # outcomes
LEVEL_SPREAD = 0.02  # stands for the intercept's prior, which is vague
# Variance an outcome, for weights that all actions share. Or they would swing with each batch whose
# clicks come first.
FASTEST_LEVEL = 3e-8
_LEVELS = np.r_[INTERCEPT, TASK_ID, VISITOR_MAIN:CROSS] + np.c_[[0, GROUPS]]
SHORTEST_STEP, LONGEST_STEP, STEP_SHARE = 256, 4096, 0.01  # from one ageing to the next
# Outcomes. With fewer, or fewer than have come since, it is the start of learning and no change.
FEWEST_EARLIER = 200
NOTABLE, APART = 0.04, 2000  # the variance of a change that is reported, and outcomes between two


def review(state: State, table: Records) -> Records:
    """Gives the table."""
    if (since := falls.since_misses_began(state)) is not None:
        table = _forget_chances(state, table, since)
    own, places = state.watch[0], turns.due(state)
    for start in range(0, len(places), REVIEW):
        some = places[start : start + REVIEW]
        own["highest"], own["followed"] = 0.0, -1
        table = learning.revisit(state, table, some, True)
        time = state.recent["time"][some[-1]]
        if own["followed"] % GROUPS == ACTION_ID:
            report(state, time)
        if own["followed"] >= 0:
            _doubt_fallen_visitors(state, table)
        if own["highest"] > ALARM:
            table = _react(state, table, time)
    step = min(max(STEP_SHARE * own["turns"], SHORTEST_STEP), LONGEST_STEP)
    if own["turns"] - own["aged"] >= step:
        _age(state, table)
        if own["fall_noticed"] and falls.has_spared_others(state):
            table = _start_over(state, table)
    return table


def report(state: State, time: float) -> None:
    """What a change sets off in its wake is the same change."""
    own = state.watch[0]
    if not own["changes"] or own["turns"] - own["reported"] >= APART:
        own["times"] = np.append(own["times"][1:], time)
        own["changes"] += 1
    own["reported"] = own["turns"]


def after_new_unit(state: State, table: Records, since: int, ratio: float) -> Records:
    """Its amounts were clipped to the old range, and have set the trends off. Gives the table."""
    places = window.places(state, since)
    if state.recent["turn"][places[0]] != window.UNORDERED:
        report(state, state.recent["time"][places[0]])
    if ratio < 1:
        trends.raise_alert(state.alerts[0], 1.0)
    state.drift["cusum"][GROUPS:] = state.watch[0]["levels"][AMOUNT] = 0.0
    return relearn(state, table, places[-MOST_RELEARNED:])


def after_new_scale(state: State, table: Records) -> Records:
    """Of the amounts. Their old weights would still count in the priors. Gives the table."""
    groups = table["stamp"] % (1 << GROUP_BITS)
    old, places = groups >= GROUPS, window.places(state, 0)
    table["precision"][old] = table["shift"][old] = 0.0
    # As if made anew, so that no message is taken back from them.
    table["stamp"][old] = (state.counters[0]["visits"] + 1) << GROUP_BITS | groups[old]
    return relearn(state, table, places[state.recent["amount"][places] != 0][-MOST_RELEARNED:])


def relearn(state: State, table: Records, places: Indices) -> Records:
    """In an order of its own, as clicks may have come before misses. Gives the table."""
    rng = np.random.default_rng(0)
    for _ in range(SWEEPS):
        table = learning.revisit(state, table, rng.permutation(places), False)
    return table


def _react(state: State, table: Records, time: float) -> Records:
    """The group that is most contradicted gets uncertainty back, and learns its run anew."""
    drift, own = state.drift, state.watch[0]
    alarmed = np.flatnonzero(drift["cusum"] > ALARM)
    alarmed = alarmed[(alarmed % GROUPS != INTERCEPT) | (drift["cusum"][alarmed] > SURE)]
    if not len(alarmed):
        return table
    group = max(
        alarmed.tolist(), key=lambda each: (each % GROUPS == INTERCEPT, drift[each]["cusum"])
    )
    found, (part, kind) = drift[group], divmod(group, GROUPS)
    size = max(float(found["products"] / found["information"]), 0.0)
    places, has_earlier = _run(state, found["since"])
    if kind != INTERCEPT:
        _doubt_fallen_visitors(state, table)
    if kind not in (TASK_ID, TASK_BY_ID) and falls.is_one_tasks(state, places):
        found["cusum"] = 0.0
        return table
    is_again = 0 < own["changed"] > state.counters[0]["outcomes"] - APART - MOST_RELEARNED
    is_sure = is_again or found["cusum"] > SURE
    rise = falls.rise(state, places) if len(places) else 0.0
    if kind == INTERCEPT:  # which also moves as the other weights grow, while the rewards stay
        is_sure = abs(rise) > falls.SIGNIFICANT
    if has_earlier and ((size >= NOTABLE and is_sure) or rise < -falls.CLEAR):
        report(state, time)
    variances, variance = np.zeros(len(drift)), size / amounts.unit(state.link[0], part) ** 2
    has_fallen = kind == INTERCEPT and own["levels"][part] < 0 < size and len(places) > 0
    if is_in_doubt := has_fallen and falls.is_ambiguous(state):
        trends.raise_alert(state.alerts[0], size**0.5)
        variances = (
            SUSPICION * variance * _suspects(state) * (np.arange(len(drift)) // GROUPS == part)
        )
        if not own["fall_noticed"]:
            own["fell"] = window.number_at(state, places[0])
            own["fall_noticed"] = state.counters[0]["outcomes"]
    variances[group] = OVERSHOOT * variance
    found["grown"] += min(variances[group], _spreads(state)[group])
    found["cusum"] = own["levels"][part] = 0.0
    return _renew(state, table, variances, places, 0.0 if is_in_doubt else 1.0)


def _doubt_fallen_visitors(state: State, table: Records) -> None:
    """Their own tastes are learned anew, which costs little as the shared weights stay."""
    if state.counters[0]["rate"] or state.watch[0]["fall_noticed"]:
        return
    if len(fallen := falls.fallen_visitors(state)):
        slots = np.isin(table["key"], owned_by(table["key"], fallen))
        theirs = table[slots]
        ageing.age(theirs, STARTING_OVER * _suspects(state), 0.0, True)
        table[slots], state.watch[0]["renewed"] = theirs, state.counters[0]["visits"]
        for key in fallen:
            trends.raise_alert(state.alerts[trends.alert_of(key)], 0.5)


def _run(state: State, turn: int) -> tuple[Indices, bool]:
    """The latest outcomes from the time of that turn on, and whether many came before."""
    places = window.places(state, 0)
    own, times = state.recent["turn"][places], state.recent["time"][places]
    start = times[own >= max(turn, 1)].min(initial=np.inf)
    is_in = (own == window.UNWATCHED) | ((own > window.UNORDERED) & (times >= start))
    fewest = max(FEWEST_EARLIER, (is_in & (own != window.UNWATCHED)).sum())
    has_earlier = bool(state.counters[0]["oldest"]) or (~is_in).sum() >= fewest
    return places[is_in][-MOST_RELEARNED:], bool(has_earlier)


def _forget_chances(state: State, table: Records, since: Indices) -> Records:
    """Rewards that always came said nothing of their chance, so it is learned as if anew."""
    counters, paid = state.counters[0], state.recent["amount"][since] != 0
    counters["at_floor"] = max((~paid).mean(), 0.5) * counters["outcomes"]
    counters["weight"] = np.bincount(paid, state.recent["weight"][since], 2)
    report(state, state.recent["time"][since].min())
    return _forget(state, table, np.repeat([np.inf, 0.0], GROUPS), since[-MOST_RELEARNED:], 0.0)


def _start_over(state: State, table: Records) -> Records:
    """What was known of the actions before the fall now counts for little."""
    own, variances = state.watch[0], STARTING_OVER * _suspects(state)
    variances[INTERCEPT::GROUPS], own["fall_noticed"] = STARTING_OVER, 0
    state.drift["grown"] += variances.clip(max=_spreads(state)) * (state.drift["since"] > 0)
    return _renew(state, table, variances, window.places(state, own["fell"])[-MOST_RELEARNED:], 0.0)


def _renew(
    state: State, table: Records, variances: Vector, places: Indices, kept: float
) -> Records:
    """Only the outcomes at `places` keep their full weight, and trends the share `kept`."""
    # Other groups have had the same residuals, and must show that there is more to them.
    state.drift["cusum"] *= kept / 2
    if state.counters[0]["rate"]:  # a half-life alone says how fast to forget
        ageing.age(table, np.zeros(len(variances)), kept, False)
        return table
    return _forget(state, table, variances, places, kept)


def _forget(
    state: State, table: Records, variances: Vector, places: Indices, kept: float
) -> Records:
    learning.withdraw(state, table, places)
    ageing.age(table, variances, kept, True)
    state.watch[0]["renewed"] = state.counters[0]["visits"]
    if len(places):
        state.watch[0]["changed"] = window.number_at(state, places[0])
    return relearn(state, table, places)


def _suspects(state: State) -> Vector:
    """By group, from 0 to 1: how far its weights tell actions apart."""
    suspects = np.zeros((2, GROUPS))
    suspects[:, OF_ACTIONS] = state.priors.reshape(2, GROUPS)[:, OF_ACTIONS] / MAIN_VARIANCE
    return suspects.ravel().clip(max=1)


def _age(state: State, table: Records) -> None:
    own, grown = state.watch[0], state.drift["grown"]
    step = own["turns"] - own["aged"]
    share = step / min(own["turns"] + YOUNGEST, OLDEST)
    own["aged"] = own["turns"]
    variances = share * (UNPROMPTED * _spreads(state) + RECURRING * grown)
    variances[_LEVELS] = variances[_LEVELS].clip(max=FASTEST_LEVEL * step)
    # Amounts with little noise, such as prices, would lose all. One outcome shows their change.
    variances[GROUPS:] *= min(amounts.unit(state.link[0], AMOUNT) ** -2, 1.0)
    variances *= not state.counters[0]["rate"]
    ageing.age(table, variances, 1 - min(TRENDS_FADE * share, 1.0), False)
    if own["turns"] > OLDEST:
        grown *= 1 - share


def _spreads(state: State) -> Vector:
    """Latent weights stay: their priors would pull them in, and undo what they have learned."""
    spreads = state.priors.copy()
    spreads[INTERCEPT::GROUPS] = LEVEL_SPREAD
    spreads.reshape(2, GROUPS)[:, VISITOR_LATENT:] = 0.0
    return spreads
