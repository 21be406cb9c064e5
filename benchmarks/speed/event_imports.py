"""`cobandit events import`, until the events are learned.

COBANDIT_BENCH_EVENTS sets the number of events, which is a million for the import, and ten million
for its growth.
"""

import csv
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks.speed.figures import Figure, cost_ratio, duration
from benchmarks.speed.imports import Usage, run_command
from benchmarks.speed.processes import cpu_seconds, family, peak_mebibytes_of, wait_until_idle
from cobandit_client import CATALOGUE, Client
from cobandit_simulator import local_server

CAMPAIGN, TASK = "events", "shop"
PRODUCTS, EVENTS_A_VISITOR, EVENTS_A_SESSION, TASTES = 20_000, 10, 4, 50
KINDS, SHARES = ("view", "cart", "purchase"), (0.8, 0.12, 0.08)
LISTS, WRITTEN_AT_ONCE = 300, 100_000
_PLAIN_TABLE = """
CREATE TABLE events (visitor, product, kind, time, value);
CREATE INDEX by_visitor ON events (visitor, time);
"""


class Cost(NamedTuple):
    command: Usage
    server_cpu: float  # seconds, with the fit
    replica_peak: float  # MiB, as is the next
    fit_peak: float
    list_seconds: float
    stored_bytes: int


def against_plain_sqlite(events: int | None = None) -> Iterator[Figure]:
    events = events or int(os.environ.get("COBANDIT_BENCH_EVENTS", 1_000_000))
    with TemporaryDirectory() as folder:
        write_events(path := Path(folder, "events.csv"), events)
        before, ours, after = _plainly(path), _import(path, events), _plainly(path)
    seconds, cpu = np.mean([before, after], axis=0)
    measure = f"Importing {events:,} events until they are learned, against plain SQLite"
    yield cost_ratio(measure, ours.command.seconds, seconds)
    yield Figure(
        "The same in CPU",
        f"{(ours.command.cpu_seconds + ours.server_cpu) / cpu:.2f}×",
        f"the command's {duration(ours.command.cpu_seconds)} and the server's "
        f"{duration(ours.server_cpu)}, against {duration(cpu)}",
    )


def tenfold(events: int | None = None) -> Iterator[Figure]:
    events = events or int(os.environ.get("COBANDIT_BENCH_EVENTS", 10_000_000))
    costs = []
    for size in events // 10, events:
        with TemporaryDirectory() as folder:
            write_events(path := Path(folder, "events.csv"), size)
            costs.append(_import(path, size))
    small, large = costs
    measure = f"Importing {events:,} events, against {events // 10:,}"
    yield cost_ratio(measure, large.command.seconds, small.command.seconds)
    yield cost_ratio("The command's CPU", large.command.cpu_seconds, small.command.cpu_seconds)
    yield cost_ratio("The server's CPU, with the fit", large.server_cpu, small.server_cpu)
    yield cost_ratio("A list for a visitor afterwards", large.list_seconds, small.list_seconds)
    for name, more, fewer in (
        ("The command's peak memory", large.command.peak_mebibytes, small.command.peak_mebibytes),
        ("The serving process's", large.replica_peak, small.replica_peak),
        ("The fitting process's", large.fit_peak, small.fit_peak),
        ("The database's size", large.stored_bytes / 2**20, small.stored_bytes / 2**20),
    ):
        yield Figure(name, f"{more / fewer:.2f}×", f"{more:,.0f} MiB against {fewer:,.0f} MiB")


def write_events(path: Path, events: int) -> None:
    """Sessions in the order of time. Few products get most events, and tastes differ."""
    rng, visitors = np.random.default_rng(0), max(events // EVENTS_A_VISITOR, 1)
    clock = np.datetime64("2024-03-01T08:00:00")
    with path.open("w") as file:
        file.write("visitor_id,product_id,event,timestamp,value\n")
        for start in range(0, events, WRITTEN_AT_ONCE):
            size = min(WRITTEN_AT_ONCE, events - start)
            sessions = (rng.random(size) < 1 / EVENTS_A_SESSION).cumsum()
            who = rng.integers(visitors, size=sessions[-1] + 1)[sessions]
            liked = who % TASTES * (PRODUCTS // TASTES) * (rng.random(size) < 0.6)
            products = (liked + (PRODUCTS * rng.random(size) ** 4).astype(int)) % PRODUCTS
            times = clock + rng.integers(1, 4, size).cumsum()
            clock, kinds = times[-1], rng.choice(KINDS, size, p=SHARES)
            columns = (each.tolist() for each in (who, products, kinds, times.astype(str)))
            file.writelines(
                f"{_visitor(visitor)},SKU-{product:05},{kind},{moment},"
                f"{f'{product % 90 + 9}.99' if kind == 'purchase' else ''}\n"
                for visitor, product, kind, moment in zip(*columns, strict=True)
            )


def _visitor(number: int) -> str:
    return f"v{number * 2654435761 % 2**32:08x}"


def _plainly(path: Path) -> tuple[float, float]:
    """Seconds, and seconds of CPU. It checks nothing, and commits once."""
    started, cpu = time.perf_counter(), time.process_time()
    with (
        TemporaryDirectory() as folder,
        closing(sqlite3.connect(Path(folder, "plain.db"))) as db,
        path.open(newline="") as file,
    ):
        db.executescript(_PLAIN_TABLE)
        next(rows := csv.reader(file))
        with db:
            db.executemany("INSERT INTO events VALUES (?, ?, ?, ?, ?)", rows)
        return time.perf_counter() - started, time.process_time() - cpu


def _import(path: Path, events: int) -> Cost:
    stored = path.with_name("cobandit.db")
    with (
        local_server(f"sqlite:///{stored}") as server,
        Client(server.address, timeout=600) as client,
    ):
        wait_until_idle(server.process)
        idle = cpu_seconds(server.process)
        connection = "--server", server.address, "--timeout", 600
        command = run_command("events", "import", CAMPAIGN, path, "--task", TASK, *connection)
        used = cpu_seconds(server.process) - idle
        if (held := client.get_campaign(CAMPAIGN).events) != events:
            raise SystemExit(f"the campaign has {held:,} of {events:,} events")
        seconds = _list_seconds(client, events)
        own, *workers = map(peak_mebibytes_of, family(server.process))
        return Cost(command, used, own, sum(workers), seconds, stored.stat().st_size)


def _list_seconds(client: Client, events: int) -> float:
    """The median, each for a visitor whose history is not yet in memory."""
    found = []
    for number in np.linspace(0, events // EVENTS_A_VISITOR - 1, LISTS).astype(int).tolist():
        started = time.perf_counter()
        client.select_action(CAMPAIGN, TASK, CATALOGUE, slots=10, visitor=_visitor(number))
        found.append(time.perf_counter() - started)
    return float(np.median(found))
