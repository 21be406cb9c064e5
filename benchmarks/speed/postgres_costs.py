"""What decisions and events in batches cost PostgreSQL, which must be on this machine.

Its large tables are partitioned, as in the sizing plan.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import psutil
import psycopg

from benchmarks.speed.event_imports import write_events
from benchmarks.speed.figures import Figure, duration
from benchmarks.speed.processes import family
from benchmarks.speed.shop import Shop
from benchmarks.speed.workload import succeeded
from cobandit_client import Candidate, Client, Event
from cobandit_files.events import read_events
from cobandit_simulator import local_server
from cobandit_store import migrations
from cobandit_store.database import Database
from tests.postgres_database import new_postgres_database, partition

DECISIONS, EVENTS, EVENTS_A_CALL = 40_000, 40_000, 250
_WRITTEN = "SELECT pg_current_wal_lsn() - '0/0', pg_database_size(current_database())"
_BYTES = "SELECT sum(pg_total_relation_size(relid)) FROM pg_partition_tree(%s)"
_BACKENDS = "SELECT pid FROM pg_stat_activity WHERE datname = current_database()"


class _Bench(NamedTuple):
    client: Client
    db: psycopg.Connection
    processes: Callable[[], list[psutil.Process]]  # the server's own, and then those that fit


def on_partitions() -> Iterator[Figure]:
    with _bench() as bench:
        work = Shop().warm(bench.client)
        visits = list(work.visits(DECISIONS))
        log = ["decisions", "pending", "outcomes", "candidates"]
        yield from _costs(
            bench, "a decision", DECISIONS, lambda: work.play(bench.client, visits), log
        )
        turn = _turn_seconds(bench.db)
    yield Figure("One change to a campaign's row, committed", duration(turn), "the mean of 1,000")
    with _bench() as bench:
        send, own = _sender(bench.client), bench.processes()[:1]
        # The fit's cost has a bound of its own, and does not grow with the events.
        alone = bench._replace(processes=lambda: own)
        yield from _costs(alone, "an event", EVENTS, send, ["events"])


@contextmanager
def _bench() -> Iterator[_Bench]:
    with new_postgres_database() as url:
        migrations.upgrade(Database(url))
        partition(url)
        with (
            local_server(url) as server,
            Client(server.address, timeout=60) as client,
            psycopg.connect(url, autocommit=True) as db,
        ):
            yield _Bench(client, db, lambda: family(server.process))


def _sender(client: Client) -> Callable[[], None]:
    """Of live events, which wait for their numbers, in a campaign that has made a list."""
    with TemporaryDirectory() as folder:
        write_events(path := Path(folder, "events.csv"), EVENTS)
        each = iter([Event(*event[:4], value=event.value) for event in read_events(path)])
    client.create_campaign("events")
    client.select_action("events", "all", [Candidate("a")], visitor="first")

    def send() -> None:
        while batch := list(islice(each, EVENTS_A_CALL)):
            succeeded(client.record_events("events", batch))
        client.count_events("events")  # which numbers the last of them

    return send


def _costs(
    bench: _Bench, one: str, count: int, work: Callable[[], object], tables: list[str]
) -> Iterator[Figure]:
    db = bench.db
    backends = [psutil.Process(pid) for (pid,) in db.execute(_BACKENDS)]

    def used() -> list[float]:
        written = map(float, db.execute(_WRITTEN).fetchone())
        return [_cpu(backends), _cpu(bench.processes()), *written]

    before = used()
    work()
    cpu, ours, log, size = ((b - a) / count for a, b in zip(before, used(), strict=True))
    db.execute(f"VACUUM FULL {', '.join(tables)}")
    kept = sum(db.execute(_BYTES, [table]).fetchone()[0] for table in tables)
    [rows] = db.execute(f"SELECT count(*) FROM {tables[0]}").fetchone()
    yield Figure(f"PostgreSQL's CPU for {one}", duration(cpu), f"cobandit's: {duration(ours)}")
    yield Figure("Its bytes in the log", f"{kept / rows:,.0f}", "with indexes, after a vacuum")
    yield Figure("With snapshots and dead rows", f"{size:,.0f}", f"and {log:,.0f} of WAL")


def _cpu(processes: list[psutil.Process]) -> float:
    return sum(sum(each.cpu_times()[:2]) for each in processes if each.is_running())


def _turn_seconds(db: psycopg.Connection) -> float:
    started = time.perf_counter()
    for _ in range(1000):
        with db.transaction():
            db.execute("UPDATE campaigns SET decisions = decisions + 1")
    return (time.perf_counter() - started) / 1000
