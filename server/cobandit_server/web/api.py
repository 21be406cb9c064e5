"""The JSON API: each route converts, calls its RPC, and converts back."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from google.protobuf.message_factory import GetMessageClass
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from cobandit_server.edge import large_calls
from cobandit_server.edge.caller import Caller
from cobandit_server.edge.routing import Rpc
from cobandit_server.refusal import RefusalError, invalid, quoted
from cobandit_server.web import bodies, exchange, from_json, to_json
from cobandit_server.web.routes import ROUTES

LARGE_ANSWER = 1 << 14  # bytes of a message, which then takes too long to convert on the loop


def routes(rpcs: Mapping[str, Rpc]) -> Iterator[Route]:
    for path in dict.fromkeys(route.path for route in ROUTES.values()):
        by_verb = {route.verb: rpcs[name] for name, route in ROUTES.items() if route.path == path}
        pattern = path.replace("{decision_id}", "{decision_id:path}")  # which holds a slash
        yield Route(pattern, _Endpoint(by_verb), methods=list(by_verb))


@dataclass(frozen=True, slots=True)
class _Endpoint:
    """Starlette calls an object as it is, and would wrap a function in two more layers."""

    by_verb: Mapping[str, Rpc]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        response = await _serve(self.by_verb, Request(scope, receive))
        await response(scope, receive, send)


async def _serve(by_verb: Mapping[str, Rpc], request: Request) -> Response:
    rpc = by_verb.get(request.method) or by_verb["GET"]  # for HEAD
    has_body = ROUTES[rpc.method.name].has_body

    async def work(body: bytes, caller: Caller) -> Response:
        names = exchange.path_names(request)
        turn = names.get("campaign", "")
        data = await large_calls.converted(
            turn, partial(_encoded, rpc, request, body if has_body else None, names)
        )
        answer = await rpc.answer(data, caller)
        return await large_calls.converted(
            turn,
            lambda: exchange.json_response(to_json.plain(answer)),
            large=answer.ByteSize() > LARGE_ANSWER,
        )

    result = await exchange.call(rpc, request, work, has_body=has_body)
    return exchange.error_response(result) if isinstance(result, RefusalError) else result


def _encoded(rpc: Rpc, request: Request, body: bytes | None, names: Mapping[str, str]) -> bytes:
    message = GetMessageClass(rpc.method.input_type)()
    if body is not None and request.scope["query_string"]:
        raise invalid("this route takes its fields in the body, and not in the query")
    from_json.fill(message, _query(request, message) if body is None else bodies.parsed(body))
    for name, value in names.items():
        if (given := getattr(message, name)) not in ("", value):
            raise invalid(f"{name} is {quoted(value)} in the path, but {quoted(given)} elsewhere")
        setattr(message, name, value)
    return message.SerializeToString()


def _query(request: Request, message: Any) -> dict[str, object]:
    fields = {field.name: field for field in message.DESCRIPTOR.fields}
    values: dict[str, object] = dict(request.query_params)
    for name, word in request.query_params.items():
        if name in fields and fields[name].type != fields[name].TYPE_STRING:
            try:
                values[name] = bodies.parsed(word.lower().encode())
            except RefusalError:
                continue  # as text, it gets the error of its field
    return values
