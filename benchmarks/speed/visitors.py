"""What a million distinct visitor ids cost `factor`, and what its machine code costs a start."""

import time
from collections.abc import Iterator

import numpy as np
import psutil

from benchmarks.speed.figures import Figure, cost_ratio, in_turns
from benchmarks.speed.processes import peak_mebibytes
from benchmarks.speed.workload import succeeded
from cobandit_client import Candidate, Client, LogEntry
from cobandit_simulator import local_server

PRODUCTS = [
    Candidate(f"product-{n}", {"category": f"c{n % 20}", "price": 1 + n % 37}) for n in range(300)
]
RATES = np.random.default_rng(0).beta(1, 20, len(PRODUCTS))


class Shop:
    """A campaign with a visitor's id in its context, and every visitor in its imported past."""

    def __init__(self, client: Client, visitors: int, outcomes: int) -> None:
        self._client, self._visitors, self._rng = client, visitors, np.random.default_rng(0)
        client.create_campaign("shop")
        client.put_actions("shop", PRODUCTS)
        for start in range(0, outcomes, 1000):
            shown = self._rng.integers(len(PRODUCTS), size=1000)
            pairs = zip(
                shown.tolist(), (self._rng.random(1000) < RATES[shown]).tolist(), strict=True
            )
            entries = [
                LogEntry(
                    f"store-{n % 50}",
                    f"{n:08}",
                    PRODUCTS[k],
                    float(click),
                    context=self._context(n),
                )
                for n, (k, click) in enumerate(pairs, start)
            ]
            succeeded(client.import_log("shop", entries))
        client.refresh("shop")
        self.seconds_a_call(10)

    def seconds_a_call(self, calls: int = 1500) -> float:
        """A lone caller's decision and its reward."""
        started, client, rng = time.perf_counter(), self._client, self._rng
        for visitor in rng.integers(self._visitors, size=calls).tolist():
            offered = rng.choice(len(PRODUCTS), 30, replace=False)
            ids, context = [PRODUCTS[n].action_id for n in offered], self._context(visitor)
            decision = client.select_action("shop", f"store-{visitor % 50}", ids, context=context)
            client.report_reward(
                "shop", decision.id, float(rng.random() < RATES[offered[decision.index]])
            )
        return (time.perf_counter() - started) / calls

    def _context(self, visit: int) -> dict[str, str]:
        return {"visitor": f"v{visit % self._visitors}", "device": f"d{visit % 3}"}


def a_million() -> Iterator[Figure]:
    with (
        local_server() as small,
        local_server() as large,
        Client(small.address, timeout=900) as to_small,
        Client(large.address, timeout=900) as to_large,
    ):
        idle = psutil.Process(large.process.pid).memory_info().rss
        few, many = Shop(to_small, 1000, 200_000), Shop(to_large, 10**6, 10**6)
        cost = in_turns({"few": few.seconds_a_call, "many": many.seconds_a_call})
        grown = (psutil.Process(large.process.pid).memory_info().rss - idle) / 2**20
        peak = peak_mebibytes(large.process)
    measure = "A million visitor ids: a call and its reward, against a thousand"
    yield cost_ratio(measure, cost["many"], cost["few"])
    source = f"a peak of {peak:.0f} MiB with the refit process"
    yield Figure("A million visitor ids: the server's growth", f"{grown:.0f} MiB", source)
