"""The server collects garbage rarely, so a request caught in a cycle would stay for long."""

import asyncio
import gc
import tracemalloc
from contextlib import suppress

import grpc
import numpy as np
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest

from cobandit_client import AsyncClient, CobanditError
from cobandit_server.options import Address, Options
from cobandit_server.refusal import RefusalError
from cobandit_server.server import running

ANYWHERE = Address("127.0.0.1", 0)
OFFER = np.ones((1000, 64))
CALLS = {
    "answered": lambda client: client.select_action("fits", "t", OFFER),
    "refused at the edge": lambda client: client.select_action("fits", "", OFFER),
    "for no campaign": lambda client: client.select_action("none", "t", OFFER),
    "refused in the engine": lambda client: client.select_action("narrow", "t", OFFER),
    "refused in a batch": lambda client: client.select_actions(
        "narrow", [("t", OFFER), ("", OFFER)]
    ),
}


@pytest.fixture
def no_collections():
    gc.disable()
    yield
    gc.enable()
    tracemalloc.stop()


async def offers_kept(call, client):
    """Of those in twenty calls. Only what the server's code has allocated counts."""
    tracemalloc.start()
    for _ in range(20):
        with suppress(CobanditError):
            await call(client)
    kept = tracemalloc.take_snapshot().filter_traces(
        [tracemalloc.Filter(False, "*/cobandit_client/*")]
    )
    tracemalloc.stop()
    return sum(trace.size for trace in kept.traces) / OFFER.nbytes


def test_a_request_is_freed_once_it_is_answered(sqlite_url, no_collections):
    async def main():
        async with (
            running(Options(sqlite_url, ANYWHERE, ANYWHERE)) as (address, *_),
            AsyncClient(str(address)) as client,
        ):
            await client.create_campaign("fits", dimension=64)
            await client.create_campaign("narrow", dimension=2)
            return {name: await offers_kept(call, client) for name, call in CALLS.items()}

    kept = asyncio.run(main())
    assert max(kept.values()) < 10, kept


@pytest.mark.parametrize(
    ("method", "payload"),
    [
        ("cobandit.v1.Cobandit/SelectAction", b""),
        ("grpc.health.v1.Health/Check", HealthCheckRequest(service="none").SerializeToString()),
        ("grpc.health.v1.Health/Check", b"\xff"),
        ("grpc.health.v1.Health/Watch", b"\xff"),
    ],
)
def test_a_refused_call_is_freed_too(sqlite_url, no_collections, method, payload):
    def errors():
        return sum(type(each) in (RefusalError, grpc.aio.AbortError) for each in gc.get_objects())

    async def main():
        async with (
            running(Options(sqlite_url, ANYWHERE, ANYWHERE)) as (address, *_),
            grpc.aio.insecure_channel(str(address)) as channel,
        ):
            before = errors()
            for _ in range(20):
                with pytest.raises(grpc.RpcError):
                    await channel.unary_unary(f"/{method}")(payload)
            return errors() - before

    assert asyncio.run(main()) < 10
