"""One call, from its first message to its status."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from functools import partial
from typing import Any, NoReturn

import grpc._cython.cygrpc as cygrpc
from google.protobuf.message import DecodeError
from grpc import StatusCode

from cobandit_server.refusal import RefusalError, invalid, unforeseen

log = logging.getLogger(__name__)

_NO_FLAGS = 0


class Call:
    """Handlers get it as their context, which has only `invocation_metadata` and `abort`."""

    __slots__ = ("_core", "_metadata", "_unsent_headers")

    def __init__(self, arrival: Any) -> None:
        self._core, self._metadata = arrival.call, arrival.invocation_metadata
        self._unsent_headers = [cygrpc.SendInitialMetadataOperation(None, _NO_FLAGS)]

    def invocation_metadata(self) -> Any:
        return self._metadata

    async def abort(self, code: StatusCode, details: str) -> NoReturn:
        raise RefusalError(code, details)

    def start(self, handler: Any) -> None:
        """The handler is cancelled if the caller hangs up or its deadline passes."""
        if handler is None:
            self._finish(StatusCode.UNIMPLEMENTED, "this server has no such method")
            closed = None
        else:
            # Asked for here, the first message is usually at hand by the time the task runs.
            serving = asyncio.create_task(self._serve(handler, self._receive()))
            closed = partial(_cancel, serving)
        self._core.start_server_batch([cygrpc.ReceiveCloseOnServerOperation(_NO_FLAGS)], closed)

    async def _serve(self, handler: Any, first: asyncio.Future[Any]) -> None:
        try:
            self._finish(StatusCode.OK, "", *await self._answer(handler, first))
        except RefusalError as refusal:
            self._finish(*refusal.told())
        except asyncio.CancelledError:
            self._core.cancel()
            raise
        except Exception:
            log.exception("a call failed")
            self._finish(*unforeseen().told())
        finally:
            self._core = None  # a shutdown waits until it is freed, and tracebacks hold `self`

    async def _answer(self, handler: Any, first: asyncio.Future[Any]) -> list[Any]:
        """Gives what is still to be sent, so that a lone answer and its status leave together."""
        decode = partial(_decoded, handler.request_deserializer or bytes)
        encode = handler.response_serializer or bytes
        if handler.request_streaming:
            request: Any = (decode(data) async for data in self._stream(first))
        elif (data := _message(await first)) is None:
            raise RefusalError(StatusCode.UNIMPLEMENTED, "this method takes one request")
        else:
            request = decode(data)
        if not handler.response_streaming:
            response = await (handler.unary_unary or handler.stream_unary)(request, self)
            return [cygrpc.SendMessageOperation(encode(response), _NO_FLAGS)]
        async for response in (handler.unary_stream or handler.stream_stream)(request, self):
            headers, self._unsent_headers = self._unsent_headers, []
            await self._perform(*headers, cygrpc.SendMessageOperation(encode(response), _NO_FLAGS))
        return []

    async def _stream(self, receiving: asyncio.Future[Any]) -> AsyncIterator[bytes]:
        while (data := _message(await receiving)) is not None:
            yield data
            receiving = self._receive()

    def _receive(self) -> asyncio.Future[Any]:
        return self._perform(cygrpc.ReceiveMessageOperation(_NO_FLAGS))

    def _perform(self, *operations: Any) -> asyncio.Future[Any]:
        done = asyncio.get_running_loop().create_future()
        self._core.start_server_batch(operations, partial(_resolve, done))
        return done

    def _finish(self, code: StatusCode, details: str, *last: Any) -> None:
        status = cygrpc.SendStatusFromServerOperation(None, code.value[0], details, _NO_FLAGS)
        self._core.start_server_batch([*self._unsent_headers, *last, status], None)


def _message(operations: Any) -> bytes | None:
    """None once the caller has no more to send."""
    data: bytes | None = operations[0].message()
    return data


def _decoded(decode: Callable[[bytes], Any], data: bytes) -> Any:
    try:
        return decode(data)
    except DecodeError:
        raise invalid("the request is not a valid message") from None


def _resolve(future: asyncio.Future[Any], event: Any) -> None:
    if not future.cancelled():
        # Not the event: its tag holds the future, and that cycle would keep the request alive.
        future.set_result(event.batch_operations)


def _cancel(serving: asyncio.Task[None], _: Any) -> None:
    serving.cancel()
