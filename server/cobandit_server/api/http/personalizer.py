"""Azure Personalizer's API. The endpoint names a campaign and a task, or else the key does."""

import math
import re
import uuid
from collections.abc import Awaitable, Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from grpc import StatusCode
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from cobandit.v1 import decisions_pb2, reports_pb2, values_pb2
from cobandit_server.api import large_calls
from cobandit_server.api.access import Caller
from cobandit_server.api.http import bodies, exchange, personalizer_bodies
from cobandit_server.api.http.personalizer_bodies import Rank, request_id_of
from cobandit_server.api.http.statuses import status_of
from cobandit_server.api.rpc import Rpc
from cobandit_server.refusal import RefusalError, invalid, quoted

ENDPOINT = "/azure/{campaign}/{task}"
_VERSION = re.compile(r"v1\.\d(-preview(\.\d+)?)?/")
LARGE_BODY = large_calls.LARGE_BYTES // 4  # as nested features take longer to convert
_AT_THE_ROOT = (
    "an endpoint without a path needs the key of one campaign and one task "
    "(`cobandit key create NAME --role platform --campaign CAMPAIGN --task TASK`)"
)
_CODES = {code.value[0]: code for code in StatusCode}

# What does the job of each of its management routes.
_COMMANDS = {
    "configurations/service": "cobandit campaign show CAMPAIGN` and `cobandit campaign update",
    "configurations": "cobandit campaign rebuild",
    "evaluations": "cobandit evaluate",
    "featureImportances": "cobandit campaign stats",
    "logs": "cobandit export CAMPAIGN log.csv` or `cobandit campaign forget",
    "model": "cobandit export CAMPAIGN model.npz` or `cobandit campaign rebuild",
    "status": "cobandit health` or `cobandit campaign show",
}


class _Call(NamedTuple):
    rpcs: Mapping[str, Rpc]
    request: Request
    caller: Caller
    campaign: str
    task: str
    event_id: str
    body: bytes

    @property
    def decision_id(self) -> str:
        return f"{self.task}/{request_id_of(self.event_id)}"

    async def send(self, method: str, build: Callable[[Any], Any]) -> Any:
        def encode() -> bytes:
            message = build(bodies.parsed(self.body))
            message.campaign = self.campaign
            return bytes(message.SerializeToString())

        data = await large_calls.converted(self.campaign, encode, large=len(self.body) > LARGE_BODY)
        rpc = self.rpcs[method]
        if len(data) <= large_calls.LARGE_BYTES:
            return await rpc.answer(data, self.caller)
        with rpc.in_flight.holding(self.caller, max(len(data) - len(self.body), 0)):
            return await rpc.answer(data, self.caller)


class Operation(NamedTuple):
    rpc: str
    error_code: str  # for a bad request
    run: Callable[[_Call], Awaitable[Response]]


def routes(rpcs: Mapping[str, Rpc]) -> Iterator[Route]:
    verbs = ["GET", "POST", "PUT", "PATCH", "DELETE"]
    # An endpoint that ends in a slash leaves two, as Azure's own ended in one.
    for endpoint in ENDPOINT, f"{ENDPOINT}/", "", "/":
        yield Route(f"{endpoint}/personalizer/{{rest:path}}", partial(_serve, rpcs), methods=verbs)
    for endpoint in ENDPOINT, f"{ENDPOINT}/":
        yield Route(endpoint, _path_is_lost, methods=verbs)


async def _serve(rpcs: Mapping[str, Rpc], request: Request) -> Response:
    rest = request.path_params.pop("rest")
    path = rest[version.end() :] if (version := _VERSION.match(rest)) else rest
    if event := re.fullmatch(r"((?:multislot/)?events)/(.*)/(\w+)", path, re.S):
        path, request.path_params["event_id"] = f"{event[1]}/{{eventId}}/{event[3]}", event[2]
    if (operation := OPERATIONS.get(path)) is None or request.method != "POST":
        return _not_served(request.method, path)

    async def work(body: bytes, caller: Caller) -> Response:
        names = {"event_id": ""} | exchange.path_names(request)
        if "campaign" not in names:
            names |= _names_in_key(caller)
        return await operation.run(_Call(rpcs, request, caller, body=body, **names))

    has_body = operation.run is not _activate
    result = await exchange.call(rpcs[operation.rpc], request, work, has_body=has_body)
    if not isinstance(result, RefusalError):
        return result
    if _was_never_an_error(result) and event:
        return Response(status_code=204, headers={"cobandit-ignored": result.code.name})
    return _error(result, operation.error_code)


def _names_in_key(caller: Caller) -> dict[str, str]:
    key = caller.described()
    if not key.campaign or len(key.tasks) != 1 or key.tasks[0].endswith("*"):
        raise invalid(f"{_AT_THE_ROOT}. Otherwise end it in /azure/CAMPAIGN/TASK")
    return {"campaign": key.campaign, "task": key.tasks[0]}


async def _path_is_lost(request: Request) -> Response:
    """Microsoft's Node client sends every call to the endpoint itself, if that has a path."""
    base = f"{request.scope['path'].rstrip('/')}/personalizer/v1.0"
    message = (
        f"the client has lost its route: set its baseUri to this server's URL and {quoted(base)}, "
        f"or give it the URL alone, though {_AT_THE_ROOT}"
    )
    return exchange.error_response(RefusalError(StatusCode.NOT_FOUND, message), "ResourceNotFound")


