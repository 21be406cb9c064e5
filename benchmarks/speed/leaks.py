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


def threads_and_series(server: LocalServer) -> str:
    threads = sum(each.num_threads() for each in family(server.process))
    return f"{threads} threads, {len(scrape(server.metrics_address))} series"


def campaigns() -> Iterator[Figure]:
    def churn(count: int) -> str:
        for _ in range(count):
            work = Workload(tasks=10, dimension=10)
            client.create_campaign(work.campaign, **work.settings)
            work.play(client, list(work.visits(20)), batch=10)
            client.delete_campaign(work.campaign)
        time.sleep(3)
        return f"{mebibytes(server.process):.0f} MiB, {threads_and_series(server)}"

    with local_server() as server, Client(server.address) as client:
        before = churn(100)
        yield Figure("After 1,000 campaigns are made, used and deleted", churn(1000), before)


def steady_load() -> Iterator[Figure]:
    def two_minutes() -> tuple[str, str]:
        """The peak, as memory rises and falls with the tasks' recent outcomes."""
        end, sizes = time.monotonic() + 120, []
        while time.monotonic() < end:
            load.closed_loop(4000)
            sizes.append(mebibytes(server.process))
        return f"{max(sizes):.0f}", threads_and_series(server)

    with local_server() as server, Client(server.address) as client:
        load = Load(server.address, Workload().warm(client, retention=0))
        peaks, counts = zip(*(two_minutes() for _ in range(5)), strict=True)
    measure = "Peak memory in each two of ten minutes of full load"
    yield Figure(measure, f"{', '.join(peaks)} MiB", f"{counts[0]} at first, {counts[-1]} at last")
