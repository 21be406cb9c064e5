"""What one call costs."""

import sqlite3
import statistics
import time
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.speed.figures import TURNS, Figure, cost_ratio, in_turns, speed_ratio
from benchmarks.speed.http_load import HttpLoad
from benchmarks.speed.load import Load
from benchmarks.speed.mature import CYCLE, mature_database
from benchmarks.speed.processes import Floor, cpu_seconds, floor
from benchmarks.speed.shop import SOURCE, Shop
from benchmarks.speed.workload import Workload
from cobandit_client import Client
from cobandit_simulator import local_server
from cobandit_simulator.server import LocalServer


def cpu_per_call(server: Any, load: Load, calls: int) -> float:
    before = cpu_seconds(server.process)
    load.closed_loop(calls)
    return (cpu_seconds(server.process) - before) / calls


def many_callers() -> Iterator[Figure]:
    measure = "64 callers, {}: calls for a second of CPU, against the floor"
    with (
        mature_database(Shop) as (url, work),
        local_server(url, ["--http", "127.0.0.1:0"]) as server,
    ):
        for name, load, address in (
            ("gRPC", Load, server.address),
            ("HTTP", HttpLoad, server.http_url),
        ):
            with floor(name.lower()) as idle:
                costs = _in_turns(server, load(address, work), idle, load(idle.address, work))
            yield speed_ratio(measure.format(f"{SOURCE} over {name}"), *costs)
    with mature_database() as (url, work), local_server(url) as server, floor() as idle:
        costs = _in_turns(server, Load(server.address, work), idle, Load(idle.address, work))
    yield speed_ratio(measure.format("vectors over gRPC"), *costs)


def many_callers_briefly() -> Iterator[Figure]:
    """From 50,000 rewards on, for about one cycle of refits."""
    with local_server() as server, floor() as idle, Client(server.address, timeout=60) as client:
        (work := Shop()).warm(client, CYCLE // len(work.tasks))
        loads = Load(server.address, work), Load(idle.address, work)
        costs = _in_turns(server, loads[0], idle, loads[1], calls=CYCLE // 2)
    measure = f"64 callers, {SOURCE} over gRPC: calls for a second of CPU, against the floor"
    yield speed_ratio(measure, *costs)


def _in_turns(
    server: LocalServer, ours: Any, idle: Floor, theirs: Any, calls: int = 2 * CYCLE
) -> tuple[float, float]:
    """Over a whole cycle of refits."""
    ours.closed_loop(400, callers=4)  # loads the model
    before, floor_costs = cpu_seconds(server.process), []
    for _ in range(TURNS):
        ours.closed_loop(calls // TURNS)
        floor_costs.append(cpu_per_call(idle, theirs, 4000))
    # Read last, as a refit may go on through the floor's turn.
    return (cpu_seconds(server.process) - before) / calls, statistics.fmean(floor_costs)


def lone_caller() -> Iterator[Figure]:
    for kind, work in (("vectors", Workload()), (SOURCE, Shop())):
        with local_server() as server, floor() as idle, Client(server.address) as client:
            work.warm(client)
            latency = in_turns(
                {
                    "ours": partial(Load(server.address, work).one_by_one, 1000),
                    "floor": partial(Load(idle.address, work).one_by_one, 1000),
                    "commit": partial(_durable_commit, server.log.parent),
                }
            )
        measure = f"Lone caller, {kind}: median latency, against the floor and one commit"
        yield cost_ratio(measure, latency["ours"], latency["floor"] + latency["commit"])


def _durable_commit(folder: Path) -> float:
    """The median time of one row of a decision's size, on the server's own disk."""
    with closing(sqlite3.connect(folder / "commit.db", isolation_level=None)) as db:
        db.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
            "CREATE TABLE IF NOT EXISTS rows (data BLOB)"
        )
        times = []
        for _ in range(1000):
            started = time.perf_counter()
            db.execute("INSERT INTO rows VALUES (?)", (bytes(900),))
            times.append(time.perf_counter() - started)
    return statistics.median(times)
