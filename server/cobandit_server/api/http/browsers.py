"""Keeps web pages from driving a server that their visitor's browser can reach."""

import ipaddress
import re
from collections.abc import Collection
from functools import lru_cache

from grpc import StatusCode
from starlette.types import ASGIApp, Receive, Scope, Send

from cobandit_server.api.http import exchange
from cobandit_server.refusal import RefusalError, quoted

_HEEDED = b"host", b"origin", b"sec-fetch-site"
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+?)\.?)(?::\d*)?")


class BrowserGuard:
    def __init__(self, app: ASGIApp, hosts: Collection[str], origins: Collection[str]) -> None:
        self._app, self._hosts, self._origins = app, {"localhost", *hosts}, origins
        self._objection = lru_cache(maxsize=16)(self._find_objection)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope["path"] = scope["raw_path"].decode("latin-1")  # see `exchange.path_names`
        headers = dict(reversed(scope["headers"]))  # of several, the first counts
        if cause := self._objection(
            scope["scheme"], scope["path"] == "/", *map(headers.get, _HEEDED)
        ):
            refusal = RefusalError(StatusCode.PERMISSION_DENIED, cause)
            await exchange.error_response(refusal)(scope, receive, send)
        else:
            scope[exchange.FOREIGN_PAGE] = _is_foreign(*map(headers.get, _HEEDED))
            await self._app(scope, receive, send)

    def _find_objection(self, scheme: str, is_home: bool, *headers: bytes | None) -> str | None:
        host, origin, site = (None if each is None else each.decode("latin-1") for each in headers)
        host = (host or "").lower()
        # With none it is no browser. Under TLS, the certificate vouches for the name.
        if host and scheme != "https" and not self._is_own(host):
            return f"the host {quoted(host)} is not this server's: allow it with --http-allow-host"
        if origin is None:
            # A browser sends none for an image or a script.
            is_foreign = site in ("cross-site", "same-site") and not is_home
            return "another site's page may not call this" if is_foreign else None
        if origin.lower() in (f"http://{host}", f"https://{host}", *self._origins):
            return None
        return f"pages from {quoted(origin)} may not call this: allow them with --http-allow-origin"

    def _is_own(self, host: str) -> bool:
        """A page can point a name of its own at any address, but an address is never its own."""
        if not (parts := _HOST.fullmatch(host)):
            return False
        name = parts[1] or parts[2]
        is_allowed = name in self._hosts or name.endswith(".localhost") or "*" in self._hosts
        return is_allowed or _is_address(name)


def _is_foreign(host: bytes | None, origin: bytes | None, site: bytes | None) -> bool:
    """Behind a proxy that changes the host, only the browser can say that a page is ours."""
    if origin is None or site == b"same-origin":
        return False
    return origin.lower().partition(b"://")[2] != (host or b"").lower()


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
