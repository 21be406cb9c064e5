"""How often the lift's interval raises a false alarm under constant looking."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cobandit_learning import lift
from cobandit_learning.arrays import Matrix, Vector


class Stream(NamedTuple):
    """Rewards that are the same whoever decides."""

    holdout: float
    rewards: Callable[[np.random.Generator, int], Matrix]


STREAMS = {
    "Gaussian": Stream(0.5, lambda rng, n: rng.normal(3, 1, (n, 1))),
    "rare clicks": Stream(0.02, lambda rng, n: 1.0 * (rng.random((n, 1)) < 0.005)),
    "heavy tails": Stream(0.1, lambda rng, n: rng.pareto(1.5, (n, 1))),
    "correlated slots": Stream(0.2, lambda rng, n: rng.normal(size=(n, 1)) + rng.random((n, 5))),
    "drifting mean": Stream(0.1, lambda rng, n: rng.normal(np.linspace([0], [5], n), 1)),
}


class Shop(NamedTuple):
    """Visitors who come back, some far more often than others. Both sides spend alike."""

    holdout: float
    visitors: int
    buying: float  # the share of visits
    amounts: Callable[[np.random.Generator, int], Vector]


SHOPS = {
    "repeat visitors": Shop(0.1, 10_000, 0.1, lambda rng, n: rng.lognormal(3, 1, n)),
    "the same regulars": Shop(0.2, 500, 0.5, lambda rng, n: rng.lognormal(3, 1, n)),
    "trade orders": Shop(0.1, 10_000, 0.1, lambda rng, n: 1 + rng.pareto(1.2, n)),
    "rare large orders": Shop(0.05, 30_000, 0.02, lambda rng, n: rng.lognormal(3, 2, n)),
}


def tallies(rewards: Matrix, slots: float = 1.0) -> Matrix:
    return np.stack(np.broadcast_arrays(*lift.tally(rewards, slots)), axis=-1)


def looks(
    source: Stream | Shop, seed: int, decisions: int, gain: float = 0.0
) -> Iterator[lift.Lift]:
    """The lift after each of the first 200 decisions, and then after each 0.5% more of them."""
    rng = np.random.default_rng(seed)
    if isinstance(source, Shop):
        held, added = _by_visitor(*visits(source, rng, decisions, gain))
    else:
        held = rng.random(decisions) < source.holdout
        rewards = source.rewards(rng, decisions) + gain * ~held[:, None]
        added = tallies(rewards, rewards.shape[1]).sum(axis=1)
    return looks_at(held, added)


def looks_at(held: Vector, added: Matrix) -> Iterator[lift.Lift]:
    policy, holdout = ((added * side[:, None]).cumsum(axis=0) for side in (~held, held))
    n = 0
    while n < len(held):
        yield lift.lift(policy[n].tolist(), holdout[n].tolist())
        n += 1 + n // 200


def visits(
    shop: Shop, rng: np.random.Generator, count: int, gain: float = 0.0
) -> tuple[Vector, Vector, Vector]:
    """Who came, whether they are held out, and what they spent. `gain` is a share of that."""
    habits, wealth = rng.lognormal(0, [[1.5], [1.0]], (2, shop.visitors))
    who = rng.choice(shop.visitors, count, p=habits / habits.sum())
    held = (rng.random(shop.visitors) < shop.holdout)[who]
    spent = shop.amounts(rng, count) * wealth[who] * (rng.random(count) < shop.buying)
    return who, held, spent * (1 + gain * ~held)


def _by_visitor(who: Vector, held: Vector, spent: Vector) -> tuple[Vector, Matrix]:
    """What each visit adds to its side's sums, as it replaces its visitor's total."""
    order = np.argsort(who, kind="stable")
    is_first = np.diff(who[order], prepend=-1) != 0
    before = spent[order].cumsum() - spent[order]
    before -= np.maximum.accumulate(before * is_first)
    added = np.empty((len(who), len(lift.NO_SUMS)))
    added[order] = tallies(before + spent[order]) - tallies(before) * ~is_first[:, None]
    added[:, -1] = spent > 0
    return held, added


def is_fooled(seen: Iterator[lift.Lift]) -> bool:
    return any(look.lower > 0 or look.upper < 0 for look in seen)


def false_alarms(source: Stream | Shop, runs: int, decisions: int) -> float:
    """The share of runs in which the interval ever excludes 0. It needs no server."""
    return sum(is_fooled(looks(source, seed, decisions)) for seed in range(runs)) / runs


def report() -> Iterator[str]:
    for name, source in (STREAMS | SHOPS).items():
        yield f"{name}: false alarms in {false_alarms(source, 400, 50_000):.1%} of 400 runs"
