"""What a batched decision with its reward costs PostgreSQL, which must be on this machine."""

import time
from collections.abc import Iterator

import psutil
import psycopg

from benchmarks.speed.figures import Figure, duration
from benchmarks.speed.processes import cpu_seconds
from benchmarks.speed.shop import Shop
from cobandit_client import Client
from cobandit_simulator import local_server
from tests.postgres_database import new_postgres_database

DECISIONS = 40_000
_WRITTEN = "SELECT pg_current_wal_lsn() - '0/0', pg_database_size(current_database())"
_LOG = "decisions", "pending", "outcomes", "candidates"
_LOG_BYTES = f"""
    SELECT {" + ".join(f"pg_total_relation_size('{table}')" for table in _LOG)}, count(*)
    FROM decisions
"""
_BACKENDS = "SELECT pid FROM pg_stat_activity WHERE datname = current_database()"


def for_a_decision() -> Iterator[Figure]:
    with (
        new_postgres_database() as url,
        local_server(url) as server,
        Client(server.address) as client,
        psycopg.connect(url, autocommit=True) as db,
    ):
        work = Shop().warm(client)
        backends = [psutil.Process(pid) for (pid,) in db.execute(_BACKENDS)]

        def used() -> list[float]:
            cpu = sum(sum(each.cpu_times()[:2]) for each in backends if each.is_running())
            return [cpu, cpu_seconds(server.process), *map(float, db.execute(_WRITTEN).fetchone())]

        before = used()
        work.play(client, list(work.visits(DECISIONS)))
        cpu, ours, log, size = ((b - a) / DECISIONS for a, b in zip(before, used(), strict=True))
        db.execute(f"VACUUM FULL {', '.join(_LOG)}")
        kept, logged = db.execute(_LOG_BYTES).fetchone()
        turn = _turn_seconds(db)
    yield Figure("PostgreSQL's CPU for a decision", duration(cpu), f"cobandit's: {duration(ours)}")
    yield Figure("Its bytes in the log", f"{kept / logged:,.0f}", "with indexes, after a vacuum")
    yield Figure("With snapshots and dead rows", f"{size:,.0f}", f"and {log:,.0f} of WAL")
    yield Figure("One change to a campaign's row, committed", duration(turn), "the mean of 1,000")


def _turn_seconds(db: psycopg.Connection) -> float:
    started = time.perf_counter()
    for _ in range(1000):
        with db.transaction():
            db.execute("UPDATE campaigns SET decisions = decisions + 1")
    return (time.perf_counter() - started) / 1000
