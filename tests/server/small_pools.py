"""A server in this process, for which a catalogue of a few hundred actions is large."""

import asyncio
import threading
import time
from concurrent.futures import Future
from contextlib import contextmanager

from cobandit_client import Client
from cobandit_server import limits
from cobandit_server.decide import pooling
from cobandit_server.options import Address, Options
from cobandit_server.server import running

WEIGHED, SCORED = 150, 250


class SmallPools:
    def __init__(self, client):
        self.client = client

    @property
    def now(self):
        return time.time()


@contextmanager
def with_small_pools(monkeypatch, url):
    monkeypatch.setattr(limits, "WEIGHED", WEIGHED)
    monkeypatch.setattr(limits, "SCORED", SCORED)
    monkeypatch.setattr(pooling, "MOST_UNKNOWN", 20)
    monkeypatch.setattr(pooling, "WITHOUT_EVENTS", 10)
    monkeypatch.setattr(pooling, "AT_RANDOM", 5)
    anywhere, address, done = Address("127.0.0.1", 0), Future(), threading.Event()

    async def serve():
        async with running(Options(url, anywhere, anywhere)) as (own, *_):
            address.set_result(str(own))
            await asyncio.to_thread(done.wait)

    thread = threading.Thread(target=lambda: asyncio.run(serve()))
    thread.start()
    try:
        with Client(address.result(600), timeout=600) as client:
            yield SmallPools(client)
    finally:
        done.set()
        thread.join()