async def _ranked(call: _Call, read: Callable[[Any, int, str], Rank]) -> tuple[Rank, Any]:
    """What was asked, and the decision."""
    asked: list[Rank] = []

    def build(body: Any) -> Any:
        asked.append(read(body, len(call.body), call.task))
        return asked[0].message

    decision = await call.send("SelectAction", build)
    return asked[0], decision


async def _rank(call: _Call) -> Response:
    asked, decision = await _ranked(call, personalizer_bodies.rank)
    scored = {each.action_id: each for each in decision.candidates}
    if not scored:  # a retry
        request = reports_pb2.GetDecisionRequest(decision_id=decision.id)
        past = await call._replace(body=b"").send("GetDecision", lambda _: request)
        scored = {each.action.action_id: each for each in past.candidates}
    # Shadow mode must change nothing that visitors see, and a warm-up has no opinion yet.
    has_order = not (decision.shadow or decision.phase == values_pb2.PHASE_WARMUP)
    worth = {
        id_: each.expected_reward
        for id_, each in scored.items()
        if has_order and not math.isnan(each.expected_reward)  # as it is off a shortlist
    }
    excluded, ids = set(asked.message.exclude), asked.action_ids

    def place(id_: str) -> tuple[bool, bool, float]:
        return id_ != decision.action_id, id_ in excluded, -worth.get(id_, -math.inf)

    ranking = [
        {"id": ids[id_], "probability": scored[id_].probability if id_ in scored else 0.0}
        for id_ in sorted(ids, key=place)
    ]
    answer = {"ranking": ranking, "eventId": asked.event_id, "rewardActionId": ranking[0]["id"]}
    return exchange.JsonResponse(answer, 201)


async def _rank_slots(call: _Call) -> Response:
    asked, decision = await _ranked(call, personalizer_bodies.rank_slots)
    slots = [
        {"id": id_, "rewardActionId": asked.action_ids[slot.action_id]}
        for id_, slot in zip(asked.slot_ids, decision.slots, strict=True)
    ]
    return exchange.JsonResponse({"slots": slots, "eventId": asked.event_id}, 201)


async def _reward(call: _Call) -> Response:
    build = partial(
        personalizer_bodies.reward, decision_id=call.decision_id, reward_id=_idempotency_key(call)
    )
    await call.send("ReportReward", build)
    return Response(status_code=204)


async def _reward_slots(call: _Call) -> Response:
    build = partial(
        personalizer_bodies.slot_rewards,
        decision_id=call.decision_id,
        reward_id=_idempotency_key(call),
    )
    results = (await call.send("ReportRewards", build)).results
    refusals = [
        RefusalError(_CODES[r.error.code], r.error.message) for r in results if r.error.code
    ]
    if refusals:
        raise min(refusals, key=_was_never_an_error)
    return Response(status_code=204)


async def _activate(call: _Call) -> Response:
    request = decisions_pb2.ActivateDecisionRequest(decision_id=call.decision_id)
    await call.send("ActivateDecision", lambda _: request)
    return Response(status_code=204)


OPERATIONS = {
    "rank": Operation("SelectAction", "InvalidRankRequest", _rank),
    "multislot/rank": Operation("SelectAction", "InvalidRankRequest", _rank_slots),
    "events/{eventId}/reward": Operation("ReportReward", "InvalidRewardRequest", _reward),
    "multislot/events/{eventId}/reward": Operation(
        "ReportRewards", "InvalidRewardRequest", _reward_slots
    ),
    "events/{eventId}/activate": Operation(
        "ActivateDecision", "InvalidEventIdToActivate", _activate
    ),
    "multislot/events/{eventId}/activate": Operation(
        "ActivateDecision", "InvalidEventIdToActivate", _activate
    ),
}


def _idempotency_key(call: _Call) -> str:
    """Where rewards are summed, each call counts. Azure's clients keep this header on a retry."""
    sent = call.request.headers.get("x-ms-client-request-id")
    return (uuid.uuid5(uuid.NAMESPACE_OID, sent) if sent else uuid.uuid4()).hex


def _was_never_an_error(refusal: RefusalError) -> bool:
    """Personalizer queued rewards, so its callers expect no word of a late or unknown event."""
    if refusal.code is StatusCode.NOT_FOUND:
        return refusal.message.startswith("decision")
    late = StatusCode.OUT_OF_RANGE, StatusCode.ALREADY_EXISTS, StatusCode.FAILED_PRECONDITION
    return refusal.code in late


def _error(refusal: RefusalError, bad_request: str) -> Response:
    status, _ = status_of(refusal)
    if status in (400, 409, 410):
        return exchange.error_response(invalid(refusal.message), bad_request)
    if status == 404:
        advice = f"{refusal.message}: `cobandit campaign create` makes a campaign"
        refusal = RefusalError(refusal.code, advice)
    names = {404: "ResourceNotFound", 413: "PayloadSizeExceeded", 500: "InternalServerError"}
    # Azure's gateway, which checked keys and rates, gave the status as the code.
    return exchange.error_response(refusal, names.get(status, str(status)))


def _not_served(verb: str, path: str) -> Response:
    for start, commands in _COMMANDS.items():
        if path.startswith(start):
            message = f"cobandit is not managed through this API: use `{commands} CAMPAIGN`"
            return exchange.error_response(invalid(message), "OperationNotAllowed")
    refusal = RefusalError(StatusCode.NOT_FOUND, f"there is no route {verb} {quoted(path)}")
    return exchange.error_response(refusal, "ResourceNotFound")
