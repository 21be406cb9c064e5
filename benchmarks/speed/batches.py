"""Decisions with their rewards, in batches, through the client."""

import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from benchmarks.speed import peer
from benchmarks.speed.figures import Figure, in_turns, speed_ratio
from benchmarks.speed.mature import CYCLE, mature_database
from benchmarks.speed.processes import wait_until_idle
from benchmarks.speed.shop import SOURCE, VISITS, Shop
from benchmarks.speed.workload import BATCH, Workload
from cobandit_client import Client
from cobandit_simulator import local_server
from cobandit_simulator.server import LocalServer
from tests.postgres_database import new_postgres_database

PEER_EXAMPLES = 8000  # in a turn


def seconds_each(client: Client, work: Workload, count: int = 10_000, batch: int = 0) -> float:
    return work.play(client, list(work.visits(count)), batch) / count


def seconds_each_with(callers: int, address: str, work: Workload, count: int) -> float:
    def caller(_: int) -> float:
        with Client(address) as client:  # its own connection, as each stays with one worker
            return seconds_each(client, work, count // callers)

    with ThreadPoolExecutor(callers) as pool:
        return max(pool.map(caller, range(callers))) / callers


def named_features() -> Iterator[Figure]:
    for name, kind in ("catalogue ids", Shop), ("their own features", partial(Shop, inline=True)):
        measure = f"{SOURCE.capitalize()}, candidates with {name}, {{}}: against the peer"
        with local_server() as server, Client(server.address) as client:
            (work := kind()).create(client)
            cost = _beside(peer.for_shop(Shop()), work, {"ours": (1, server)}, VISITS, turns=1)
        yield speed_ratio(measure.format("a new campaign"), cost["ours"], cost["peer"])
        with mature_database(kind) as (url, work), local_server(url) as server:
            cost = _beside(peer.for_shop(Shop()), work, {"ours": (1, server)}, 2 * CYCLE)
        yield speed_ratio(measure.format("a mature campaign"), cost["ours"], cost["peer"])


def named_features_briefly() -> Iterator[Figure]:
    """One campaign of each kind, which is not yet mature at the end."""
    for name, inline in ("catalogue ids", False), ("their own features", True):
        with local_server() as server, Client(server.address) as client:
            (work := Shop(inline=inline)).create(client)
            for age, count in (f"the first {VISITS:,}", VISITS), (f"the next {CYCLE:,}", CYCLE):
                cost = _beside(peer.for_shop(Shop()), work, {"ours": (1, server)}, count, turns=1)
                measure = f"{SOURCE.capitalize()}, candidates with {name}, {age}: against the peer"
                yield speed_ratio(measure, cost["ours"], cost["peer"])


def vectors() -> Iterator[Figure]:
    with mature_database() as (url, work), local_server(url) as server:
        sides = {"one": (1, server), "four": (4, server)}
        cost = _beside(peer.for_vectors(work), work, sides, CYCLE, turns=3)
    yield speed_ratio("Vectors from one caller, against the peer", cost["one"], cost["peer"])
    yield speed_ratio("Vectors from four callers, against the peer", cost["four"], cost["peer"])


def _beside(
    rival: peer.Peer,
    work: Workload,
    sides: dict[str, tuple[int, LocalServer]],
    count: int,
    turns: int = 4,
) -> dict[str, float]:
    """Each side is a number of callers and their server. The peer has a turn before and after.

    A turn is long and unbroken, or the server would leave its refits and statistics to the pauses.
    """

    def alone() -> float:
        for _, server in sides.values():
            with Client(server.address, timeout=60) as client:
                client.get_statistics(work.campaign)
            wait_until_idle(server.process)  # or the server would slow the peer down
        return rival.seconds_each(PEER_EXAMPLES)

    for _, server in sides.values():
        seconds_each_with(1, server.address, work, work.batch)  # loads the model
    costs: dict[str, list[float]] = {"peer": [alone()]} | {name: [] for name in sides}
    for _ in range(turns):
        for name, (callers, server) in sides.items():
            costs[name].append(seconds_each_with(callers, server.address, work, count))
            costs["peer"].append(alone())
    return {name: statistics.fmean(each) for name, each in costs.items()}


def workers() -> Iterator[Figure]:
    with (
        new_postgres_database() as url,
        local_server(url) as one,
        local_server(url, ["--workers", "2"]) as two,
        Client(one.address) as client,
    ):
        work = Workload(tasks=800).warm(client, rounds=20)
        sides = {"one": one, "two": two}
        cost = in_turns({n: partial(_as_platforms, s.address, work) for n, s in sides.items()})
    yield speed_ratio("Batches on PostgreSQL: two workers, against one", cost["two"], cost["one"])


def _as_platforms(address: str, work: Workload, count: int = 16_000) -> float:
    """Each caller has a batch's worth of tasks to itself, so a task stays with one worker."""
    visits = list(work.visits(count))

    def caller(n: int) -> None:
        with Client(address, timeout=60) as client:
            work.play(client, [visit for visit in visits if visit[0] // BATCH == n])

    started = time.perf_counter()
    with ThreadPoolExecutor(callers := len(work.tasks) // BATCH) as pool:
        list(pool.map(caller, range(callers)))
    return (time.perf_counter() - started) / count
