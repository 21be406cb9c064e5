"""Rebuilds and erasures, which go on in the server until they are finished."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from numbers import Real
from typing import Unpack

from cobandit.v1 import campaigns_pb2, jobs_pb2
from cobandit_client.call import Call
from cobandit_client.errors import invalid, mistyped
from cobandit_client.ids import new_request_id
from cobandit_client.records import read_alike
from cobandit_client.settings import Settings, write_settings
from cobandit_client.values import Id, identifier, number, text

LONGEST_WAIT = 500.0  # seconds: within a slow call's deadline


@dataclass(frozen=True, slots=True)
class Job:
    """A rebuild or an erasure. `kind` is "rebuild", "forget" or "delete_task".

    Once it is `finished`, its `error` is empty if all went well.
    """

    id: str
    kind: str
    create_time: datetime
    # What it is doing now, and how far that has come in decisions. `total` is 0 if unknown.
    stage: str
    done: int
    total: int
    # Events, and entries of the log, that it has erased.
    erased: int
    finished: bool
    # Why it gave up learning again, or else empty.
    error: str


def rebuild_campaign(
    name: str,
    *,
    accept_loss: bool = False,
    wait: float = LONGEST_WAIT,
    **settings: Unpack[Settings],
) -> Call[Job]:
    """Change any settings, by learning again from the log. None returns one to its default.

    It returns once the job is finished, or after `wait` seconds. `accept_loss` is needed if
    retention has removed entries, as all that they taught is lost.
    """
    message = campaigns_pb2.RebuildCampaignRequest(
        campaign=text("name", name),
        accept_loss=bool(accept_loss),
        request_id=new_request_id(),
        wait=_seconds(wait),
    )
    write_settings(message.settings, settings)
    message.reset.paths.extend(setting for setting, value in settings.items() if value is None)
    return Call("RebuildCampaign", message, partial(read_alike, Job), slow=True)


def forget(
    campaign: str,
    *,
    task: Id | None = None,
    visitor: Id | None = None,
    context: Mapping[str, str | float] | None = None,
    decision_id: str | None = None,
    import_id: Id | None = None,
    wait: float = LONGEST_WAIT,
) -> Call[Job]:
    """Erase a task's `visitor`, one decision, one import, or the decisions with a `context` value.

    A visitor's events, decisions and merged ids all go. With `context={"user": "u7"}`, only
    decisions do. It returns once the job is finished, or after `wait` seconds.
    """
    if [visitor, context, decision_id, import_id].count(None) != 3:
        raise invalid("give one of visitor, context, decision_id and import_id")
    message = jobs_pb2.ForgetRequest(
        campaign=text("campaign", campaign), request_id=new_request_id(), wait=_seconds(wait)
    )
    if task is not None:
        message.task = identifier("task", task)
    if visitor is not None:
        message.visitor = identifier("visitor", visitor)
    elif decision_id is not None:
        message.decision_id = text("decision_id", decision_id)
    elif import_id is not None:
        message.import_id = identifier("import_id", import_id)
    else:
        _write_value(message.context, context)
    return Call("Forget", message, partial(read_alike, Job), slow=True)


def count_matches(campaign: str, context: Mapping[str, str | float]) -> Call[tuple[int, int]]:
    """How many of the log's entries `forget` would erase for this value, and how many it has."""
    message = jobs_pb2.CountMatchesRequest(campaign=text("campaign", campaign))
    _write_value(message.context, context)
    return Call("CountMatches", message, lambda count: (count.matching, count.total), slow=True)


def get_job(campaign: str, job_id: str, *, wait: float = 0.0) -> Call[Job]:
    """How far a job has come, once it is finished or after `wait` seconds."""
    message = jobs_pb2.GetJobRequest(
        campaign=text("campaign", campaign), job_id=text("job_id", job_id), wait=_seconds(wait)
    )
    return Call("GetJob", message, partial(read_alike, Job), slow=True)


def _write_value(message: jobs_pb2.ContextValue, context: object) -> None:
    if not (isinstance(context, Mapping) and len(context) == 1):
        raise mistyped("context", "one name and its value", context)
    [(name, value)] = context.items()
    message.name = text("context", name)
    message.value = text("context", str(value) if isinstance(value, Real) else value)


def _seconds(wait: float) -> float:
    if not 0 <= number("wait", wait) <= LONGEST_WAIT:
        raise mistyped("wait", f"from 0 to {LONGEST_WAIT:g} seconds", wait)
    return wait
