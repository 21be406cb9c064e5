"""The client's own choice, for when the service cannot make one and a page must still render."""

import grpc

from cobandit.v1 import decisions_pb2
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
    """In an outage, the first candidates that are not excluded, if the request names any."""
    if not is_outage(outcome):
        return outcome
    action_ids = (
        list(request.action_ids)
        or [candidate.action_id for candidate in request.candidates]
        or [""] * request.matrix.rows
    )
    excluded = {*request.exclude, *request.viewing}
    allowed = [
        Choice(index, action_id, probability=1.0, expected_reward=0.0, width=0.0)
        for index, action_id in enumerate(action_ids)
        if action_id not in excluded
    ]
    if not allowed:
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
        slots=tuple(allowed[: request.slots]),
        fallback=True,
    )
