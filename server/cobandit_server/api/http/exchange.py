"""What every HTTP call does: admit the caller, read the body, and answer in JSON."""

import json
from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from functools import partial
from typing import Any
from urllib.parse import unquote

from grpc import StatusCode
from starlette.requests import Request
from starlette.responses import Response

from cobandit_server.api.access import Caller
from cobandit_server.api.http import bodies
from cobandit_server.api.http.statuses import status_of
from cobandit_server.api.rpc import Rpc
from cobandit_server.refusal import RefusalError, invalid

FOREIGN_PAGE = "cobandit.foreign_page"  # in a request's scope: whether another origin sent it

_NOT_FOR_PAGES = "a key in a web page is public, so it must have the browser role"
_HEADERS = (
    (b"cache-control", b"no-store"),
    (b"x-content-type-options", b"nosniff"),
    (b"content-type", b"application/json"),
)
_to_text = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False).encode


class JsonResponse(Response):
    def __init__(self, value: Any, status: int = 200) -> None:
        """The base class would work all headers out again for each answer."""
        self.status_code, self.background = status, None
        self.body = f"{_to_text(value)}\n".encode()
        self.raw_headers = [*_HEADERS, (b"content-length", b"%d" % len(self.body))]


def call(
    rpc: Rpc,
    request: Request,
    work: Callable[[bytes, Caller], Awaitable[Response]],
    *,
    has_body: bool,
) -> Awaitable[Response | RefusalError]:
    """The key is checked before any of the body is read."""

    async def admitted(caller: Caller) -> Response:
        if request.scope[FOREIGN_PAGE] and caller.has_key and not caller.is_public:
            raise RefusalError(StatusCode.PERMISSION_DENIED, _NOT_FOR_PAGES)
        if not has_body:
            return await work(b"", caller)
        if (body := await bodies.read_if_here(request)) is not None:
            return await work(body, caller)
        with ExitStack() as held:
            return await work(await bodies.read(request, rpc.in_flight, caller, held), caller)

    return rpc.call(partial(_metadata, request), admitted)


def path_names(request: Request) -> dict[str, str]:
    """Paths are routed as they were sent, so that a name may hold an encoded slash."""
    try:
        return {k: unquote(v, errors="strict") for k, v in request.path_params.items()}
    except UnicodeDecodeError:
        raise invalid("the path is not UTF-8") from None


def error_response(refusal: RefusalError, code: str | None = None) -> Response:
    error = {"code": code or refusal.code.name, "message": refusal.message}
    status, headers = status_of(refusal)
    response = JsonResponse({"error": error}, status)
    response.headers.update(headers)
    return response


def _metadata(request: Request) -> list[tuple[str, str]]:
    if key := request.headers.get("ocp-apim-subscription-key"):  # Azure's name for it
        return [("authorization", f"Bearer {key}")]
    return request.headers.items()
