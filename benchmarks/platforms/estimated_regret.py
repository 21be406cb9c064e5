"""How close the server's estimate of its regret comes to the truth."""

from collections.abc import Iterator
from typing import Any

from benchmarks.metrics import scrape
from benchmarks.platforms.playing import create, play, serving
from benchmarks.platforms.worlds import yardstick
from cobandit_client import Client


def estimate(client: Client, metrics: str, world: Any) -> tuple[float, float]:
    """Estimated and true regret for each task."""
    name = create(client, dimension=world.dim, seed=0)
    true = sum(play(client, name, world, world.offer()).mean() for _ in range(world.rounds))
    series = "cobandit_estimated_regret_total", {"campaign": name}
    (estimated,) = (s.value for s in scrape(metrics) if (s.name, s.labels) == series)
    return estimated / world.tasks, true


def report() -> Iterator[str]:
    with serving() as (server, client):
        for world in "paper", "noisy", "residual":
            estimated, true = estimate(client, server.metrics_address, yardstick(world, 0))
            ratio = estimated / true
            yield f"{world}: estimated {estimated:.1f}, true {true:.1f}, ratio {ratio:.2f}"
