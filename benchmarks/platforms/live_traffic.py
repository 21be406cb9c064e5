"""Regret under uneven traffic, with late rewards and refits left to the server."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.platforms.playing import create, serving
from benchmarks.platforms.worlds import SEEDS, yardstick
from cobandit_client import Client


def live(client: Client, world: Any, rounds: int, **settings: Any) -> float:
    """Regret for each task, with no Refresh and with rewards up to five rounds late.

    The busiest task is visited in every round, and the quietest in one of twenty.
    """
    rng, name = np.random.default_rng(0), create(client, dimension=world.dim, **settings)
    traffic, total = np.geomspace(1, 0.05, world.tasks), 0.0
    due: dict[int, list[tuple[str, float]]] = defaultdict(list)
    for n in range(rounds):
        offers, visited = world.offer(), (rng.random(world.tasks) < traffic).nonzero()[0]
        decisions: Any = client.select_actions(name, [(f"task-{t}", offers[t]) for t in visited])
        chosen = np.zeros(world.tasks, np.intp)
        chosen[visited] = [decision.index for decision in decisions]
        rewards, regrets = world.reveal(chosen)
        total += regrets[visited].sum()
        for decision, reward in zip(decisions, rewards[visited], strict=True):
            due[n + int(rng.integers(6))].append((decision.id, reward))
        client.report_rewards(name, due.pop(n, []))
    return float(total / world.tasks)


def report() -> Iterator[str]:
    with serving() as (_, client):
        for policy in "adaptive", "independent":
            regrets = [live(client, yardstick("paper", seed), 600, policy=policy) for seed in SEEDS]
            yield f"{policy} {np.mean(regrets):.1f}"
