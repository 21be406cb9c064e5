"""What the heaviest calls that the limits allow do to another campaign, and to health checks.

`python -m benchmarks neighbours:WORDS` runs only the kinds whose names have those words.
"""

import multiprocessing
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import grpc
import numpy as np

from benchmarks.speed.event_imports import write_events
from benchmarks.speed.figures import Figure, duration
from benchmarks.speed.load import Load
from benchmarks.speed.shop import Shop
from benchmarks.speed.workload import succeeded
from cobandit.v1 import campaigns_pb2, catalogue_pb2, decisions_pb2, log_pb2, reports_pb2
from cobandit_client import Candidate, Client, Event, LogEntry
from cobandit_files import FileOptions
from cobandit_files.events import EventFile, open_events
from cobandit_files.events.sending import send_events
from cobandit_server import limits
from cobandit_simulator import local_server
from tests.postgres_database import new_postgres_database

RATE, SECONDS = 60, 10  # of the other campaign's single calls
HEAVY, EVENTS = "heavy", "events that are imported and fitted"
IMPORTED = 300_000  # events
LONGEST_IMPORT, STORING = 600, 3  # seconds


class Calls(NamedTuple):
    """Sent one after the other, for as long as the measurement lasts."""

    method: str
    request: Any


def _whole_catalogue(client: Client, policy: str, size: int = limits.SCORED) -> Calls:
    client.create_campaign(HEAVY, policy=policy)
    for start in range(0, size, 10_000):
        some = range(start, start + 10_000)
        products = [Candidate(f"p{n}", {"brand": f"b{n % 200}", "price": n % 50}) for n in some]
        client.put_actions(HEAVY, products)
    item = {"task": "t", "whole_catalogue": True, "context": {"device": {"category": "phone"}}}
    return _batch([item] * limits.BATCH.most)


