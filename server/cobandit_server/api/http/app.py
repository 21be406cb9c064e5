"""Puts the HTTP application together."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from hashlib import blake2b
from importlib.resources import files

from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp

from cobandit_server.api.http import api, exchange, openapi, personalizer
from cobandit_server.api.http.browsers import BrowserGuard
from cobandit_server.api.http.router import Router
from cobandit_server.api.rpc import Rpc
from cobandit_server.options import Http

_CONSOLE_HEADERS = {
    "content-security-policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "x-content-type-options": "nosniff",
    "referrer-policy": "no-referrer",
    "cache-control": "no-cache",
}
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


def application(rpcs: Mapping[str, Rpc], http: Http, is_serving: Callable[[], bool]) -> ASGIApp:
    async def health(request: Request) -> Response:
        word, status = ("SERVING", 200) if is_serving() else ("NOT_SERVING", 503)
        return exchange.JsonResponse({"status": word}, status)

    routes = [*api.routes(rpcs), *personalizer.routes(rpcs), *_console()]
    routes += [Route("/healthz", health), Route("/openapi.json", _openapi)]
    app: ASGIApp = Router(routes)
    if http.origins:
        app = CORSMiddleware(app, http.origins, allow_methods=["*"], allow_headers=["*"])
    return BrowserGuard(app, [http.address.host.lower(), *http.hosts], http.origins)


def _console() -> Iterator[Route]:
    """Its files hold no data, and so need no key."""
    for file in (files(__package__) / "console").iterdir():
        if kind := _TYPES.get(file.name.rpartition(".")[2]):
            content, path = (
                file.read_bytes(),
                "/" if kind == "text/html" else f"/console/{file.name}",
            )
            tag = f'"{blake2b(content, digest_size=8).hexdigest()}"'
            yield Route(path, partial(_file, content, kind, tag))


async def _file(content: bytes, kind: str, tag: str, request: Request) -> Response:
    headers = _CONSOLE_HEADERS | {"etag": tag}
    if request.headers.get("if-none-match") == tag:
        return Response(None, 304, headers)
    return Response(content, 200, headers, kind)


async def _openapi(request: Request) -> Response:
    return exchange.JsonResponse(openapi.document())
