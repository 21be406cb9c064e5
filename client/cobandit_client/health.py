"""Whether a replica is serving, and whether gRPC's own watch of that gets through to it."""

import time
from contextlib import suppress
from typing import Any

import grpc

from cobandit_client.channels import PING_TIMEOUT, UNANSWERED, Channels
from cobandit_client.errors import CobanditError

_SERVING = b"\x08\x01"  # an encoded HealthCheckResponse, which spares a dependency
_WATCH_FAILED = "health check call failed"  # in gRPC's words
_PAUSE_SECONDS = 0.05
_MOST_CHECKS = 16


async def is_serving(channels: Channels, ping_timeout: float, deadline: float) -> bool:
    """Gives up the health watch if a proxy refuses it, as gRPC would then send no call at all.

    In the clear the watch cannot carry the key, and under TLS the key may be wrong.
    """

    async def check(*, watched: bool, **options: Any) -> bool:
        method = channels.stub(ping_timeout, watched=watched).check_health
        return bool(await channels.invoke(method, b"", deadline, **options) == _SERVING)

    if channels.watch_health:
        try:
            return await check(watched=True)
        except grpc.RpcError as error:
            if _WATCH_FAILED not in (error.details() or ""):
                raise
        try:
            # gRPC does not say why the watch failed, so this asks in the same way.
            return await check(watched=False, metadata=None)
        except grpc.RpcError as error:
            if error.code() in UNANSWERED:
                raise
        channels.watch_health = False
    return await check(watched=False)


async def comes_back(channels: Channels, ping_timeout: float, deadline: float) -> bool:
    """Waits until a replica is serving, or something answers in its place."""
    while time.monotonic() < deadline:
        try:
            if await is_serving(channels, ping_timeout, deadline):
                return True
        except grpc.RpcError as error:
            if error.code() not in UNANSWERED:
                return True
        await channels.sleep(_PAUSE_SECONDS)
        # An old gRPC hardly connects while no call waits. This one does not wait to the deadline,
        # as a proxy that comes up may refuse the watch, and so never be ready.
        method, soon = channels.stub(ping_timeout).check_health, time.monotonic() + 1
        with suppress(grpc.RpcError):
            answer = await channels.invoke(method, b"", min(soon, deadline), wait_for_ready=True)
            if answer == _SERVING:
                return True
    return False


async def check_health(channels: Channels, deadline: float) -> None:
    code, cause = grpc.StatusCode.UNAVAILABLE, "its health is NOT_SERVING"
    for _ in range(_MOST_CHECKS):
        try:
            if await is_serving(channels, PING_TIMEOUT, deadline):
                return
        except grpc.RpcError as error:
            code, cause = error.code(), error.details() or ""
        # Without a watch, each check goes to the next replica whether that is serving or not.
        if channels.watch_health or time.monotonic() > deadline:
            break
        await channels.sleep(_PAUSE_SECONDS)  # the next may still be connecting
    raise CobanditError(code, f"{channels.destination.name} is not serving: {cause}")
