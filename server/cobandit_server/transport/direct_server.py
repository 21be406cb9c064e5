"""A `grpc.aio.Server` for handlers that are registered by name."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import grpc
import grpc._cython.cygrpc as cygrpc

from cobandit_server.transport.call import Call
from cobandit_server.transport.completions import Completions

# Past these gRPC's core cancels calls, where the backlog would ask their callers to try again.
_ROOM_FOR_A_BURST = (
    ("grpc.server.max_pending_requests", 20_000),
    ("grpc.server.max_pending_requests_hard_limit", 20_000),
)


class DirectServer(grpc.aio.Server):
    def __init__(self, options: Sequence[tuple[str, int]]) -> None:
        self._completions = Completions()
        self._core = cygrpc.Server((*options, *_ROOM_FOR_A_BURST), False)
        self._core.register_completion_queue(self._completions.queue)
        self._handlers: dict[bytes, Any] = {}
        self._admitting = False
        self._stopped = asyncio.Event()

    def add_registered_method_handlers(self, service: str, handlers: Mapping[str, Any]) -> None:
        self._handlers |= {f"/{service}/{name}".encode(): each for name, each in handlers.items()}

    def add_generic_rpc_handlers(self, handlers: Any) -> None:
        """Generated stubs also register the same ones by name."""

    def add_insecure_port(self, address: str) -> int:
        return _bound(self._core.add_http2_port(address.encode()))

    def add_secure_port(self, address: str, credentials: Any) -> int:
        return _bound(self._core.add_http2_port(address.encode(), credentials._credentials))

    async def start(self) -> None:
        self._core.start()
        self._completions.start()
        self._admitting = True
        self._ask_for_a_call()

    async def stop(self, grace: float | None) -> None:
        """Only once, and after `start`."""
        self._admitting = False
        self._core.shutdown(self._completions.queue, lambda _: self._stopped.set())
        if await self.wait_for_termination(grace or 0):
            self._core.cancel_all_calls()
            await self._stopped.wait()
        await self._completions.stop()
        self._core.destroy()

    async def wait_for_termination(self, timeout: float | None = None) -> bool:
        """Says whether the time ran out."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self._stopped.wait(), timeout)
        return not self._stopped.is_set()

    def _ask_for_a_call(self) -> None:
        if self._admitting:
            self._core.request_call(self._completions.queue, self._completions.queue, self._admit)

    def _admit(self, arrival: Any) -> None:
        self._ask_for_a_call()
        if arrival.success:
            Call(arrival).start(self._handlers.get(arrival.call_details.method))


def _bound(port: int) -> int:
    if not port:
        raise RuntimeError("the address cannot be bound")
    return port
