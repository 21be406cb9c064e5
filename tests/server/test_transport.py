"""One contract for the project's own transport and for gRPC's stock server."""

import asyncio
from contextlib import asynccontextmanager

import grpc
import pytest
from grpc import StatusCode

from cobandit_server import transport
from cobandit_server.transport.direct_server import DirectServer

LARGEST = 1 << 20
PATIENCE = 20  # seconds


class Service:
    def __init__(self):
        self.entered, self.released, self.cancelled = (asyncio.Event() for _ in range(3))

    async def echo(self, request, context):
        return request

    async def greet(self, request, context):
        return dict(context.invocation_metadata())["name"].encode()

    async def refuse(self, request, context):
        await context.abort(StatusCode.NOT_FOUND, request.decode())

    async def wait(self, request, context):
        self.entered.set()
        try:
            await self.released.wait()
        except asyncio.CancelledError:
            self.cancelled.set()
            raise
        return request

    async def spell(self, request, context):
        for letter in request:
            yield bytes([letter])

    async def double(self, requests, context):
        async for request in requests:
            yield request * 2

    def handlers(self):
        unary = self.echo, self.greet, self.refuse, self.wait
        return {each.__name__: grpc.unary_unary_rpc_method_handler(each) for each in unary} | {
            "spell": grpc.unary_stream_rpc_method_handler(self.spell),
            "double": grpc.stream_stream_rpc_method_handler(self.double),
        }


@pytest.fixture(params=[f"{transport.TESTED_GRPCIO}.0", "9.0.0"], ids=["direct", "stock"])
def serving(request):
    """Runs a scenario on a server, its service and a channel to it."""

    @asynccontextmanager
    async def started():
        server = transport.server([("grpc.max_receive_message_length", LARGEST)], request.param)
        service = Service()
        server.add_registered_method_handlers("s", service.handlers())
        port = server.add_insecure_port("127.0.0.1:0")
        await server.start()
        async with grpc.aio.insecure_channel(f"127.0.0.1:{port}") as channel:
            yield server, service, channel

    def run(scenario, stops=False):
        async def main():
            async with asyncio.timeout(PATIENCE), started() as (server, service, channel):
                await scenario(server, service, channel)
                if not stops:
                    await server.stop(10 * PATIENCE)  # times out if a finished call is still held

        asyncio.run(main())

    return run


async def status_of(call):
    with pytest.raises(grpc.RpcError) as caught:
        await call
    return caught.value.code(), caught.value.details()


def test_only_the_tested_release_gets_the_direct_server():
    async def is_direct(*release):
        return isinstance(transport.server([], *release), DirectServer)

    assert asyncio.run(is_direct()), "the tests must run on the release that they vouch for"
    assert not asyncio.run(is_direct(f"{transport.TESTED_GRPCIO}0.0"))


def test_each_of_many_calls_at_once_gets_its_own_answer(serving):
    async def scenario(server, service, channel):
        requests = [b"", bytes(LARGEST), *(str(n).encode() for n in range(700))]
        assert await asyncio.gather(*map(channel.unary_unary("/s/echo"), requests)) == requests

    serving(scenario)


def test_metadata_and_compressed_requests_reach_the_handler(serving):
    async def scenario(server, service, channel):
        assert await channel.unary_unary("/s/greet")(b"", metadata=[("name", "x")]) == b"x"
        echo = channel.unary_unary("/s/echo")
        assert await echo(b"a" * 9000, compression=grpc.Compression.Gzip) == b"a" * 9000

    serving(scenario)


def test_a_call_that_cannot_be_served_gets_its_status(serving):
    async def scenario(server, service, channel):
        def call(method, request):
            return status_of(channel.unary_unary(f"/s/{method}")(request))

        assert await call("refuse", "naïve 100%".encode()) == (StatusCode.NOT_FOUND, "naïve 100%")
        assert (await call("other", b""))[0] is StatusCode.UNIMPLEMENTED
        assert (await call("echo", bytes(LARGEST + 1)))[0] is StatusCode.RESOURCE_EXHAUSTED

    serving(scenario)


def test_streams_go_both_ways(serving):
    async def scenario(server, service, channel):
        assert [each async for each in channel.unary_stream("/s/spell")(b"ab")] == [b"a", b"b"]
        assert [each async for each in channel.unary_stream("/s/spell")(b"")] == []
        call = channel.stream_stream("/s/double")()
        for request in b"a", b"", b"bc":
            await call.write(request)
            assert await call.read() == request * 2
        await call.done_writing()
        assert await call.code() is StatusCode.OK

    serving(scenario)


def test_a_handler_ends_when_its_caller_hangs_up(serving):
    async def scenario(server, service, channel):
        call = channel.unary_unary("/s/wait")(b"")
        await service.entered.wait()
        call.cancel()
        assert await service.cancelled.wait()

    serving(scenario)


def test_a_handler_ends_at_its_deadline(serving):
    async def scenario(server, service, channel):
        await channel.channel_ready()
        code, _ = await status_of(channel.unary_unary("/s/wait")(b"", timeout=0.5))
        assert code is StatusCode.DEADLINE_EXCEEDED
        assert await service.cancelled.wait()

    serving(scenario)


def test_a_stop_lets_calls_finish_within_its_grace(serving):
    async def scenario(server, service, channel):
        call = channel.unary_unary("/s/wait")(b"late")
        await service.entered.wait()
        stopping = asyncio.create_task(server.stop(10 * PATIENCE))
        await asyncio.sleep(0.1)
        assert not stopping.done()
        service.released.set()
        assert await call == b"late"
        await stopping

    serving(scenario, stops=True)


def test_a_stop_ends_the_calls_that_outlast_its_grace(serving):
    async def scenario(server, service, channel):
        call = channel.unary_unary("/s/wait")(b"")
        await service.entered.wait()
        await server.stop(0.1)
        assert (await status_of(call))[0] is StatusCode.UNAVAILABLE
        assert await service.cancelled.wait()

    serving(scenario, stops=True)
