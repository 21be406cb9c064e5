"""The calls that choose actions."""

from collections.abc import Collection, Iterable

from cobandit.v1 import decisions_pb2
from cobandit_client.call import Batch, Call
from cobandit_client.candidates import Candidates
from cobandit_client.decisions import Decision, Request, read_decision, write_request
from cobandit_client.errors import CobanditError
from cobandit_client.fallback import is_outage, or_fallback
from cobandit_client.features import Features
from cobandit_client.values import text

Outcomes = list[Decision | CobanditError]


def select_action(
    campaign: str,
    task: str,
    candidates: Candidates,
    *,
    context: Features | None = None,
    exclude: Collection[str] = (),
    slots: int | None = None,
    request_id: str | None = None,
    explain: bool = False,
) -> Call[Decision]:
    """Choose an action for a task, or a ranked list of `slots` actions.

    `candidates` is a K x d array, a list of `Candidate`s, of mappings or of catalogue ids, or
    `CATALOGUE`. `context` describes the visitor or the moment, and `exclude` names ids that must
    not be chosen. The same task and `request_id` again return the first answer. `explain` asks for
    every candidate's score.
    """
    message = decisions_pb2.SelectActionRequest(campaign=text("campaign", campaign))
    request = Request(
        task,
        candidates,
        context=context,
        exclude=exclude,
        slots=slots,
        request_id=request_id,
        explain=explain,
    )
    write_request(message, request)
    return Call(
        "SelectAction",
        message,
        read_decision,
        fallback=lambda outcome: or_fallback(outcome, message),
    )


def select_actions(
    campaign: str, items: Iterable[Request | tuple[str, Candidates]]
) -> Call[Outcomes]:
    """Make up to 1,000 decisions in one call. An item that fails has its error in its place."""
    message = decisions_pb2.SelectActionsRequest(campaign=text("campaign", campaign))
    batch = Batch[Decision](message.requests, items, write_request, _read_result)

    def fallback(outcome: Outcomes | CobanditError) -> Outcomes | CobanditError:
        if not isinstance(outcome, CobanditError):
            return batch.merged(map(or_fallback, batch.sent(outcome), message.requests))
        if is_outage(outcome):
            return batch.merged(or_fallback(outcome, request) for request in message.requests)
        return outcome

    request = message if message.requests else None
    return Call("SelectActions", request, batch.results, fallback=fallback)


def _read_result(result: decisions_pb2.SelectActionResult) -> Decision:
    return read_decision(result.decision)
