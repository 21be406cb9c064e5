"""What happens around every call: its key, its decoding, its timing, and its status."""

import logging
import re
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import nullcontext
from typing import Any

import grpc

from cobandit.v1 import service_pb2
from cobandit_server.edge import decoding
from cobandit_server.edge.access import Access
from cobandit_server.edge.large_calls import LARGE_BYTES, BytesInFlight
from cobandit_server.metrics import Metrics
from cobandit_server.refusal import RefusalError, unforeseen

log = logging.getLogger(__name__)

SERVICE = service_pb2.DESCRIPTOR.services_by_name["Cobandit"]


def handlers(servicers: Sequence[object], access: Access, metrics: Metrics) -> dict[str, Any]:
    """Each RPC goes to the servicer method of its name, such as `select_action`."""
    table: dict[str, Any] = {}
    in_flight = BytesInFlight()
    for method in SERVICE.methods:
        name = re.sub(r"(?<!^)([A-Z])", r"_\1", method.name).lower()
        (answer,) = (getattr(each, name) for each in servicers if hasattr(each, name))
        request_type = decoding.request_type(method.input_type)
        table[method.name] = grpc.unary_unary_rpc_method_handler(
            _guarded(method.name, request_type, answer, access, in_flight, metrics)
        )
    return table


def _guarded(
    method: str,
    request_type: Any,
    answer: Callable[..., Awaitable[Any]],
    access: Access,
    in_flight: BytesInFlight,
    metrics: Metrics,
) -> Any:
    seconds = metrics.call_seconds.labels(method)

    async def handle(data: bytes, context: Any) -> Any:
        started = time.perf_counter()
        try:
            caller = access.admit(method, context)
            with in_flight.holding(caller, len(data)) if len(data) > LARGE_BYTES else nullcontext():
                response = await answer(decoding.decoded(request_type, data), caller)
            return response.SerializeToString()
        except RefusalError as refusal:
            code, message = refusal.told()
        except Exception:
            log.exception("%s failed", method)
            code, message = unforeseen().told()
        finally:
            seconds.observe(time.perf_counter() - started)
        metrics.call_errors.labels(method, code.name).inc()
        del data  # the stock server keeps this frame in a cycle, until the next collection
        return await context.abort(code, message)

    return handle
