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
from benchmarks.speed.load import Load
from benchmarks.speed.mature import CYCLE, mature_database
from benchmarks.speed.processes import cpu_seconds, floor
from benchmarks.speed.workload import NamedWorkload, Workload
from cobandit_client import CATALOGUE, Candidate, Client
from cobandit_simulator import local_server
from cobandit_simulator.server import LocalServer


def cpu_per_call(server: Any, load: Load, calls: int) -> float:
    before = cpu_seconds(server.process)
    load.closed_loop(calls)
    return (cpu_seconds(server.process) - before) / calls


def many_callers() -> Iterator[Figure]:
    measure = "64 callers, {}: calls a CPU-second, against the floor"
    for name, kind in (("vectors", Workload), ("named features", NamedWorkload)):
        with mature_database(kind) as (url, work), local_server(url) as server:
            yield speed_ratio(measure.format(name), *_against_the_floor(server, work, 2 * CYCLE))
    with local_server() as server, Client(server.address) as client:
        cost = _against_the_floor(server, Workload().warm(client), 24_000)
    yield speed_ratio(measure.format("vectors, a young campaign"), *cost)


def _against_the_floor(server: LocalServer, work: Workload, calls: int) -> tuple[float, float]:
    with floor() as idle:
        ours, theirs = Load(server.address, work), Load(idle.address, work)
        ours.closed_loop(400, callers=4)  # loads the tasks
        before, floor_costs = cpu_seconds(server.process), []
        for _ in range(TURNS):
            ours.closed_loop(calls // TURNS)
            floor_costs.append(cpu_per_call(idle, theirs, 4000))
        # Read last, as a refit may go on through the floor's turn.
        return (cpu_seconds(server.process) - before) / calls, statistics.fmean(floor_costs)


def lone_caller() -> Iterator[Figure]:
    for kind, work in (("vectors", Workload()), ("named features", NamedWorkload())):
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


def catalogue() -> Iterator[Figure]:
    with local_server() as server, Client(server.address) as client:
        work = Workload().warm(client)
        rows = work.rng.standard_normal((10_000, 100))
        client.put_actions(work.campaign, [Candidate(f"a{n}", row) for n, row in enumerate(rows)])
        loads = {
            "sent": Load(server.address, work),
            "kept": Load(server.address, work, [CATALOGUE]),
        }
        latency = in_turns({name: partial(load.one_by_one, 400) for name, load in loads.items()})
    measure = "The best of a catalogue of 10,000: median latency, against 20 candidates sent"
    yield cost_ratio(measure, latency["kept"], latency["sent"])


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
