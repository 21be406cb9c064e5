"""How a call travels: its deadline, its key, and what happens when the service is away.

It is written once, as coroutines. Over a blocking channel they never suspend.
"""

import time
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import grpc
from google.protobuf.message_factory import GetMessageClass

from cobandit.v1 import service_pb2
from cobandit_client.call import Call
from cobandit_client.channel import MESSAGE_BYTES, Destination, Tls
from cobandit_client.errors import CobanditError, invalid, mistyped
from cobandit_client.values import number

Result = TypeVar("Result")

_SLOW_SECONDS = 600.0
_LONGEST_SECONDS = 86_400.0


class Transport:
    """What `Client` and `AsyncClient` share."""

    # `grpc` or `grpc.aio`.
    _flavour: ClassVar[Any]

    def __init__(
        self,
        address: str | Sequence[str] = "127.0.0.1:50051",
        *,
        api_key: str | None = None,
        tls: Tls | None = None,
        timeout: float = 10.0,
        fallback: bool = False,
    ) -> None:
        """Nothing is sent until the first call.

        `address` is HOST:PORT, or several replicas as a list or with commas between. `timeout` is
        the deadline of a call in seconds, retries included; calls whose work grows with the
        campaign get ten minutes. With `fallback`, a selection that meets an outage returns the
        caller's first candidate.
        """
        self._timeout = number("timeout", timeout)
        if not 0 < self._timeout <= _LONGEST_SECONDS:
            raise mistyped("timeout", "above 0 seconds and at most a day", timeout)
        self._metadata = _metadata(api_key)
        self._destination = Destination(address, tls)
        self._fallback = fallback
        self._closed = False

    # Opened at the first call, so that it belongs to the event loop or forked worker that uses it.
    @cached_property
    def _channel(self) -> Any:
        return self._destination.open(self._flavour)

    @cached_property
    def _methods(self) -> dict[str, Any]:
        """Unlike the generated stub's, they take requests that are already encoded."""
        service = service_pb2.DESCRIPTOR.services_by_name["Cobandit"]
        return {
            method.name: self._channel.unary_unary(
                f"/{service.full_name}/{method.name}",
                response_deserializer=GetMessageClass(method.output_type).FromString,
            )
            for method in service.methods
        }

    async def _complete(self, invocation: Any) -> Any:
        """The response, from whatever the channel's callables return."""
        return invocation if self._flavour is grpc else await invocation

    async def _close(self) -> None:
        self._closed = True
        if "_channel" in vars(self):
            await self._complete(self._channel.close())

    async def _run(self, call: Call[Result]) -> Result:
        if self._closed:
            raise CobanditError(grpc.StatusCode.FAILED_PRECONDITION, "the client is closed")
        if call.request is None:
            return call.read(None)
        request = call.request
        payload = request if isinstance(request, bytes) else request.SerializeToString()
        if len(payload) > MESSAGE_BYTES:
            raise invalid(f"a request may take up to {MESSAGE_BYTES >> 20} MiB: send less at once")
        fallback = call.fallback if self._fallback else None
        outcome: Result | CobanditError
        try:
            outcome = call.read(await self._send(call, payload, patient=fallback is None))
        except grpc.RpcError as error:
            outcome = self._explain(error, call)
        if fallback is not None:
            outcome = fallback(outcome)
        if isinstance(outcome, CobanditError):
            raise outcome
        return outcome

    async def _send(self, call: Call[Any], payload: bytes, patient: bool) -> Any:
        method, start = self._methods[call.method], time.monotonic()
        seconds = self._seconds(call)
        try:
            return await self._complete(method(payload, timeout=seconds, metadata=self._metadata))
        except grpc.RpcError as error:
            # gRPC's own retries last a third of a second, which is too short for a restart. Had the
            # call itself waited for a connection, its error would not say why there is none.
            away = patient and error.code() is grpc.StatusCode.UNAVAILABLE
            if not (away and await self._reconnects(start + self._timeout - time.monotonic())):
                raise
        seconds -= time.monotonic() - start
        return await self._complete(method(payload, timeout=seconds, metadata=self._metadata))

    async def _reconnects(self, seconds: float) -> bool:
        try:
            await self._ping(seconds, wait_for_ready=True)
        except grpc.RpcError as error:
            return error.code() is not grpc.StatusCode.DEADLINE_EXCEEDED
        return True

    async def _check_health(self) -> None:
        try:
            await self._ping(self._timeout)
        except grpc.RpcError as error:
            message = f"{self._destination.name} is not serving: {error.details()}"
            raise CobanditError(error.code(), message) from None

    async def _ping(self, seconds: float, **options: bool) -> None:
        """The channel itself watches health, and gives calls only to a replica that is serving."""
        check = self._channel.unary_unary("/grpc.health.v1.Health/Check")
        await self._complete(check(b"", timeout=seconds, metadata=self._metadata, **options))

    def _seconds(self, call: Call[Any]) -> float:
        return max(self._timeout, _SLOW_SECONDS) if call.slow else self._timeout

    def _explain(self, error: grpc.RpcError, call: Call[Any]) -> CobanditError:
        code, message, server = error.code(), error.details() or "", self._destination.name
        if code is grpc.StatusCode.UNAVAILABLE:
            message = f"the service at {server} is unavailable: {message}"
        elif code is grpc.StatusCode.DEADLINE_EXCEEDED:
            message = f"no answer from {server} within {self._seconds(call):g} s"
        return CobanditError(code, message)


def _metadata(api_key: str | None) -> tuple[tuple[str, str], ...] | None:
    if api_key is None:
        return None
    if not (isinstance(api_key, str) and api_key.isascii() and api_key.strip().isprintable()):
        raise invalid("api_key must be printable ASCII text")
    return (("authorization", f"Bearer {api_key.strip()}"),)
