"""Reads a request's JSON, unless it is too large, too deep or too slow."""

import asyncio
import json
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from typing import Any, NoReturn

from starlette.requests import Request

from cobandit.namespaces import Json
from cobandit_server import limits
from cobandit_server.api.http.json_shape import Shape
from cobandit_server.api.http.statuses import HttpRefusalError
from cobandit_server.api.large_calls import LARGE_BYTES, BytesInFlight
from cobandit_server.refusal import RefusalError, invalid

LONGEST_PAUSE = 5.0  # seconds
SLOWEST = 16_384  # bytes a second, after a first such pause
DEEPEST = 32
# Parsed, each of these takes some twenty times the room that it does as text.
MOST_CONTAINERS, MOST_VALUES = 1_000_000, 5_000_000
MEASURED_FROM = 1 << 20  # bytes
_VALUES_IN_ONE = limits.Limit(100_000, "values in one list or object")
_CONTAINERS_IN_ONE = limits.Limit(limits.CANDIDATES.most, "candidates, lists or objects in one")
_SHORT = 5  # characters
_TOO_DEEP = f"the body is nested more than {DEEPEST} deep"
HAS_COME = "has_come"  # in a request's state, once the listener has all of it


async def read_if_here(request: Request) -> bytes | None:
    """Comes before `read`. Most bodies are small and come at once, so they need no deadline."""
    if 0 < _declared_size(request) <= LARGE_BYTES and HAS_COME in request.scope["state"]:
        return bytes((await request.receive()).get("body", b"")) or None
    return None


async def read(
    request: Request, in_flight: BytesInFlight, caller: object, held: ExitStack
) -> bytes:
    """A large one counts against its caller as it comes in, and for as long as `held` lasts."""
    clock, chunks, size, counted = asyncio.get_running_loop().time, [], 0, 0
    started = clock()
    with suppress(TimeoutError):
        async with asyncio.timeout(LONGEST_PAUSE) as deadline:
            while (message := await request.receive())["type"] == "http.request":
                chunks.append(chunk := message.get("body", b""))
                _check_size(size := size + len(chunk))
                if size - counted > LARGE_BYTES:
                    held.enter_context(in_flight.holding(caller, size - counted))
                    counted = size
                if not message.get("more_body"):
                    return b"".join(chunks)
                deadline.reschedule(min(clock(), started + size / SLOWEST) + LONGEST_PAUSE)
    pace = f"at least {SLOWEST >> 10} KiB a second, with no pause of {LONGEST_PAUSE:g} s"
    raise HttpRefusalError(408, f"the body came too slowly: send {pace}")


def parsed(body: bytes, batch: str = "") -> Any:
    """An empty body is an empty object. `batch` names its list of items, if it is one."""
    body = body.strip() or b"{}"
    try:
        if len(body) > MEASURED_FROM:
            _check_shape(Shape(body), batch)
            return _parsed_in_steps(body, _with_its_offer_checked)
        if len(body) > LARGE_BYTES:
            return _parsed_in_steps(body, lambda found: found)
        if body.startswith(b'{"'):  # so it is UTF-8
            return _DECODER.decode(body.decode(errors="surrogatepass"))
        return json.loads(body, parse_constant=_refuse_constant)
    except RefusalError:
        raise
    except RecursionError:
        raise invalid(_TOO_DEEP) from None
    except ValueError as error:
        raise invalid(f"the body is not JSON: {str(error)[:200]}") from None


def check_depth(value: object) -> None:
    """For a part that has no fixed shape."""
    level = [value]
    for _ in range(DEEPEST):
        inner = (
            each.values() if isinstance(each, dict) else each
            for each in level
            if isinstance(each, dict | list)
        )
        if not (level := [each for some in inner for each in some]):
            return
    raise invalid(_TOO_DEEP)


def _check_shape(shape: Shape, batch: str) -> None:
    if shape.containers > MOST_CONTAINERS or shape.values > MOST_VALUES:
        most = f"{MOST_CONTAINERS:,} lists and objects, or {MOST_VALUES:,} values"
        raise HttpRefusalError(413, f"the body is over the limit of {most}")
    for depth, level in enumerate(shape.levels()):
        if depth > 2 * DEEPEST:  # `check_depth` counts from further in
            raise invalid(_TOO_DEEP)
        if batch and depth == 1:
            limits.BATCH.check(batch, level.values)
        _VALUES_IN_ONE.check("the body", level.values)
        _CONTAINERS_IN_ONE.check("the body", level.containers)


def _with_its_offer_checked(found: Json) -> Json:
    """As each object ends, so that the rest of a batch is never parsed."""
    for name in "candidates", "action_ids":
        if isinstance(offer := found.get(name), list):
            limits.CANDIDATES.check(name, len(offer))
    return found


def _parsed_in_steps(body: bytes, each_object: Callable[[Json], Json]) -> Any:
    """Each call into Python lets other threads have the interpreter.

    A short number takes eight times the room of its text. There are few such, so they are shared.
    """
    shared_float, shared_int = cache(float), cache(int)
    return json.loads(
        body,
        object_hook=each_object,
        parse_float=lambda text: float(text) if len(text) > _SHORT else shared_float(text),
        parse_int=lambda text: int(text) if len(text) > _SHORT else shared_int(text),
        parse_constant=_refuse_constant,
    )


def _declared_size(request: Request) -> int:
    """Checks the headers that describe the body."""
    headers = dict(reversed(request.scope["headers"]))  # of several, the first
    declared = headers.get(b"content-length", b"")
    _check_size(size := int(declared) if declared.isdigit() else 0)
    kind = headers.get(b"content-type", b"").partition(b";")[0].strip().lower()
    if kind != b"application/json" and not kind.endswith(b"+json"):
        raise HttpRefusalError(415, "the header Content-Type must be application/json")
    if headers.get(b"content-encoding", b"identity").lower() != b"identity":
        raise HttpRefusalError(415, "the body must not be compressed")
    return size


def _check_size(size: int) -> None:
    if size > limits.MESSAGE_BYTES:
        raise HttpRefusalError(
            413, f"the body is over the limit of {limits.MESSAGE_BYTES >> 20} MiB"
        )


def _refuse_constant(word: str) -> NoReturn:
    raise ValueError(f"{word} is not a JSON number")


_DECODER = json.JSONDecoder(parse_constant=_refuse_constant)  # `loads` would make one each time
