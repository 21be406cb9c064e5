"""Serves the calls over gRPC."""

import asyncio
from collections.abc import Mapping
from contextlib import nullcontext
from functools import partial
from typing import Any

import grpc

from cobandit_server.api.access import Caller
from cobandit_server.api.large_calls import LARGE_BYTES
from cobandit_server.api.rpc import Rpc
from cobandit_server.refusal import RefusalError


def add_service(server: grpc.aio.Server, name: str, handlers: Mapping[str, Any]) -> None:
    """In both ways, as generated stubs do: older releases of grpcio heed only the first."""
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(name, dict(handlers))])
    if hasattr(server, "add_registered_method_handlers"):
        server.add_registered_method_handlers(name, handlers)


def grpc_handler(rpc: Rpc) -> Any:
    async def answer(data: bytes, caller: Caller) -> Any:
        with rpc.in_flight.holding(caller, len(data)) if len(data) > LARGE_BYTES else nullcontext():
            response = await rpc.answer(data, caller)
        return response.SerializeToString()

    async def handle(data: bytes, context: Any) -> Any:
        result = await rpc.call(context.invocation_metadata, partial(answer, data))
        if isinstance(result, RefusalError):
            await abort(context, result)
        return result

    return grpc.unary_unary_rpc_method_handler(handle)


async def abort(context: Any, refusal: RefusalError) -> None:
    """Ends a gRPC call, by raising."""
    try:
        await context.abort(*refusal.told())
    except grpc.aio.AbortError as error:
        # The context keeps this error, whose frames keep the context and the request in a cycle.
        asyncio.get_running_loop().call_soon(error.with_traceback, None)
        raise
