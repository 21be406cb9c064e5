"""gRPC's health service. Its stock servicer never ends a watch, which would hold up a shutdown."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_health.v1.health_pb2 import HealthCheckResponse

from cobandit_server.edge.routing import SERVICE

HEALTH_SERVICE = health_pb2.DESCRIPTOR.services_by_name["Health"]
_NAMES = "", SERVICE.full_name  # the first stands for the whole server


class Health(health_pb2_grpc.HealthServicer):  # type: ignore[misc]
    def __init__(self, server: grpc.aio.Server) -> None:
        self._serving, self._leaving = True, False
        self._changed = asyncio.Event()
        health_pb2_grpc.add_HealthServicer_to_server(self, server)

    def is_serving(self) -> bool:
        return self._serving

    def report(self, serving: bool) -> None:
        if serving != self._serving and not self._leaving:
            self._serving = serving
            self._wake()

    def leave(self) -> None:
        self._serving, self._leaving = False, True
        self._wake()

    async def Check(self, request: Any, context: Any) -> Any:  # noqa: N802
        response = self._response(request.service)
        if response.status == HealthCheckResponse.SERVICE_UNKNOWN:
            await context.abort(grpc.StatusCode.NOT_FOUND, "unknown service")
        return response

    async def List(self, request: Any, context: Any) -> Any:  # noqa: N802
        """Served, and shown by reflection, only where grpcio-health-checking knows of it."""
        statuses = {name: self._response(name) for name in _NAMES}
        return health_pb2.HealthListResponse(statuses=statuses)

    async def Watch(self, request: Any, context: Any) -> AsyncIterator[Any]:  # noqa: N802
        while True:
            changed, is_last = self._changed, self._leaving
            yield self._response(request.service)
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
