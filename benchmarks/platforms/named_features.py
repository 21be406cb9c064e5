"""What named features cost in regret, against the same features as vectors."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.platforms.playing import create, play, serving
from benchmarks.platforms.worlds import SEEDS, yardstick
from cobandit_client import Candidate, Client
from cobandit_learning.arrays import Vector


def movielens(client: Client, seed: int, *, named: bool) -> float:
    world = yardstick("movielens", seed)
    name = create(client, seed=seed, dimension=None if named else world.dim)

    def features(row: Vector) -> Any:
        if not named:
            return row
        genres = [f"genre {n}" for n in row[1:-2].nonzero()[0]]
        return {"genres": genres, "year": 1995 + 20 * row[-2], "popularity": row[-1]}

    total = 0.0
    for _ in range(world.rounds):
        offers = [
            [Candidate(id_, features(row)) for id_, row in zip(ids, rows, strict=True)]
            for rows, ids in zip(world.offer(), world.action_ids, strict=True)
        ]
        total += play(client, name, world, offers).mean()
    return total


def report() -> Iterator[str]:
    with serving() as (_, client):
        vectors, named = (
            np.mean([movielens(client, seed, named=each) for seed in SEEDS])
            for each in (False, True)
        )
        yield f"MovieLens as vectors {vectors:.2f}, named {named:.2f} ({named / vectors - 1:+.1%})"
