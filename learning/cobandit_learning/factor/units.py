"""Notices that all amounts have come to be sent in another unit, as cents in place of euros."""

from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices, Vector
from cobandit_learning.factor import window
from cobandit_learning.factor.amounts import MOST_SAMPLES, RECURS
from cobandit_learning.factor.state import State

FEWEST = 8  # amounts on each side
LEAST_RATIO = 1.5
SIGNIFICANT = 6.0  # standard errors
AGREEING, AGREEING_ACTIONS = 0.85, 2 / 3  # of the amounts since, and of their actions


class NewUnit(NamedTuple):
    since: int  # the number of its first outcome
    ratio: float


def new_unit(state: State) -> NewUnit | None:
    """Only the same action's amounts are compared, as a policy moves on to dearer ones."""
    counters = state.counters[0]
    places = window.places(state, counters["unit_since"])
    places = places[state.recent["amount"][places] != 0][-MOST_SAMPLES:]
    if len(places) < 2 * FEWEST:
        return None
    sizes, tasks = np.log(np.abs(state.recent["amount"][places])), window.task_keys(state, places)
    split = _likeliest_split(sizes)
    if len(np.unique(tasks[split:])) < min(RECURS, len(np.unique(tasks[:split]))):
        return None
    _, actions = np.unique(window.action_keys(state, places), return_inverse=True)
    if (step := _common_step(sizes, actions, split)) is None:
        return None
    return NewUnit(window.number_at(state, places[split]), float(np.exp(step)))


def adopt(state: State, unit: NewUnit) -> None:
    """The weights keep their meaning, and the outcomes from before are never visited again."""
    counters, link = state.counters[0], state.link[0]
    places, since = window.places(state, 0), window.places(state, unit.since)
    earlier = places[: len(places) - len(since)]
    state.recent["is_outdated"][earlier], state.recent["turn"][earlier] = 1, window.UNORDERED
    paid = since[state.recent["amount"][since] != 0][-MOST_SAMPLES:]
    state.samples[:], counters["amounts"], counters["unit_since"] = 0, len(paid), unit.since
    state.samples["amount"][: len(paid)] = state.recent["amount"][paid]
    state.samples["task"][: len(paid)] = window.task_keys(state, paid)
    # It may have been fitted to both units, or stars may have given way to clicks.
    if link["version"] > unit.since or _no_longer_vary(state, earlier, paid):
        link.fill(0)
    for name in "centre", "scale", "lowest", "highest", "opposite_mean":
        link[name] *= unit.ratio


def _no_longer_vary(state: State, earlier: Indices, paid: Indices) -> bool:
    amounts = state.recent["amount"]
    alike = earlier[np.isin(window.action_keys(state, earlier), window.action_keys(state, paid))]
    kinds = len(set(amounts[alike].tolist()) - {0})
    return not np.ptp(amounts[paid]) and kinds > 1


def _likeliest_split(sizes: Vector) -> int:
    before = np.arange(FEWEST, len(sizes) - FEWEST + 1)
    sums = (sizes - sizes.mean()).cumsum()[before - 1]
    return int(before[(sums**2 / (before * (len(sizes) - before))).argmax()])


def _common_step(sizes: Vector, actions: Indices, split: int) -> float | None:
    counts = np.bincount(actions[:split], minlength=actions.max() + 1)
    means = np.bincount(actions[:split], sizes[:split], len(counts)) / counts.clip(min=1)
    later = split + np.flatnonzero(counts[actions[split:]])
    if len(later) < FEWEST:
        return None
    steps = sizes[later] - means[actions[later]]
    step, noise = float(np.median(steps)), (sizes - means[actions])[:split].std()
    agrees = steps * np.sign(step) > abs(step) / 2
    _, own = np.unique(actions[later], return_inverse=True)
    of_actions = np.bincount(own, agrees) / np.bincount(own) > 0.5
    error = max(noise, steps.std()) * np.sqrt(1 / len(later) + 1 / split)
    is_clear = abs(step) > max(np.log(LEAST_RATIO), SIGNIFICANT * error)
    is_common = agrees.mean() >= AGREEING and of_actions.mean() >= AGREEING_ACTIONS
    return step if is_clear and is_common else None
