"""`make console`: a server on a temporary database, with made-up shops to learn from.

Its clock starts three days ago and runs fast until it reaches the present.
"""

import asyncio
import os
import signal
import sys
import threading
import time
from tempfile import TemporaryDirectory

import uvloop

from cobandit_cli.serve import default_http
from cobandit_client import Client
from cobandit_server import server
from cobandit_server.options import Address, Http, Options
from cobandit_simulator.demo_shop import DemoShop
from cobandit_simulator.demo_traffic import DemoTraffic

HOUR, DAYS = 3600.0, 3
FIRST_HOURS = 6  # played at once, so that the first page has something to show
SECONDS_AN_HOUR = 2.0


class FastClock:
    def __init__(self) -> None:
        self.behind = DAYS * 24 * HOUR

    def __call__(self) -> float:
        return time.time() - self.behind


def send_traffic(address: Address, url: str, clock: FastClock, stop: threading.Event) -> None:
    with Client(str(address), timeout=60) as client:
        traffic, shop = DemoTraffic(client), DemoShop(client, clock())
        for hour in range(DAYS * 24):
            traffic.send(clock(), hours=1)
            shop.send(hours=1)
            clock.behind -= HOUR
            for campaign in client.list_campaigns():
                client.refresh(campaign.name)
            if hour == FIRST_HOURS:
                print(f"Watch it learn at {url}  (Ctrl-C stops it)", flush=True)
            if stop.wait(SECONDS_AN_HOUR * (hour >= FIRST_HOURS)):
                return
        while not stop.wait(SECONDS_AN_HOUR):
            traffic.send(clock(), hours=SECONDS_AN_HOUR / HOUR)
            shop.send(hours=SECONDS_AN_HOUR / HOUR)


async def run(http: str) -> None:
    clock, stop, anywhere = FastClock(), threading.Event(), Address("127.0.0.1", 0)
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    with TemporaryDirectory(prefix="cobandit-") as folder:
        options = Options(
            f"sqlite:///{folder}/demo.db", anywhere, anywhere, http=Http.parse(http, (), ())
        )
        async with server.running(options, clock) as at:
            server.tune_process()
            print(f"For commands, give --server {at.grpc}", flush=True)
            await asyncio.to_thread(send_traffic, at.grpc, f"http://{at.http}/", clock, stop)


if __name__ == "__main__":
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    print("Starting. The first time, that takes about a minute.", flush=True)
    uvloop.run(run(sys.argv[1] if sys.argv[1:] else default_http() or "127.0.0.1:0"))
