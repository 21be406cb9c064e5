"""Decisions with their rewards, in batches, through the client."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import vowpalwabbit

from benchmarks.speed.figures import Figure, in_turns, speed_ratio
from benchmarks.speed.processes import postgres
from benchmarks.speed.workload import BATCH, NamedWorkload, Workload
from cobandit_client import Client
from cobandit_simulator import local_server


def seconds_each(client: Client, work: Workload, count: int = 10_000, batch: int = BATCH) -> float:
    visits = list(work.visits(count))
    started = time.perf_counter()
    work.play(client, visits, batch)
    return (time.perf_counter() - started) / count


def seconds_each_with(callers: int, address: str, work: Workload) -> float:
    def caller(_: int) -> float:
        with Client(address) as client:  # its own connection, as each stays with one worker
            return seconds_each(client, work, 12_000 // callers)

    with ThreadPoolExecutor(callers) as pool:
        return max(pool.map(caller, range(callers))) / callers


class Peer:
    """Vowpal Wabbit in this process, with no network or storage, on text that is ready."""

    def __init__(self, work: Workload) -> None:
        self._work = work
        self._model = vowpalwabbit.Workspace("--cb_explore_adf -q ta --quiet")
        self._offers = [[f"|a {_text(each)}" for each in offer] for offer in work.offers]

    def seconds_each(self, count: int = 1500) -> float:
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
    with (
        postgres() as url,
        local_server() as lite,
        local_server(url) as shared,
        Client(lite.address) as on_sqlite,
        Client(shared.address) as on_postgres,
    ):
        work, named = Workload().warm(on_sqlite), NamedWorkload()
        cost = in_turns(
            {
                "peer": Peer(work).seconds_each,
                "sqlite": partial(seconds_each, on_sqlite, work),
                "two": partial(seconds_each_with, 2, lite.address, work),
                "postgres": partial(seconds_each, on_postgres, Workload().warm(on_postgres)),
            }
        )
        yield speed_ratio(
            "Batches of 100 from two callers, against the peer", cost["two"], cost["peer"]
        )
        yield speed_ratio(
            "Batches of 100 from one caller, against the peer", cost["sqlite"], cost["peer"]
        )
        yield speed_ratio(
            "The same on PostgreSQL, against SQLite", cost["postgres"], cost["sqlite"]
        )
        decisions = on_sqlite.get_campaign(work.campaign).decisions
        size = Path(lite.db.removeprefix("sqlite:///")).stat().st_size
        source = f"{size / 2**20:.0f} MiB for {decisions:,}, with indexes and checkpoints"
        yield Figure(
            "Bytes stored for a decision and its reward", f"{size / decisions:,.0f}", source
        )

        ours = partial(seconds_each, on_sqlite, named.warm(on_sqlite), 5000)
        cost = in_turns({"peer": Peer(named).seconds_each, "ours": ours})
        measure = "Batches of 100 with named features, against the peer on the same"
        yield speed_ratio(measure, cost["ours"], cost["peer"])


def workers() -> Iterator[Figure]:
    with (
        postgres() as url,
        local_server(url) as one,
        local_server(url, ["--workers", "2"]) as two,
        Client(one.address) as client,
    ):
        work = Workload(tasks=800).warm(client, rounds=20)
        sides = {"one": one, "two": two}
        cost = in_turns(
            {n: partial(seconds_each_with, 8, s.address, work) for n, s in sides.items()}
        )
    yield speed_ratio("Batches on PostgreSQL: two workers, against one", cost["two"], cost["one"])


def _text(candidate: object) -> str:
    features = getattr(candidate, "features", None) or {f"f{n}": v for n, v in enumerate(candidate)}
    return " ".join(
        f"{name}={value}" if isinstance(value, str) else f"{name}:{value:.5g}"
        for name, value in features.items()
    )
