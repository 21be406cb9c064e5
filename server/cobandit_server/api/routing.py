"""What happens around every call: its key, its decoding, its timing, and its status."""

import asyncio
import logging
import re
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any, TypeVar

import grpc
from google.protobuf.descriptor import MethodDescriptor

from cobandit.v1 import service_pb2
from cobandit_server.api import decoding
from cobandit_server.api.access import Access, Metadata
from cobandit_server.api.caller import Caller
from cobandit_server.api.large_calls import LARGE_BYTES, BytesInFlight
from cobandit_server.metrics import Metrics
from cobandit_server.refusal import RefusalError, unforeseen

log = logging.getLogger(__name__)

SERVICE = service_pb2.DESCRIPTOR.services_by_name["Cobandit"]

T = TypeVar("T")


class Rpc:
    """One call of the service, whichever protocol carries it."""

    def __init__(
        self,
        method: MethodDescriptor,
        answer: Callable[..., Awaitable[Any]],
        access: Access,
        in_flight: BytesInFlight,
        metrics: Metrics,
    ) -> None:
        self.method, self.in_flight = method, in_flight
        self._answer, self._access, self._metrics = answer, access, metrics
        self._request_type = decoding.request_type(method.input_type)
        self._seconds = metrics.call_seconds.labels(method.name)

    async def call(
        self, metadata: Metadata, work: Callable[[Caller], Awaitable[T]]
    ) -> T | RefusalError:
        """Admits the caller, and times `work`, which is to get the `answer`."""
        started, name = time.perf_counter(), self.method.name
        try:
            return await work(self._access.admit(name, metadata))
        except RefusalError as refusal:
            refused = refusal.detached()
        except Exception:
            log.exception("%s failed", name)
            refused = unforeseen()
        finally:
            self._seconds.observe(time.perf_counter() - started)
        self._metrics.call_errors.labels(name, refused.code.name).inc()
        return refused

    def answer(self, data: bytes, caller: Caller) -> Awaitable[Any]:
        return self._answer(decoding.decoded(self._request_type, data), caller)


def rpcs(servicers: Sequence[object], access: Access, metrics: Metrics) -> dict[str, Rpc]:
    """Each goes to the servicer method of its name, such as `select_action`."""
    table, in_flight = {}, BytesInFlight()
    for method in SERVICE.methods:
        name = re.sub(r"(?<!^)([A-Z])", r"_\1", method.name).lower()
        (answer,) = (getattr(each, name) for each in servicers if hasattr(each, name))
        table[method.name] = Rpc(method, answer, access, in_flight, metrics)
    return table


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
