"""What one call costs."""

import sqlite3
import statistics
import time
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.speed.figures import Figure, cost_ratio, in_turns, speed_ratio
from benchmarks.speed.load import Load
from benchmarks.speed.processes import cpu_seconds, floor
from benchmarks.speed.workload import NamedWorkload, Workload
from cobandit_client import CATALOGUE, Candidate, Client
from cobandit_simulator import local_server


def cpu_per_call(server: Any, load: Load, calls: int = 6000, rewards: bool = True) -> float:
    before = cpu_seconds(server.process)
    load.closed_loop(calls, rewards=rewards)
    return (cpu_seconds(server.process) - before) / calls


def many_callers() -> Iterator[Figure]:
    for kind, work in (("vectors", Workload()), ("named features", NamedWorkload())):
        with local_server() as server, floor() as idle, Client(server.address) as client:
            work.warm(client)
            for calls, rewards in (("decisions and rewards", True), ("decisions alone", False)):
                sides = {"ours": server, "floor": idle}
                cost = in_turns(
                    {
                        name: partial(cpu_per_call, side, Load(side.address, work), rewards=rewards)
                        for name, side in sides.items()
                    }
                )
                measure = f"64 callers, {kind}, {calls}: calls a CPU-second, against the floor"
                yield speed_ratio(measure, cost["ours"], cost["floor"])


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
