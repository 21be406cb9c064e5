"""The standard work: the default policy after its warm-up, on the paper's kind of tasks."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cobandit_client import Candidate, Client, CobanditError

OFFERS = 200  # made once and reused, so that making them is not measured
BATCH = 100


class Workload:
    """Feature vectors."""

    def __init__(self, tasks: int = 100, dimension: int = 100, candidates: int = 20) -> None:
        self.rng = rng = np.random.default_rng(0)
        self.campaign = f"bench-{time.time_ns()}"
        self.settings: dict[str, Any] = {"dimension": dimension}
        self.tasks = [f"task-{n}" for n in range(tasks)]
        self.features = rng.standard_normal((OFFERS, candidates, dimension))
        self.offers: Sequence[Any] = list(self.features)
        self.weights = rng.standard_normal((tasks, 2))
        self.projected = self.features @ np.linalg.qr(rng.standard_normal((dimension, 2)))[0]
        self.shares: np.ndarray | None = None  # of the traffic, added up; None for even shares

    def visits(self, count: int) -> Iterator[tuple[int, int]]:
        """A task and an offer for each."""
        if self.shares is None:
            tasks = np.resize(self.rng.permutation(len(self.tasks)), count)
        else:
            tasks = self.shares.searchsorted(self.rng.random(count) * self.shares[-1])
        return zip(tasks.tolist(), self.rng.integers(OFFERS, size=count).tolist(), strict=True)

    def rewards(self, tasks: Any, offers: Any, chosen: Any) -> Any:
        means = np.vecdot(self.projected[offers, chosen], self.weights[tasks])
        return means + 0.1 * self.rng.standard_normal(np.shape(means))

    def play(self, client: Client, visits: Sequence[tuple[int, int]], batch: int = BATCH) -> None:
        """Decisions and their rewards, in batches."""
        for start in range(0, len(visits), batch):
            some = visits[start : start + batch]
            items = [(self.tasks[task], self.offers[offer]) for task, offer in some]
            decisions = succeeded(client.select_actions(self.campaign, items))
            rewards = self.rewards(
                *map(list, zip(*some, strict=True)), [d.index for d in decisions]
            )
            reports = list(zip((d.id for d in decisions), rewards.tolist(), strict=True))
            succeeded(client.report_rewards(self.campaign, reports))

    def warm(self, client: Client, rounds: int = 150, **settings: Any) -> "Workload":
        client.create_campaign(self.campaign, **self.settings, **settings)
        for count in (1, rounds // 4, rounds - rounds // 4 - 1):
            self.play(client, list(self.visits(count * len(self.tasks))))
            client.refresh(self.campaign)
        return self


class NamedWorkload(Workload):
    """Ten named features of a candidate, from 1,000 products, that take 100 columns."""

    def __init__(self) -> None:
        super().__init__()
        rng, self.settings = self.rng, {}
        numbers, categories = rng.standard_normal((1000, 5)), rng.integers(19, size=(1000, 5))
        products = [
            Candidate(
                f"product-{n}",
                {f"number{k}": value for k, value in enumerate(numbers[n].tolist())}
                | {f"kind{k}": f"value{value}" for k, value in enumerate(categories[n])},
            )
            for n in range(1000)
        ]
        offered = np.array([rng.choice(1000, 20, replace=False) for _ in range(OFFERS)])
        self.offers = [[products[n] for n in offer] for offer in offered]
        vectors = np.hstack([numbers, np.eye(19)[categories].reshape(1000, -1)])
        self.projected = (vectors @ rng.standard_normal((100, 2)) / 3)[offered]


def succeeded(results: list[Any]) -> list[Any]:
    for result in results:
        if isinstance(result, CobanditError):
            raise result
    return results
