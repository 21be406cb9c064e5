"""Runs the HTTP application with uvicorn, on the server's own event loop."""

import asyncio
import socket
import ssl
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

import httptools
import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from cobandit_server.api.http.bodies import HAS_COME
from cobandit_server.options import Options

HEADER_SECONDS, HEADER_BYTES = 10.0, 1 << 16
IDLE_SECONDS = 75  # longer than a load balancer's usual minute, so that it closes first


class _Parser(httptools.HttpRequestParser):
    """It stops after the headers of a request that offers another protocol, and keeps the rest."""

    unread = b""

    def feed_data(self, data: bytes) -> None:  # type: ignore[override]
        try:
            super().feed_data(data)
        except httptools.HttpParserUpgrade as upgrade:
            self.unread = data[upgrade.args[0] :]


class _Protocol(HttpToolsProtocol):
    """uvicorn would wait for a request's headers for ever, and keep any amount of them.

    It would also lose the body after `Upgrade: h2c`, which Java's HttpClient sends. Such a request
    is read again without that header.
    """

    parser: _Parser
    _without_upgrade = b""  # the start of a request that is to be read again
    _timer: asyncio.TimerHandle | None = None
    _deadline: float | None = None
    _header_bytes: int | None = None  # while they are coming
    _unanswered = 0

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._new_parser()
        self._close_in(IDLE_SECONDS)
        self._check_deadline()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        if self._timer:
            self._timer.cancel()

    def data_received(self, data: bytes) -> None:
        if self._header_bytes is not None:
            self._header_bytes += len(data)
        super().data_received(data)
        while self._without_upgrade:
            data, self._without_upgrade = self._without_upgrade + self.parser.unread, b""
            self._new_parser()
            super().data_received(data)
        if (self._header_bytes or 0) > HEADER_BYTES:
            self.send_400_response("The request's headers are too large.")

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._header_bytes = 0
        self._close_in(HEADER_SECONDS)

    def on_headers_complete(self) -> None:
        if self.parser.should_upgrade() and b"upgrade" in dict(self.headers):
            version = self.parser.get_http_version().encode()
            lines = [b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, version)]
            lines += [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
            self._without_upgrade = b"\r\n".join([*lines, b"\r\n"])
            return
        self._header_bytes, self._unanswered = None, self._unanswered + 1
        self._close_in(None)
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self._without_upgrade:
            super().on_message_complete()
            self.scope["state"][HAS_COME] = True

    def on_response_complete(self) -> None:
        super().on_response_complete()
        self._unanswered -= 1
        self._close_in(IDLE_SECONDS)  # even if the rest of a refused body trickles in

    def _new_parser(self) -> None:
        self.parser = _Parser(self)
        self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn's own

    def _close_in(self, seconds: float | None) -> None:
        self._deadline = time.monotonic() + seconds if seconds and not self._unanswered else None

    def _check_deadline(self) -> None:
        """Often enough to miss none. A timer for each deadline would cost more than a request."""
        left = HEADER_SECONDS if self._deadline is None else self._deadline - time.monotonic()
        if left <= 0:
            self.transport.close()
        else:
            wait = min(left, HEADER_SECONDS)
            self._timer = asyncio.get_running_loop().call_later(wait, self._check_deadline)


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # they are for the whole process to handle


@asynccontextmanager
async def serving(
    app: ASGIApp, listener: socket.socket, options: Options, grace: float
) -> AsyncIterator[None]:
    config = uvicorn.Config(
        app,
        http=_Protocol,
        ws="none",
        lifespan="off",
        log_config=None,
        log_level="error",  # or anyone could fill the log with bad requests
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_keep_alive=IDLE_SECONDS,
        timeout_graceful_shutdown=int(grace),
        ssl_certfile=options.tls_cert,
        ssl_keyfile=options.tls_key,
        ssl_ca_certs=options.tls_client_ca,
        ssl_cert_reqs=ssl.CERT_REQUIRED if options.tls_client_ca else ssl.CERT_NONE,
    )
    server = _Server(config)
    running = asyncio.create_task(server.serve([listener]))
    while not (server.started or running.done()):
        await asyncio.sleep(0.001)
    try:
        if running.done():
            running.result()
        yield
    finally:
        server.should_exit = True
        await running
