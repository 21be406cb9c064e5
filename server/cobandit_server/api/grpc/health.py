"""gRPC's health service. Its stock servicer never ends a watch, which would hold up a shutdown."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any

import grpc
from grpc_health.v1 import health_pb2
from grpc_health.v1.health_pb2 import HealthCheckResponse

from cobandit_server.api.grpc.service import abort, add_service
from cobandit_server.api.rpc import SERVICE, decoded
from cobandit_server.refusal import RefusalError

HEALTH_SERVICE = health_pb2.DESCRIPTOR.services_by_name["Health"]
_NAMES = "", SERVICE.full_name  # the first stands for the whole server


class Health:
    def __init__(self, server: grpc.aio.Server) -> None:
        self._serving, self._leaving = True, False
        self._changed = asyncio.Event()
        handlers: dict[str, Any] = {
            "Check": grpc.unary_unary_rpc_method_handler(self._check),
            "Watch": grpc.unary_stream_rpc_method_handler(self._watch),
        }
        if "List" in HEALTH_SERVICE.methods_by_name:  # older releases lack it
            handlers["List"] = grpc.unary_unary_rpc_method_handler(self._list)
        add_service(server, HEALTH_SERVICE.full_name, handlers)

    def is_serving(self) -> bool:
        return self._serving

    def report(self, serving: bool) -> None:
        if serving != self._serving and not self._leaving:
            self._serving = serving
            self._wake()

    def leave(self) -> None:
        self._serving, self._leaving = False, True
        self._wake()

    async def _check(self, data: bytes, context: Any) -> Any:
        response = self._response(await _service_in(data, context))
        if response.status == HealthCheckResponse.SERVICE_UNKNOWN:
            await abort(context, RefusalError(grpc.StatusCode.NOT_FOUND, "unknown service"))
        return response.SerializeToString()

    async def _list(self, data: bytes, context: Any) -> Any:
        statuses = {name: self._response(name) for name in _NAMES}
        return health_pb2.HealthListResponse(statuses=statuses).SerializeToString()

    async def _watch(self, data: bytes, context: Any) -> AsyncIterator[Any]:
        service = await _service_in(data, context)
        while True:
            changed, is_last = self._changed, self._leaving
            yield self._response(service).SerializeToString()
            if is_last:
                return
            await changed.wait()

    def _response(self, service: str) -> Any:
        if service not in _NAMES:
            return HealthCheckResponse(status="SERVICE_UNKNOWN")
        return HealthCheckResponse(status="SERVING" if self._serving else "NOT_SERVING")

    def _wake(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()


async def _service_in(data: bytes, context: Any) -> Any:
    """If gRPC decoded the request, a bad one would get UNKNOWN, as if it were our fault."""
    try:
        return decoded(health_pb2.HealthCheckRequest, data).service
    except RefusalError as refusal:
        await abort(context, refusal)
