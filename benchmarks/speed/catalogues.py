"""One call over a whole catalogue, with a context, against one over 30 of its actions."""

import statistics
import time
from collections.abc import Iterator
from functools import partial

from benchmarks.speed.figures import Figure, cost_ratio, in_turns
from benchmarks.speed.processes import mebibytes, wait_until_idle
from benchmarks.speed.shop import OFFERED, VISITS, Shop, made_up_products
from cobandit_client import CATALOGUE, Candidate, Client
from cobandit_simulator import local_server

CALLS = 100


class _LargeShop(Shop):
    """The same visitors and clicks, with offers drawn from all over a larger catalogue."""

    def __init__(self, size: int) -> None:
        super().__init__()
        products = enumerate(made_up_products(size, self.rng))
        self.actions = [Candidate(f"action-{n}", product) for n, product in products]
        draws = (self.rng.choice(size, OFFERED, replace=False) for _ in self.log)
        self.offers = [[f"action-{n}" for n in drawn.tolist()] for drawn in draws]


def whole_catalogue() -> Iterator[Figure]:
    for size in 10_000, 100_000:
        with local_server() as server, Client(server.address, timeout=60) as client:
            shop, before = _LargeShop(size), mebibytes(server.process)
            shop.create(client)
            shop.play(client, list(shop.visits(VISITS)))
            client.refresh(shop.campaign)
            client.get_statistics(shop.campaign)  # so that none is left to add up
            wait_until_idle(server.process)
            latency = in_turns(
                {w: partial(_median, client, shop, w == "all") for w in ("all", "some")}
            )
            growth = mebibytes(server.process) - before
        measure = f"The best of {size:,} actions: median latency, against {OFFERED} of them"
        yield cost_ratio(measure, latency["all"], latency["some"])
        yield Figure("The server's growth", f"{growth:.0f} MiB", f"with {VISITS:,} rewards")


def _median(client: Client, shop: Shop, whole: bool) -> float:
    """A reward comes between any two calls, so no score can be reused."""
    latencies = []
    for visit in shop.visits(CALLS):
        request, started = shop.request(*visit), time.perf_counter()
        offer = CATALOGUE if whole else request.candidates
        decision = client.select_action(shop.campaign, request.task, offer, context=request.context)
        latencies.append(time.perf_counter() - started)
        client.report_reward(shop.campaign, decision.id, shop.rewards(*visit, 0))
    return statistics.median(latencies)
