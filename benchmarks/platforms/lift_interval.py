"""How often the lift's interval raises a false alarm under constant looking."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cobandit_learning import lift
from cobandit_learning.arrays import Matrix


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


def looks(stream: Stream, seed: int, decisions: int, gain: float = 0.0) -> Iterator[lift.Lift]:
    """The lift after each of the first 200 decisions, and then after each 0.5% more of them."""
    rng = np.random.default_rng(seed)
    held = rng.random(decisions) < stream.holdout
    rewards = stream.rewards(rng, decisions) + gain * ~held[:, None]
    tallies = lift.tallies(rewards.ravel(), np.full(rewards.size, float(rewards.shape[1])))
    tallies = tallies.reshape(*rewards.shape, -1).sum(axis=1)
    policy, holdout = ((tallies * side[:, None]).cumsum(axis=0) for side in (~held, held))
    n = 0
    while n < decisions:
        yield lift.lift(policy[n], holdout[n])
        n += 1 + n // 200


def false_alarms(stream: Stream, runs: int, decisions: int) -> float:
    """The share of runs in which the interval ever excludes 0. It needs no server."""
    alarms = (
        any(look.lower > 0 or look.upper < 0 for look in looks(stream, seed, decisions))
        for seed in range(runs)
    )
    return sum(alarms) / runs


def report() -> Iterator[str]:
    for name, stream in STREAMS.items():
        yield f"{name}: false alarms in {false_alarms(stream, 400, 50_000):.1%} of 400 runs"
