"""Whether a server that runs for long stays the size that it was."""

import time
from collections.abc import Iterator

from benchmarks.metrics import scrape
from benchmarks.speed.figures import Figure
from benchmarks.speed.load import Load
from benchmarks.speed.processes import family, mebibytes
from benchmarks.speed.workload import Workload
from cobandit_client import Client
from cobandit_simulator import local_server
from cobandit_simulator.server import LocalServer


def footprint(server: LocalServer) -> str:
    series = len(scrape(server.metrics_address))
    threads = sum(each.num_threads() for each in family(server.process))
    return f"{mebibytes(server.process):.0f} MiB, {threads} threads, {series} series"


def campaigns() -> Iterator[Figure]:
    def churn(count: int) -> str:
        for _ in range(count):
            work = Workload(tasks=10, dimension=10)
            client.create_campaign(work.campaign, **work.settings)
            work.play(client, list(work.visits(20)), batch=10)
            client.delete_campaign(work.campaign)
        time.sleep(3)
        return footprint(server)

    with local_server() as server, Client(server.address) as client:
        before = churn(100)
        yield Figure("After 1,000 campaigns are made, used and deleted", churn(1000), before)


def steady_load(minutes: int = 10) -> Iterator[Figure]:
    def run(seconds: float) -> str:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            load.closed_loop(4000)
        return footprint(server)

    with local_server() as server, Client(server.address) as client:
        load = Load(server.address, Workload().warm(client, retention=0))
        early = run(120)  # by when every task's recent rewards have peaked once
        yield Figure(
            f"After {minutes} minutes of full load", run(60 * minutes - 120), f"{early} after 2"
        )
