"""Puts the HTTP application together."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from grpc import StatusCode
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Mount, Route, Router
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Receive, Scope, Send

from cobandit_server.api.http import api, exchange, openapi, personalizer
from cobandit_server.api.http.browsers import BrowserGuard
from cobandit_server.api.http.statuses import HttpRefusalError
from cobandit_server.api.rpc import Rpc
from cobandit_server.options import Http
from cobandit_server.refusal import RefusalError, quoted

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


def application(rpcs: Mapping[str, Rpc], http: Http, is_serving: Callable[[], bool]) -> ASGIApp:
    async def health(request: Request) -> Response:
        word, status = ("SERVING", 200) if is_serving() else ("NOT_SERVING", 503)
        return exchange.JsonResponse({"status": word}, status)

    console = _Console(directory=Path(__file__).with_name("console"))
    routes = [
        *api.routes(rpcs),
        *personalizer.routes(rpcs),
        Route("/", console.home),
        Mount("/console", console),
        Route("/healthz", health),
        Route("/openapi.json", _openapi),
    ]
    app: ASGIApp = partial(_with_json_errors, Router(routes, redirect_slashes=False))
    if http.origins:
        app = CORSMiddleware(
            app,
            http.origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=["Retry-After", "WWW-Authenticate", "Cobandit-Ignored"],
        )
    return BrowserGuard(app, [http.address.host.lower(), *http.hosts], http.origins)


class _Console(StaticFiles):
    """Its files hold no data, and so need no key."""

    async def home(self, request: Request) -> Response:
        return await self.get_response("index.html", request.scope)

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_CONSOLE_HEADERS)
        return response


async def _with_json_errors(router: Router, scope: Scope, receive: Receive, send: Send) -> None:
    scope["app"] = router  # without one, it would answer its errors in plain text
    try:
        await router(scope, receive, send)
    except HTTPException as error:
        message = f"there is no route {scope['method']} {quoted(scope['path'])}: see /openapi.json"
        if error.status_code == 405:
            response = exchange.error_response(HttpRefusalError(405, message))
            response.headers.update(error.headers or {})
        else:
            response = exchange.error_response(RefusalError(StatusCode.NOT_FOUND, message))
        await response(scope, receive, send)


async def _openapi(request: Request) -> Response:
    return exchange.JsonResponse(openapi.document())
