"""Whether work in the background holds calls up."""

import sqlite3
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from functools import partial

import numpy as np

from benchmarks.speed.figures import Figure, cost_ratio
from benchmarks.speed.load import Load
from benchmarks.speed.processes import mebibytes
from benchmarks.speed.shop import SOURCE, Shop
from benchmarks.speed.workload import Workload, succeeded
from cobandit_client import Client
from cobandit_simulator import local_server

SECONDS_OF_REFITS = 60


def half_load(load: Load, rewards: bool = False) -> float:
    """Decisions a second."""
    started = time.perf_counter()
    load.closed_loop(8000, rewards=rewards)
    return 8000 / (1 + rewards) / (time.perf_counter() - started) / 2


def during_a_refit() -> Iterator[Figure]:
    for name, kind in (SOURCE, Shop), ("vectors", Workload):
        yield _as_rewards_come(name, kind())
        yield from _from_scratch(name, kind())


def _as_rewards_come(name: str, work: Workload) -> Figure:
    """The refits that the traffic itself makes due."""
    with local_server() as server, Client(server.address) as client, ThreadPoolExecutor() as pool:
        load = Load(server.address, work.warm(client))
        rate = half_load(load, rewards=True)
        looks = pool.submit(_watch_lease, server.db, SECONDS_OF_REFITS)
        due, latencies = load.open_loop(rate, SECONDS_OF_REFITS, rewards=True).T
        times, leased = looks.result().T
    during = np.interp(due, times, leased) > 0
    refits = np.count_nonzero(np.diff(leased) > 0)
    measure = f"p99 with {name} during {refits} refits, against between them, at half load"
    busy, quiet = np.quantile(latencies[during], 0.99), np.quantile(latencies[~during], 0.99)
    return cost_ratio(f"{measure} ({rate:,.0f} a second, and their rewards)", busy, quiet)


def _watch_lease(url: str, seconds: float) -> np.ndarray:
    """Times, each with whether a refit was under way."""
    looks, end = [], time.time() + seconds
    with closing(sqlite3.connect(url.removeprefix("sqlite:///"))) as db:
        while (now := time.time()) < end:
            [(until,)] = db.execute("SELECT lease_until FROM campaigns").fetchall()
            looks.append((now, until > now))
            time.sleep(0.02)
    return np.array(looks)


def _from_scratch(name: str, work: Workload) -> Iterator[Figure]:
    with local_server() as server, Client(server.address) as client, ThreadPoolExecutor() as pool:
        load = Load(server.address, work.warm(client))
        rate, quiet, during, after = half_load(load), [], [], []
        for turn in range(6):
            time.sleep(4)  # lets checkpoints finish
            quiet += load.open_loop(rate, 5)[:, 1].tolist()
            # This makes a refit due at once, and from scratch, which is the longest kind.
            client.update_campaign(work.campaign, max_rank=20 + turn)
            refresh = pool.submit(lambda: (client.refresh(work.campaign), time.time())[1])
            load.closed_loop(200, rewards=False)  # the change also empties the cache
            due, latencies = load.open_loop(rate, 60, partial(_a_second_past, refresh)).T
            since = due - refresh.result()
            during += latencies[due + latencies < refresh.result()].tolist()
            after += latencies[(since > 0) & (since < 1)].tolist()
    for when, busy in (("during a refit from scratch", during), ("in the second after", after)):
        measure = f"p99 with {name} {when}, against none, at half load ({rate:,.0f} a second)"
        yield cost_ratio(measure, np.quantile(busy, 0.99), np.quantile(quiet, 0.99))


def _a_second_past(end: Future[float]) -> bool:
    return end.done() and time.time() > end.result() + 1


def while_windows_close(decisions: int = 1_000_000) -> Iterator[Figure]:
    with local_server() as server, Client(server.address, timeout=60) as client:
        load = Load(server.address, Workload().warm(client))
        rate = half_load(load) / 2
        quiet = load.open_loop(rate, 10)[:, 1]

        waiting = Workload(dimension=10, candidates=2)
        client.create_campaign(
            waiting.campaign, dimension=10, default_reward=0, reward_window=86_400
        )
        items = [(waiting.tasks[task], waiting.offers[n]) for task, n in waiting.visits(1000)]
        for _ in range(20):
            client.select_actions(waiting.campaign, items)
        before, started = mebibytes(server.process), time.time()
        for _ in range(20):
            client.select_actions(waiting.campaign, items)
        closing_time = time.time() + 1.5 * (time.time() - started) * decisions / 20_000
        for _ in range(decisions // 1000):
            # All windows end at the same moment, which is the worst case.
            window = max(closing_time - time.time(), 1.0)
            client.update_campaign(waiting.campaign, reward_window=window)
            succeeded(client.select_actions(waiting.campaign, items))
        after = mebibytes(server.process)
        source = f"{before:.0f} MiB before, {after:.0f} after"
        yield Figure(
            f"Memory for {decisions:,} open decisions", f"{after - before:+.0f} MiB", source
        )

        time.sleep(max(closing_time + 1 - time.time(), 0))
        learned = client.get_campaign(waiting.campaign).learned
        busy = load.open_loop(rate, 10)[:, 1]
        closed = client.get_campaign(waiting.campaign).learned - learned
    measure = f"p99 latency while {closed // 10:,} of them close a second, against none"
    yield cost_ratio(measure, np.quantile(busy, 0.99), np.quantile(quiet, 0.99))