def _largest_catalogue(client: Client) -> Calls:
    """With events, so that lists come from a pool. The first call loads it."""
    calls = _whole_catalogue(client, "factor", limits.CATALOGUE.most)
    bought = [Event("t", n // 5, f"p{n * n % 300}", "purchase") for n in range(1000)]
    succeeded(client.record_events(HEAVY, bought))
    client.refresh(HEAVY)
    return calls


def _ranked_lists(client: Client) -> Calls:
    client.create_campaign(HEAVY)
    client.put_actions(HEAVY, [Candidate(f"p{n}", {"price": n}) for n in range(250)])
    item = {"task": "t", "whole_catalogue": True, "slots": limits.SLOTS.most, "explain": True}
    return _batch([item] * limits.BATCH.most)


def _widest_vectors(client: Client) -> Calls:
    client.create_campaign(HEAVY, policy="independent", dimension=limits.DIMENSION)
    data = np.random.default_rng(0).normal(size=(4, limits.DIMENSION)).tobytes()
    matrix = {"rows": 4, "columns": limits.DIMENSION, "data": data}
    return _batch([{"task": f"t{n}", "matrix": matrix} for n in range(limits.BATCH.most)])


def _embedded(length: int) -> list[dict[str, Any]]:
    vectors = np.random.default_rng(0).normal(size=(limits.CANDIDATES.most, length)).tolist()
    features = ({"text": {"embedding": {"values": vector}}} for vector in vectors)
    return [{"action_id": f"p{n}", "features": each} for n, each in enumerate(features)]


def _most_candidates(client: Client, length: int) -> Calls:
    client.create_campaign(HEAVY)
    return _batch([{"task": "t", "candidates": _embedded(length)}])


def _largest_change(client: Client, length: int) -> Calls:
    client.create_campaign(HEAVY)
    return Calls(
        "PutActions", catalogue_pb2.PutActionsRequest(campaign=HEAVY, actions=_embedded(length))
    )


def _long_log(client: Client) -> None:
    client.create_campaign(HEAVY)
    for start in range(0, 100_000, 1000):
        entries = [
            LogEntry(
                "t", f"{n:08}", Candidate(f"p{n % 300}"), n % 9 == 0, context={"u": f"u{n % 999}"}
            )
            for n in range(start, start + 1000)
        ]
        succeeded(client.import_log(HEAVY, entries))
    client.refresh(HEAVY)


def _after_a_long_log(method: str, request: Any) -> Callable[[Client], Calls]:
    def prepare(client: Client) -> Calls:
        _long_log(client)
        return Calls(method, request)

    return prepare


def _batch(items: list[dict[str, Any]]) -> Calls:
    return Calls(
        "SelectActions", decisions_pb2.SelectActionsRequest(campaign=HEAVY, requests=items)
    )


KINDS: dict[str, Callable[[Client], Calls]] = {
    "1,000 requests over 100,000 actions, factor": lambda c: _whole_catalogue(c, "factor"),
    "the same, adaptive": lambda c: _whole_catalogue(c, "adaptive"),
    "the same over a million actions, with events": _largest_catalogue,
    "1,000 explained lists of 100 slots": _ranked_lists,
    "1,000 new tasks with 2,048 features, 63 MiB": _widest_vectors,
    "10,000 candidates in 4 MiB": lambda c: _most_candidates(c, 48),
    "10,000 candidates in 59 MiB": lambda c: _most_candidates(c, 768),
    "10,000 new actions in 4 MiB": lambda c: _largest_change(c, 48),
    "10,000 new actions in 59 MiB": lambda c: _largest_change(c, 768),
    "an export": _after_a_long_log(
        "ExportLog", log_pb2.ExportLogRequest(campaign=HEAVY, page_size=limits.PAGE_SIZE)
    ),
    "reports on 100,000 outcomes": _after_a_long_log(
        "ListActionResults", reports_pb2.ListActionResultsRequest(campaign=HEAVY, page_size=1000)
    ),
    "the features that matter in them": _after_a_long_log(
        "GetFeatureEffects", reports_pb2.GetFeatureEffectsRequest(campaign=HEAVY)
    ),
    "a rebuild of 100,000 outcomes": _after_a_long_log(
        "RebuildCampaign", campaigns_pb2.RebuildCampaignRequest(campaign=HEAVY, wait=600)
    ),
    "erasing them": _after_a_long_log(
        "DeleteTask", campaigns_pb2.DeleteTaskRequest(campaign=HEAVY, task="t")
    ),
}


def send(address: str, method: str, payload: bytes, until: float) -> None:
    with grpc.insecure_channel(address, [("grpc.max_receive_message_length", -1)]) as channel:
        call = channel.unary_unary(f"/cobandit.v1.Cobandit/{method}")
        while (left := until - time.time()) > 0:
            try:
                call(payload, timeout=left)
            except grpc.RpcError as error:
                if error.code() in (grpc.StatusCode.DEADLINE_EXCEEDED, grpc.StatusCode.NOT_FOUND):
                    return
                raise


def slowest_health_check(address: str, until: float) -> float:
    slowest = 0.0
    with Client(address, timeout=60) as client:
        client.check_health()
        while (started := time.time()) < until:
            client.check_health()
            slowest = max(slowest, time.time() - started)
            time.sleep(0.1)
    return slowest


def import_and_fit(address: str, path: Path) -> list[float]:
    """When the sending began and ended, and when the fit was loaded."""
    table = open_events(path, FileOptions(), has_task=True)
    with Client(address, timeout=600) as client, closing(EventFile(table, "t")) as file:
        client.create_campaign(HEAVY)
        moments = [time.time()]
        send_events(client, HEAVY, file, {}, "import", lambda _: None)
        moments.append(time.time())
        client.refresh(HEAVY)
        return [*moments, time.time()]


def beside_heavy_calls(words: str = "") -> Iterator[Figure]:
    """Those kinds whose names have these words."""
    if not (kinds := [kind for kind in [*KINDS, EVENTS] if words in kind]):
        raise SystemExit(f"no kind of call has {words!r}: choose from {[*KINDS, EVENTS]}")
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as others:
        list(others.map(time.sleep, [1, 1]))  # so that both have started
        for kind in kinds:
            measure = _beside_events if kind == EVENTS else partial(_beside_calls, kind=kind)
            yield from measure(others, None)
            with new_postgres_database() as url:
                yield from measure(others, url)


def _beside_calls(others: ProcessPoolExecutor, db: str | None, kind: str) -> Iterator[Figure]:
    with local_server(db) as server, Client(server.address, timeout=600) as client:
        load, calls = Load(server.address, Shop().warm(client, 20)), KINDS[kind](client)
        payload = calls.request.SerializeToString()
        time.sleep(3)  # lets checkpoints finish
        idle = np.quantile(load.open_loop(RATE, SECONDS / 2)[:, 1], 0.99)
        until = time.time() + SECONDS + 1
        heavy = others.submit(send, server.address, calls.method, payload, until)
        health = others.submit(slowest_health_check, server.address, until)
        time.sleep(0.3)  # while the payload goes to that process
        busy = np.quantile(load.open_loop(RATE, SECONDS, heavy.done)[:, 1], 0.99)
        heavy.result()
        slowest = health.result()
        server.process.kill()  # or it would first finish what it has begun
    figure = _share_of_bound(kind, db, busy, idle)
    yield figure._replace(source=f"{figure.source}; health within {duration(slowest)}")


def _beside_events(others: ProcessPoolExecutor, db: str | None) -> Iterator[Figure]:
    with (
        TemporaryDirectory() as folder,
        local_server(db) as server,
        Client(server.address, timeout=600) as client,
    ):
        write_events(path := Path(folder, "events.csv"), IMPORTED)
        load = Load(server.address, Shop().warm(client, 20))
        time.sleep(3)
        idle = np.quantile(load.open_loop(RATE, SECONDS / 2)[:, 1], 0.99)
        heavy = others.submit(import_and_fit, server.address, path)
        due, seconds = load.open_loop(RATE, LONGEST_IMPORT, heavy.done).T
        began, sent, loaded = heavy.result()
    for name, start, end in (
        ("an import of events", began, sent),
        ("their fit", sent, loaded),
        (f"its last {STORING} s, in which it is stored and loaded", loaded - STORING, loaded),
    ):
        busy = np.quantile(seconds[(start <= due) & (due <= end)], 0.99)
        yield _share_of_bound(name, db, busy, idle)


def _share_of_bound(beside: str, db: str | None, busy: float, idle: float) -> Figure:
    measure = f"p99 beside {beside}, on {'PostgreSQL' if db else 'SQLite'}"
    source = f"{duration(busy)} against {duration(idle)} idle"
    return Figure(measure, f"{busy / (5 * idle + 0.05):.2f} of the bound", source)
