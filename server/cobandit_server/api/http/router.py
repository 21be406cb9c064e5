"""Finds a request's route. A whole Starlette application would cost as much as a decision."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from grpc import StatusCode
from starlette.routing import Match, Route
from starlette.types import ASGIApp, Receive, Scope, Send

from cobandit_server.api.http import exchange
from cobandit_server.api.http.statuses import HttpRefusalError
from cobandit_server.refusal import RefusalError, quoted


class Router:
    def __init__(self, routes: Sequence[Route]) -> None:
        self._routes = routes
        self._find = lru_cache(maxsize=256)(self._search)  # few paths get nearly all requests

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app, names = self._find(scope["method"], scope["path"])
        scope["path_params"] = dict(names)
        await app(scope, receive, send)

    def _search(self, verb: str, path: str) -> tuple[ASGIApp, Mapping[str, str]]:
        allowed: set[str] = set()
        for route in self._routes:
            match, found = route.matches({"type": "http", "method": verb, "path": path})
            if match is Match.FULL:
                return route.app, found["path_params"]
            if match is Match.PARTIAL and not allowed:
                allowed = route.methods or set()

        async def refuse(scope: Scope, receive: Receive, send: Send) -> None:
            message = f"there is no route {verb} {quoted(path)}: see /openapi.json"
            if allowed:
                response = exchange.error_response(HttpRefusalError(405, message))
                response.headers["allow"] = ", ".join(sorted(allowed))
            else:
                response = exchange.error_response(RefusalError(StatusCode.NOT_FOUND, message))
            await response(scope, receive, send)

        return refuse, {}
