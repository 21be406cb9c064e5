"""The regret of tasks that join a campaign which has already learned."""

from collections.abc import Iterator

import numpy as np

from benchmarks.platforms.playing import create, play, serving
from benchmarks.platforms.worlds import SEEDS, yardstick
from cobandit_client import Client


def newcomers(client: Client, seed: int) -> float:
    """The mean regret of 100 tasks that join after 40 rounds, over their first 100."""
    old, new = yardstick("paper", seed), yardstick("paper", seed + 1000)
    new.theta = new.rng.standard_normal((new.tasks, old.rank)) @ old.basis.T
    name, total = create(client, dimension=old.dim, seed=seed), 0.0
    for n in range(140):
        play(client, name, old, old.offer())
        if n >= 40:
            total += play(client, name, new, new.offer(), old.tasks).mean()
    return total


def report() -> Iterator[str]:
    with serving() as (_, client):
        yield f"mean regret {np.mean([newcomers(client, seed) for seed in SEEDS]):.2f}"
