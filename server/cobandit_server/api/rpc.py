"""What happens around every call: its key, its decoding, its timing, and its status."""

import logging
import re
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeVar

from google.protobuf.descriptor import Descriptor, MethodDescriptor
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass

from cobandit.opaque import opaque_class
from cobandit.v1 import service_pb2
from cobandit_server.api.access import Access, Caller, Metadata
from cobandit_server.api.large_calls import BytesInFlight
from cobandit_server.metrics import Metrics
from cobandit_server.refusal import RefusalError, invalid, unforeseen

log = logging.getLogger(__name__)

SERVICE = service_pb2.DESCRIPTOR.services_by_name["Cobandit"]

T = TypeVar("T")

# The same products and context values come again, and `codec` knows them by their bytes.
_LEFT_ENCODED = {
    "SelectActionRequest": ["candidates", "context"],
    "LogEntry": ["action", "context"],
}
_WITH_FEATURES = {"SelectActionRequest", "SelectActionsRequest", "ImportLogRequest"}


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
        self._request_type = request_type(method.input_type)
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
        return self._answer(decoded(self._request_type, data), caller)


def rpcs(servicers: Sequence[object], access: Access, metrics: Metrics) -> dict[str, Rpc]:
    """Each goes to the servicer method of its name, such as `select_action`."""
    table, in_flight = {}, BytesInFlight()
    for method in SERVICE.methods:
        name = re.sub(r"(?<!^)([A-Z])", r"_\1", method.name).lower()
        (answer,) = (getattr(each, name) for each in servicers if hasattr(each, name))
        table[method.name] = Rpc(method, answer, access, in_flight, metrics)
    return table


def decoded(message_type: Any, data: bytes) -> Any:
    try:
        return message_type.FromString(data)
    except DecodeError:
        raise invalid(f"the request is not a valid {message_type.__name__}") from None


def request_type(descriptor: Descriptor) -> Any:
    if descriptor.name in _WITH_FEATURES:
        return opaque_class(descriptor, _LEFT_ENCODED)
    return GetMessageClass(descriptor)
