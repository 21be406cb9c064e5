"""Five times the calls that the server can answer, from callers that never slow down."""

import asyncio
import platform
import time
from collections import Counter

import grpc
import numpy as np
import psutil
import pytest

from cobandit.v1.decisions_pb2 import SelectActionRequest, SelectActionsRequest
from cobandit_client import Candidate, Client
from cobandit_server.engine.backlog import MOST_ITEMS
from tests.faults.replica import Replica
from tests.faults.watching import health, metric
from tests.waiting import PATIENCE, eventually

MOST_CALLS = 200_000
DIMENSION = 64


class Load:
    """Calls name the whole catalogue, so they cost far more to answer than to send."""

    def __init__(self, channel, campaign, batch):
        self.codes, self.seconds = Counter(), []
        items = [SelectActionRequest(task=f"task-{n}", whole_catalogue=True) for n in range(batch)]
        self._request = SelectActionsRequest(campaign=campaign, requests=items).SerializeToString()
        self._method = channel.unary_unary("/cobandit.v1.Cobandit/SelectActions")

    async def call(self):
        start = time.monotonic()
        try:
            await self._method(self._request, timeout=PATIENCE)
            self.seconds.append(time.monotonic() - start)
        except grpc.RpcError as error:
            self.codes[error.code()] += 1

    async def capacity(self, seconds):
        """Calls a second, for callers that each wait for their answer."""
        start, before = time.monotonic(), len(self.seconds)

        async def caller():
            while time.monotonic() - start < seconds:
                await self.call()

        await asyncio.gather(*(caller() for _ in range(8)))
        return (len(self.seconds) - before) / (time.monotonic() - start)

    async def flood(self, rate, seconds):
        start, calls = time.monotonic(), set()
        for n in range(min(int(rate * seconds), MOST_CALLS)):
            await asyncio.sleep(max(0, start + n / rate - time.monotonic()))
            calls.add(call := asyncio.create_task(self.call()))
            call.add_done_callback(calls.discard)
        sent_in = time.monotonic() - start
        await asyncio.gather(*calls)
        return (n + 1) / sent_in


@pytest.fixture(scope="module")
def server():
    with Replica(None) as running:
        yield running


def create_with_catalogue(server, campaign, actions):
    features = np.random.default_rng(0).normal(size=(actions, DIMENSION))
    with Client(server.address, timeout=PATIENCE) as client:
        client.create_campaign(campaign, policy="independent", dimension=DIMENSION)
        for start in range(0, actions, 1000):
            some = range(start, start + 1000)
            client.put_actions(campaign, [Candidate(str(n), features[n]) for n in some])


@pytest.mark.parametrize(("batch", "actions"), [(1, 20_000), (50, 1000)])
def test_overload_is_shed_and_the_queue_stays_bounded(
    server, campaign, batch, actions, full, report
):
    create_with_catalogue(server, campaign, actions)
    memory, queued, statuses = [], [], set()

    def look():
        memory.append(psutil.Process(server.process.pid).memory_info().rss / 2**20)
        queued.append(metric(server, "cobandit_queued_items"))
        statuses.add(health(server))

    async def trial():
        async with grpc.aio.insecure_channel(server.address) as channel:
            calm, storm = Load(channel, campaign, batch), Load(channel, campaign, batch)
            await calm.call()
            capacity = await calm.capacity(5 if full else 0.5)
            flood = asyncio.create_task(storm.flood(5 * capacity, 60 if full else 2.5))
            while not flood.done():
                await asyncio.gather(asyncio.to_thread(look), asyncio.wait([flood], timeout=0.5))
            await calm.call()
            return calm, storm, capacity, flood.result()

    calm, storm, capacity, offered = asyncio.run(trial())
    thirds = [max(part, default=0) for part in np.array_split(memory, 3)]
    median, p99 = np.percentile(storm.seconds, [50, 99])
    report(
        capacity=f"{capacity:.0f} calls a second, at {np.median(calm.seconds):.2f} s each",
        offered=f"{offered:.0f} calls a second",
        accepted=f"{len(storm.seconds)}, median {median:.2f} s, 99th percentile {p99:.2f} s",
        shed={code.name: count for code, count in storm.codes.items()},
        longest_queue=f"{max(queued):.0f} items",
        peak_memory_by_third=", ".join(f"{peak:.0f} MiB" for peak in thirds),
    )
    assert not calm.codes
    assert set(storm.codes) == {grpc.StatusCode.UNAVAILABLE}
    assert max(queued) <= MOST_ITEMS + batch
    assert statuses == {"SERVING"}
    with Client(server.address, timeout=PATIENCE) as client:
        answered = len(calm.seconds) + len(storm.seconds)
        assert client.get_campaign(campaign).decisions == batch * answered
    if full:
        assert offered > 4.5 * capacity
        assert thirds[2] <= 1.1 * thirds[1]
        assert p99 < 2


@pytest.mark.slow
def test_a_long_flood_does_not_pile_up_inside_grpc(server, campaign):
    """gRPC cancels calls once it holds a thousand that the server has not taken from it."""
    create_with_catalogue(server, campaign, 20_000)

    async def trial():
        async with grpc.aio.insecure_channel(server.address) as channel:
            calm, storm = Load(channel, campaign, 1), Load(channel, campaign, 1)
            await calm.call()
            rate = 5 * await calm.capacity(1)
            await storm.flood(rate, 4000 / rate)
            return storm.codes

    assert set(asyncio.run(trial())) == {grpc.StatusCode.UNAVAILABLE}


@pytest.mark.parametrize("leaks", [False, True])
@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it asks glibc's allocator")
@pytest.mark.slow
def test_memory_does_not_grow_from_one_flood_to_the_next(leaks, monkeypatch):
    """Calls are large, so that a few hundred show a leak. A server that leaks must be caught.

    Resident memory would not do: the freed part of it swings by more than a flood's bytes.
    """
    monkeypatch.setenv("PYTHONMALLOC", "malloc")  # so that small objects count too
    sabotage = "show_allocated_bytes keep_calls" if leaks else "show_allocated_bytes"
    calls, ballast = 400, [f"{n:0250}" for n in range(450)]
    request = SelectActionRequest(campaign="c", task="t", whole_catalogue=True, exclude=ballast)
    payload = request.SerializeToString()
    with Replica(None, sabotage) as server:
        with Client(server.address, timeout=PATIENCE) as client:
            client.create_campaign("c", policy="independent", dimension=512)
            client.put_actions("c", [Candidate(str(n), np.ones(512)) for n in range(600)])

        def flood():
            # On a connection of its own, since an open one keeps some MiB of buffers.
            with grpc.insecure_channel(server.address) as channel:
                select = channel.unary_unary("/cobandit.v1.Cobandit/SelectAction")
                sent = [select.future(payload, PATIENCE) for _ in range(calls)]
                codes = {call.code() for call in sent}
            assert codes == {grpc.StatusCode.OK, grpc.StatusCode.UNAVAILABLE}

        flood()
        most = metric(server, "allocated_bytes") + calls * len(payload) / 10
        flood()
        flood()
        if leaks:
            assert metric(server, "allocated_bytes") > most + calls * len(payload)
        else:
            eventually(lambda: metric(server, "allocated_bytes") < most, "the floods are freed")
