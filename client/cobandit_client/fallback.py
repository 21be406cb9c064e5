"""The client's own choice, for when the service cannot make one and a page must still render."""

import time

import grpc

from cobandit.v1 import decisions_pb2, values_pb2
from cobandit_client.decisions import Choice, Decision
from cobandit_client.errors import CobanditError
from cobandit_client.phase import Phase

# The id of a real decision has a "/", so any process can tell this one from them.
FALLBACK_ID = "fallback"

_OUTAGES = (
    grpc.StatusCode.UNAVAILABLE,
    grpc.StatusCode.CANCELLED,
    grpc.StatusCode.DEADLINE_EXCEEDED,
    grpc.StatusCode.RESOURCE_EXHAUSTED,
)


def is_outage(outcome: Decision | CobanditError) -> bool:
    """Whether the service is unreachable, late or overloaded, through no fault of the input."""
    return isinstance(outcome, CobanditError) and outcome.code in _OUTAGES


def or_fallback(
    outcome: Decision | CobanditError, request: decisions_pb2.SelectActionRequest
) -> Decision | CobanditError:
    """In an outage, the caller's own first candidates, if the request names any."""
    if not is_outage(outcome) or not (allowed := _own_list(request)):
        return outcome
    return Decision(
        FALLBACK_ID,
        allowed[0].index,
        allowed[0].action_id,
        probability=1.0,
        expected_reward=0.0,
        width=0.0,
        phase=Phase.WARMUP,
        model_version=0,
        holdout=False,
        slots=tuple(allowed) if request.slots or request.named_slots else (),
        pinned=allowed[0].pinned,
        fallback=True,
    )


def _own_list(request: decisions_pb2.SelectActionRequest) -> list[Choice]:
    """Only the server can judge features and histories: under such rules it takes a baseline."""
    offered = (
        list(request.action_ids)
        or [candidate.action_id for candidate in request.candidates]
        or [""] * request.matrix.rows
        or list(dict.fromkeys([*request.baseline, *request.pins.values()]))
    )
    ranks = {id_: rank for rank, id_ in enumerate(dict.fromkeys(request.baseline))}
    excluded, now = {*request.exclude, *request.viewing}, time.time()
    left = [
        index
        for index, id_ in enumerate(offered)
        if id_ not in excluded
        and (id_ in ranks or not (request.filter or request.max_per or request.exclude_had))
        and (not request.candidates or _is_available(request.candidates[index], now))
    ]
    left.sort(key=lambda index: ranks.get(offered[index], len(ranks)))
    chosen = []
    for slot in range(len(request.named_slots) or request.slots or 1):
        barred = {*(request.named_slots[slot].exclude if request.named_slots else ())}
        fitting = [index for index in left if offered[index] not in barred]
        pinned = [index for index in fitting if offered[index] == request.pins.get(slot)]
        later = {id_ for other, id_ in request.pins.items() if other > slot}
        if not (best := pinned or [i for i in fitting if offered[i] not in later] or fitting):
            break
        left.remove(best[0])
        chosen.append(Choice(best[0], offered[best[0]], 1.0, 0.0, 0.0, pinned=bool(pinned)))
    return chosen


def _is_available(candidate: values_pb2.Candidate, now: float) -> bool:
    has_ended = candidate.HasField("available_until") and candidate.available_until.seconds <= now
    return candidate.available_from.seconds <= now and not has_ended
