"""A client's open channels, one for each way of telling that a replica is lost."""

import asyncio
import threading
import time
from typing import Any

import grpc
import grpc.aio
from google.protobuf.message_factory import GetMessageClass

from cobandit.v1 import service_pb2
from cobandit_client.destination import Destination
from cobandit_client.errors import CobanditError

PING_TIMEOUT = 3.0  # seconds, on the channel for small calls
UNANSWERED = grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED

_SERVICE = service_pb2.DESCRIPTOR.services_by_name["Cobandit"]
# Not one for each client, so that an unused client can be pickled for another process.
_OPENING = threading.Lock()


class Stub:
    """Unlike the generated one's, its methods take requests that are already encoded."""

    def __init__(self, channel: Any) -> None:
        self.channel = channel
        self.check_health = channel.unary_unary("/grpc.health.v1.Health/Check")
        self.methods = {
            method.name: channel.unary_unary(
                f"/{_SERVICE.full_name}/{method.name}",
                response_deserializer=GetMessageClass(method.output_type).FromString,
            )
            for method in _SERVICE.methods
        }


class Channels:
    """Each opens at its first call, so that it belongs to that event loop or forked worker."""

    def __init__(self, destination: Destination, *, blocking: bool) -> None:
        self.destination, self._blocking = destination, blocking
        # Whether calls go over channels that pass over a replica that is not serving.
        self.watch_health = True
        self._stubs: dict[tuple[float, bool], Stub] = {}
        self._closed = False

    def stub(self, ping_timeout: float, *, watched: bool = True) -> Stub:
        self.check_open()
        key = ping_timeout, watched and self.watch_health
        if key not in self._stubs:
            with _OPENING:
                self.check_open()
                if key not in self._stubs:
                    flavour = grpc if self._blocking else grpc.aio
                    channel = self.destination.open(flavour, ping_timeout, watches_health=key[1])
                    self._stubs[key] = Stub(channel)
        return self._stubs[key]

    def check_open(self) -> None:
        if self._closed:
            raise CobanditError(grpc.StatusCode.FAILED_PRECONDITION, "the client is closed")

    async def invoke(self, method: Any, payload: bytes, deadline: float, **options: Any) -> Any:
        """The response of a stub's method. `deadline` is by the monotonic clock."""
        options.setdefault("metadata", self.destination.metadata)
        invocation = method(payload, timeout=deadline - time.monotonic(), **options)
        return invocation if self._blocking else await invocation

    async def sleep(self, seconds: float) -> None:
        if self._blocking:
            time.sleep(seconds)
        else:
            await asyncio.sleep(seconds)

    async def close(self) -> None:
        with _OPENING:
            self._closed = True
        for stub in self._stubs.values():
            closing = stub.channel.close()
            if not self._blocking:
                await closing
