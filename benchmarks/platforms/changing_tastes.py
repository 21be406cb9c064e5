"""How fast each half-life recovers when all tastes change at once."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.clocked import ClockedServer
from benchmarks.platforms.playing import create, play
from benchmarks.platforms.worlds import SEEDS, Tastes
from cobandit_learning.arrays import Vector


def change(
    server: ClockedServer,
    half_life: float | None,
    *,
    tasks: int,
    dimension: int,
    rounds: int,
    seed: int = 0,
) -> Vector:
    """Mean regret in each of `rounds` rounds before all tastes change, and as many after."""
    client, world = server.client, Tastes(seed, tasks, dimension)
    name, regrets = create(client, dimension=dimension, seed=seed, half_life=half_life), []
    for n in range(2 * rounds):
        if n == rounds:
            world.change()
        regrets.append(play(client, name, world, world.offer()).mean())
        server.wait(1)  # so the half-life is in rounds
    return np.array(regrets)


def report() -> Iterator[str]:
    with TemporaryDirectory() as folder:
        server = ClockedServer(f"sqlite:///{folder}/cobandit.db", Path(folder))
        try:
            for half_life in None, 40, 10:
                sizes = {"tasks": 30, "dimension": 20, "rounds": 100}
                runs = [change(server, half_life, seed=seed, **sizes) for seed in SEEDS]
                _, before, first, second = np.mean(runs, axis=0).reshape(4, -1).sum(axis=1)
                yield (
                    f"half-life {half_life} rounds: regret {before:.1f} in the 50 rounds before, "
                    f"{first:.1f} in the 50 after, {second:.1f} in the next 50"
                )
        finally:
            server.stop()
