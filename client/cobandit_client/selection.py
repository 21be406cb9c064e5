"""The calls that choose actions."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from itertools import cycle
from typing import Any

from cobandit.v1 import decisions_pb2
from cobandit_client.batch import Batch
from cobandit_client.call import Call
from cobandit_client.candidates import Candidates, SeenCandidates
from cobandit_client.decisions import Decision, Request, Slot, encode_request, read_decision
from cobandit_client.errors import CobanditError
from cobandit_client.fallback import is_outage, or_fallback
from cobandit_client.features import Features
from cobandit_client.values import Id, text

Outcomes = list[Decision | CobanditError]


def select_action(
    campaign: str,
    task: Id,
    candidates: Candidates,
    *,
    context: Features | None = None,
    exclude: Collection[Id] = (),
    slots: int | None = None,
    request_id: Id | None = None,
    explain: bool = False,
    deferred: bool = False,
    visitor: Id | None = None,
    viewing: Collection[Id] = (),
    preview: bool = False,
    named_slots: Sequence[Slot | Id] = (),
    filter: Mapping[str, Any] | None = None,
    pins: Mapping[int, Id] | None = None,
    max_per: Mapping[str, int] | None = None,
    exclude_had: Collection[str] | None = None,
    baseline: Sequence[Id] = (),
) -> Call[Decision]:
    """Choose an action for a task, or a ranked list of `slots` actions.

    `candidates` takes one of these forms:

    - `CATALOGUE`, for every live action of the campaign and of the task.
    - Ids from the catalogue, such as `["boots", "sandals"]` or `[101, 102]`. One that is unknown
      or retired is named in the answer's `left_out`.
    - In a campaign of named features, `[Candidate("boots", {"price": 90}), ...]`. A candidate may
      have only an id, or be only a mapping of features.
    - In a campaign with a dimension, `[Candidate("boots", [0.1, 0.7]), ...]`, or an array, a data
      frame or a list with a row for each candidate.

    `context` describes the visitor or the moment, and `exclude` names ids that must not be chosen.
    The same request with the same `request_id` returns the first answer. Unset, the client makes
    one. `explain` asks for every candidate's score and probability. A `deferred` decision teaches
    nothing until `activate_decision`.

    `visitor` names the person or session, whose events then shape the list. `viewing` has the ids
    of what they are looking at, such as a product page or a basket: the list goes with those, and
    never holds them. A `preview` is the best list, with a reason in each slot, and is not logged.

    `filter={"price": {"$lt": 20}}`, `pins={0: "teapot"}`, `max_per={"brand": 2}` and
    `exclude_had=["purchase"]` are [rules](../guides/rules.md), and add to the saved ones.
    `named_slots` takes the place of `slots`: an id or a `Slot` for each. `baseline` is the list
    that you would otherwise show, for the holdout "first", shadow mode and a fallback.

    Keep the decision's `id` for its reward.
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
        deferred=deferred,
        visitor=visitor,
        viewing=viewing,
        preview=preview,
        named_slots=named_slots,
        filter=filter,
        pins=pins,
        max_per=max_per,
        exclude_had=exclude_had,
        baseline=baseline,
    )
    encoded = message.SerializeToString() + encode_request(request)
    return Call(
        "SelectAction",
        encoded,
        read_decision,
        fallback=lambda outcome: or_fallback(outcome, message.FromString(encoded)),
    )


def select_actions(
    campaign: str, items: Iterable[Request | tuple[Id, Candidates]]
) -> Call[Outcomes]:
    """Make up to 1,000 decisions in one call. An item that fails has its error in its place."""
    message = decisions_pb2.SelectActionsRequest(campaign=text("campaign", campaign))
    encode = partial(encode_request, seen=SeenCandidates())
    batch = Batch[Decision](message, "requests", items, encode, _read_result)

    def fallback(outcome: Outcomes | CobanditError) -> Outcomes | CobanditError:
        answers = [outcome] if isinstance(outcome, CobanditError) else batch.sent(outcome)
        if batch.request is None or not any(map(is_outage, answers)):
            return outcome
        requests = decisions_pb2.SelectActionsRequest.FromString(batch.request).requests
        # The error of a whole call is the answer to each of its items.
        return batch.merged(map(or_fallback, cycle(answers), requests))

    return Call("SelectActions", batch.request, batch.results, fallback=fallback)


def _read_result(result: decisions_pb2.SelectActionResult) -> Decision:
    return read_decision(result.decision)
