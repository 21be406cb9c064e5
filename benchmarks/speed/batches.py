"""Decisions with their rewards, in batches, through the client."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import vowpalwabbit

from benchmarks.speed.figures import TURNS, Figure, in_turns, on_average, speed_ratio
from benchmarks.speed.mature import CYCLE, mature_database
from benchmarks.speed.workload import BATCH, NamedWorkload, Workload
from cobandit_client import Client
from cobandit_simulator import local_server
from cobandit_simulator.server import LocalServer
from cobandit_store import transfer
from cobandit_store.database import Database
from tests.postgres_database import new_postgres_database


def seconds_each(client: Client, work: Workload, count: int = 10_000, batch: int = BATCH) -> float:
    visits = list(work.visits(count))
    started = time.perf_counter()
    work.play(client, visits, batch)
    return (time.perf_counter() - started) / count


def seconds_each_with(callers: int, address: str, work: Workload, count: int) -> float:
    def caller(_: int) -> float:
        with Client(address) as client:  # its own connection, as each stays with one worker
            return seconds_each(client, work, count // callers)

    with ThreadPoolExecutor(callers) as pool:
        return max(pool.map(caller, range(callers))) / callers


class Peer:
    """Vowpal Wabbit in this process, with no network or storage, on text that is ready."""

    def __init__(self, work: Workload) -> None:
        self._work = work
        self._model = vowpalwabbit.Workspace("--cb_explore_adf -q ta --quiet")
        self._offers = [[f"|a {_text(each)}" for each in offer] for offer in work.offers]

    def seconds_each(self, count: int = 800) -> float:
        seconds = 0.0
        for task, offer in self._work.visits(count):
            lines = [f"shared |t t{task}", *self._offers[offer]]
            started = time.perf_counter()
            probabilities = self._model.predict(lines)
            seconds += time.perf_counter() - started
            chosen = probabilities.index(max(probabilities))
            cost = -self._work.rewards(task, offer, chosen)
            lines[chosen + 1] = f"0:{cost}:{probabilities[chosen]} {lines[chosen + 1]}"
            started = time.perf_counter()
            self._model.learn(lines)
            seconds += time.perf_counter() - started
        return seconds / count


def against_the_peer() -> Iterator[Figure]:
    with mature_database() as (url, work), new_postgres_database() as postgres_url:
        transfer.move(Database(url), Database(postgres_url))
        with local_server(url) as lite, local_server(postgres_url) as shared:
            sides = {"one": (1, lite), "four": (4, lite), "postgres": (1, shared)}
            cost = _beside_the_peer(work, sides, CYCLE)
            with Client(lite.address) as client:
                decisions = client.get_campaign(work.campaign).decisions
        size = Path(url.removeprefix("sqlite:///")).stat().st_size
    yield speed_ratio("Batches from one caller, against the peer", cost["one"], cost["peer"])
    yield speed_ratio("Batches from four callers, against the peer", cost["four"], cost["peer"])
    yield speed_ratio("Batches on PostgreSQL, against SQLite", cost["postgres"], cost["one"])
    source = f"{size / 2**20:.0f} MiB for {decisions:,}, with indexes and checkpoints"
    yield Figure("Bytes stored for a decision and its reward", f"{size / decisions:,.0f}", source)

    with mature_database(NamedWorkload) as (url, work), local_server(url) as server:
        cost = _beside_the_peer(work, {"ours": (1, server)}, CYCLE)
    yield speed_ratio("Batches with named features, against the peer", cost["ours"], cost["peer"])

    with local_server() as server, Client(server.address) as client:
        cost = _beside_the_peer(Workload().warm(client), {"ours": (1, server)}, 32_000)
    yield speed_ratio("Batches in a young campaign, against the peer", cost["ours"], cost["peer"])


def _beside_the_peer(
    work: Workload, sides: dict[str, tuple[int, LocalServer]], count: int
) -> dict[str, float]:
    """Each side is a number of callers and their server."""
    measures = {"peer": Peer(work).seconds_each}
    for name, (callers, server) in sides.items():
        seconds_each_with(1, server.address, work, 200)  # loads the tasks
        measures[name] = partial(seconds_each_with, callers, server.address, work, count // TURNS)
    return on_average(measures)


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


def _text(candidate: object) -> str:
    features = getattr(candidate, "features", None) or {f"f{n}": v for n, v in enumerate(candidate)}
    return " ".join(
        f"{name}={value}" if isinstance(value, str) else f"{name}:{value:.5g}"
        for name, value in features.items()
    )
