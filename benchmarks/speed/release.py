"""This checkout against an earlier commit, in turns, on young campaigns with the same traffic.

Run as a module, it is the caller of batches: a process that has one commit's client.
"""

import compileall
import os
import sqlite3
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.speed.figures import TURNS, Figure, cost_ratio, in_turns, on_average
from benchmarks.speed.processes import cpu_seconds, wait_until_idle
from benchmarks.speed.shop import OFFERED, SOURCE, Shop
from cobandit_client import Client
from cobandit_simulator import local_server
from cobandit_simulator.server import LocalServer

ROOT = Path(__file__).resolve().parents[2]
COMMIT = "d410787"
PACKAGE_FOLDERS = "protos", "learning", "store", "server", "client", "evaluation", "cli"
DECISIONS, CALLS, LONE_CALLS = 2500, 1000, 200  # in a turn
OWN_FEATURES, CATALOGUE_IDS = "their own features", "catalogue ids"  # also name the campaigns

_STORED_BYTES = """
    SELECT sum(pgsize) FROM dbstat JOIN sqlite_master USING (name)
    WHERE tbl_name NOT IN ('models', 'model_chunks')
"""


def against_the_commit() -> Iterator[Figure]:
    environments = {"new": {}, "old": _old_environment()}
    with ExitStack() as stack:
        servers = {
            side: stack.enter_context(local_server(flags=["--http", "127.0.0.1:0"], env=env))
            for side, env in environments.items()
        }
        empty = {side: _stored_bytes(server) for side, server in servers.items()}
        yield _batches(servers, environments, CATALOGUE_IDS)
        yield _storage(servers, empty)
        yield _batches(servers, environments, OWN_FEATURES)
        yield from _single_calls(servers)


def _old_environment() -> dict[str, str]:
    env = unpacked_commit()
    # On a busy machine that takes longer than a server may take to start.
    code = "from cobandit_learning.precompiling import compile_hot_loops; compile_hot_loops()"
    subprocess.run([sys.executable, "-c", code], env=os.environ | env, check=True)
    return env


def unpacked_commit() -> dict[str, str]:
    """Returns the environment that puts the commit's packages ahead of the installed ones."""
    folder = ROOT / ".venv" / f"commit-{COMMIT}"  # always, so that numba compiles only once
    folder.mkdir(parents=True, exist_ok=True)
    archive = folder.with_suffix(".tar")
    if subprocess.run(["git", "archive", f"--output={archive}", COMMIT], cwd=ROOT).returncode:
        sys.exit(f"this benchmark needs commit {COMMIT} in the checkout's history")
    with tarfile.open(archive) as files:
        files.extractall(folder, filter="data")
    compileall.compile_dir(folder, quiet=1)
    return {"PYTHONPATH": os.pathsep.join(str(folder / each) for each in PACKAGE_FOLDERS)}


def _batches(
    servers: Mapping[str, LocalServer], environments: Mapping[str, Mapping[str, str]], kind: str
) -> Figure:
    with ExitStack() as stack:
        turns = {
            side: stack.enter_context(_batch_caller(server, environments[side], kind))
            for side, server in servers.items()
        }
        in_turns(turns, 1)  # warms the campaigns
        seconds = on_average(turns)
    return _ratio(f"Batches of {SOURCE} with {kind}: a decision and its reward", seconds)


def _storage(servers: Mapping[str, LocalServer], empty: Mapping[str, int]) -> Figure:
    each = {}
    for side, server in servers.items():
        with Client(server.address, timeout=60) as client:
            client.get_statistics(_campaign(CATALOGUE_IDS))  # empties their queue
        wait_until_idle(server.process)
        each[side] = (_stored_bytes(server) - empty[side]) / ((1 + TURNS) * DECISIONS)
    return Figure(
        f"A rewarded decision with {OFFERED} candidates: bytes on SQLite, against {COMMIT}",
        f"{each['new'] / each['old']:.2f}×",
        f"{each['new']:,.0f} against {each['old']:,.0f}",
    )


def _single_calls(servers: Mapping[str, LocalServer]) -> Iterator[Figure]:
    # Not at the top, where the caller of batches would need the inner parts of today's client.
    from benchmarks.speed.http_load import HttpLoad
    from benchmarks.speed.load import Load

    grpc = {side: Load(each.address, _shop(CATALOGUE_IDS)) for side, each in servers.items()}
    http = {side: HttpLoad(each.http_url, _shop(CATALOGUE_IDS)) for side, each in servers.items()}
    for protocol, loads in ("gRPC", grpc), ("HTTP", http):
        turns = {side: partial(_cpu_for_a_call, servers[side], loads[side]) for side in servers}
        yield _ratio(f"64 callers over {protocol}: CPU for a call", on_average(turns))
    turns = {side: partial(load.one_by_one, LONE_CALLS) for side, load in grpc.items()}
    yield _ratio("A lone caller: median latency", in_turns(turns, TURNS))


def _ratio(measure: str, seconds: Mapping[str, float]) -> Figure:
    return cost_ratio(f"{measure}, against {COMMIT}", seconds["new"], seconds["old"])


def _cpu_for_a_call(server: LocalServer, load: Any) -> float:
    before = cpu_seconds(server.process)
    load.closed_loop(CALLS)
    wait_until_idle(server.process)  # so that a refit counts for the side that caused it
    return (cpu_seconds(server.process) - before) / CALLS


def _stored_bytes(server: LocalServer) -> int:
    """Of tables and their indexes. `dbstat` leaves out free pages."""
    path = server.db.removeprefix("sqlite:///")
    with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as db:
        return db.execute(_STORED_BYTES).fetchone()[0]


@contextmanager
def _batch_caller(
    server: LocalServer, env: Mapping[str, str], kind: str
) -> Iterator[Callable[[], float]]:
    """Gives a function that has it take a turn."""
    with subprocess.Popen(
        [sys.executable, "-m", __name__, server.address, kind],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        cwd=ROOT,
        env={**os.environ, **env},
        text=True,
    ) as caller:

        def turn() -> float:
            print(DECISIONS, file=caller.stdin, flush=True)
            seconds = float(caller.stdout.readline())
            wait_until_idle(server.process)  # or it would slow the other side down
            return seconds

        caller.stdout.readline()  # it is ready
        yield turn


def _call_in_batches(address: str, kind: str) -> None:
    """For each count on standard input, prints the seconds for a decision and its reward."""
    with Client(address, timeout=60) as client:
        (shop := _shop(kind)).create(client)
        print("ready", flush=True)
        for count in map(int, sys.stdin):
            print(shop.play(client, list(shop.visits(count))) / count, flush=True)


def _shop(kind: str) -> Shop:
    shop = Shop(inline=kind == OWN_FEATURES)
    shop.campaign = _campaign(kind)
    return shop


def _campaign(kind: str) -> str:
    return kind.replace(" ", "-")


if __name__ == "__main__":
    _call_in_batches(*sys.argv[1:])
