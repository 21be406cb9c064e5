"""The JSON API: each route converts, calls its RPC, and converts back."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from google.protobuf.message_factory import GetMessageClass
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from cobandit_server.api import large_calls
from cobandit_server.api.access import Caller
from cobandit_server.api.http import bodies, exchange, from_json, to_json
from cobandit_server.api.http.routes import ROUTES
from cobandit_server.api.rpc import Rpc
from cobandit_server.refusal import RefusalError, invalid, quoted

LARGE_ANSWER = 1 << 14  # bytes of a message, which then takes too long to convert on the loop
ELSEWHERE = "-"  # in a path, for a name that is given as a field. No URL can hold `.` or `..`
_OFFSET = re.compile(r"(:[\d.]+) (\d\d:?\d\d)$")  # of a time, whose + a query has made a space


def routes(rpcs: Mapping[str, Rpc]) -> Iterator[Route]:
    for path in dict.fromkeys(route.path for route in ROUTES.values()):
        by_verb = {
            route.verb: _Operation(rpcs[name], route.has_body)
            for name, route in ROUTES.items()
            if route.path == path
        }
        pattern = path.replace("{decision_id}", "{decision_id:path}")  # which holds a slash
        yield Route(pattern, _Endpoint(by_verb), methods=list(by_verb))


class _Operation:
    def __init__(self, rpc: Rpc, has_body: bool) -> None:
        self.rpc, self.has_body = rpc, has_body
        self._message_type = GetMessageClass(rpc.method.input_type)
        fields = rpc.method.input_type.fields_by_name
        self._batch = next(
            (name for name in ("requests", "entries", "events") if name in fields), ""
        )

    async def run(self, request: Request, body: bytes, caller: Caller) -> Response:
        names = exchange.path_names(request)
        turn = names.get("campaign", "")
        data = await large_calls.converted(turn, partial(self._encoded, request, body, names))
        answer = await self.rpc.answer(data, caller)
        if answer.ByteSize() <= LARGE_ANSWER:
            return _response(answer)
        return await large_calls.converted(turn, partial(_response, answer), large=True)

    def _encoded(self, request: Request, body: bytes, names: Mapping[str, str]) -> bytes:
        message = self._message_type()
        if self.has_body and request.scope["query_string"]:
            raise invalid("this route takes its fields in the body, and not in the query")
        from_json.fill(
            message, bodies.parsed(body, self._batch) if self.has_body else _query(request, message)
        )
        for name, value in names.items():
            given = getattr(message, name)
            if given and value == ELSEWHERE:
                continue
            if given not in ("", value):
                raise invalid(
                    f"{name} is {quoted(value)} in the path, but {quoted(given)} elsewhere"
                )
            setattr(message, name, value)
        return message.SerializeToString()


@dataclass(frozen=True, slots=True)
class _Endpoint:
    """Starlette calls an object as it is, and would wrap a function in two more layers."""

    by_verb: Mapping[str, _Operation]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        operation = self.by_verb.get(scope["method"]) or self.by_verb["GET"]  # for HEAD
        request = Request(scope, receive)
        work = partial(operation.run, request)
        result = await exchange.call(operation.rpc, request, work, has_body=operation.has_body)
        response = exchange.error_response(result) if isinstance(result, RefusalError) else result
        await response(scope, receive, send)


def _response(answer: Any) -> Response:
    return exchange.JsonResponse(to_json.plain(answer))


def _query(request: Request, message: Any) -> dict[str, object]:
    fields = {field.name: field for field in message.DESCRIPTOR.fields}
    values: dict[str, object] = dict(request.query_params)
    for name, word in request.query_params.items():
        if name not in fields or fields[name].type == fields[name].TYPE_STRING:
            continue
        if _OFFSET.search(word):
            values[name] = _OFFSET.sub(r"\1+\2", word)
        else:
            try:
                values[name] = bodies.parsed(word.lower().encode())
            except RefusalError:
                continue  # as text, it gets the error of its field
    return values
